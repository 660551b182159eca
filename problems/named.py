"""A problem by names: between the user's dicts and the search's numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from numbers import Real as Number
from typing import Any

import numpy as np

from .checks import choice
from .formulas import Derived
from .limits import Limits
from .outputs import Array, Layout, Outputs, Row, ShapeError, Values, without_tensors
from .switches import Switches
from .variables import as_variable, codes_of, description, is_logarithmic, values_of


class Form:
    """A named problem's variables, objectives and limits. A row is a design with its outputs."""

    def __init__(self, variables: Any, objectives: Any, limits: Any, eq_tolerance: float) -> None:
        self.eq_tolerance = eq_tolerance
        self.variables = _each("variable", variables, as_variable)
        self.objectives = _each("objective", objectives, _direction)
        self.limits = _each("limit", limits or {}, _limit, may_be_empty=True)
        ends = np.array(list(self.limits.values()), dtype=float).reshape(-1, 2)
        self._limits = Limits(*ends.T)  # None has become NaN, which is no limit
        self.layout = Layout(
            len(self.objectives), len(self._limits.limited), len(self._limits.equal)
        )
        # For each constraint, the output that it limits.
        names = list(self.limits)
        self.limited = [names[i] for i in (*self._limits.limited, *self._limits.equal)]
        self.switches = Switches(self.variables)
        # A problem file adds these: its formulas, the units of its outputs, and for a variable the
        # rounding of its values by the text that the program gets.
        self.derived, self.units = Derived(), dict[str, str]()
        self.as_written: dict[str, Callable[[float], float]] = {}

    def describe(self) -> dict[str, Any]:
        variables = {name: description(variable) for name, variable in self.variables.items()}
        more = {**self.derived.describe(), "units": self.units}
        main = {"variables": variables, "objectives": self.objectives, "limits": self.limits}
        return main | {key: value for key, value in more.items() if value}

    def unit(self, name: str) -> str | None:
        return self.variables[name].unit if name in self.variables else self.units.get(name)

    def measured(self) -> list[str]:
        """The outputs that an evaluation must give, for the objectives and the limits."""
        needed = (
            s for name in (*self.objectives, *self.limits) for s in self.derived.sources(name)
        )
        return [name for name in dict.fromkeys(needed) if name not in self.variables]

    def needs_only_variables(self, name: str) -> bool:
        """Whether `name` has a formula that can be worked out with no evaluation."""
        sources = self.derived.sources(name)
        return name in self.derived.formulas and all(each in self.variables for each in sources)

    def constraint_names(self) -> list[str]:
        limits = self._limits
        signs = ["<=" if upper else ">=" for upper in limits.is_upper] + ["="] * len(limits.equal)
        parts = zip(self.limited, signs, (*limits.limit, *limits.target))
        return [f"{name} {sign} {limit:.15g}" for name, sign, limit in parts]

    def designs(self, x: Array) -> list[Row]:
        """Rows of codes, in the user's terms."""
        columns = [values_of(v, codes) for v, codes in zip(self.variables.values(), x.T.tolist())]
        return [dict(zip(self.variables, values)) for values in zip(*columns)]

    def codes(self, designs: Array, argument: str) -> Array:
        """The codes of a table of the user's values."""
        x = np.array(
            [codes_of(v, column) for v, column in zip(self.variables.values(), designs.T)]
        ).T
        x = self.switches.held(x)
        for row, column in np.argwhere(np.isnan(x))[:1]:
            name, variable = list(self.variables.items())[column]
            options = getattr(variable, "options", None)
            wanted = f"one of {list(options)!r:.200}" if options else "a number"
            raise ValueError(
                f"{argument} row {row}: {name} = {designs[row, column]!r} is not {wanted}"
            )
        return x

    def rounded(self, x: Array) -> Array:
        """The same designs, with one code for each value of a logarithmic variable."""
        x = self.switches.held(x).copy()
        for i, variable in enumerate(self.variables.values()):
            if is_logarithmic(variable):
                x[:, i] = codes_of(variable, values_of(variable, x[:, i].tolist()))
        return x

    def settled(self, x: Array) -> Array:
        """New designs as they will be evaluated: held by their switches, and as written."""
        x = self.switches.held(x).copy()
        for i, (name, variable) in enumerate(self.variables.items()):
            if name in self.as_written:
                values = values_of(variable, x[:, i].tolist())
                x[:, i] = codes_of(variable, map(self.as_written[name], values))
        return x

    def table(self, f: Array, limited: Array) -> Array:
        """f, g and h side by side, from the objectives and the outputs that have limits."""
        return np.hstack((f, self._limits.g(limited), self._limits.h(limited)))

    def read(self, design: Row, outputs: Any) -> Values:
        """What the function has returned for `design`."""
        needed = [*self.objectives, *self.limits]
        row = design | dict.fromkeys(needed, math.nan)
        if isinstance(outputs, float) and not math.isfinite(outputs):
            return Values(np.full((1, sum(self.layout)), np.nan), [row | design])
        if not hasattr(outputs, "items"):
            error = ValueError if outputs is None else ShapeError
            raise error(f"the function must return a dict of outputs, not {outputs!r:.80}")
        given = {str(name): plain_value(value) for name, value in outputs.items()}
        for name in design.keys() & given.keys() & set(needed):  # a program may print it rounded
            if not math.isclose(
                _number(name, given[name]), design[name], rel_tol=0.01, abs_tol=0.01
            ):
                raise ShapeError(f"the output {name!r} is not the variable of that name: rename it")
        given |= self.derived.outputs(given | design)
        numbers = np.array([[_number(name, (given | design).get(name)) for name in needed]])
        table = self.table(*np.split(numbers, [len(self.objectives)], axis=1))
        absent = [name for name in needed if name not in given and name not in design]
        if absent and not self.was_declined(table):
            lacking = next((name for name in self.measured() if name not in given), absent[0])
            close = get_close_matches(lacking, given.keys() - needed, n=1, cutoff=0.7)
            hint = f"; there is {close[0]!r}" if close else f", among {list(given)!r:.200}"
            raise (ShapeError if close else ValueError)(f"there is no output {lacking!r}{hint}")

        for name, value in given.items():
            row[f"{name} (output)" if name in design and value != design[name] else name] = value
        return Values(
            table, [row | design], units=outputs.units if type(outputs) is Outputs else None
        )

    def was_declined(self, table: Array) -> bool:
        """Whether the function left out an objective because a limit is violated."""
        f, g, h = self.layout.split(table)
        is_violated = (g > 0).any() or (np.abs(h) > self.eq_tolerance).any()
        return bool(is_violated and not np.isfinite(f).all())

    def limited_values(self, g: Array, h: Array) -> Array:
        """For each constraint, the value of its output."""
        limits = self._limits
        return np.hstack((limits.limit + np.where(limits.is_upper, g, -g), limits.target + h))

    def rows(self, x: Array, table: Array) -> list[Row]:
        """Rows with what a table of f, g and h says of the outputs, for want of the outputs."""
        f, g, h = self.layout.split(table)
        limited = self.limited_values(g, h)
        names = [*self.objectives, *self.limited]
        outputs = [dict(zip(names, row)) for row in np.hstack((f, limited)).tolist()]
        return [design | row | design for design, row in zip(self.designs(x), outputs)]


def evaluate_named(function: Callable[[Row], Any], form: Form, x: Array) -> Values:
    read = [form.read(design, function(dict(design))) for design in form.designs(x)]
    return Values.joined(read, sum(form.layout))


def _each(kind: str, given: Any, read: Callable[[Any], Any], *, may_be_empty: bool = False) -> Any:
    if not isinstance(given, Mapping) or not (given or may_be_empty):
        raise ValueError(f"{kind}s must map one name or more to what each is, not {given!r:.80}")
    found = {}
    for name, value in given.items():
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"a {kind}'s name must be text, and not blank: {name!r}")
        try:
            found[name] = read(value)
        except ValueError as error:
            raise ValueError(f"the {kind} {name!r}: {error}") from None
    return found


def _direction(given: Any) -> str:
    spellings = ("min", "max", "minimise", "minimize", "maximise", "maximize")
    return choice("direction", given, spellings)[:3]


def _limit(given: Any) -> list[float | None]:
    ends = list(given) if isinstance(given, tuple | list) else []
    if len(ends) != 2 or not all(end is None or _is_number(end) for end in ends):
        raise ValueError(f"it must be (low, up), with None for no limit, not {given!r:.80}")
    low = None if ends[0] in (None, -math.inf) else float(ends[0])
    up = None if ends[1] in (None, math.inf) else float(ends[1])
    if low is up is None:
        raise ValueError("it limits nothing")
    if low == math.inf or up == -math.inf or (low is not None and up is not None and low > up):
        raise ValueError(f"nothing lies between {ends[0]} and {ends[1]}")
    return [low, up]


def _is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool) and value == value


def _number(name: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise ValueError(f"the output {name!r} is {value!r:.80}, and not a number") from None


def plain_value(value: Any) -> Any:
    """An output as files and other processes can hold it."""
    if hasattr(value := without_tensors(value), "tolist"):
        value = value.tolist() if np.size(value) != 1 else np.ravel(value).tolist()[0]
    if isinstance(value, complex):  # a root of a negative number
        return value.real if value.imag == 0 else math.nan
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): plain_value(item) for name, item in value.items()}
    if type(value) in (bool, int, float, str, type(None)):
        return value
    return float(value) if hasattr(value, "__float__") else str(value)
