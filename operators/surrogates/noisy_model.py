"""This module models one noisy output by stochastic kriging (Ankenman, Nelson and Staum).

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

# An output is free of noise while it has at least this many repeats, and all of them agree.
MIN_REPEATS = 2
# Readings agree if they differ by less than this share: solvers round differently at each call.
ROUNDING = 1e-9
# Tuning is most of a model's cost, so it waits until the readings have grown by this factor.
RETUNE_AFTER = 1.3
# That factor rises to this one as the readings become many.
RETUNE_LATE = 2
# From this number on, the readings count as many.
MANY_READINGS = 500
# The variance of noise from which tuning starts, if nothing has been read twice.
FIRST_NOISE = 0.01
# If a design reads worse than expected by more standard deviations, the model gives way to it.
MAX_DEVIATIONS = 5


@dataclass
class NoiseTuning:
    """This state holds each output's `settings` and `warps`, and when they were last tuned.

    The settings of an output are NaN until it has been tuned.
    """

    n_evaluated: int = 0
    settings: Array = field(default_factory=no_rows)
    warps: Array = field(default_factory=no_rows)


def is_noisy(data: TrainingData) -> Array:
    """Return for each output whether its repeated readings differ, or are too few to tell."""
    n_repeats = np.maximum(data.counts - 1, 0).sum(axis=0)
    differ = (np.sqrt(data.scatter) > ROUNDING * np.abs(data.y)).any(axis=0)
    return differ | (n_repeats < MIN_REPEATS)


def _warp_readings(
    warp: SoftWarp, x: Array, y: Array, counts: Array, scatter: Array
) -> tuple[Array, Noise]:
    """Return the warped means, and their noise on the same scale."""
    z = warp(y)
    return z, Noise(noise_features(x, z), counts, scatter * warp.slope(y) ** 2)


class NoisyModel:
    """A `NoisyModel` models one `column` of `data`. Call `fit` before it predicts or estimates.

    `trends` is `inputs.trends(inputs)`. The model's settings are those of a Gaussian process, and
    then the slopes of its `Noise`.
    """

    def __init__(self, inputs: Inputs, trends: Array, data: TrainingData, column: int) -> None:
        self._rows, self._x, self._trends = with_values(inputs, trends, data.y[:, column])
        self._y = data.y[self._rows, column]
        self._counts = data.counts[self._rows, column]
        self._scatter = data.scatter[self._rows, column]
        self._column = column
        self._n_process_settings = inputs.x.shape[1] + gaussian.N_VARIANCES

    def tuned(self, settings: Array, warps: bool) -> tuple[Array, SoftWarp]:
        """Return the likeliest settings near these, and the warp that they go with."""
        n = self._n_process_settings
        roughness = n - 1  # the place of the process's last setting
        noise_level = n  # the place of the noise's first slope, which is its constant term
        first = np.append(gaussian.first_settings(self._x.shape[1]), np.zeros(len(settings) - n))
        first[noise_level] = np.log(FIRST_NOISE)
        settings = first if np.isnan(settings).any() else gaussian.set_back(settings, first)

        noise_of_means = np.exp(settings[noise_level]) / self._counts
        process = Process(settings[:n], self._x, self._trends, noise_of_means)
        warp = likeliest_soft_warp(self._y, process.misfits if warps else None)
        z, noise = _warp_readings(warp, self._x, self._y, self._counts, self._scatter)
        if noise.scatter.any():
            settings[noise_level] = np.log(noise.usual_variance())
        settings[roughness] = max(settings[roughness], settings[noise_level] - np.log(10))
        settings, _ = gaussian.tuned(settings, self._x, self._trends, z, TUNING_STEPS, noise)
        return settings, warp

    def fit(self, settings: Array, warp: SoftWarp) -> None:
        """Fit the model to its readings, with these settings and this warp."""
        process_settings, self._slopes = np.split(settings, [self._n_process_settings])
        self._warp = warp
        self._roughness = np.exp(process_settings[-1])
        self._z, noise = _warp_readings(warp, self._x, self._y, self._counts, self._scatter)
        self._noise = noise.of_means(self._slopes)
        self._process = Process(process_settings, self._x, self._trends, self._noise)

    def _prior(self, x: Array, trends: Array, own: Array) -> tuple[Array, Array]:
        """Return the mean and the variance at designs that the model has not seen."""
        mean, deviation = self._process.predict(self._z, x, trends[:, :, self._rows], own)
        return mean, deviation**2 + self._roughness

    def predict(self, x: Array, trends: Array, own: Array) -> Array:
        """Return the rows of `ExactModel.predict`, and the standard error after one reading."""
        mean, variance = self._prior(x, trends, own)
        noise = np.exp(noise_features(x, mean) @ self._slopes)
        y = self._warp.undo(mean + np.sqrt(variance) * [[0], [-1], [1]])
        variance_after_reading = 1 / (1 / variance + 1 / noise)
        stderr = np.sqrt(variance_after_reading) / self._warp.slope(y[0])
        return np.vstack((y, stderr))

    def estimates(self) -> tuple[Array | slice, Array, Array]:
        """Return the fitted rows, the estimates of their true values, and the standard errors."""
        z, variance = self._process.denoised(self._z, self._noise)
        y, stderr = self._unwarp(z, variance)
        return self._rows, y, stderr

    def estimates_of(
        self, others: TrainingData, x: Array, trends: Array, own: Array
    ) -> tuple[Array, Array]:
        """Return estimates and standard errors for designs that the model was not fitted to.

        Their readings and the model's prediction are each weighted by their precision.
        """
        y = others.y[:, self._column]
        counts = np.maximum(others.counts[:, self._column], 1)
        scatter = others.scatter[:, self._column]
        z, noise = _warp_readings(self._warp, x, y, counts, scatter)
        noise_variance = noise.of_means(self._slopes)
        mean, variance = self._prior(x, trends, own)
        is_far_worse = z - mean > MAX_DEVIATIONS * np.sqrt(variance + noise_variance)
        weight = np.where(is_far_worse, 1, variance / (variance + noise_variance))
        return self._unwarp(mean + weight * (z - mean), weight * noise_variance)

    def _unwarp(self, z: Array, variance: Array) -> tuple[Array, Array]:
        """Return values and their standard errors in the output's own units."""
        y = self._warp.undo(z)
        return y, np.sqrt(variance) / self._warp.slope(y)


def noisy_models(
    run: Run, inputs: Inputs, trends: Array, data: TrainingData, wanted: Array, warps: bool = True
) -> dict[int, NoisyModel]:
    """Return a fitted model for each column that is `wanted` and whose values differ."""
    tuning = run.state(NoiseTuning)
    n_outputs = len(wanted)
    n_inputs = inputs.x.shape[1]
    n_slopes = n_inputs + 2  # one for each of `noise_features`
    shape = (n_outputs, n_inputs + gaussian.N_VARIANCES + n_slopes)
    if tuning.settings.shape != shape:
        tuning.settings = np.full(shape, np.nan)
        tuning.warps = np.zeros((n_outputs, len(SoftWarp._fields)))

    n_evaluated = max(run.state(Evaluated).count, len(data.x))
    growth = np.interp(n_evaluated, [0, MANY_READINGS], [RETUNE_AFTER, RETUNE_LATE])
    is_due = n_evaluated >= growth * tuning.n_evaluated
    if is_due:
        tuning.n_evaluated = n_evaluated

    models = {}
    for i in wanted.nonzero()[0].tolist():
        if is_flat(data.y[data.counts[:, i] > 0, i]):
            continue
        model = NoisyModel(inputs, trends, data, i)
        if is_due or np.isnan(tuning.settings[i]).any():
            tuning.settings[i], tuning.warps[i] = model.tuned(tuning.settings[i], warps)
        model.fit(tuning.settings[i], SoftWarp(*tuning.warps[i]))
        models[i] = model
    return models
