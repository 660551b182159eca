"""Rising transforms that make an output easier to model, such as one that spans decades."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array

# A logarithm's pole lies beyond the least value, or the greatest, by these multiples of the way
# from there to the median. A stress less its limit is a power law again once the pole is right.
GAPS = 10 ** np.arange(-2, 1.01, 0.125)
# The log density by which a warp must beat none.
MARGIN = 2.0


class Warp(NamedTuple):
    """`side` times the logarithm of the distance from `pole`; with a `side` of 0, no change."""

    side: float
    pole: float

    def __call__(self, y: Array) -> Array:
        return self.side * np.log(self.side * (y - self.pole)) if self.side else y

    def undo(self, z: Array) -> Array:
        return self.pole + self.side * np.exp(np.minimum(self.side * z, 200)) if self.side else z

    def log_slope(self, y: Array) -> float:
        """Summed over `y`: what makes the densities of differently warped values comparable."""
        return -float(self.side * self(y).sum()) if self.side else 0.0


NO_WARP = Warp(0.0, 0.0)


def likeliest_warp(y: Array, misfits: Callable[[Array], Array]) -> Warp:
    """`misfits` gives minus the log density of each column of warped values."""
    sides, ends = np.repeat([1.0, -1.0], len(GAPS)), np.repeat([y.min(), y.max()], len(GAPS))
    poles = ends + np.tile(GAPS, 2) * (ends - np.median(y))
    sides, poles = sides[poles != ends], poles[poles != ends]
    logs = np.log(sides * (y[:, None] - poles))
    warped = np.column_stack((y, sides * logs))
    costs = misfits(warped - warped.mean(axis=0)) + np.append(0, logs.sum(axis=0) + MARGIN)
    best = costs.argmin()
    return Warp(sides[best - 1], poles[best - 1]) if best else NO_WARP
