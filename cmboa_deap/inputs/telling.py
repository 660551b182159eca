"""Reading the arguments of `Optimizer.tell`, `add` and `discard`."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from ..core.summary import history_of
from ..history.evaluations import BRED, DISCARDED, DONE, PENDING, Evaluations
from ..history.readings import Readings, is_same_number
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.labels import as_dicts
from ..problems.outputs import Values, table
from ..problems.problem import as_rows, headings, measured, must_be_whole
from ..problems.variables import is_logarithmic
from ..results.design import Design, rows_of

# Designs may come back from a file or a lab sheet rounded: by this share of each range at most,
ROUNDING = 1e-4
# and by this share of the value, where the bounds keep it away from 0.
RELATIVE_ROUNDING = 0.05
# What rounding to three digits does to a logarithm, at most.
THREE_DIGITS = 0.0022


def told_readings(
    evaluations: Evaluations, x: Any, f: Any, g: Any, h: Any
) -> tuple[Array, Readings]:
    """The ids of the open designs that `x` are, and their readings."""
    problem, ids = evaluations.problem, evaluations.ids(BRED, PENDING)
    points, asked = as_rows(problem, x, "x"), evaluations.get("x", ids)
    if not np.array_equal(points, asked):
        # One that was never handed out is meant only if no other is.
        rank, rows = (evaluations.get("status", ids) == BRED).astype(float), []
        for i, point in enumerate(points):
            if (row := rounding_of(problem, asked, point, rank)) is None:
                raise ValueError(
                    f"x[{i}] was not asked for, was told, or is rounded too far: "
                    f"{_shown(problem, point)}. add() takes any design, and repeated readings"
                )
            rows.append(row)
            rank[row] = np.inf
        ids, asked = ids[rows], asked[rows]
        # A logarithm's code comes back with other last digits, for the very same value.
        points = np.where(
            _logarithmic(problem) & np.isclose(points, asked, 0, 1e-11), asked, points
        )
        points = points.clip(np.minimum(problem.low, asked), np.maximum(problem.up, asked))
    return ids, Readings(points, *told_values(problem, points, f, g, h)[:2])


def added_readings(problem: Problem, x: Any, f: Any, g: Any, h: Any) -> Readings:
    points = as_rows(problem, x, "x")
    is_wrong = ~np.isfinite(points) | (must_be_whole(problem) & (points != np.rint(points)))
    for row, column in np.argwhere(is_wrong)[:1]:
        wanted = "a whole number" if problem.integrality[column] else "a number that it can have"
        raise ValueError(f"x row {row}: {problem.variable_names[column]} is not {wanted}")
    points = problem.form.rounded(points) if problem.form else points
    return Readings(points, *told_values(problem, points, f, g, h)[:2])


def discarded_ids(evaluations: Evaluations, rows: Any) -> Array:
    """For each row: the design if it is out, or else its readings, or the one with its outputs."""
    problem, found = evaluations.problem, list[int]()
    ids = evaluations.ids(*range(BRED, DISCARDED + 1))
    designs = evaluations.get("x", ids)
    for i, (point, outputs) in enumerate(_designs_and_outputs(problem, rows)):
        if (at := rounding_of(problem, designs, point)) is None:
            raise ValueError(f"rows[{i}] is neither out nor evaluated: {_shown(problem, point)}")
        same = np.setdiff1d(evaluations.with_design(designs[[at]], ids), found)
        status = evaluations.get("status", same)
        ended = same[status >= DONE][status[status >= DONE].argsort(kind="stable")]
        readings = rows_of(problem, *history_of(evaluations, ended))
        alike = [
            each
            for each, row in zip(ended.tolist(), readings)
            if all(is_same_number(_number(row[name]), value) for name, value in outputs.items())
        ]
        if outputs and alike:
            found.append(alike[0])
        elif not np.isnan(list(outputs.values())).all():
            theirs = [{name: row[name] for name in outputs} for row in readings]
            raise ValueError(
                f"rows[{i}] has other outputs than its design's readings: {theirs!r:.300}"
            )
        else:
            found += same[status <= PENDING][:1].tolist() or ended.tolist()
    return np.array(found, dtype=int)


def _designs_and_outputs(problem: Problem, rows: Any) -> list[tuple[Array, dict[str, float]]]:
    """A row without names has its variables, and perhaps f and g after them."""
    outputs = measured(problem)
    names = [*problem.variable_names, *outputs]
    rows = np.hstack(rows) if type(rows) is Design else as_dicts(rows)
    if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        table = np.array(rows, dtype=object)
        if table.ndim == 0 or table.shape[-1] != len(names) or (table.ndim == problem.n_var == 1):
            return [(point, {}) for point in as_rows(problem, rows, "rows")]
        rows = [dict(zip(names, row)) for row in table.reshape(-1, len(names))]
    given = [{name: _number(row[name]) for name in outputs if name in row} for row in rows]
    return list(zip(as_rows(problem, rows, "rows"), given))


def _number(value: Any) -> float:
    return np.nan if value is None else float(value)


def _shown(problem: Problem, point: Array) -> str:
    return repr(problem.form.designs(point[None])[0] if problem.form else point.tolist())


def rounding_of(
    problem: Problem, designs: Array, point: Array, rank: Array | float = 0
) -> int | None:
    """The row of `designs` that `point` is a rounding of: the nearest of the lowest `rank`."""
    if not len(designs):
        return None
    width = np.where(problem.integrality, 0, problem.up - problem.low)
    slack = np.maximum(ROUNDING * width, np.where(_logarithmic(problem), THREE_DIGITS, 1e-12))
    off = (np.abs(designs - point) / slack).max(axis=1)
    cost = np.where(off <= 1, off + 2 * rank, np.inf)
    row = int(cost.argmin())
    return row if cost[row] < np.inf and _is_rounding(problem, designs[row], point) else None


def _logarithmic(problem: Problem) -> Any:
    return (
        np.array(list(map(is_logarithmic, problem.form.variables.values())))
        if problem.form
        else False
    )


def _is_rounding(problem: Problem, asked: Array, told: Array) -> bool:
    """On a range of many decades, a small share of the range can be quite another value."""
    error = np.abs(told - asked)
    last_digit = [10.0 ** Decimal(repr(value)).as_tuple().exponent for value in told.tolist()]  # type: ignore[operator]
    is_slight = (error <= ROUNDING * np.abs(asked) + 1e-12) | _logarithmic(problem)
    is_away_from_0 = (problem.low > 0) | (problem.up < 0)
    most = np.where(is_away_from_0, RELATIVE_ROUNDING * np.abs(asked), np.inf)
    return bool((is_slight | (error <= np.minimum(last_digit, most))).all())


def told_values(problem: Problem, x: Array, f: Any, g: Any, h: Any) -> Values:
    """The values of the designs `x`. For a named problem, `f` may be their outputs."""
    if problem.form is not None and g is h is None:
        outputs = as_dicts(f)
        if isinstance(outputs, list | tuple) and all(map(_is_outputs, outputs)):
            if len(outputs) != len(x):
                raise ValueError(
                    f"there are outputs for {len(outputs)} designs, and {len(x)} designs"
                )
            pairs = zip(problem.form.designs(x), outputs)
            read = [problem.form.read(d, np.nan if each is None else each) for d, each in pairs]
            return Values.joined(read, sum(problem.layout))
    return Values(_table(problem, len(x), f, g, h))


def _is_outputs(told: Any) -> bool:
    """A dict of them, or what marks a failure."""
    return told is None or hasattr(told, "keys") or (isinstance(told, float) and np.isnan(told))


def _table(problem: Problem, n: int, f: Any, g: Any, h: Any) -> Array:
    if not n:
        return np.empty((0, sum(problem.layout)))
    if g is h is None and (f is None or (isinstance(f, float) and np.isnan(f))):
        return problem.layout.read(np.nan, n)
    # Here a tuple is rows, as zip(*outputs) makes them, and not a vectorised function's columns.
    f, g, h = (list(part) if type(part) is tuple else part for part in (f, g, h))
    if problem.n_eq and h is None:
        both = table(g, n, problem.n_ineq + problem.n_eq, "n_ineq+n_eq", problem.constraint_names)
        g, h = both[:, : problem.n_ineq], both[:, problem.n_ineq :] + problem.eq_tolerance
    return problem.layout.read((f, g, h), n, headings(problem))
