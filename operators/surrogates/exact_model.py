"""A model of one output whose readings are taken as they are."""

import numpy as np

from ..kernels import gaussian
from ..kernels.arrays import Array
from ..kernels.gaussian import Inputs, Process
from .warps import NO_WARP, likeliest_warp

TUNING_STEPS = 20
# Where more of the values are repeats, a warp would only squeeze those together.
MAX_TIED = 0.5


def with_values(inputs: Inputs, trends: Array, y: Array) -> tuple[Array | slice, Array, Array]:
    """The rows in which `y` is not NaN, with their inputs and their trends."""
    has_value = ~np.isnan(y)
    n = int(has_value.sum())
    rows = slice(n) if has_value[:n].all() else has_value.nonzero()[0]
    return rows, inputs.x[rows], np.ascontiguousarray(trends[:, rows][:, :, rows])


def is_flat(y: Array) -> bool:
    return not len(y) or bool(np.ptp(y) <= 1e-13 * np.abs(y).max())


class ExactModel:
    """From the rows of `y` that are not NaN. `trends` are of `inputs` with itself."""

    def __init__(
        self, inputs: Inputs, trends: Array, y: Array, settings: Array, warps: bool
    ) -> None:
        self._rows, self._x, self._trends = with_values(inputs, trends, y)
        self._y = y[self._rows]
        self.is_flat = is_flat(self._y)
        self._settings = settings
        if not self.is_flat:
            self._process = Process(settings, self._x, self._trends)
            warps = warps and len(np.unique(self._y)) > (1 - MAX_TIED) * len(self._y)
            self._warp = likeliest_warp(self._y, self._process.misfits) if warps else NO_WARP
            warped = self._warp(self._y)
            self._centre, self._spread = gaussian.centre_and_spread(warped)
            self._z = (warped - self._centre) / self._spread

    def tuned(self) -> tuple[Array, float]:
        """Likelier settings, and the log density of the values under those."""
        if self.is_flat:
            return self._settings, np.inf
        settings, density = gaussian.tuned(
            self._settings, self._x, self._trends, self._z, TUNING_STEPS
        )
        density += self._warp.log_slope(self._y) - len(self._y) * np.log(self._spread)
        return settings, density

    def predict(self, x: Array, trends: Array, own: Array, width: float = 1) -> Array:
        """Three rows: the mean, and the values `width` standard deviations below and above it.

        `trends` are of `x` with all the inputs, and `own` of each with itself.
        """
        if self.is_flat:
            return np.full((3, len(x)), self._y[0] if len(self._y) else 0.0)
        mean, doubt = self._process.predict(self._z, x, trends[:, :, self._rows], own)
        return self._unscaled(mean + doubt * [[0], [-width], [width]])

    def mean(self, x: Array, trends: Array) -> Array:
        """The first row of `predict`, in a fraction of its time."""
        if self.is_flat:
            return np.full(len(x), self._y[0])
        return self._unscaled(self._process.mean(self._z, x, trends[:, :, self._rows]))

    def left_out(self) -> tuple[Array, Array]:
        """For each value, its error when it is predicted from the others, and Student's t of it."""
        errors, t = self._process.left_out(self._z)
        return self._y - self._unscaled(self._z - errors), t

    def _unscaled(self, z: Array) -> Array:
        return self._warp.undo(self._centre + self._spread * z)
