"""`NamedSchema` is for a function that takes a dict of variables and returns a dict of outputs."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from itertools import chain
from numbers import Real as Number
from typing import Any

import numpy as np

from . import checks
from .on_arrays import checked_box, read_bounds
from .outputs import Array, Outputs, Row, ShapeError, checked_layout, plain_value
from .readings import Columns, Readings, columns_to_rows, rows_to_columns
from .schema import Schema, as_numbers, take_column
from .switches import Switches
from .variables import Choice, Real, Variable, as_variable, can_be_option, options_of

# A program may print a variable among its outputs, rounded by this much.
ECHO_ROUNDING = 0.01


class NamedSchema(Schema):
    """Variables have kinds, and any output may be an objective or have limits."""

    is_named = True

    def __init__(self, variables: Any, objectives: Any, limits: Any, eq_tolerance: float) -> None:
        super().__init__(checks.positive_number("eq_tolerance", eq_tolerance, or_zero=True))
        self.variables = _read_entries("variable", variables, as_variable)
        self.objectives = _read_entries("objective", objectives, _read_direction)
        self.limits = _read_entries("limit", limits, _read_limit) if limits else {}
        self.variable_names = tuple(self.variables)
        self.objective_names = tuple(self.objectives)
        self.maximize = np.array([direction == "max" for direction in self.objectives.values()])
        self.switches = Switches(self.variables)
        self._set_codes()
        self._set_constraints()

    def _set_codes(self) -> None:
        kinds = list(self.variables.values())
        self.integrality = np.array([kind.is_discrete for kind in kinds])
        self.must_be_whole = np.array([kind.is_discrete and not kind.has_steps for kind in kinds])
        self.is_logarithmic = np.array([kind.is_logarithmic for kind in kinds])
        self.unordered = [i for i, kind in enumerate(kinds) if kind.is_unordered]
        low, up = read_bounds([kind.code_bounds() for kind in kinds])
        self.low, self.up = checked_box(low, up, self.integrality, self.variable_names)
        self.highest_valid = np.array([kind.highest_valid_code() for kind in kinds], dtype=float)

    def _set_constraints(self) -> None:
        constraints = self._constraints
        names = list(self.limits)
        self.limited = [names[i] for i in (*constraints.limited, *constraints.equal)]
        self.layout = checked_layout(
            len(self.objectives), len(constraints.limited), len(constraints.equal)
        )
        signs = ["<=" if is_upper else ">=" for is_upper in constraints.is_upper]
        signs += ["="] * len(constraints.equal)
        parts = zip(self.limited, signs, (*constraints.limit, *constraints.target))
        self.constraint_names = tuple(f"{name} {sign} {limit:.15g}" for name, sign, limit in parts)

    def describe(self) -> dict[str, Any]:
        description = {
            "eq_tolerance": self.eq_tolerance,
            # Comparing the dicts would overlook a change of order.
            "order": [*self.variable_names, *self.objective_names, *self.constraint_names],
            "variables": {name: variable.describe() for name, variable in self.variables.items()},
            "objectives": self.objectives,
            "limits": self.limits,
        }
        of_a_problem_file = {**self.derived.describe(), "units": self.units}
        return description | {key: value for key, value in of_a_problem_file.items() if value}

    # Designs

    def codes_of(self, table: Array, argument: str = "x") -> Array:
        codes = [
            variable.encode(cells) for variable, cells in zip(self.variables.values(), table.T)
        ]
        x = self.switches.reset_inactive(np.array(codes).T)
        if np.isnan(x).any():
            row, column = np.argwhere(np.isnan(x))[0]
            name = self.variable_names[column]
            options = options_of(self.variables[name])
            wanted = f"one of {options!r:.200}" if options else "a number"
            value = table[row, column]
            raise ValueError(f"{argument} row {row}: {name} = {value!r} is not {wanted}")
        return x

    def for_user(self, x: Array) -> list[Row]:
        if np.count_nonzero(self.must_be_whole):
            x = np.where(self.must_be_whole, np.rint(x), x)
        return self.decode(x)

    def user_x(self, x: Any, rows: list[Row]) -> Array:
        """Return an array of numbers, or of objects if some option is not a number."""
        options = chain.from_iterable(map(options_of, self.variables.values()))
        values = [[row[name] for name in self.variable_names] for row in rows]
        # The history may hold an option that the problem no longer has.
        is_numeric = set(map(type, chain(options, *values))) <= {int, float}
        return np.array(values, dtype=float if is_numeric else object).reshape(-1, self.n_var)

    def canonical(self, x: Array) -> Array:
        x = self.switches.reset_inactive(x).copy()
        for column in self.is_logarithmic.nonzero()[0]:
            variable = self.variables[self.variable_names[column]]
            x[:, column] = variable.encode(variable.decode(x[:, column].tolist()))
        return x

    def as_evaluated(self, x: Array) -> Array:
        x = self.switches.reset_inactive(x).copy()
        for name, rounding in self.as_written.items():
            variable = self.variables[name]
            column = self.variable_names.index(name)
            values = variable.decode(x[:, column].tolist())
            x[:, column] = variable.encode(map(rounding, values))
        return x

    def with_former_options(self, columns: Columns) -> Schema:
        # The former options come last, so that their codes lie beyond the bounds.
        schema = copy.copy(self)
        schema.variables = dict(self.variables)
        for name, variable in self.variables.items():
            if isinstance(variable, Choice):
                stored = list(dict.fromkeys(filter(can_be_option, columns.get(name, ()))))
                codes = variable.encode(stored)
                former = [value for value, code in zip(stored, codes) if math.isnan(code)]
                schema.variables[name] = replace(variable, options=[*variable.options, *former])
        return schema

    # Readings

    def evaluator(self, function: Any, vectorized: bool) -> Callable[[Array], Readings]:
        return partial(_evaluate, function, self)

    def from_outputs(self, x: Array, designs: list[Row], outputs: Iterable[Any]) -> Readings:
        """Return the readings of designs, from what the function has returned for each."""
        readings = Readings(x, np.empty((len(x), sum(self.layout))))
        readings.rows = []
        for i, (design, returned) in enumerate(zip(designs, outputs)):
            readings.values[i], row = self.read(design, returned)
            readings.rows.append(row)
            if type(returned) is Outputs:
                readings.units = returned.units
        return readings

    def read(self, design: Row, outputs: Any) -> tuple[Array, Row]:
        """Return the table of f, g and h of one design, and the row of what was measured."""
        needed = [*self.objectives, *self.limits]
        formulas = self.derived.formulas
        row = design | {name: math.nan for name in needed if name not in formulas}
        if isinstance(outputs, float) and not math.isfinite(outputs):
            return np.full((1, sum(self.layout)), np.nan), row | design
        if not hasattr(outputs, "items"):
            error = ValueError if outputs is None else ShapeError
            raise error(f"the function must return a dict of outputs, not {outputs!r:.80}")

        measured = {str(name): plain_value(value) for name, value in outputs.items()}
        for name in design.keys() & measured.keys() & set(needed):
            _require_echo(name, measured[name], design[name])
        known = measured | design
        known |= self.derived.outputs(known)
        numbers = np.array([[_output_number(name, known.get(name)) for name in needed]])
        n_obj = len(self.objectives)
        values = self.values_of(numbers[:, :n_obj], numbers[:, n_obj:])
        absent = [name for name in needed if name not in known]
        if absent and not self.was_declined(values):
            raise self._missing_output_error(measured, absent[0])

        for name, value in measured.items():
            clashes = name in design and value != design[name]
            row[f"{name} (output)" if clashes else name] = value
        return values, self.without_formulas(row | design)

    def was_declined(self, values: Array) -> bool:
        """Return whether the function left out an objective because a limit is violated."""
        f, g, h = self.layout.split(values)
        is_violated = (g > 0).any() or (np.abs(h) > self.eq_tolerance).any()
        return bool(is_violated and not np.isfinite(f).all())

    def _missing_output_error(self, measured: Row, absent: str) -> ValueError:
        missing = next((name for name in self.measured() if name not in measured), absent)
        similar = get_close_matches(missing, measured.keys() - self.needed(), n=1, cutoff=0.7)
        if similar:
            return ShapeError(f"there is no output {missing!r}; there is {similar[0]!r}")
        return ValueError(f"there is no output {missing!r}, among {list(measured)!r:.200}")

    def from_columns(self, columns: Columns, n: int) -> Readings:
        x = self._encode_columns(columns, n)
        table = {
            name: _as_listed(variable, columns.get(name, [None] * n), codes)
            for (name, variable), codes in zip(self.variables.items(), x.T.tolist())
        }
        required = self.measured()
        others = {
            name: cells
            for name, cells in columns.items()
            if name not in table and name not in required
        }
        for name in required:
            cells = take_column(name, columns, others, n)
            is_numeric = set(map(type, cells)) <= {float, int, bool}
            table[name] = cells if is_numeric else as_numbers(cells).tolist()
        table |= others

        rows = columns_to_rows(table)
        if self.derived.formulas:
            table |= rows_to_columns([self._formulas_of(row) for row in rows])
        numbers = {name: as_numbers(table.get(name, [None] * n)) for name in self.needed()}
        f = np.column_stack([numbers[name] for name in self.objectives])
        limited = np.array([numbers[name] for name in self.limits]).reshape(len(self.limits), n).T
        return Readings(self.switches.reset_inactive(x), self.values_of(f, limited), rows)

    def to_columns(self, readings: Readings) -> Columns:
        return rows_to_columns(readings.rows or [])

    def table_rows(self, x: Array, f: Array, g: Array, rows: list[Row]) -> list[Row]:
        blank = dict.fromkeys(name for row in rows for name in row)
        return [blank | row for row in rows]

    def outputs_by_name(self, readings: Readings) -> list[Row]:
        return [
            {name: cell for name, cell in row.items() if name not in self.variables}
            for row in readings.all_rows()
        ]

    def rows_from_values(self, x: Array, values: Array) -> list[Row]:
        names = [*self.objectives, *self.limited]
        table = self.outputs_in(values).tolist()
        return [
            design | dict(zip(names, numbers)) | design
            for design, numbers in zip(self.decode(x), table)
        ]

    # Formulas

    def with_formulas(self, readings: Readings) -> Readings:
        if not self.derived.formulas:
            return readings
        leading = dict.fromkeys((*self.variable_names, *self.needed()), math.nan)
        rows = [leading | row | self._formulas_of(row) for row in readings.all_rows()]
        return Readings(readings.x, readings.values, rows)

    def without_formulas(self, row: Row) -> Row:
        """Return the row without the values that can be worked out from its other cells.

        The value of a formula counts as measured only where the row lacks one of its inputs.
        """
        if row.keys().isdisjoint(self.derived.formulas):
            return row
        inputs = {name: cell for name, cell in row.items() if name not in self.derived.formulas}
        worked_out = self._formulas_of(inputs)
        return {name: cell for name, cell in row.items() if name not in worked_out}

    def _formulas_of(self, row: Row) -> Row:
        """Return today's formulas for a stored row, in which a number may be text."""
        inputs = dict(row)
        for formula in self.derived.formulas.values():
            for name in formula.names:
                is_output = name in row and name not in self.variables
                if is_output and not isinstance(row[name], int | float):
                    inputs[name] = as_numbers([row[name]]).item()
        values = self.derived.outputs(inputs)
        return {name: value for name, value in values.items() if value is not None}


def _evaluate(function: Callable[[Row], Any], schema: NamedSchema, x: Array) -> Readings:
    designs = schema.for_user(x)
    return schema.from_outputs(x, designs, (function(dict(design)) for design in designs))


def _as_listed(variable: Variable, cells: list[Any], codes: list[float]) -> list[Any]:
    """Return a variable's cells, with each option or whole number as the problem spells it."""
    if isinstance(variable, Real):
        return cells
    return [
        variable.decode([code])[0] if code.is_integer() else cell
        for code, cell in zip(codes, cells)
    ]


def _require_echo(name: str, output: Any, value: Any) -> None:
    """Refuse an output that has the name of a variable, and another value."""
    number = _output_number(name, output)
    if not math.isclose(number, value, rel_tol=ECHO_ROUNDING, abs_tol=ECHO_ROUNDING):
        raise ShapeError(f"the output {name!r} is not the variable of that name: rename it")


def _output_number(name: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise ValueError(f"the output {name!r} is {value!r:.80}, and not a number") from None


def _read_entries(kind: str, given: Any, read: Callable[[Any], Any]) -> dict[str, Any]:
    """Return `read` of each entry of a mapping. An error names the entry."""
    if not isinstance(given, Mapping) or not given:
        raise ValueError(f"{kind}s must map one name or more to what each is, not {given!r:.80}")
    entries = {}
    for name, value in given.items():
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"a {kind}'s name must be text, and not blank: {name!r}")
        try:
            entries[name] = read(value)
        except ValueError as error:
            raise ValueError(f"the {kind} {name!r}: {error}") from None
    return entries


def _read_direction(given: Any) -> str:
    spellings = ("min", "max", "minimise", "minimize", "maximise", "maximize")
    return checks.choice("direction", given, spellings)[:3]


def _read_limit(given: Any) -> list[float | None]:
    ends = list(given) if isinstance(given, tuple | list) else []
    if len(ends) != 2 or not all(end is None or _is_number(end) for end in ends):
        raise ValueError(f"it must be (low, up), with None for no limit, not {given!r:.80}")
    low = -math.inf if ends[0] is None else float(ends[0])
    up = math.inf if ends[1] is None else float(ends[1])
    if low == -math.inf and up == math.inf:
        raise ValueError("it limits nothing")
    if low == math.inf or up == -math.inf or low > up:
        raise ValueError(f"nothing lies between {ends[0]} and {ends[1]}")
    return [end if math.isfinite(end) else None for end in (low, up)]


def _is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool) and value == value
