"""This module turns limits on values into the constraints that the search works with."""

from __future__ import annotations

import numpy as np

from .outputs import Array


class Limits:
    """`Limits` turns lower and upper limits into inequalities g <= 0 and equalities h = 0.

    The constraints are in the order of the values, with a lower limit before an upper one. Two
    equal limits make an equality. A limit that is not finite makes no inequality.

    Attributes:
        limited: For each inequality, the index of the value that it limits.
        is_upper: For each inequality, 1 if it is an upper limit and 0 if it is a lower one.
        limit: For each inequality, the limit.
        equal: For each equality, the index of its value.
        target: For each equality, what its value must be.
    """

    def __init__(self, low: Array, up: Array) -> None:
        is_equality = low == up
        limits = np.column_stack((low, up))
        is_inequality = np.isfinite(limits) & ~is_equality[:, None]
        self.limited, self.is_upper = is_inequality.nonzero()
        self.limit = limits[self.limited, self.is_upper]
        self.equal = is_equality.nonzero()[0]
        self.target = low[is_equality]

    def g(self, values: Array) -> Array:
        """Return the inequalities for each row of `values`."""
        excess = values[:, self.limited] - self.limit
        return np.where(self.is_upper, excess, 0 - excess)  # `-excess` would turn 0.0 into -0.0

    def h(self, values: Array) -> Array:
        """Return the equalities for each row of `values`."""
        return values[:, self.equal] - self.target
