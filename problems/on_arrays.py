"""`ArraySchema` is for a function that takes an array and returns f, g and h."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from . import checks
from .outputs import Array, Headings, Layout, Row
from .readings import Columns, Readings, columns_to_rows, rows_to_columns
from .schema import Schema, as_numbers, take_column
from .switches import Switches
from .variables import Integer, Real, Variable

# Beyond this, the square of a range would overflow.
MAX_BOUND = 1e150


class ArraySchema(Schema):
    """Each variable is its own code. The outputs are f, g and h, and each limit is 0."""

    is_named = False

    def __init__(
        self,
        bounds: Any,
        layout: Layout,
        *,
        maximize: Any,
        integrality: Any,
        eq_tolerance: float,
        variable_names: Sequence[str] | None,
        objective_names: Sequence[str] | None,
        constraint_names: Sequence[str] | None,
    ) -> None:
        super().__init__(checks.positive_number("eq_tolerance", eq_tolerance, or_zero=True))
        low, up = read_bounds(bounds)
        n_var = len(low)
        self.layout = layout
        self.variable_names = _names("variable_names", variable_names, _numbered("x", n_var))
        self.integrality = _flags("integrality", integrality, n_var)
        self.low, self.up = checked_box(low, up, self.integrality, self.variable_names)
        self.maximize = _flags("maximize", maximize, layout.n_obj)
        default = _numbered("f", layout.n_obj)
        self.objective_names = _names("objective_names", objective_names, default)
        default = _numbered("g", layout.n_ineq) + _numbered("h", layout.n_eq)
        self.constraint_names = _names("constraint_names", constraint_names, default)
        _refuse_repeats(self.variable_names + self.objective_names + self.constraint_names)

        self.is_logarithmic = np.zeros(n_var, dtype=bool)
        self.unordered = []
        self.switches = Switches({})

    # A problem may have 100,000 variables and constraints, so these are made on first use.

    @cached_property
    def variables(self) -> dict[str, Variable]:  # type: ignore[override]
        kinds = [Integer if is_whole else Real for is_whole in self.integrality]
        boxes = zip(self.variable_names, kinds, self.low, self.up)
        return {name: kind(low, up) for name, kind, low, up in boxes}

    @cached_property
    def limits(self) -> dict[str, list[float | None]]:  # type: ignore[override]
        _, inequalities, equalities = self.headings()
        limits: dict[str, list[float | None]] = {name: [None, 0.0] for name in inequalities}
        return limits | {name: [0.0, 0.0] for name in equalities}

    @property
    def limited(self) -> Sequence[str]:  # type: ignore[override]
        return self.constraint_names

    @property
    def must_be_whole(self) -> Array:  # type: ignore[override]
        return self.integrality

    @property
    def highest_valid(self) -> Array:  # type: ignore[override]
        return self.up

    def describe(self) -> dict[str, Any]:
        return {
            **self.layout._asdict(),
            "bounds": np.column_stack((self.low, self.up)).tolist(),
            "maximize": self.maximize.tolist(),
            "integrality": self.integrality.tolist(),
            "eq_tolerance": self.eq_tolerance,
            "variable_names": list(self.variable_names),
            "objective_names": list(self.objective_names),
            "constraint_names": list(self.constraint_names),
        }

    def decode(self, x: Array) -> list[Row]:
        return [dict(zip(self.variable_names, codes)) for codes in x.tolist()]

    def codes_of(self, table: Array, argument: str = "x") -> Array:
        return table

    def for_user(self, x: Array) -> Any:
        return x.copy()

    def user_x(self, x: Any, rows: list[Row]) -> Array:
        return x

    def evaluator(self, function: Any, vectorized: bool) -> Callable[[Array], Readings]:
        return partial(_evaluate, function, vectorized, self.layout, self.headings())

    def from_columns(self, columns: Columns, n: int) -> Readings:
        needed = self.needed()
        own = {*self.variable_names, *needed}
        others = {name: cells for name, cells in columns.items() if name not in own}
        outputs = [as_numbers(take_column(name, columns, others, n)) for name in needed]
        rows = columns_to_rows(others) if others else None
        return Readings(self._encode_columns(columns, n), np.column_stack(outputs), rows)

    def to_columns(self, readings: Readings) -> Columns:
        columns = rows_to_columns(readings.rows or [])
        columns.update(zip(self.variable_names, readings.x.T.tolist()))
        columns.update(zip(self.needed(), readings.values.T.tolist()))
        return columns

    def table_rows(self, x: Array, f: Array, g: Array, rows: list[Row]) -> list[Row]:
        names = self.variable_names + self.objective_names + self.constraint_names
        table = [dict(zip(names, numbers)) for numbers in np.hstack((x, f, g)).tolist()]
        for column in self.integrality.nonzero()[0]:
            name = names[column]
            for row in table:
                # A stored design may be from before the variable was whole.
                if row[name].is_integer():
                    row[name] = int(row[name])
        further = columns_to_rows(rows_to_columns(rows))
        for row, cells in zip(table, further):
            row.update(cells)
        return table

    def outputs_by_name(self, readings: Readings) -> list[Row]:
        f, g, h = self.layout.split(readings.values)
        table = np.hstack((f, g, np.abs(h) - self.eq_tolerance)).tolist()
        names = self.needed()
        return [dict(zip(names, numbers)) | row for numbers, row in zip(table, readings.all_rows())]


def _evaluate(
    function: Any, vectorized: bool, layout: Layout, names: Headings, x: Array
) -> Readings:
    """Call the function on copies of the designs, so that it may change its argument."""
    if not len(x):
        return Readings(x, np.empty((0, sum(layout))))
    if vectorized:
        return Readings(x, layout.read(function(x.copy()), len(x), names))
    tables = [layout.read(function(design.copy()), None, names) for design in x]
    return Readings(x, np.concatenate(tables))


def read_bounds(bounds: Any) -> tuple[Array, Array]:
    """Return the lower and the upper bounds, from pairs or from SciPy's `Bounds`."""
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be (low, up) pairs of numbers, not {bounds!r:.80}") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"bounds must be one (low, up) pair per variable, not shape {pairs.shape}")
    checks.whole_number("the number of variables", len(pairs), 1, checks.MAX_VARIABLES)
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def checked_box(low: Array, up: Array, whole: Array, names: Sequence[str]) -> tuple[Array, Array]:
    """Return the bounds, with those of whole numbers rounded inwards. Refuse bad ones by name."""
    inner_low = np.where(whole, np.ceil(low), low)
    inner_up = np.where(whole, np.floor(up), up)
    faults = {
        "must be finite": ~np.isfinite(low) | ~np.isfinite(up),
        "must be finite, and within 1e150": np.maximum(np.abs(low), np.abs(up)) > MAX_BOUND,
        "are reversed": low > up,
        "hold no whole number": inner_low > inner_up,
    }
    for cause, is_wrong in faults.items():
        if is_wrong.any():
            i = int(is_wrong.argmax())
            raise ValueError(f"the bounds of {names[i]} {cause}: ({low[i]:g}, {up[i]:g})")
    return inner_low + 0.0, inner_up + 0.0  # Adding 0 turns -0.0 into 0.0.


def _flags(argument: str, value: Any, n: int) -> Array:
    flags = np.asarray(False if value is None else value)
    are_flags = all(flag in (0, 1) for flag in flags.ravel().tolist())
    if flags.shape not in ((), (n,)) or not are_flags:
        raise ValueError(f"{argument} must be True, False or {n} such flags, not {value!r:.80}")
    return np.broadcast_to(flags, n).astype(bool)


def _numbered(letter: str, n: int) -> tuple[str, ...]:
    return tuple(f"{letter}{i + 1}" for i in range(n))


def _names(argument: str, given: Sequence[str] | None, default: tuple[str, ...]) -> tuple[str, ...]:
    if given is None:
        return default
    if isinstance(given, set | frozenset):
        raise ValueError(f"{argument} must be a list, since a set has no order")
    names = (given,) if isinstance(given, str) else tuple(given)
    if len(names) != len(default):
        raise ValueError(f"{argument} must have {len(default)} names, not {len(names)}")
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError(f"{argument} must be text, and not blank: {given!r:.80}")
    return tuple(map(str, names))


def _refuse_repeats(names: tuple[str, ...]) -> None:
    name, count = Counter(name.strip() for name in names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"the name {name!r} is used {count} times; each column needs its own")
