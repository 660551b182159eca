"""This module models noise whose size differs from design to design.

The logarithm of its variance is linear in the output's level and in the inputs, with the `slopes`
that are tuned with a model. A design's own variance scatters around that by an inverse gamma law,
so that its repeated readings can overrule it.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array

# The linear law counts for as much as this many of a design's own repeats.
PRIOR_REPEATS = 16
# The scale of the Cauchy prior on a slope: most slopes are about 0, and a few may be large.
SLOPE_SCALE = 0.5
# The law is not carried to levels beyond this many standard deviations of the output.
MAX_LEVEL = 4


def noise_features(x: Array, z: Array) -> Array:
    """Return the terms of the linear law: a constant, the output's level `z`, and the inputs."""
    return np.column_stack((np.ones(len(x)), z.clip(-MAX_LEVEL, MAX_LEVEL), x))


class Noise(NamedTuple):
    """A `Noise` holds each design's `features`, and the `counts` and `scatter` of its readings.

    The scatter is the sum of the readings' squared deviations from their mean.
    """

    features: Array
    counts: Array
    scatter: Array

    def usual_variance(self) -> float:
        """Return the variances' geometric mean, which one wild reading does not move far."""
        differ = self.scatter > 0
        repeats = self.counts[differ] - 1
        # The last term takes out the logarithm's bias.
        logs = np.log(self.scatter[differ] / repeats) + 1 / repeats
        return float(np.exp(np.average(logs, weights=repeats)))

    def _prior_scatter(self, slopes: Array) -> Array:
        """Return the scatter that the linear law expects of `PRIOR_REPEATS` repeats."""
        return PRIOR_REPEATS * np.exp((self.features @ slopes).clip(-40, 20))

    def of_means(self, slopes: Array) -> Array:
        """Return the variance of the mean of each design's readings."""
        n_repeats = PRIOR_REPEATS + self.counts - 1
        variance = (self._prior_scatter(slopes) + self.scatter) / n_repeats
        return variance / self.counts

    def cost(self, slopes: Array, pull: Array) -> tuple[float, Array]:
        """Return minus the log density of the scatter and the slopes, and its gradient.

        The gradient includes that of another cost, whose derivative by `of_means` is `pull`.
        """
        prior = self._prior_scatter(slopes)
        n_repeats = PRIOR_REPEATS + self.counts - 1
        terms = n_repeats * np.log1p(self.scatter / prior) + (self.counts - 1) * np.log(prior)
        scatter_cost = terms.sum() / 2
        by_log_prior = (n_repeats * prior / (prior + self.scatter) - PRIOR_REPEATS) / 2
        gradient = (by_log_prior + pull * prior / n_repeats / self.counts) @ self.features

        # The first slope is the constant term, which has no prior.
        slope_cost = 2 * np.log1p((slopes[1:] / SLOPE_SCALE) ** 2).sum()
        gradient[1:] += 4 * slopes[1:] / (SLOPE_SCALE**2 + slopes[1:] ** 2)
        return scatter_cost + slope_cost, gradient
