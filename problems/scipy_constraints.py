"""SciPy's `LinearConstraint`, `NonlinearConstraint` and `Bounds` as extra outputs of a function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .limits import Limits
from .outputs import Array, Layout, ShapeError, holds_bools


def as_list(constraints: Any) -> list[Any]:
    return list(constraints) if isinstance(constraints, list | tuple) else [constraints]


class Constrained:
    """A function followed by SciPy's constraints."""

    def __init__(
        self,
        function: Callable[[Array], Any],
        layout: Layout,
        vectorized: bool,
        constraints: list[Any],
        centre: Array,
    ) -> None:
        self.function, self.own, self.vectorized = function, layout, vectorized
        self.constraints = constraints
        limits = [_limits(constraint, centre) for constraint in constraints]
        self.sizes = [pair.shape[1] for pair in limits]
        self.limits = Limits(*np.hstack(limits))
        n_ineq, n_eq = len(self.limits.limited), len(self.limits.equal)
        self.layout = Layout(layout.n_obj, layout.n_ineq + n_ineq, layout.n_eq + n_eq)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        values = np.array([self._values(row) for row in np.atleast_2d(x)])
        rows = len(x) if self.vectorized else None
        f, g, h = self.own.split(self.own.read(self.function(x), rows))
        return f, np.hstack((g, self.limits.g(values))), np.hstack((h, self.limits.h(values)))

    def _values(self, x: Array) -> Array:
        values = [_value(constraint, x) for constraint in self.constraints]
        for number, (value, size) in enumerate(zip(values, self.sizes)):
            if len(value) != size:
                raise ShapeError(
                    f"constraints[{number}] gave {len(value)} values, for {size} limits"
                )
        return np.hstack(values)


class KeptFeasible:
    """A precheck from the constraints that have `keep_feasible`. As in SciPy, no equality has."""

    def __init__(self, constraints: list[Any], centre: Array) -> None:
        self.parts = []
        for constraint in constraints:
            if np.any(kept := getattr(constraint, "keep_feasible", False)):
                low, up = np.where(kept, _limits(constraint, centre), [[-np.inf], [np.inf]])
                self.parts.append((constraint, Limits(low, up)))

    def __call__(self, x: Array) -> Array:
        values = ((limits, np.array([_value(c, row) for row in x])) for c, limits in self.parts)
        return np.hstack([limits.g(value) for limits, value in values])


def _value(constraint: Any, x: Array) -> Array:
    if hasattr(constraint, "A"):
        return np.ravel(constraint.A @ x)
    value = constraint.fun(x.copy()) if hasattr(constraint, "fun") else x
    if holds_bools(value):
        raise ShapeError("a NonlinearConstraint must give numbers, and not True or False")
    return np.ravel(value)


def _limits(constraint: Any, centre: Array) -> Array:
    """lb over ub, one column per value of the constraint."""
    if not hasattr(constraint, "lb"):
        raise TypeError(
            "constraints takes SciPy's LinearConstraint, NonlinearConstraint and Bounds, "
            f"not {type(constraint).__name__}"
        )
    if hasattr(constraint, "A") and constraint.A.shape[1] != len(centre):
        columns = constraint.A.shape[1]
        raise ValueError(f"a LinearConstraint has {columns} columns, for {len(centre)} variables")
    limits = np.array(np.broadcast_arrays(constraint.lb, constraint.ub), dtype=float).reshape(2, -1)
    if ((limits[0] > limits[1]) | (limits[0] == np.inf) | (limits[1] == -np.inf)).any():
        raise ValueError(f"nothing lies between lb={constraint.lb} and ub={constraint.ub}")
    if limits.shape[1] == 1:
        # One pair of limits serves any number of values, so ask once, as SciPy does.
        return np.repeat(limits, len(_value(constraint, centre)), axis=1)
    return limits
