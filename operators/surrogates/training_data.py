"""What the models learn from: the readings as one table, with NaN where there is no value."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array, in_every_column, row_keys
from ..kernels.gaussian import Inputs
from ..kernels.neighbours import closest, lengths, squared_lengths
from ..kernels.pareto import far_out
from ..population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from ..run import Run

# The cost of a model grows as the cube of its samples.
MAX_SAMPLES = 250
# In ranges. Readings from further outside the bounds would leave the box a dot in the model.
FURTHEST = 3
# Of a value that a model takes or gives, which keeps sums and squares finite.
LARGEST = 1e100


class TrainingData(NamedTuple):
    """Designs `x`, and a table `y` of their objectives, inequalities and equalities' upper sides.

    Each value is the mean of `counts` readings, whose squared deviations add up to `scatter`.
    """

    x: Array
    y: Array
    counts: Array
    scatter: Array

    def at(self, rows: Array) -> "TrainingData":
        return TrainingData(*(part[rows] for part in self))


def n_equalities(run: Run) -> int:
    return int(np.isfinite(run.encoding.room).sum()) // 2


def both_sides(run: Run, upper: Array) -> Array:
    """The equalities' h - delta and -h - delta, from the first."""
    return np.hstack((upper, -upper - 2 * run.encoding.room.min())) if upper.size else upper


def table_of(run: Run, readings: Population) -> TrainingData:
    """A row for each reading."""
    g = readings.g[:, : readings.g.shape[1] - n_equalities(run)]
    y = np.hstack((readings.f, g))
    y[(y == NO_OBJECTIVE) | (y == NO_CONSTRAINT) | (y == np.inf)] = np.nan
    return TrainingData(readings.x, y, 1.0 * ~np.isnan(y), np.zeros(y.shape))


def with_training_only_readings(run: Run, readings: Population) -> Population:
    """These, and those that cannot compete but can teach."""
    if not len(side := run.training_only_readings()):
        return readings
    is_near = np.abs(side.x - (run.low + run.width / 2)) <= (FURTHEST + 0.5) * run.width
    return readings + side[in_every_column(is_near)]


def by_design(data: TrainingData) -> TrainingData:
    """One row for all the readings of a design."""
    _, first, design = np.unique(row_keys(data.x), return_index=True, return_inverse=True)

    def totals(table: Array) -> Array:
        return np.column_stack(
            [np.bincount(design, column) for column in np.where(data.counts, table, 0).T]
        )

    # From one of its readings, so that equal ones have exactly that mean, and no scatter.
    origin, counts = np.nan_to_num(data.y[first], posinf=0, neginf=0), totals(data.counts)
    with np.errstate(all="ignore"):
        mean = origin + totals(data.y - origin[design]) / counts
        scatter = np.nan_to_num(totals((data.y - mean[design]) ** 2))
    return TrainingData(data.x[first], mean, counts, scatter)


def sample(run: Run, data: TrainingData, most: int = MAX_SAMPLES) -> Array:
    """All rows, or a random choice that favours those near the archives and those often read."""
    if len(data.x) <= most:
        return np.arange(len(data.x))
    x, members = run.to_unit(data.x), (run.feasible + run.infeasible).x
    away = squared_lengths(x - closest(x, run.to_unit(members))) if len(members) else 0
    chance, tie = run.rng.random((2, len(x)))
    return np.argsort((away * chance**3 + 1e-3 * tie) / data.counts.max(axis=1) ** 3)[:most]


def tamed(data: TrainingData) -> TrainingData:
    """With failure codes and minus infinity brought in to the ends of the real values."""
    y = data.y.copy()
    for column in y.T:
        values = column[np.isfinite(column)]
        usual = values[~far_out(values[:, None])[:, 0]] if len(values) else np.ones(1)
        column[column == -np.inf] = -np.abs(usual).max()  # a constraint that is amply met
        column[:] = np.minimum(column, usual.max()).clip(-LARGEST, LARGEST)
    return data._replace(y=y, scatter=np.where(y == data.y, data.scatter, 0))


def unclipped(run: Run, data: TrainingData) -> TrainingData:
    """Where most of an output's values are its worst, those get worse with distance from the rest.

    A model would take the few others for noise on a plateau. This slope leads to them.
    """
    x, y = run.to_unit(data.x), data.y.copy()
    for column in y.T:
        worst = np.fmax.reduce(column, initial=-np.inf)
        is_clipped, is_better = column == worst, column < worst
        if 0 < is_better.sum() < is_clipped.sum():
            away = lengths(x[is_clipped] - closest(x[is_clipped], x[is_better]))
            depth = worst - column[is_better].min()
            column[is_clipped] += depth * (away - away.min()) / (away.mean() or 1)
    return data._replace(y=y)


class Scaling:
    """From designs to a model's inputs, over a box that holds the bounds and the designs `x`."""

    def __init__(self, run: Run, x: Array) -> None:
        self._low, self._up = np.minimum(run.low, x.min(axis=0)), np.maximum(run.up, x.max(axis=0))
        self._unordered, self._ordered = run.encoding.unordered, self._up > self._low
        self._ordered[list(self._unordered)] = False

    def __call__(self, x: Array) -> Inputs:
        """An unordered choice becomes an input for each option."""

        def centred(columns: Array, scale: np.ufunc) -> Array:
            low, up = scale(self._low[columns]), scale(self._up[columns])
            return 2 * (scale(x[:, columns]) - low) / np.maximum(up - low, 1e-300) - 1

        options = [x[:, [i]] == np.arange(self._up[i] + 1) for i in self._unordered]
        linear = np.hstack((centred(self._ordered, np.positive), *options))
        return Inputs(linear, centred(self._ordered & (self._low > 0), np.log))
