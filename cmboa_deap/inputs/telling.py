"""Reading the arguments of `Optimizer.tell`."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.labels import as_dicts
from ..problems.outputs import Values, table
from ..problems.problem import as_rows, headings
from ..problems.variables import is_logarithmic

# Designs may come back from a file or a lab sheet rounded: by this share of each range at most,
ROUNDING = 1e-4
# and by this share of the value, where the bounds keep it away from 0.
RELATIVE_ROUNDING = 0.05
# What rounding to three digits does to a logarithm, at most.
THREE_DIGITS = 0.0022


def matching_rows(problem: Problem, asked: Array, x: Any) -> tuple[Array, Array]:
    """The row of `asked` that each design told is, and those designs."""
    points = as_rows(problem, x, "x")
    if np.array_equal(points, asked):
        return np.arange(len(asked)), points

    width = np.where(problem.integrality, 0, problem.up - problem.low)
    slack = np.maximum(ROUNDING * width, np.where(_logarithmic(problem), THREE_DIGITS, 1e-12))
    rows, waiting = np.empty(len(points), dtype=int), np.ones(len(asked), dtype=bool)
    for i, point in enumerate(points):
        off = np.where(waiting, (np.abs(asked - point) / slack).max(axis=1), np.inf)
        rows[i] = off.argmin()
        if not (off[rows[i]] <= 1 and _is_rounding(problem, asked[rows[i]], point)):
            shown = problem.form.designs(point[None])[0] if problem.form else point.tolist()
            raise ValueError(
                f"x[{i}] was not asked for, was told, or is rounded too far: {shown!r}"
            )
        waiting[rows[i]] = False
    # A logarithm's code comes back with other last digits, for the very same value.
    points = np.where(
        _logarithmic(problem) & np.isclose(points, asked[rows], 0, 1e-11), asked[rows], points
    )
    return rows, np.clip(points, problem.low, problem.up)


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
