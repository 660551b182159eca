"""This module holds warps, which are rising transforms that make an output easier to model.

They help, for example, where an output spans several powers of ten.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array
from ..kernels.gaussian import centre_and_spread

# A logarithm's pole lies beyond the least value, or the greatest, by these multiples of the way
# from there to the median. A stress less its limit is a power law again once the pole is right.
GAPS = 10 ** np.arange(-2, 1.01, 0.125)
# The gaps that are tried for a `SoftWarp`, in the same units.
SOFT_GAPS = 10 ** np.arange(-3, 0.6, 0.5)


class Warp(NamedTuple):
    """A `Warp` is `side` times the logarithm of the distance from `pole`.

    `side` is 1 if the values lie above the pole, and -1 if below. With 0, it changes nothing.
    """

    side: float
    pole: float

    def __call__(self, y: Array) -> Array:
        if not self.side:
            return y
        return self.side * np.log(self.side * (y - self.pole))

    def undo(self, z: Array) -> Array:
        """Return the values whose warp is `z`."""
        if not self.side:
            return z
        return self.pole + self.side * np.exp(np.minimum(self.side * z, 200))

    def log_slope(self, y: Array) -> float:
        """Return the sum of the log slopes at `y`, which makes two warps' densities comparable."""
        if not self.side:
            return 0.0
        return -float(self.side * self(y).sum())


NO_WARP = Warp(0.0, 0.0)


def likeliest_warp(y: Array, misfits: Callable[[Array], Array]) -> Warp:
    """Return the warp under which `y` is likeliest, which may be `NO_WARP`.

    `misfits` returns minus the log density of each column of warped values.
    """
    sides = np.repeat([1.0, -1.0], len(GAPS))
    ends = np.repeat([y.min(), y.max()], len(GAPS))
    poles = ends + np.tile(GAPS, 2) * (ends - np.median(y))
    is_usable = poles != ends
    sides = sides[is_usable]
    poles = poles[is_usable]

    logs = np.log(sides * (y[:, None] - poles))
    warped = np.column_stack((y, sides * logs))  # the first column has no warp
    costs = misfits(warped - warped.mean(axis=0)) + np.append(0, logs.sum(axis=0))
    best = costs.argmin()
    if best == 0:
        return NO_WARP
    return Warp(sides[best - 1], poles[best - 1])


class SoftWarp(NamedTuple):
    """A `SoftWarp` is linear within `gap` of `end`, and logarithmic further away.

    The result is then centred and scaled. It has no pole, since noise would carry a reading past.
    """

    end: float
    gap: float
    centre: float = 0.0
    spread: float = 1.0

    def __call__(self, y: Array) -> Array:
        return (np.arcsinh((y - self.end) / self.gap) - self.centre) / self.spread

    def undo(self, z: Array) -> Array:
        """Return the values whose warp is `z`."""
        return self.end + self.gap * np.sinh((self.centre + self.spread * z).clip(-200, 200))

    def slope(self, y: Array) -> Array:
        """Return the warp's derivative at `y`."""
        return 1 / (self.spread * np.hypot(y - self.end, self.gap))


def likeliest_soft_warp(y: Array, misfits: Callable[[Array], Array] | None) -> SoftWarp:
    """Return the soft warp under which `y` is likeliest, as `likeliest_warp` does.

    With no `misfits`, the warp is as good as linear.
    """
    median = np.median(y)
    best = SoftWarp(median, 1e3 * np.ptp(y))
    if misfits is not None:
        warps = [best]
        for end in y.min(), y.max():
            if end != median:
                warps += [SoftWarp(end, gap * abs(end - median)) for gap in SOFT_GAPS]
        warped = np.column_stack([warp(y) for warp in warps])
        costs = misfits(warped - warped.mean(axis=0))
        costs -= [np.log(warp.slope(y)).sum() for warp in warps]
        best = warps[costs.argmin()]
    centre, spread = centre_and_spread(best(y))
    return SoftWarp(best.end, best.gap, centre, spread)
