"""This module adds SciPy's `LinearConstraint`, `NonlinearConstraint` and `Bounds` to a function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .limits import Limits
from .outputs import Array, Layout, ShapeError, holds_bools


def as_list(constraints: Any) -> list[Any]:
    """Return one constraint, or several, as a list."""
    return list(constraints) if isinstance(constraints, list | tuple) else [constraints]


class Constrained:
    """`Constrained` calls a function, and appends SciPy's constraints to its g and h.

    Attributes:
        function: The user's function.
        own: The numbers of objectives, inequalities and equalities of the function alone.
        layout: The same numbers with SciPy's constraints added.
        vectorized: Whether the function takes many designs at once.
        constraints: SciPy's constraints.
        sizes: How many values each of those has.
        limits: The limits on all of those values.
    """

    def __init__(
        self,
        function: Callable[[Array], Any],
        layout: Layout,
        vectorized: bool,
        constraints: list[Any],
        centre: Array,
    ) -> None:
        self.function = function
        self.own = layout
        self.vectorized = vectorized
        self.constraints = constraints
        limits = [_limits_of(constraint, centre) for constraint in constraints]
        self.sizes = [low_and_up.shape[1] for low_and_up in limits]
        low, up = np.hstack(limits)
        self.limits = Limits(low, up)
        n_ineq = layout.n_ineq + len(self.limits.limited)
        n_eq = layout.n_eq + len(self.limits.equal)
        self.layout = Layout(layout.n_obj, n_ineq, n_eq)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """Return f, g and h, with a row for each design."""
        values = np.array([self._constraint_values(row) for row in np.atleast_2d(x)])
        n_rows = len(x) if self.vectorized else None
        table = self.own.read(self.function(x), n_rows)
        f, g, h = self.own.split(table)
        return f, np.hstack((g, self.limits.g(values))), np.hstack((h, self.limits.h(values)))

    def _constraint_values(self, x: Array) -> Array:
        """Return the values of all of SciPy's constraints for one design."""
        values = [_evaluate(constraint, x) for constraint in self.constraints]
        for index, (value, size) in enumerate(zip(values, self.sizes)):
            if len(value) != size:
                raise ShapeError(
                    f"constraints[{index}] gave {len(value)} values, for {size} limits"
                )
        return np.hstack(values)


class KeptFeasible:
    """`KeptFeasible` is a precheck made of the constraints that have `keep_feasible`.

    As in SciPy, `keep_feasible` has no effect on an equality.

    Attributes:
        parts: Each such constraint, with those of its limits that must be kept.
    """

    def __init__(self, constraints: list[Any], centre: Array) -> None:
        self.parts = []
        no_limits = [[-np.inf], [np.inf]]
        for constraint in constraints:
            is_kept = getattr(constraint, "keep_feasible", False)
            if np.any(is_kept):
                low, up = np.where(is_kept, _limits_of(constraint, centre), no_limits)
                self.parts.append((constraint, Limits(low, up)))

    def __call__(self, x: Array) -> Array:
        """Return the inequalities that must be kept, with a row for each design."""
        inequalities = []
        for constraint, limits in self.parts:
            values = np.array([_evaluate(constraint, row) for row in x])
            inequalities.append(limits.g(values))
        return np.hstack(inequalities)


def _evaluate(constraint: Any, x: Array) -> Array:
    """Return the values that a constraint limits, for one design."""
    if hasattr(constraint, "A"):  # a LinearConstraint
        return np.ravel(constraint.A @ x)
    # A NonlinearConstraint has a function, and Bounds limit the variables themselves.
    value = constraint.fun(x.copy()) if hasattr(constraint, "fun") else x
    if holds_bools(value):
        raise ShapeError("a NonlinearConstraint must give numbers, and not True or False")
    return np.ravel(value)


def _limits_of(constraint: Any, centre: Array) -> Array:
    """Return a constraint's `lb` and `ub` as two rows, with a column for each of its values."""
    if not hasattr(constraint, "lb"):
        raise TypeError(
            "constraints takes SciPy's LinearConstraint, NonlinearConstraint and Bounds, "
            f"not {type(constraint).__name__}"
        )
    if hasattr(constraint, "A") and constraint.A.shape[1] != len(centre):
        n_columns = constraint.A.shape[1]
        raise ValueError(f"a LinearConstraint has {n_columns} columns, for {len(centre)} variables")
    limits = np.array(np.broadcast_arrays(constraint.lb, constraint.ub), dtype=float).reshape(2, -1)
    low, up = limits
    if ((low > up) | (low == np.inf) | (up == -np.inf)).any():
        raise ValueError(f"nothing lies between lb={constraint.lb} and ub={constraint.ub}")
    if len(low) == 1:
        # One pair of limits serves any number of values. Like SciPy, we count them with one call.
        n_values = len(_evaluate(constraint, centre))
        return np.repeat(limits, n_values, axis=1)
    return limits
