"""Designs with their values: in the user's terms, and which of them are of one design."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..operators.kernels.arrays import Array, in_every_column
from ..problems import Problem
from ..problems.named import Form
from ..problems.outputs import Row
from ..problems.problem import measured, needed_outputs, variables_of
from ..problems.programs.printed import number_in
from ..problems.variables import Choice, Real, codes_of, is_logarithmic, values_of

Columns: TypeAlias = dict[str, list[Any]]

# A spreadsheet keeps ten digits of most numbers, and six of those with an exponent. Two designs
# that differ in the sixth are one only if that is also a tiny share of the range.
TEN_DIGITS, SIX_DIGITS, OF_RANGE = 1e-9, 1e-5, 1e-6
_MIXER, _SHIFT = np.uint64(0xD6E8FEB86659FD93), np.uint64(32)


class Readings(NamedTuple):
    """Codes `x`, their `values` of f, g and h, and for a named problem each one's whole row."""

    x: Array
    values: Array
    rows: list[Row] | None = None

    @classmethod
    def joined(cls, parts: Sequence[Readings]) -> Readings:
        rows = [row for part in parts for row in part.rows or [{}] * len(part.x)]
        x, values = (np.vstack([getattr(part, n) for part in parts]) for n in ("x", "values"))
        return cls(x, values, rows if any(rows) else None)

    def at(self, places: Array) -> Readings:
        places = places.nonzero()[0] if places.dtype == bool else places
        rows = None if self.rows is None else [self.rows[place] for place in places.tolist()]
        return Readings(self.x[places], self.values[places], rows)


def is_inside(problem: Problem, x: Array) -> Array:
    """Which designs the problem allows: within its bounds, and whole where they must be."""
    is_whole = (x == np.rint(x)) | ~problem.integrality
    return in_every_column((x >= problem.low) & (x <= problem.up) & is_whole)


def keys_of(x: Array) -> list[int]:
    """A 64-bit hash of each row. Checkpoints hold these, so they must never change."""
    return hashes((x + 0.0).view(np.uint64)).tolist()  # adding 0 turns -0.0 into 0.0


def hashes(bits: Array) -> Array:
    bits = bits + _salts(bits.shape[1])
    for _ in range(2):
        bits ^= bits >> _SHIFT
        bits *= _MIXER
    return (bits ^ (bits >> _SHIFT)).sum(axis=1)


@cache
def _salts(n_var: int) -> Array:
    return np.arange(1, n_var + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def by_design(x: Array) -> dict[int, list[int]]:
    """For each design's key, the rows that have it."""
    places: dict[int, list[int]] = {}
    for place, key in enumerate(keys_of(x)):
        places.setdefault(key, []).append(place)
    return places


def one_per_design(readings: Readings) -> Readings:
    """Repeated readings become their median, which neither their order nor one wild one moves."""
    if len(set(keys_of(readings.x))) == len(readings.x):
        return readings
    groups = list(by_design(readings.x).values())
    first = readings.at(np.array([group[0] for group in groups]))
    for place, group in enumerate(groups):
        if len(group) > 1:
            first.values[place] = list(map(_median, readings.values[group].T.tolist()))
            if first.rows and readings.rows:
                rows = [readings.rows[each] for each in group]
                names = {name: None for row in rows for name in row}
                first.rows[place] = {n: _median([row.get(n) for row in rows]) for n in names}
    return first


def _median(cells: list[Any]) -> Any:
    """Of those that are given. Of anything but numbers, the first in the alphabet."""
    given = [cell for cell in cells if cell is not None and cell == cell] or cells
    differ = any(cell != given[0] for cell in given)
    if differ and all(isinstance(cell, int | float) for cell in given):
        return statistics.median(given)
    return min(given, key=repr)


def as_stored(problem: Problem, new: Readings, stored: Readings) -> Readings:
    """`new`, with each design that a spreadsheet has made of a stored one put back as it was."""
    keys, usable = set(keys_of(stored.x)), in_every_column(np.isfinite(stored.x)).nonzero()[0]
    others = [place for place, key in enumerate(keys_of(new.x)) if key not in keys]
    if not others or not len(usable):
        return new
    from scipy.spatial import KDTree

    width, x = problem.up - problem.low, new.x[others]
    is_log = np.array(list(map(is_logarithmic, variables_of(problem).values())))
    size = np.where(is_log, 1, np.abs(x)) * ~problem.integrality
    slack = np.maximum(TEN_DIGITS * size, np.minimum(SIX_DIGITS * size, OF_RANGE * width))
    unit = np.maximum(slack.max(axis=0), np.maximum(TEN_DIGITS * width, 1e-100))
    tree = KDTree(np.clip(stored.x[usable] / unit, -1e200, 1e200))
    _, nearest = tree.query(x / unit, p=np.inf, distance_upper_bound=2)
    twins = usable[np.minimum(nearest, len(usable) - 1)]
    is_same = (np.abs(stored.x[twins] - x) <= slack).all(axis=1)

    new = Readings(new.x.copy(), new.values, new.rows and list(new.rows))
    for place, twin in zip(np.array(others)[is_same], twins[is_same]):
        new.x[place] = stored.x[twin]
        if problem.form and new.rows and stored.rows:
            design = {name: stored.rows[twin][name] for name in problem.variable_names}
            new.rows[place] = new.rows[place] | design
    if new.rows and needed_outputs(problem) != measured(problem):
        return new._replace(values=from_columns(problem, to_columns(problem, new), len(new.x))[1])
    return new


def twins_in(problem: Problem, new: Readings, stored: Readings) -> Array:
    """For each of `new`, the place of a stored reading that it is, or -1. Each is used once."""
    free, twins = by_design(stored.x), np.full(len(new.x), -1)
    theirs, ours = outputs_of(problem, stored.values), outputs_of(problem, new.values)
    for place, key in enumerate(keys_of(new.x)):
        for twin in free.get(key, ()):
            if all(map(is_same_number, theirs[twin], ours[place])):
                twins[place] = twin
                free[key].remove(twin)
                break
    return twins


def outputs_of(problem: Problem, values: Array) -> list[list[float]]:
    """The numbers that a table would show, whose digits it may have cut."""
    f, g, h = problem.layout.split(values)
    limited = problem.form.limited_values(g, h) if problem.form else np.hstack((g, np.abs(h)))
    return np.hstack((f, limited)).tolist()


def is_same_number(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SIX_DIGITS) or (first != first and second != second)


def to_columns(problem: Problem, readings: Readings) -> Columns:
    """Variables and outputs by name, in the user's terms."""
    rows = readings.rows or []
    names = {name: None for keys in {tuple(row): None for row in rows} for name in keys}
    columns = {name: [row.get(name) for row in rows] for name in names}
    if problem.form is not None:
        return columns
    own = zip(
        (*problem.variable_names, *needed_outputs(problem)), (*readings.x.T, *readings.values.T)
    )
    return columns | {name: column.tolist() for name, column in own}


def from_columns(problem: Problem, columns: Columns, n: int) -> Readings:
    """The reverse, for a problem that may have changed. What has no code or no value is NaN."""
    variables, needed, x = variables_of(problem), needed_outputs(problem), []
    own: Columns = {}
    for name, variable in variables.items():
        cells = columns.get(name, [None] * n)
        codes = codes_of(
            variable, cells if isinstance(variable, Choice) else _numbers(cells).tolist()
        )
        x.append(codes)
        own[name] = (
            cells
            if isinstance(variable, Real)
            else [
                values_of(variable, [code])[0] if code.is_integer() else cell
                for code, cell in zip(codes, cells)
            ]
        )
    if problem.form is not None and problem.form.derived.formulas:
        columns = columns | _worked_out(problem.form, columns | own)
    others = {
        name: cells for name, cells in columns.items() if name not in own and name not in needed
    }
    for name in needed:
        own.setdefault(name, _in_any_case(name, columns.get(name, [None] * n), others))
    outputs = np.column_stack([_numbers(own[name]) for name in needed])
    if problem.form is None:
        return Readings(np.array(x).T, outputs, _rows(others) if others else None)

    for name, column in zip(needed, outputs.T):
        if name not in variables and not set(map(type, own[name])) <= {float, int, bool}:
            own[name] = column.tolist()
    limited = outputs[:, [needed.index(name) for name in problem.form.limits]]
    values = problem.form.table(outputs[:, : problem.n_obj], limited)
    return Readings(problem.form.switches.held(np.array(x).T), values, _rows(own | others))


def _worked_out(form: Form, columns: Columns) -> Columns:
    """Today's formulas, which may be newer than the readings."""
    sources = {source for name in form.derived.formulas for source in form.derived.sources(name)}
    numbers = {
        name: _numbers(columns[name]).tolist()
        for name in sources.difference(form.variables)
        if name in columns
    }
    rows = [form.derived.outputs(row) for row in _rows(columns | numbers)]
    return {name: [row.get(name) for row in rows] for name in form.derived.formulas}


def _in_any_case(name: str, cells: list[Any], others: Columns) -> list[Any]:
    """An output that was merely kept is spelt as the program or the sheet had it."""
    for other in [other for other in others if other.casefold() == name.casefold()]:
        if all(a is None or b is None for a, b in zip(cells, others[other])):
            cells = [b if a is None else a for a, b in zip(cells, others.pop(other))]
    return cells


def _numbers(cells: Sequence[Any]) -> Array:
    if not set(map(type, cells)) <= {float, int, bool, type(None)}:
        cells = [number_in(cell) if isinstance(cell, str) else cell for cell in cells]
        cells = [cell if isinstance(cell, int | float) else None for cell in cells]
    return np.array(cells, dtype=float)


def _rows(columns: Columns) -> list[Row]:
    return [dict(zip(columns, cells)) for cells in zip(*columns.values())]
