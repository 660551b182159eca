"""This module reads the tables of a problem file: variables, objectives, limits and outputs."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..checks import choice, known_keys, prefix_errors
from ..formulas import CONSTANTS, Formula
from ..outputs import Row
from ..variables import Choice, Integer, Real, Variable, as_variable
from .readers import COLUMN, TAKES, Reader

# The keys at the top of a problem file that say how its program is run.
PROGRAM_KEYS = (
    "command",
    "templates",
    "files",
    "stdin",
    "env",
    "timeout",
    "fail_on",
    "keep",
    "output",
)
# For each kind of variable: its class, and the keys that it takes besides `unit` and `when`.
VARIABLE_KINDS = {
    "real": (Real, ["log", "step"]),
    "integer": (Integer, ["step"]),
    "choice": (Choice, ["ordered"]),
}


class Output(NamedTuple):
    """An `Output` is one entry of [outputs].

    If it has neither a formula nor a reader, the program prints it as `name = value`.
    """

    formula: str | None = None
    reader: Reader | None = None
    file: str | None = None
    unit: str | None = None


def read_entries(
    job: Mapping[str, Any], key: str, read_entry: Callable[[Any], Any]
) -> dict[str, Any]:
    """Return the entries of the table [key], each as `read_entry` reads it."""
    table = job.get(key, {})
    if not isinstance(table, Mapping):
        raise ValueError(f"{key} must be a table, under a line [{key}]")
    entries = {}
    for name, entry in table.items():
        # TOML puts a key that is typed at the end of the file into the last table.
        misplaced = f"{name} must stand above the first [table]"
        with prefix_errors(f"{key}.{name}"):
            if name in ("command", "templates"):
                raise ValueError(misplaced)
            try:
                entries[name] = read_entry(entry)
            except (ValueError, TypeError):
                if name in (*PROGRAM_KEYS, "noisy"):
                    raise ValueError(misplaced) from None
                raise
    return entries


def read_variable(entry: Any) -> tuple[Variable, dict[str, Row]]:
    """Return a variable, and the constants of each of its options if they have any."""
    if isinstance(entry, list) and len(entry) == 2 and not isinstance(entry[0], str):
        return as_variable(entry), {}
    if not isinstance(entry, Mapping):
        raise ValueError(f"it must be [low, up], or as in {{ choice = [...] }}, not {entry!r:.80}")

    keys_of_kinds = [key for _, keys in VARIABLE_KINDS.values() for key in keys]
    keywords = known_keys("key", entry, [*VARIABLE_KINDS, *keys_of_kinds, "unit", "when"])
    kinds = [kind for kind in VARIABLE_KINDS if kind in keywords]
    if len(kinds) != 1:
        raise ValueError(f"it needs exactly one of {', '.join(VARIABLE_KINDS)}")
    kind = kinds[0]
    values = keywords.pop(kind)
    variable_class, allowed_keys = VARIABLE_KINDS[kind]
    for key in keywords:
        if key not in (*allowed_keys, "unit", "when"):
            raise ValueError(f"{key} does not go with {kind}")

    if variable_class is Choice:
        variable = Choice(values, **keywords)
        constants = _read_constants(values) if isinstance(values, Mapping) else {}
        return variable, constants
    if not isinstance(values, list) or len(values) != 2:
        raise ValueError(f"{kind} must be [low, up], not {values!r:.80}")
    return variable_class(*values, **keywords), {}


def _read_constants(options: Mapping[str, Any]) -> dict[str, Row]:
    """Return the constants of each option. Every option must have the same names."""
    tables = [constants for constants in options.values() if isinstance(constants, Mapping)]
    names = dict.fromkeys(name for constants in tables for name in constants)
    if not names:
        return {}
    for option, constants in options.items():
        for name in names:
            if not isinstance(constants, Mapping) or name not in constants:
                raise ValueError(f"the option {option} has no {name}, which another has")
            if not isinstance(constants[name], int | float | str):
                raise ValueError(f"{name} of {option} must be a number or text")
    return {option: dict(constants) for option, constants in options.items()}


def read_direction(entry: Any) -> str:
    """Return an entry of [objectives]. `Problem.named` checks its spelling."""
    if not isinstance(entry, str):
        raise ValueError(f'it must be "min" or "max", not {entry!r:.80}')
    return entry


def read_limit(entry: Any) -> tuple[Any, Any]:
    """Return an entry of [limits] as (low, up), with None for an end that is not given."""
    if not isinstance(entry, Mapping):
        raise ValueError(f"it must be as in {{ min = 0, max = 250 }}, not {entry!r:.80}")
    entry = known_keys("key", entry, ("min", "max"))
    return entry.get("min"), entry.get("max")


def read_output(entry: Any) -> Output:
    """Return an entry of [outputs], which is a formula, a printed value or a reader."""
    if isinstance(entry, str):
        return Output(formula=entry)
    if not isinstance(entry, Mapping):
        raise ValueError(f"it must be a formula in quotes, or a table, not {entry!r:.80}")
    entry = known_keys("key", entry, ("file", "after", "pattern", "value", "take", "unit"))
    for key, text in entry.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{key} must be text, and not blank: {text!r:.80}")

    file = entry.get("file")
    unit = entry.get("unit")
    value = Formula(entry.get("value", "c1"))
    has_columns = "value" in entry and any(COLUMN.fullmatch(name) for name in value.names)
    if entry.keys() <= {"value", "unit"} and not has_columns:
        return Output(formula=entry.get("value"), unit=unit)
    if entry.keys() <= {"file", "unit"}:
        return Output(file=file, unit=unit)
    return Output(reader=_make_reader(entry, value), file=file, unit=unit)


def _make_reader(entry: Mapping[str, str], value: Formula) -> Reader:
    """Return the reader for an output that comes from a table or from a pattern."""
    if "pattern" not in entry and "value" not in entry:
        raise ValueError('say which column of the table, as in value = "c2"')
    pattern = _compile_pattern(entry["pattern"]) if "pattern" in entry else None
    take = choice("take", entry.get("take", "last"), TAKES)
    reader = Reader(value, entry.get("after"), pattern, take)
    if pattern is not None:
        # In a pattern with no groups, c1 is the whole match.
        n_columns = max(pattern.groups, 1)
        for column in reader.columns:
            if int(column[1:]) > n_columns:
                raise ValueError(f"{column} needs more groups in brackets than the pattern has")
    return reader


def _compile_pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text, re.MULTILINE)
    except re.error as error:
        raise ValueError(f"the pattern is no regular expression: {error}") from None


def check_names_are_unique(
    variables: Mapping[str, Any],
    constants: Mapping[str, Mapping[str, Row]],
    outputs: Mapping[str, Any],
) -> None:
    """Raise a `ValueError` if a name in a formula or in braces could mean two things."""
    meanings = dict.fromkeys(variables, "a variable")

    def declare(name: str, meaning: str) -> None:
        if name in meanings or name == "here" or name in CONSTANTS:
            other_meaning = meanings.get(name, "a name of ours")
            raise ValueError(f"{name} is {meaning}, and also {other_meaning}")
        meanings[name] = meaning

    for variable, options in constants.items():
        first_option = next(iter(options.values()))  # every option has the same names
        for name in first_option:
            declare(name, f"a constant of {variable}")
    for name in outputs:
        declare(name, "an output")
