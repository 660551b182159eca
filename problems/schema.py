"""A problem's `Schema` says what its numbers mean.

It turns designs into codes and back, and works out objectives and constraints from what was
measured. `NamedSchema` and `ArraySchema` differ only in what the user's function takes and returns.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .formulas import Derived
from .labels import in_order
from .limits import Limits
from .number_text import number_in
from .outputs import Array, Headings, Layout, Row
from .readings import Columns, Readings
from .switches import Switches
from .variables import Choice, Variable

# A message shows no more of a design's variables than this.
MAX_SHOWN = 30


class Schema(ABC):
    """A problem's variables, outputs, objectives and limits, by name.

    Attributes:
        variables: The kind of each variable.
        limits: The lower and the upper limit of each output that has any.
        limited: For each constraint, the name of the output that it limits.
        low, up: The bounds of the codes that the search may ask for.
        integrality: Which of those codes are whole numbers.
        must_be_whole: Which codes mean nothing unless they are whole. A value between two steps
            does mean something.
        highest_valid: The highest codes of a design that may be on the front.
        derived: The formulas and constants of a problem file.
        units: The units of the outputs of a problem file.
        as_written: For a variable of a program, how the text of its template rounds a value.
    """

    is_named: bool
    variables: dict[str, Variable]
    limits: dict[str, list[float | None]]
    limited: Sequence[str]
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    constraint_names: tuple[str, ...]
    layout: Layout
    low: Array
    up: Array
    integrality: Array
    must_be_whole: Array
    highest_valid: Array
    is_logarithmic: Array
    unordered: list[int]
    maximize: Array
    switches: Switches

    def __init__(self, eq_tolerance: float) -> None:
        self.eq_tolerance = eq_tolerance
        self.derived = Derived()
        self.units: dict[str, str] = {}
        self.as_written: dict[str, Callable[[float], float]] = {}

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return the arguments that make this schema, in a form that JSON can hold."""

    # Outputs

    @property
    def n_var(self) -> int:
        return len(self.low)

    def needed(self) -> list[str]:
        """Return the objectives, and then the other outputs that have limits."""
        return list(dict.fromkeys((*self.objective_names, *self.limits)))

    def measured(self) -> list[str]:
        """Return the outputs that an evaluation must give, so that all of `needed` are known."""
        sources = (source for name in self.needed() for source in self.derived.sources(name))
        variables = set(self.variable_names)
        return [name for name in dict.fromkeys(sources) if name not in variables]

    def needs_only_variables(self, name: str) -> bool:
        """Return whether `name` is a formula that can be worked out with no evaluation."""
        if name not in self.derived.formulas:
            return False
        return all(source in self.variables for source in self.derived.sources(name))

    def unit(self, name: str) -> str | None:
        """Return the unit of a variable or an output."""
        if name in self.variables:
            return self.variables[name].unit
        return self.units.get(name)

    def headings(self) -> Headings:
        """Return the names of the objectives, of the inequalities and of the equalities."""
        n_ineq = self.layout.n_ineq
        return self.objective_names, self.constraint_names[:n_ineq], self.constraint_names[n_ineq:]

    def flipped(self, f: Array) -> Array:
        """Return `f` with the maximised objectives negated. Doing it twice gives `f` again."""
        if np.count_nonzero(self.maximize):
            return np.where(self.maximize, -f, f)
        return f.copy()

    @cached_property
    def _constraints(self) -> Limits:
        # None becomes NaN, which is no limit.
        ends = np.array(list(self.limits.values()), dtype=float).reshape(-1, 2)
        return Limits(*ends.T)

    def values_of(self, f: Array, limited: Array) -> Array:
        """Return f, g and h side by side, from the objectives and the outputs that have limits."""
        return np.concatenate(
            (f, self._constraints.g(limited), self._constraints.h(limited)), axis=1
        )

    def limited_values(self, g: Array, h: Array) -> Array:
        """Return, for each constraint, the value of the output that it limits."""
        constraints = self._constraints
        of_inequalities = constraints.limit + np.where(constraints.is_upper, g, -g)
        return np.hstack((of_inequalities, constraints.target + h))

    def outputs_in(self, values: Array) -> Array:
        """Return the objectives and then the limited outputs, from a table of f, g and h."""
        f, g, h = self.layout.split(values)
        return np.hstack((f, self.limited_values(g, h)))

    # Designs

    def encode(self, designs: Any, argument: str) -> Array:
        """Return the codes of one design or several. An error names the user's `argument`."""
        designs = in_order(designs, self.variable_names, argument)
        try:
            table = np.array(designs, dtype=object if self.is_named else float)
        except (TypeError, ValueError):
            raise ValueError(f"{argument} must be rows of numbers, all of one length") from None
        n_var = self.n_var
        if table.ndim < 2 and (n_var == 1 or table.size in (0, n_var)):
            table = table.reshape(-1, n_var)
        if table.ndim != 2 or table.shape[1] != n_var:
            raise ValueError(f"{argument} must have rows of {n_var} variables, not {table.shape}")
        return self.codes_of(table, argument)

    def decode(self, x: Array) -> list[Row]:
        """Return each design's variables by name, in the user's terms."""
        variables = self.variables.values()
        columns = [variable.decode(codes) for variable, codes in zip(variables, x.T.tolist())]
        return [dict(zip(self.variable_names, values)) for values in zip(*columns)]

    def design_text(self, codes: Array) -> str:
        """Return one design as it stands in a message."""
        (design,) = self.decode(codes[None])
        pairs = [f"{name}={value!r}" for name, value in design.items()]
        if len(pairs) > MAX_SHOWN:
            pairs[MAX_SHOWN:] = ["..."]
        return ", ".join(pairs)

    @property
    def is_choice(self) -> Array:
        """Which variables are a `Choice`."""
        return np.array([isinstance(variable, Choice) for variable in self.variables.values()])

    def rounded(self, x: Array) -> Array:
        """Return the designs, with the nearest whole code for each discrete variable."""
        return np.where(self.integrality, np.rint(x), x)

    def is_valid(self, x: Array) -> Array:
        """Return which designs may be on the front. A design between two steps may."""
        is_whole = (x == np.rint(x)) | ~self.must_be_whole
        return ((x >= self.low) & (x <= self.highest_valid) & is_whole).all(axis=1)

    def can_be_asked(self, x: Array) -> Array:
        """Return which designs the search may ask for: the valid ones that are on the steps."""
        is_whole = (x == np.rint(x)) | ~self.integrality
        return ((x >= self.low) & (x <= self.up) & is_whole).all(axis=1)

    def has_former_option(self, x: Array) -> Array:
        """Return which designs have an option that the problem no longer has."""
        is_beyond: Array = (x > self.up) & self.is_choice
        return np.any(is_beyond, axis=1)

    def canonical(self, x: Array) -> Array:
        """Return the designs with one code for each value, as they would come back from a table."""
        return x

    def as_evaluated(self, x: Array) -> Array:
        """Return new designs as the function will get them."""
        return x

    def with_former_options(self, columns: Columns) -> Schema:
        """Return a schema that also has codes for the options that only stored designs have."""
        return self

    @abstractmethod
    def codes_of(self, table: Array, argument: str = "x") -> Array:
        """Return the codes of a table that has a column for each variable, in order."""

    @abstractmethod
    def for_user(self, x: Array) -> Any:
        """Return designs as the user's function takes them: a dict or an array for each."""

    @abstractmethod
    def user_x(self, x: Any, rows: list[Row]) -> Array:
        """Return the `x` of a result, from the designs' codes and their rows."""

    # Readings

    @abstractmethod
    def evaluator(self, function: Any, vectorized: bool) -> Callable[[Array], Readings]:
        """Return a function from codes to readings. It holds no more than a worker needs."""

    @abstractmethod
    def from_columns(self, columns: Columns, n: int) -> Readings:
        """Return the `n` readings that a table has by name. What it lacks is NaN.

        The table may be from a time when the problem had other bounds, limits or objectives.
        """

    @abstractmethod
    def to_columns(self, readings: Readings) -> Columns:
        """Return what was measured, by name and in the user's terms."""

    @abstractmethod
    def table_rows(self, x: Array, f: Array, g: Array, rows: list[Row]) -> list[Row]:
        """Return the rows of a result's table, from its arrays and its rows."""

    @abstractmethod
    def outputs_by_name(self, readings: Readings) -> list[Row]:
        """Return each reading's measured outputs, as our own tables show them."""

    def rows_from_values(self, x: Array, values: Array) -> list[Row]:
        """Return the `rows` of readings of which only f, g and h were given."""
        return []

    def with_formulas(self, readings: Readings) -> Readings:
        """Return the readings for a table: their rows then also have the formulas' values."""
        return readings

    def without_formulas(self, row: Row) -> Row:
        """Return a row of a table without the values that can be worked out from the others."""
        return row

    def _encode_columns(self, columns: Columns, n: int) -> Array:
        codes = []
        for name, variable in self.variables.items():
            cells = columns.get(name, [None] * n)
            if not isinstance(variable, Choice):
                cells = as_numbers(cells).tolist()
            codes.append(variable.encode(cells))
        return np.array(codes).T


def as_numbers(cells: Sequence[Any]) -> Array:
    """Return the cells as floats, with NaN for any that is no number."""
    if not set(map(type, cells)) <= {float, int, bool, type(None)}:
        cells = [number_in(cell) if isinstance(cell, str) else cell for cell in cells]
        cells = [cell if isinstance(cell, int | float) else None for cell in cells]
    return np.array(cells, dtype=float)


def take_column(name: str, columns: Columns, others: Columns, n: int) -> list[Any]:
    """Return the column `name`, filled from any of `others` that differs only in letter case.

    An output that was not needed at first is spelt as the program or the sheet had it. The columns
    that are used are taken out of `others`.
    """
    cells = columns.get(name, [None] * n)
    for other in list(others):
        if other.casefold() != name.casefold():
            continue
        pairs = list(zip(cells, others[other]))
        if all(first is None or second is None for first, second in pairs):
            cells = [second if first is None else first for first, second in pairs]
            del others[other]
    return cells
