"""Limits on values, as the constraints that the search works with."""

from __future__ import annotations

import numpy as np

from .outputs import Array


class Limits:
    """Lower and upper limits on some values, as inequalities g <= 0 and equalities h = 0.

    They are in the order of the values, with a lower limit before an upper one. Equal limits make
    an equality, and an infinite one nothing.
    """

    def __init__(self, low: Array, up: Array) -> None:
        equal = low == up
        limits = np.column_stack((low, up))
        self.limited, self.is_upper = (np.isfinite(limits) & ~equal[:, None]).nonzero()
        self.limit = limits[self.limited, self.is_upper]
        self.equal, self.target = equal.nonzero()[0], low[equal]

    def g(self, values: Array) -> Array:
        excess = values[:, self.limited] - self.limit
        return np.where(self.is_upper, excess, 0 - excess)

    def h(self, values: Array) -> Array:
        return values[:, self.equal] - self.target
