"""This module fits a model to every output. Each model also says how uncertain it is.

A constraint may be chained: modelled on the objectives and not on the variables. That takes far
fewer samples where it is a function of them, as a limit on a cost or on a ratio of two is.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..kernels import gaussian
from ..kernels.arrays import Array, no_rows
from ..kernels.gaussian import Inputs
from ..population import Population
from ..run import Run
from .exact_model import ExactModel
from .noisy_model import NoisyModel, is_noisy, noisy_models
from .outliers import without_outliers
from .readings import Evaluated
from .training_data import (
    MAX_VALUE,
    Scaling,
    TrainingData,
    by_design,
    clip_extremes,
    n_equalities,
    sample_rows,
    table_of,
    tilt_plateaus,
    with_training_only_readings,
)

# Tuning is most of a model's cost, so it waits until the evaluations have grown by this factor.
RETUNE_AFTER = 1.2
# The model of failing learns from this many of the latest failed designs.
MAX_FAILURES = 80
# A design counts as failing from this share of the way from those that worked to certain failure.
FAILURE_THRESHOLD = 0.1
# A noisy constraint counts as met only with a margin of this many standard errors. It is then truly
# met five times in six, or more.
MARGIN = 1.0


@dataclass
class Tuning:
    """This state holds the settings of each output's plain model and chained model.

    `is_chained` says which of the two is likelier, and `n_evaluated` when they were last tuned.
    """

    n_evaluated: int = 0
    plain: Array = field(default_factory=no_rows)
    chained: Array = field(default_factory=no_rows)
    is_chained: Array = field(default_factory=no_rows)


class Prediction(NamedTuple):
    """A `Prediction` has the `mean`, and the values a standard deviation `below` and `above` it."""

    mean: Array
    below: Array
    above: Array


class _Variant(NamedTuple):
    """A `_Variant` is one way to model an output: on the variables, or on the objectives."""

    inputs: Inputs
    trends: Array
    settings: Array


class Models:
    """`Models` holds a model of each column of the training data, and last a model of failing.

    That last output is 1 for a design that failed, and -1 for any other. The slices `inequalities`
    and `equalities` pick those columns of a prediction. `select_on_models` explains the switches.
    """

    def __init__(
        self,
        run: Run,
        readings: Population,
        *,
        warps: bool,
        chains: bool,
        doubt: bool,
        failures: bool,
    ) -> None:
        self._uses_doubt = doubt
        self.n_obj = readings.f.shape[1]
        n_ineq = readings.g.shape[1] - 2 * n_equalities(run)
        self.inequalities = slice(self.n_obj, self.n_obj + n_ineq)
        self.equalities = slice(self.n_obj + n_ineq, -1)

        failed = run.request.failed[: MAX_FAILURES if failures else 0]
        data, noisy = _training_data(run, readings, failed)
        self.has_noise = bool(noisy[: self.n_obj].any())
        self._scaling = Scaling(run, data.x)
        self._plain_inputs = self._scaling(data.x)
        f = data.y[:, : self.n_obj]
        self._measure_objectives(f)
        self._chained_inputs = self._objectives_as_inputs(f)
        self._fit(run, data, noisy, warps=warps, chains=chains)

        # A simulator that fails at random fails everywhere alike: so measure from where it worked.
        self._failure_threshold = 0.0
        if len(failed):
            worked = data.x[: -len(failed)]
            usual = np.median(self.predict(worked).mean[:, -1])
            self._failure_threshold = usual + FAILURE_THRESHOLD * (1 - usual)

    def _measure_objectives(self, f: Array) -> None:
        """Find each objective's best value, the way from there to its median, and its floor."""
        complete = f[~np.isnan(f).any(axis=1)]
        self._best = complete.min(axis=0, initial=np.inf)
        self._to_median = self._best
        if len(complete):
            self._to_median = np.median(complete, axis=0) - self._best
        # A best value that several designs share is a floor, as 0 often is.
        is_shared = (f <= self._best + 1e-9 * self._to_median).sum(axis=0) > 1
        self._floors = np.where(is_shared & (self._to_median > 0), self._best, -np.inf)

    def _objectives_as_inputs(self, f: Array) -> Inputs:
        """Return objectives as the inputs of a chained model.

        They run about evenly from the best value to the median, at 0, and ever closer beyond it.
        """
        with np.errstate(all="ignore"):
            x = np.arcsinh((f - self._best) / self._to_median) - np.arcsinh(1)
        return Inputs(np.nan_to_num(x).clip(-10, 10), np.empty((len(f), 0)))

    def _fit(
        self, run: Run, data: TrainingData, noisy: Array, *, warps: bool, chains: bool
    ) -> None:
        """Fit a model to each column, and first tune its settings if that is due."""
        plain_trends = self._plain_inputs.trends(self._plain_inputs)
        chained_trends = self._chained_inputs.trends(self._chained_inputs)
        noisy_by_column = {}
        if noisy.any():
            noisy_by_column = noisy_models(
                run, self._plain_inputs, plain_trends, data, noisy, warps
            )
        tuning, is_due = _tuning(run, self._plain_inputs, data, self.n_obj)
        may_chain = chains and self.n_obj > 1 and not self.has_noise
        has_objectives = ~np.isnan(data.y[:, : self.n_obj]).any(axis=1)

        self._models: list[ExactModel | NoisyModel] = []
        for i, y in enumerate(data.y.T):
            if i in noisy_by_column:
                tuning.is_chained[i] = False
                self._models.append(noisy_by_column[i])
                continue
            variants = [_Variant(self._plain_inputs, plain_trends, tuning.plain[i])]
            is_constraint = self.n_obj <= i < data.y.shape[1] - 1
            if may_chain and is_constraint and (has_objectives | np.isnan(y)).all():
                variants.append(_Variant(self._chained_inputs, chained_trends, tuning.chained[i]))
            else:
                tuning.is_chained[i] = False
            if is_due:
                tuning.is_chained[i] = _tune(variants, y, warps) > 0
            inputs, trends, settings = variants[int(tuning.is_chained[i])]
            self._models.append(ExactModel(inputs, trends, y, settings, warps))
        self._is_chained = tuning.is_chained

    def predict(self, x: Array) -> Prediction:
        """Return a prediction with a row for each design, and a column for each output.

        A noisy inequality is worse by the margin that it will need once the design is measured.
        """
        plain = self._scaling(x).query(self._plain_inputs)
        objectives = [model.predict(*plain)[:3] for model in self._models[: self.n_obj]]
        chained = plain
        if self._is_chained.any():
            means = np.column_stack([rows[0] for rows in objectives])
            chained = self._objectives_as_inputs(means).query(self._chained_inputs)

        outputs = [np.maximum(rows, floor) for rows, floor in zip(objectives, self._floors)]
        for i, model in enumerate(self._models[self.n_obj :], self.n_obj):
            query = chained if self._is_chained[i] else plain
            rows = model.predict(*query)
            if isinstance(model, NoisyModel) and i < self.inequalities.stop:
                outputs.append(rows[:3] + MARGIN * rows[3])
            else:
                outputs.append(rows[:3])
        outputs[-1] -= self._failure_threshold

        mean, below, above = np.transpose(outputs, (1, 2, 0)).clip(-MAX_VALUE, MAX_VALUE)
        if not self._uses_doubt:
            return Prediction(mean, mean, mean)
        return Prediction(mean, below, above)


def _training_data(run: Run, readings: Population, failed: Array) -> tuple[TrainingData, Array]:
    """Return the data that the models are fitted to, and a mask of the outputs that are noisy."""
    readings = with_training_only_readings(run, without_outliers(run, readings))
    data = table_of(run, readings)
    if run.encoding.noisy:
        data = by_design(data)
    noisy = is_noisy(data) & run.encoding.noisy
    data = data.at(sample_rows(run, data))
    data = tilt_plateaus(run, clip_extremes(data))
    return _with_failures(data, failed), noisy


def _with_failures(data: TrainingData, failed: Array) -> TrainingData:
    """Return the data with a row for each design that `failed`, and a column to say which did."""
    padding = ((0, len(failed)), (0, 1))
    y = np.pad(data.y, padding, constant_values=np.nan)
    y[:, -1] = np.repeat([-1.0, 1.0], [len(data.x), len(failed)])
    x = np.vstack((data.x, failed)) if len(failed) else data.x
    return TrainingData(x, y, np.pad(data.counts, padding), np.pad(data.scatter, padding))


def _tune(variants: list[_Variant], y: Array, warps: bool) -> int:
    """Tune the settings of each variant in place, and return the index of the likeliest."""
    log_densities = []
    for inputs, trends, settings in variants:
        start = gaussian.set_back(settings, gaussian.first_settings(inputs.x.shape[1]))
        settings[:], log_density = ExactModel(inputs, trends, y, start, warps).tuned()
        log_densities.append(log_density)
    return int(np.argmax(log_densities))


def _tuning(run: Run, inputs: Inputs, data: TrainingData, n_obj: int) -> tuple[Tuning, bool]:
    """Return the run's `Tuning`, and whether the models are to be tuned now."""
    tuning = run.state(Tuning)
    n_outputs = data.y.shape[1]
    first = gaussian.first_settings(inputs.x.shape[1])
    # There are no settings yet, or they are from a checkpoint of a version with other trends.
    if tuning.plain.shape[1] != len(first):
        tuning.n_evaluated = 0
        tuning.plain = np.tile(first, (n_outputs, 1))
        tuning.chained = np.tile(gaussian.first_settings(n_obj), (n_outputs, 1))
        tuning.is_chained = np.zeros(n_outputs, dtype=bool)
    n_evaluated = max(run.state(Evaluated).count + len(run.request.failed), len(data.x))
    is_due = n_evaluated >= RETUNE_AFTER * tuning.n_evaluated
    if is_due:
        tuning.n_evaluated = n_evaluated
    return tuning, is_due
