"""This module models one output whose readings are taken as they are, without noise."""

import numpy as np

from ..kernels import gaussian
from ..kernels.arrays import Array
from ..kernels.gaussian import Inputs, Process
from .warps import NO_WARP, likeliest_warp

# The most steps that the optimiser takes in one tuning.
TUNING_STEPS = 20
# If a larger share of the values are ties, a warp would only squeeze those together.
MAX_TIED = 0.5


def with_values(inputs: Inputs, trends: Array, y: Array) -> tuple[Array | slice, Array, Array]:
    """Return the rows in which `y` is not NaN, with their inputs and their trends."""
    has_value = ~np.isnan(y)
    n = int(has_value.sum())
    # A slice makes no copies, so it is used where the rows with values come first.
    rows = slice(n) if has_value[:n].all() else has_value.nonzero()[0]
    return rows, inputs.x[rows], np.ascontiguousarray(trends[:, rows][:, :, rows])


def is_flat(y: Array) -> bool:
    """Return whether `y` is empty, or its values differ by no more than rounding."""
    return not len(y) or bool(np.ptp(y) <= 1e-13 * np.abs(y).max())


class ExactModel:
    """An `ExactModel` is a Gaussian process that is fitted to the rows of `y` that are not NaN.

    `trends` is `inputs.trends(inputs)`. With `warps`, it may model a logarithm of the values.
    """

    def __init__(
        self, inputs: Inputs, trends: Array, y: Array, settings: Array, warps: bool
    ) -> None:
        self._rows, self._x, self._trends = with_values(inputs, trends, y)
        self._y = y[self._rows]
        self._settings = settings
        self.is_flat = is_flat(self._y)
        if self.is_flat:
            return
        self._process = Process(settings, self._x, self._trends)
        self._warp = NO_WARP
        if warps and len(np.unique(self._y)) > (1 - MAX_TIED) * len(self._y):
            self._warp = likeliest_warp(self._y, self._process.misfits)
        warped = self._warp(self._y)
        self._centre, self._spread = gaussian.centre_and_spread(warped)
        self._z = (warped - self._centre) / self._spread

    def tuned(self) -> tuple[Array, float]:
        """Return likelier settings, and the log density of the values under those settings."""
        if self.is_flat:
            return self._settings, np.inf
        settings, log_density = gaussian.tuned(
            self._settings, self._x, self._trends, self._z, TUNING_STEPS
        )
        log_density += self._warp.log_slope(self._y) - len(self._y) * np.log(self._spread)
        return settings, log_density

    def predict(self, x: Array, trends: Array, own: Array, width: float = 1) -> Array:
        """Return three rows: the mean, and the values `width` standard deviations below and above.

        `trends` are those between `x` and all the inputs, and `own` those of each with itself.
        """
        if self.is_flat:
            constant = self._y[0] if len(self._y) else 0.0
            return np.full((3, len(x)), constant)
        mean, deviation = self._process.predict(self._z, x, trends[:, :, self._rows], own)
        return self._unscaled(mean + deviation * [[0], [-width], [width]])

    def mean(self, x: Array, trends: Array) -> Array:
        """Return the first row of `predict`, in a fraction of its time."""
        if self.is_flat:
            return np.full(len(x), self._y[0])
        return self._unscaled(self._process.mean(self._z, x, trends[:, :, self._rows]))

    def left_out(self) -> tuple[Array, Array]:
        """Return each value's error when it is predicted from the others, and its Student's t."""
        errors, t = self._process.left_out(self._z)
        return self._y - self._unscaled(self._z - errors), t

    def _unscaled(self, z: Array) -> Array:
        """Return values of the process in the output's own units."""
        return self._warp.undo(self._centre + self._spread * z)
