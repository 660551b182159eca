"""SciPy's `LinearConstraint` and `NonlinearConstraint` as extra outputs of a function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .outputs import Array, Layout


class Constrained:
    """A function followed by SciPy's constraints. Rows with lb == ub are equalities."""

    def __init__(
        self,
        function: Callable[[Array], Any],
        layout: Layout,
        vectorized: bool,
        constraints: Any,
        centre: Array,
    ) -> None:
        self.function, self.own, self.vectorized = function, layout, vectorized
        self.constraints = constraints if isinstance(constraints, list | tuple) else [constraints]
        limits = np.hstack([_limits(constraint, centre) for constraint in self.constraints])
        self.lb, self.ub = limits
        self.equal = self.lb == self.ub
        self.above, self.below = np.isfinite(limits) & ~self.equal
        n_ineq = int(self.above.sum() + self.below.sum())
        self.layout = Layout(layout[0], layout[1] + n_ineq, layout[2] + int(self.equal.sum()))

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        values = np.array(
            [np.hstack([_value(c, row) for c in self.constraints]) for row in np.atleast_2d(x)]
        )
        f, g, h = self.own.split(
            self.own.read(self.function(x), len(x) if self.vectorized else None)
        )
        short = self.lb[self.above] - values[:, self.above]
        over = values[:, self.below] - self.ub[self.below]
        off = values[:, self.equal] - self.lb[self.equal]
        return f, np.hstack((g, short, over)), np.hstack((h, off))


def _value(constraint: Any, x: Array) -> Array:
    return np.ravel(constraint.A @ x if hasattr(constraint, "A") else constraint.fun(x.copy()))


def _limits(constraint: Any, centre: Array) -> Array:
    """lb over ub, one column per value of the constraint."""
    if not hasattr(constraint, "lb") or not (
        hasattr(constraint, "A") or hasattr(constraint, "fun")
    ):
        raise TypeError(
            "constraints takes SciPy's LinearConstraint and NonlinearConstraint, "
            f"not {type(constraint).__name__}"
        )
    if hasattr(constraint, "A") and constraint.A.shape[1] != len(centre):
        columns = constraint.A.shape[1]
        raise ValueError(f"a LinearConstraint has {columns} columns, for {len(centre)} variables")
    limits = np.array(np.broadcast_arrays(constraint.lb, constraint.ub), dtype=float)
    if (limits[0] > limits[1]).any():
        raise ValueError(f"a constraint has lb={constraint.lb} above ub={constraint.ub}")
    if limits.ndim == 1:
        # Bare numbers do not say how many values there are, so ask once, as SciPy does.
        return np.repeat(limits[:, None], len(_value(constraint, centre)), axis=1)
    return limits
