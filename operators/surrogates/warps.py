"""Rising transforms that make an output easier to model, such as one that spans decades."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array
from ..kernels.gaussian import centre_and_spread

# A logarithm's pole lies beyond the least value, or the greatest, by these multiples of the way
# from there to the median. A stress less its limit is a power law again once the pole is right.
GAPS = 10 ** np.arange(-2, 1.01, 0.125)
SOFT_GAPS = 10 ** np.arange(-3, 0.6, 0.5)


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
    costs = misfits(warped - warped.mean(axis=0)) + np.append(0, logs.sum(axis=0))
    best = costs.argmin()
    return Warp(sides[best - 1], poles[best - 1]) if best else NO_WARP


class SoftWarp(NamedTuple):
    """Logarithmic further than `gap` from `end`, and linear within; then centred and scaled.

    Noise would carry a reading past a pole, and this has none.
    """

    end: float
    gap: float
    centre: float = 0.0
    spread: float = 1.0

    def __call__(self, y: Array) -> Array:
        return (np.arcsinh((y - self.end) / self.gap) - self.centre) / self.spread

    def undo(self, z: Array) -> Array:
        return self.end + self.gap * np.sinh((self.centre + self.spread * z).clip(-200, 200))

    def slope(self, y: Array) -> Array:
        return 1 / (self.spread * np.hypot(y - self.end, self.gap))


def likeliest_soft_warp(y: Array, misfits: Callable[[Array], Array] | None) -> SoftWarp:
    """As `likeliest_warp`. With no `misfits` it is as good as linear."""
    middle = np.median(y)
    warps = [SoftWarp(middle, 1e3 * np.ptp(y))]
    if misfits is not None:
        ends = [end for end in (y.min(), y.max()) if end != middle]
        warps += [SoftWarp(end, gap * abs(end - middle)) for end in ends for gap in SOFT_GAPS]
        warped = np.column_stack([warp(y) for warp in warps])
        costs = misfits(warped - warped.mean(axis=0))
        costs -= [np.log(warp.slope(y)).sum() for warp in warps]
        warps = [warps[costs.argmin()]]
    return SoftWarp(*warps[0][:2], *centre_and_spread(warps[0](y)))
