"""A model of one output whose readings are noisy: stochastic kriging (Ankenman, Nelson and Staum).

What the smooth part of the model misses is of two kinds, and repeated readings tell them apart.
Noise averages out. The rest is roughness of the function, which a design's own readings show.
"""

from dataclasses import dataclass, field

import numpy as np

from ..kernels import gaussian
from ..kernels.arrays import Array, no_rows
from ..kernels.gaussian import Inputs, Process
from ..kernels.noise import Noise, noise_features
from ..run import Run
from .exact_model import TUNING_STEPS, is_flat, with_values
from .readings import Evaluated
from .training_data import TrainingData
from .warps import SoftWarp, likeliest_soft_warp

# An output is free of noise while at least this many repeats, and all so far, agree.
MIN_REPEATS = 2
# Solvers round differently from call to call.
ROUNDING = 1e-9
# Tuning is most of a model's cost, so it waits until the readings have grown by a factor: the
# first of these while they are few, and the second from the third.
RETUNE_AFTER, RETUNE_LATE, MANY_READINGS = 1.3, 2, 500
# The variance of noise from which tuning starts, if nothing has been read twice.
FIRST_NOISE = 0.01
# In standard deviations. A design that is worse than expected by more is taken at its word.
SURPRISE = 5


@dataclass
class NoiseTuning:
    """For each output its `settings` and its `warps`, NaN if it has none yet."""

    n_evaluated: int = 0
    settings: Array = field(default_factory=no_rows)
    warps: Array = field(default_factory=no_rows)


def is_noisy(data: TrainingData) -> Array:
    """For each output, whether its repeated readings differ, or are too few to tell."""
    n_repeats = np.maximum(data.counts - 1, 0).sum(axis=0)
    differ = (np.sqrt(data.scatter) > ROUNDING * np.abs(data.y)).any(axis=0)
    return differ | (n_repeats < MIN_REPEATS)


class NoisyModel:
    """Of one `column` of `data`. `trends` are of `inputs` with itself."""

    def __init__(self, inputs: Inputs, trends: Array, data: TrainingData, column: int) -> None:
        self._rows, self._x, self._trends = with_values(inputs, trends, data.y[:, column])
        self._readings = [part[self._rows, column] for part in data[1:]]
        self._column, self._n_settings = column, inputs.x.shape[1] + gaussian.N_VARIANCES

    def tuned(self, settings: Array, warps: bool) -> tuple[Array, SoftWarp]:
        """The likeliest settings, those of the noise last, and the warp that they go with."""
        (y, counts, scatter), n = self._readings, self._n_settings
        first = np.append(gaussian.first_settings(self._x.shape[1]), np.zeros(len(settings) - n))
        first[n] = np.log(FIRST_NOISE)
        settings = first if np.isnan(settings).any() else gaussian.set_back(settings, first)
        process = Process(settings[:n], self._x, self._trends, np.exp(settings[n]) / counts)
        warp = likeliest_soft_warp(y, process.misfits if warps else None)
        z, noise = self._warped(warp, self._x, y, counts, scatter)
        if noise.scatter.any():
            settings[n] = np.log(noise.usual_variance())
        settings[n - 1] = max(settings[n - 1], settings[n] - np.log(10))
        return gaussian.tuned(settings, self._x, self._trends, z, TUNING_STEPS, noise)[0], warp

    def fit(self, settings: Array, warp: SoftWarp) -> "NoisyModel":
        settings, self._slopes = np.split(settings, [self._n_settings])
        self._warp, self._roughness = warp, np.exp(settings[-1])
        self._z, noise = self._warped(warp, self._x, *self._readings)
        self._noise = noise.of_means(self._slopes)
        self._process = Process(settings, self._x, self._trends, self._noise)
        return self

    @staticmethod
    def _warped(
        warp: SoftWarp, x: Array, y: Array, counts: Array, scatter: Array
    ) -> tuple[Array, Noise]:
        z = warp(y)
        return z, Noise(noise_features(x, z), counts, scatter * warp.slope(y) ** 2)

    def _prior(self, x: Array, trends: Array, own: Array) -> tuple[Array, Array]:
        """The mean and the variance at designs that the model has not seen."""
        mean, doubt = self._process.predict(self._z, x, trends[:, :, self._rows], own)
        return mean, doubt**2 + self._roughness

    def predict(self, x: Array, trends: Array, own: Array) -> Array:
        """As `ExactModel.predict`, and a fourth row: the standard error after one reading."""
        mean, variance = self._prior(x, trends, own)
        noise = np.exp(noise_features(x, mean) @ self._slopes)
        y = self._warp.undo(mean + np.sqrt(variance) * [[0], [-1], [1]])
        return np.vstack((y, np.sqrt(1 / (1 / variance + 1 / noise)) / self._warp.slope(y[0])))

    def estimates(self) -> tuple[Array | slice, Array, Array]:
        """The rows that it was fitted to, their true values' estimates, and the standard errors."""
        return self._rows, *self._unwarped(*self._process.denoised(self._z, self._noise))

    def estimates_of(
        self, others: TrainingData, x: Array, trends: Array, own: Array
    ) -> tuple[Array, Array]:
        """The same for other designs: their readings and the model, each by its precision."""
        y, counts, scatter = (part[:, self._column] for part in others[1:])
        z, noise = self._warped(self._warp, x, y, np.maximum(counts, 1), scatter)
        (mean, variance), of_mean = self._prior(x, trends, own), noise.of_means(self._slopes)
        is_surprise = z - mean > SURPRISE * np.sqrt(variance + of_mean)
        weight = np.where(is_surprise, 1, variance / (variance + of_mean))
        return self._unwarped(mean + weight * (z - mean), weight * of_mean)

    def _unwarped(self, z: Array, variance: Array) -> tuple[Array, Array]:
        y = self._warp.undo(z)
        return y, np.sqrt(variance) / self._warp.slope(y)


def noisy_models(
    run: Run, inputs: Inputs, trends: Array, data: TrainingData, wanted: Array, warps: bool = True
) -> dict[int, NoisyModel]:
    """By column, for those that are `wanted` and have values that differ."""
    tuning, n_inputs = run.state(NoiseTuning), inputs.x.shape[1]
    shape = len(wanted), 2 * n_inputs + gaussian.N_VARIANCES + 2
    if tuning.settings.shape != shape:
        tuning.settings, tuning.warps = np.full(shape, np.nan), np.zeros((shape[0], 4))
    count = max(run.state(Evaluated).count, len(data.x))
    growth = np.interp(count, [0, MANY_READINGS], [RETUNE_AFTER, RETUNE_LATE])
    if is_due := count >= growth * tuning.n_evaluated:
        tuning.n_evaluated = count
    models = {}
    for i in wanted.nonzero()[0].tolist():
        if not is_flat(data.y[data.counts[:, i] > 0, i]):
            model = NoisyModel(inputs, trends, data, i)
            if is_due or np.isnan(tuning.settings[i]).any():
                tuning.settings[i], tuning.warps[i] = model.tuned(tuning.settings[i], warps)
            models[i] = model.fit(tuning.settings[i], SoftWarp(*tuning.warps[i]))
    return models
