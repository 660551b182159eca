"""A model of every output, which knows its own doubt.

A constraint may be chained: modelled on the objectives and not on the variables. That takes far
fewer samples where it is a function of them, as a limit on a cost or on a ratio of two is.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..kernels import gaussian
from ..kernels.arrays import Array, no_rows
from ..kernels.gaussian import Inputs, Process
from ..run import Run
from .archives import Evaluated
from .lessons import LARGEST, Lessons
from .warps import NO_WARP, likeliest_warp

# Tuning is most of a model's cost, so it waits until the evaluations have grown by this factor.
RETUNE_AFTER = 1.2
TUNING_STEPS = 20
# Tuning starts this share of the way back to the first settings: a part that has faded to nothing
# has no slope by which to return.
SET_BACK = 0.3
# The log density by which a chained model must beat the plain one, since it adds the objectives'
# errors to its own.
CHAIN_MARGIN = 5.0
# Where more of the values are repeats, a warp would only squeeze those together.
MOST_TIED = 0.5
# A design counts as failing from this share of the way from those that worked to certain failure.
FAILURE_BAR = 0.1


@dataclass
class Tuning:
    """The settings of each output's plain and chained model, and when they were last tuned."""

    n_evaluated: int = 0
    plain: Array = field(default_factory=no_rows)
    chained: Array = field(default_factory=no_rows)
    is_chained: Array = field(default_factory=no_rows)


class Belief(NamedTuple):
    """What a model expects, and the values one standard deviation `below` and `above` that."""

    mean: Array
    below: Array
    above: Array


class Model:
    """One output, from the rows of `y` that are not NaN. `trends` are of `inputs` with itself."""

    def __init__(
        self, inputs: Inputs, trends: Array, y: Array, settings: Array, warps: bool
    ) -> None:
        has_value = ~np.isnan(y)
        n = int(has_value.sum())
        self._rows = slice(n) if has_value[:n].all() else has_value.nonzero()[0]
        self._x, self._y = inputs.x[self._rows], y[self._rows]
        self._trends = np.ascontiguousarray(trends[:, self._rows][:, :, self._rows])
        self._is_flat = not n or np.ptp(self._y) <= 1e-13 * np.abs(self._y).max()
        self._warps = warps and len(np.unique(self._y)) > (1 - MOST_TIED) * n
        self._fit(settings)

    def _fit(self, settings: Array) -> None:
        self.settings = settings
        if not self._is_flat:
            self._process = Process(settings, self._x, self._trends)
            self._warp = likeliest_warp(self._y, self._process.misfits) if self._warps else NO_WARP
            warped = self._warp(self._y)
            self._centre, self._spread = warped.mean(), np.ptp(warped)
            self._spread *= ((warped - self._centre) / self._spread).std()  # in any units
            self._z = (warped - self._centre) / self._spread

    def tune(self) -> float:
        """Find likelier settings, and return the log density of the values."""
        if self._is_flat:
            return np.inf
        settings, density = gaussian.tuned(
            self.settings, self._x, self._trends, self._z, TUNING_STEPS
        )
        density += self._warp.log_slope(self._y) - len(self._y) * np.log(self._spread)
        self._fit(settings)
        return density

    def believe(self, x: Array, trends: Array, own: Array) -> Array:
        """The three rows of a `Belief`. `trends` are of `x` with all the inputs."""
        if self._is_flat:
            return np.full((3, len(x)), self._y[0] if len(self._y) else 0.0)
        mean, doubt = self._process.predict(self._z, x, trends[:, :, self._rows], own)
        return self._warp.undo(self._centre + self._spread * (mean + doubt * [[0], [-1], [1]]))


class Models:
    """A `Model` for each column of the lessons."""

    def __init__(
        self, run: Run, lessons: Lessons, *, warps: bool, chains: bool, doubt: bool
    ) -> None:
        self._run, self.lessons, self._doubt = run, lessons, doubt
        f = lessons.y[:, : lessons.n_obj]
        has_f = ~np.isnan(f).any(axis=1)
        self._plain = _inputs_of(run, lessons.x)
        self._least = f[has_f].min(axis=0, initial=np.inf)
        self._typical = np.median(f[has_f], axis=0) - self._least if has_f.any() else self._least
        self._chained = self._objectives_as_inputs(f)
        plain, chained = ((each, each.trends(each)) for each in (self._plain, self._chained))

        tuning, is_due = _tuning(run, self._plain, lessons)
        self._models = []
        for i, y in enumerate(lessons.y.T):
            is_constraint = lessons.n_obj <= i < lessons.y.shape[1] - 1
            has_inputs = lessons.n_obj > 1 and (has_f | np.isnan(y)).all()
            ways = [(*plain, tuning.plain[i]), (*chained, tuning.chained[i])]
            ways = ways if chains and is_constraint and has_inputs else ways[:1]
            if is_due:
                tuned = [
                    Model(inputs, trends, y, _set_back(old), warps) for inputs, trends, old in ways
                ]
                densities = [model.tune() for model in tuned]
                for model, (*_, settings) in zip(tuned, ways):
                    settings[:] = model.settings
                tuning.is_chained[i] = densities[-1] > densities[0] + CHAIN_MARGIN
                self._models.append(tuned[int(tuning.is_chained[i])])
            else:
                tuning.is_chained[i] &= len(ways) > 1
                inputs, trends, settings = ways[int(tuning.is_chained[i])]
                self._models.append(Model(inputs, trends, y, settings, warps))
        self._is_chained, self._failure_bar = tuning.is_chained, 0.0
        # A simulator that fails at random fails everywhere alike: so measure from where it worked.
        has_worked = lessons.y[:, -1] < 0
        if not has_worked.all():
            usual = np.median(self.believe(lessons.x[has_worked]).mean[:, -1])
            self._failure_bar = usual + FAILURE_BAR * (1 - usual)

    def _objectives_as_inputs(self, f: Array) -> Inputs:
        """Evenly from the best value to the median, which is at 0, and ever closer beyond."""
        with np.errstate(all="ignore"):
            x = np.arcsinh((f - self._least) / self._typical) - np.arcsinh(1)
        return Inputs(np.nan_to_num(x).clip(-10, 10), np.empty((len(f), 0)))

    def believe(self, x: Array) -> Belief:
        """With a row for each design, and a column for each output."""
        inputs, n_obj = _inputs_of(self._run, x), self.lessons.n_obj
        plain = chained = inputs.x, inputs.trends(self._plain), inputs.own_trends()
        beliefs = [model.believe(*plain) for model in self._models[:n_obj]]
        if self._is_chained.any():
            inputs = self._objectives_as_inputs(np.column_stack([mean for mean, *_ in beliefs]))
            chained = inputs.x, inputs.trends(self._chained), inputs.own_trends()
        for model, is_chained in zip(self._models[n_obj:], self._is_chained[n_obj:]):
            beliefs.append(model.believe(*(chained if is_chained else plain)))
        beliefs[-1] -= self._failure_bar
        mean, below, above = np.transpose(beliefs, (1, 2, 0)).clip(-LARGEST, LARGEST)
        return Belief(mean, below, above) if self._doubt else Belief(mean, mean, mean)


def _set_back(settings: Array) -> Array:
    first = gaussian.first_settings(len(settings) - gaussian.N_VARIANCES)
    return settings + SET_BACK * (first - settings)


def _tuning(run: Run, inputs: Inputs, lessons: Lessons) -> tuple[Tuning, bool]:
    """The run's state, and whether it is to be tuned now."""
    tuning, n_outputs = run.state(Tuning), lessons.y.shape[1]
    if not len(tuning.plain):
        tuning.plain = np.tile(gaussian.first_settings(inputs.x.shape[1]), (n_outputs, 1))
        tuning.chained = np.tile(gaussian.first_settings(lessons.n_obj), (n_outputs, 1))
        tuning.is_chained = np.zeros(n_outputs, dtype=bool)
    n_evaluated = max(run.state(Evaluated).count + len(run.request.failed), len(lessons.x))
    is_due = n_evaluated >= RETUNE_AFTER * tuning.n_evaluated
    if is_due:
        tuning.n_evaluated = n_evaluated
    return tuning, is_due


def _inputs_of(run: Run, x: Array) -> Inputs:
    """An unordered choice becomes an input for each option."""
    low, up, width = (np.broadcast_to(v, x.shape[1]) for v in (run.low, run.up, run.width))
    ordered = width > 0
    ordered[list(run.encoding.unordered)] = False
    options = [x[:, [i]] == np.arange(up[i] + 1) for i in run.encoding.unordered]
    positive = ordered & (low > 0)
    logs = 2 * np.log(x[:, positive] / low[positive]) / np.log(up[positive] / low[positive]) - 1
    return Inputs(np.hstack((2 * run.to_unit(x)[:, ordered] - 1, *options)), logs)
