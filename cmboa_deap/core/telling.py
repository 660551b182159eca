"""Reading the arguments of `Optimizer.tell`."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import table
from ..problems.problem import headings
from .warm_start import as_rows

# Designs may come back from a file or a lab sheet rounded: by this share of each range at most,
ROUNDING = 1e-4
# and by this share of the value, where the bounds keep it away from 0.
RELATIVE_ROUNDING = 0.05


def matching_rows(problem: Problem, asked: Array, x: Any) -> tuple[Array, Array]:
    """The row of `asked` that each design told is, and those designs."""
    points = as_rows(problem, x, "x")
    if np.array_equal(points, asked):
        return np.arange(len(asked)), points

    width = np.where(problem.integrality, 0, problem.up - problem.low)
    slack = np.maximum(ROUNDING * width, 1e-12)
    rows, waiting = np.empty(len(points), dtype=int), np.ones(len(asked), dtype=bool)
    for i, point in enumerate(points):
        off = np.where(waiting, (np.abs(asked - point) / slack).max(axis=1), np.inf)
        rows[i] = off.argmin()
        if not (off[rows[i]] <= 1 and _is_rounding(problem, asked[rows[i]], point)):
            raise ValueError(
                f"x[{i}] was not asked for, was told, or is rounded too far: {point.tolist()}"
            )
        waiting[rows[i]] = False
    return rows, np.clip(points, problem.low, problem.up)


def _is_rounding(problem: Problem, asked: Array, told: Array) -> bool:
    """On a range of many decades, a small share of the range can be quite another value."""
    error = np.abs(told - asked)
    last_digit = [10.0 ** Decimal(repr(value)).as_tuple().exponent for value in told.tolist()]  # type: ignore[operator]
    is_slight = error <= ROUNDING * np.abs(asked) + 1e-12
    is_away_from_0 = (problem.low > 0) | (problem.up < 0)
    most = np.where(is_away_from_0, RELATIVE_ROUNDING * np.abs(asked), np.inf)
    return bool((is_slight | (error <= np.minimum(last_digit, most))).all())


def told_values(problem: Problem, n: int, f: Any, g: Any, h: Any) -> Array:
    """`n` rows of f, g and h side by side."""
    if isinstance(f, float) and np.isnan(f):
        return problem.layout.read(f, n)
    # Here a tuple is rows, as zip(*outputs) makes them, and not a vectorised function's columns.
    f, g, h = (list(part) if isinstance(part, tuple) else part for part in (f, g, h))
    if problem.n_eq and h is None:
        both = table(g, n, problem.n_ineq + problem.n_eq, "n_ineq+n_eq", problem.constraint_names)
        g, h = both[:, : problem.n_ineq], both[:, problem.n_ineq :] + problem.eq_tolerance
    return problem.layout.read((f, g, h), n, headings(problem))
