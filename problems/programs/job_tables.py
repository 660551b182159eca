"""The tables of a problem file: its variables, limits and outputs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..checks import blaming, choice, known_keys
from ..formulas import CONSTANTS, Formula
from ..outputs import Row
from ..variables import Choice, Integer, Real, Variable, as_variable
from .readers import COLUMN, TAKES, Reader

PROGRAM_KEYS = (
    *("command", "templates", "files", "stdin", "env"),
    *("timeout", "fail_on", "keep", "output"),
)
# Each kind of variable, and the keys that it takes beside `unit` and `when`.
KINDS = {
    "real": (Real, ["log", "step"]),
    "integer": (Integer, ["step"]),
    "choice": (Choice, ["ordered"]),
}


class Output(NamedTuple):
    """An entry of [outputs]. With no formula and no reader, it is printed as `name = value`."""

    formula: str | None = None
    reader: Reader | None = None
    file: str | None = None
    unit: str | None = None


def entries(table: Mapping[str, Any], key: str, read: Any) -> dict[str, Any]:
    if not isinstance(given := table.get(key, {}), Mapping):
        raise ValueError(f"{key} must be a table, under a line [{key}]")
    found = {}
    for name, entry in given.items():
        with blaming(f"{key}.{name}"):
            try:
                if name in ("command", "templates"):
                    raise ValueError
                found[name] = read(entry)
            except (ValueError, TypeError):
                if name in (*PROGRAM_KEYS, "noisy"):
                    raise ValueError(f"{name} must stand above the first [table]") from None
                raise
    return found


def read_variable(entry: Any) -> tuple[Variable, dict[str, Row]]:
    """With the constants of each of its options, if they have any."""
    if not isinstance(entry, Mapping):
        if isinstance(entry, list) and len(entry) == 2 and not isinstance(entry[0], str):
            return as_variable(entry), {}
        raise ValueError(f"it must be [low, up], or as in {{ choice = [...] }}, not {entry!r:.80}")
    entry = known_keys("key", entry, [*KINDS, "log", "ordered", "step", "unit", "when"])
    kinds = [kind for kind in KINDS if kind in entry]
    if len(kinds) != 1:
        raise ValueError(f"it needs exactly one of {', '.join(KINDS)}")
    (make, keys), values = KINDS[kinds[0]], entry.pop(kinds[0])
    for key in entry.keys() - {*keys, "unit", "when"}:
        raise ValueError(f"{key} does not go with {kinds[0]}")
    if make is Choice:
        return Choice(values, **entry), _constants(values) if isinstance(values, Mapping) else {}
    if not isinstance(values, list) or len(values) != 2:
        raise ValueError(f"{kinds[0]} must be [low, up], not {values!r:.80}")
    return make(*values, **entry), {}


def _constants(options: Mapping[str, Any]) -> dict[str, Row]:
    if not any(isinstance(each, Mapping) and each for each in options.values()):
        return {}
    names = {name: None for each in options.values() if isinstance(each, Mapping) for name in each}
    for option, constants in options.items():
        for name in names:
            if not isinstance(constants, Mapping) or name not in constants:
                raise ValueError(f"the option {option} has no {name}, which another has")
            if not isinstance(constants[name], int | float | str):
                raise ValueError(f"{name} of {option} must be a number or text")
    return {option: dict(constants) for option, constants in options.items()}


def read_limit(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        raise ValueError(f"it must be as in {{ min = 0, max = 250 }}, not {entry!r:.80}")
    entry = known_keys("key", entry, ("min", "max"))
    return entry.get("min"), entry.get("max")


def read_output(entry: Any) -> Output:
    if isinstance(entry, str):
        return Output(formula=entry)
    if not isinstance(entry, Mapping):
        raise ValueError(f"it must be a formula in quotes, or a table, not {entry!r:.80}")
    entry = known_keys("key", entry, ("file", "after", "pattern", "value", "take", "unit"))
    for key, text in entry.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{key} must be text, and not blank: {text!r:.80}")
    file, unit, value = entry.get("file"), entry.get("unit"), Formula(entry.get("value", "c1"))
    has_columns = "value" in entry and any(map(COLUMN.fullmatch, value.names))
    if entry.keys() <= {"value", "unit"} and not has_columns:
        return Output(formula=entry.get("value"), unit=unit)
    if entry.keys() <= {"file", "unit"}:
        return Output(file=file, unit=unit)
    if not entry.keys() & {"pattern", "value"}:
        raise ValueError('say which column of the table, as in value = "c2"')
    pattern = _pattern(entry["pattern"]) if "pattern" in entry else None
    reader = Reader(
        value, entry.get("after"), pattern, choice("take", entry.get("take", "last"), TAKES)
    )
    for column in reader.columns if pattern else ():
        if pattern and int(column[1:]) > max(pattern.groups, 1):
            raise ValueError(f"{column} needs more groups in brackets than the pattern has")
    return Output(reader=reader, file=file, unit=unit)


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text, re.MULTILINE)
    except re.error as error:
        raise ValueError(f"the pattern is no regular expression: {error}") from None


def refuse_clashes(
    variables: Mapping[str, Any],
    constants: Mapping[str, Mapping[str, Row]],
    outputs: Mapping[str, Any],
) -> None:
    """A name in a formula or in braces must mean one thing."""
    kinds = dict.fromkeys(variables, "a variable")
    named = [
        (n, f"a constant of {v}")
        for v, each in constants.items()
        for n in next(iter(each.values()))
    ]
    for name, kind in (*named, *((name, "an output") for name in outputs)):
        if name in (*kinds, "here", *CONSTANTS):
            raise ValueError(f"{name} is {kind}, and also {kinds.get(name, 'a name of ours')}")
        kinds[name] = kind
