"""From a noisy problem's readings to estimates of its designs' true values."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, is_row_of, no_rows
from ..population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from ..run import Run
from ..surrogates.models import MARGIN
from ..surrogates.noisy_model import is_noisy, noisy_models
from ..surrogates.outliers import trusted
from ..surrogates.readings import all_readings
from ..surrogates.training_data import (
    Scaling,
    TrainingData,
    both_sides,
    by_design,
    n_equalities,
    sample,
    table_of,
    tamed,
    with_training_only_readings,
)

# Fewer than `thrifty` takes, since `plus` has many more generations. Repeats share a row.
MAX_SAMPLES = 200


@dataclass
class Estimates:
    """Designs `x`, estimates of their `f` and `g` with standard errors, and `counts` of readings.

    The archives' members are among them. `n_repeats` counts the readings that were not a design's
    first, and `has_noise` is false while those show none.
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
        """With each constraint `margin` standard errors worse, so that feasible means probably."""
        return Population(self.x, self.f, self.g + margin * self.g_stderr)


def estimate(run: Run, wanted: Array) -> Estimates:
    """Renew the run's estimates: of the designs `wanted`, and of those in the models."""
    state, readings = run.state(Estimates), trusted(run, all_readings(run))
    with_side = with_training_only_readings(run, readings)
    data = by_design(table_of(run, with_side))
    noisy, fitted = is_noisy(data), sample(run, data, MAX_SAMPLES)
    state.n_repeats, state.has_noise = len(with_side) - len(data.x), bool(noisy.any())
    others = np.setdiff1d(is_row_of(data.x, wanted).nonzero()[0], fitted)
    data = data.at(np.append(fitted, others))
    y, stderr = _denoised(run, data, len(fitted), noisy)

    n_obj, n_eq, keep = readings.f.shape[1], n_equalities(run), np.arange(len(y))
    if len(with_side) > len(readings):
        keep = is_row_of(data.x, readings.x)
    f, g = np.hsplit(y[keep], [n_obj])
    state.x, state.counts = data.x[keep], data.counts[keep].max(axis=1)
    state.f_stderr, state.g_stderr = np.hsplit(stderr[keep], [n_obj])
    if n_eq:
        g = np.hstack((g[:, :-n_eq], both_sides(run, g[:, -n_eq:])))
        state.g_stderr = np.hstack((state.g_stderr, state.g_stderr[:, -n_eq:]))
    state.f, state.g = (
        np.where(np.isnan(f), NO_OBJECTIVE, f),
        np.where(np.isnan(g), NO_CONSTRAINT, g),
    )
    return state


def _denoised(run: Run, data: TrainingData, n_fitted: int, noisy: Array) -> tuple[Array, Array]:
    """Estimates and standard errors, from models of the first rows. Other outputs stay as read."""
    y = data.y.copy()
    if not noisy.any():
        return y, np.zeros(y.shape)
    # These stand only where all designs have one mean, so that there is nothing to model.
    variance = data.scatter.sum(axis=0) / np.maximum((data.counts - 1).clip(0).sum(axis=0), 1)
    stderr = np.sqrt(noisy * variance / np.maximum(data.counts, 1))
    usual, scaling = tamed(data), Scaling(run, data.x)
    fitted, others = (usual.at(rows) for rows in np.split(np.arange(len(y)), [n_fitted]))
    inputs, theirs = scaling(fitted.x), scaling(others.x)
    at_others = theirs.x, theirs.trends(inputs), theirs.own_trends()
    for i, model in noisy_models(run, inputs, inputs.trends(inputs), fitted, noisy).items():
        rows, *estimates = model.estimates()
        y[rows, i], stderr[rows, i] = estimates
        y[n_fitted:, i], stderr[n_fitted:, i] = model.estimates_of(others, *at_others)
    is_number = usual.y == data.y  # and no failure code or gap
    return np.where(is_number, y, data.y), np.where(is_number, stderr, 0)
