"""This module estimates the true values of designs from a noisy problem's readings."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, is_row_of, no_rows
from ..population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from ..run import Run
from ..surrogates.models import MARGIN
from ..surrogates.noisy_model import is_noisy, noisy_models
from ..surrogates.outliers import without_outliers
from ..surrogates.readings import all_readings
from ..surrogates.training_data import (
    Scaling,
    TrainingData,
    both_sides,
    by_design,
    clip_extremes,
    n_equalities,
    sample_rows,
    table_of,
    with_training_only_readings,
)

# The most designs that a model is fitted to; the repeats of a design share a row. It is fewer than
# `thrifty` takes, since `plus` has many more generations.
MAX_SAMPLES = 200


@dataclass
class Estimates:
    """This state holds designs `x`, with estimates of their `f` and `g` and the standard errors.

    The archives' members are among the designs. `counts` has each design's number of readings.
    `n_repeats` counts the readings that were not a design's first, and `has_noise` is false while
    those show no noise.
    """

    x: Array = field(default_factory=no_rows)
    f: Array = field(default_factory=no_rows)
    g: Array = field(default_factory=no_rows)
    f_stderr: Array = field(default_factory=no_rows)
    g_stderr: Array = field(default_factory=no_rows)
    counts: Array = field(default_factory=no_rows)
    n_repeats: int = 0
    has_noise: bool = True

    def cautious(self, margin: float = MARGIN) -> Population:
        """Return the designs with each constraint made worse by `margin` standard errors.

        A design that is feasible even so is probably feasible in truth.
        """
        return Population(self.x, self.f, self.g + margin * self.g_stderr)


def estimate(run: Run, wanted: Array) -> Estimates:
    """Renew the run's estimates, for the designs `wanted` and those that the models are fit to."""
    state = run.state(Estimates)
    readings = without_outliers(run, all_readings(run))
    training = with_training_only_readings(run, readings)
    data = by_design(table_of(run, training))
    noisy = is_noisy(data)
    state.n_repeats = len(training) - len(data.x)
    state.has_noise = bool(noisy.any())

    fitted = sample_rows(run, data, MAX_SAMPLES)
    others = np.setdiff1d(is_row_of(data.x, wanted).nonzero()[0], fitted)
    data = data.at(np.append(fitted, others))
    y, stderr = _denoise(run, data, len(fitted), noisy)

    # Designs that only train the models get no estimate, so that they enter no archive.
    kept = np.arange(len(y))
    if len(training) > len(readings):
        kept = is_row_of(data.x, readings.x)
    n_obj = readings.f.shape[1]
    f, g = np.hsplit(y[kept], [n_obj])
    f_stderr, g_stderr = np.hsplit(stderr[kept], [n_obj])
    n_eq = n_equalities(run)
    if n_eq:
        g = np.hstack((g[:, :-n_eq], both_sides(run, g[:, -n_eq:])))
        g_stderr = np.hstack((g_stderr, g_stderr[:, -n_eq:]))

    state.x = data.x[kept]
    state.f = np.where(np.isnan(f), NO_OBJECTIVE, f)
    state.g = np.where(np.isnan(g), NO_CONSTRAINT, g)
    state.f_stderr = f_stderr
    state.g_stderr = g_stderr
    state.counts = data.counts[kept].max(axis=1)
    return state


def _denoise(run: Run, data: TrainingData, n_fitted: int, noisy: Array) -> tuple[Array, Array]:
    """Return estimates and their standard errors, from models of the first `n_fitted` rows.

    Outputs that are not `noisy` stay as they were read.
    """
    y = data.y.copy()
    if not noisy.any():
        return y, np.zeros(y.shape)
    # These errors stand only where all designs have one mean, so that there is nothing to model.
    n_repeats = (data.counts - 1).clip(0).sum(axis=0)
    variance = data.scatter.sum(axis=0) / np.maximum(n_repeats, 1)
    stderr = np.sqrt(noisy * variance / np.maximum(data.counts, 1))

    clipped = clip_extremes(data)
    fitted = clipped.at(np.arange(n_fitted))
    others = clipped.at(np.arange(n_fitted, len(y)))
    scaling = Scaling(run, data.x)
    inputs = scaling(fitted.x)
    at_others = scaling(others.x).query(inputs)
    models = noisy_models(run, inputs, inputs.trends(inputs), fitted, noisy)
    for column, model in models.items():
        rows, values, errors = model.estimates()
        y[rows, column] = values
        stderr[rows, column] = errors
        values, errors = model.estimates_of(others, *at_others)
        y[n_fitted:, column] = values
        stderr[n_fitted:, column] = errors

    is_ordinary = clipped.y == data.y  # neither a failure code nor a missing value
    return np.where(is_ordinary, y, data.y), np.where(is_ordinary, stderr, 0)
