"""Noise whose size differs from design to design.

The logarithm of its variance is linear in the output's level and in the inputs, with the `slopes`
that are tuned with a model. A design's own variance scatters around that by an inverse gamma law,
so that its repeated readings can overrule it.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array

# The linear law counts for as much as this many of a design's own repeats.
PRIOR_REPEATS = 16
# Of the Cauchy prior on a slope: most are about 0, and a few may be large.
SLOPE_SCALE = 0.5
# In standard deviations of the output. The law is not carried further.
MAX_LEVEL = 4


def noise_features(x: Array, z: Array) -> Array:
    return np.column_stack((np.ones(len(x)), z.clip(-MAX_LEVEL, MAX_LEVEL), x))


class Noise(NamedTuple):
    """For each design its `features`, its count of readings, and their squared deviations' sum."""

    features: Array
    counts: Array
    scatter: Array

    def usual_variance(self) -> float:
        """A geometric mean, which one wild reading does not move far."""
        differ = self.scatter > 0
        repeats = self.counts[differ] - 1
        logs = np.log(self.scatter[differ] / repeats) + 1 / repeats  # less the logarithm's bias
        return float(np.exp(np.average(logs, weights=repeats)))

    def _by_law(self, slopes: Array) -> Array:
        return PRIOR_REPEATS * np.exp((self.features @ slopes).clip(-40, 20))

    def of_means(self, slopes: Array) -> Array:
        """The variance of the mean of each design's readings."""
        return (
            (self._by_law(slopes) + self.scatter) / (PRIOR_REPEATS + self.counts - 1) / self.counts
        )

    def cost(self, slopes: Array, pull: Array) -> tuple[float, Array]:
        """Minus the log density of the scatter and the slopes, and its gradient.

        That takes in another cost, whose derivative by each of `of_means` is `pull`.
        """
        by_law, n = self._by_law(slopes), PRIOR_REPEATS + self.counts - 1
        value = (n * np.log1p(self.scatter / by_law) + (self.counts - 1) * np.log(by_law)).sum() / 2
        by_log = (n * by_law / (by_law + self.scatter) - PRIOR_REPEATS) / 2
        gradient = (by_log + pull * by_law / n / self.counts) @ self.features
        gradient[1:] += 4 * slopes[1:] / (SLOPE_SCALE**2 + slopes[1:] ** 2)
        return value + 2 * np.log1p((slopes[1:] / SLOPE_SCALE) ** 2).sum(), gradient
