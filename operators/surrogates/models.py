"""A model of every output, which knows its own doubt.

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
from .outliers import trusted
from .readings import Evaluated
from .training_data import (
    LARGEST,
    Scaling,
    TrainingData,
    by_design,
    n_equalities,
    sample,
    table_of,
    tamed,
    unclipped,
    with_training_only_readings,
)

# Tuning is most of a model's cost, so it waits until the evaluations have grown by this factor.
RETUNE_AFTER = 1.2
MAX_FAILURES = 80
# A design counts as failing from this share of the way from those that worked to certain failure.
FAILURE_BAR = 0.1
# In standard errors. A noisy constraint counts as met by this margin: five times in six, or more.
MARGIN = 1.0


@dataclass
class Tuning:
    """The settings of each output's plain and chained model, and when they were last tuned."""

    n_evaluated: int = 0
    plain: Array = field(default_factory=no_rows)
    chained: Array = field(default_factory=no_rows)
    is_chained: Array = field(default_factory=no_rows)


class Prediction(NamedTuple):
    """What a model expects, and the values one standard deviation `below` and `above` that."""

    mean: Array
    below: Array
    above: Array


class Models:
    """A model of each column of the training data, and last one of failing: 1, or else -1."""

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
        self._doubt = doubt
        self.n_obj, self.n_ineq = readings.f.shape[1], readings.g.shape[1] - 2 * n_equalities(run)
        data = table_of(run, with_training_only_readings(run, trusted(run, readings)))
        data = by_design(data) if run.encoding.noisy else data
        noisy = is_noisy(data) & run.encoding.noisy
        failed = run.request.failed[: MAX_FAILURES * failures]
        data = _with_failures(unclipped(run, tamed(data.at(sample(run, data)))), failed)

        self._scaling = Scaling(run, data.x)
        self._plain = self._scaling(data.x)
        plain = self._plain, self._plain.trends(self._plain)
        of_noisy = noisy_models(run, *plain, data, noisy, warps) if noisy.any() else {}

        f = data.y[:, : self.n_obj]
        has_f = ~np.isnan(f).any(axis=1)
        self._least = f[has_f].min(axis=0, initial=np.inf)
        self._typical = np.median(f[has_f], axis=0) - self._least if has_f.any() else self._least
        # A best value that several designs share is a floor, as 0 often is.
        is_floor = (f <= self._least + 1e-9 * self._typical).sum(axis=0) > 1
        self._floors = np.where(is_floor & (self._typical > 0), self._least, -np.inf)
        self._chained = self._objectives_as_inputs(f)
        chained = self._chained, self._chained.trends(self._chained)
        self.has_noise = bool(noisy[: self.n_obj].any())

        tuning, is_due = _tuning(run, self._plain, data, self.n_obj)
        self._models: list[ExactModel | NoisyModel] = []
        for i, y in enumerate(data.y.T):
            can_chain = 1 < self.n_obj <= i < data.y.shape[1] - 1 and (has_f | np.isnan(y)).all()
            ways = [(*plain, tuning.plain[i]), (*chained, tuning.chained[i])]
            ways = ways if chains and can_chain and not self.has_noise else ways[:1]
            tuning.is_chained[i] &= len(ways) > 1 and i not in of_noisy
            if i in of_noisy:
                self._models.append(of_noisy[i])
                continue
            if is_due:
                tuning.is_chained[i] = _tune(ways, y, warps) > 0
            inputs, trends, settings = ways[int(tuning.is_chained[i])]
            self._models.append(ExactModel(inputs, trends, y, settings, warps))
        self._is_chained, self._failure_bar = tuning.is_chained, 0.0
        # A simulator that fails at random fails everywhere alike: so measure from where it worked.
        if len(failed):
            usual = np.median(self.predict(data.x[: -len(failed)]).mean[:, -1])
            self._failure_bar = usual + FAILURE_BAR * (1 - usual)

    def _objectives_as_inputs(self, f: Array) -> Inputs:
        """Evenly from the best value to the median, which is at 0, and ever closer beyond."""
        with np.errstate(all="ignore"):
            x = np.arcsinh((f - self._least) / self._typical) - np.arcsinh(1)
        return Inputs(np.nan_to_num(x).clip(-10, 10), np.empty((len(f), 0)))

    def predict(self, x: Array) -> Prediction:
        """With a row for each design, and a column for each output.

        A noisy inequality is worse by the margin that it will need once the design is measured.
        """
        inputs = self._scaling(x)
        plain = chained = inputs.x, inputs.trends(self._plain), inputs.own_trends()
        found = [model.predict(*plain)[:3] for model in self._models[: self.n_obj]]
        if self._is_chained.any():
            inputs = self._objectives_as_inputs(np.column_stack([mean for mean, *_ in found]))
            chained = inputs.x, inputs.trends(self._chained), inputs.own_trends()
        for i, model in enumerate(self._models[self.n_obj :], self.n_obj):
            rows = model.predict(*(chained if self._is_chained[i] else plain))
            has_margin = isinstance(model, NoisyModel) and i < self.n_obj + self.n_ineq
            found.append(rows[:3] + MARGIN * rows[3] if has_margin else rows[:3])
        found[: self.n_obj] = map(np.maximum, found, self._floors)
        found[-1] -= self._failure_bar
        mean, below, above = np.transpose(found, (1, 2, 0)).clip(-LARGEST, LARGEST)
        return Prediction(mean, below, above) if self._doubt else Prediction(mean, mean, mean)


def _with_failures(data: TrainingData, failed: Array) -> TrainingData:
    """With a row for each design that `failed`, and the column that says which did."""
    y, counts, scatter = (
        np.pad(part, ((0, len(failed)), (0, 1)), constant_values=blank)
        for part, blank in zip(data[1:], (np.nan, 0, 0))
    )
    y[:, -1] = np.repeat([-1.0, 1.0], [len(data.x), len(failed)])
    return TrainingData(np.vstack((data.x, failed)) if len(failed) else data.x, y, counts, scatter)


def _tune(ways: list[tuple[Inputs, Array, Array]], y: Array, warps: bool) -> int:
    """Tune the settings of each way in place, and return the place of the likeliest."""
    densities = []
    for inputs, trends, settings in ways:
        start = gaussian.set_back(settings, gaussian.first_settings(inputs.x.shape[1]))
        settings[:], density = ExactModel(inputs, trends, y, start, warps).tuned()
        densities.append(density)
    return int(np.argmax(densities))


def _tuning(run: Run, inputs: Inputs, data: TrainingData, n_obj: int) -> tuple[Tuning, bool]:
    """The run's state, and whether it is to be tuned now."""
    tuning, n_outputs = run.state(Tuning), data.y.shape[1]
    first = gaussian.first_settings(inputs.x.shape[1])
    if tuning.plain.shape[1] != len(first):  # or a checkpoint has those of other trends
        tuning.plain, tuning.n_evaluated = np.tile(first, (n_outputs, 1)), 0
        tuning.chained = np.tile(gaussian.first_settings(n_obj), (n_outputs, 1))
        tuning.is_chained = np.zeros(n_outputs, dtype=bool)
    n_evaluated = max(run.state(Evaluated).count + len(run.request.failed), len(data.x))
    is_due = n_evaluated >= RETUNE_AFTER * tuning.n_evaluated
    if is_due:
        tuning.n_evaluated = n_evaluated
    return tuning, is_due
