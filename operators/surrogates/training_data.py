"""This module makes the models' training data: one table of readings, with NaN for no value."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array, in_every_column, row_keys
from ..kernels.gaussian import Inputs
from ..kernels.neighbours import closest, lengths, squared_lengths
from ..kernels.pareto import is_failure_code
from ..population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from ..run import Run

# The most samples that a model is fitted to. Its cost grows as the cube of their number.
MAX_SAMPLES = 250
# A reading may lie this many ranges outside the bounds. One from further away would leave the box
# a dot in the model.
MAX_OUTSIDE = 3
# The largest value that a model takes or gives. It keeps sums and squares finite.
MAX_VALUE = 1e100


class TrainingData(NamedTuple):
    """`TrainingData` holds designs `x`, and a table `y` of their outputs.

    The columns of `y` are the objectives, the inequalities, and the equalities' upper sides. Each
    value is the mean of `counts` readings, whose squared deviations add up to `scatter`.
    """

    x: Array
    y: Array
    counts: Array
    scatter: Array

    def at(self, rows: Array) -> "TrainingData":
        """Return only these rows."""
        return TrainingData(self.x[rows], self.y[rows], self.counts[rows], self.scatter[rows])


def n_equalities(run: Run) -> int:
    """Return the number of equalities. Each is two constraints, and only those have finite room."""
    return int(np.isfinite(run.encoding.room).sum()) // 2


def both_sides(run: Run, upper: Array) -> Array:
    """Return the equalities' h - delta and -h - delta, given the `upper` side h - delta."""
    if not upper.size:
        return upper
    return np.hstack((upper, -upper - 2 * run.encoding.room.min()))


def table_of(run: Run, readings: Population) -> TrainingData:
    """Return training data with a row for each reading."""
    g = readings.g[:, : readings.g.shape[1] - n_equalities(run)]
    y = np.hstack((readings.f, g))
    y[(y == NO_OBJECTIVE) | (y == NO_CONSTRAINT) | (y == np.inf)] = np.nan
    counts = 1.0 * ~np.isnan(y)
    return TrainingData(readings.x, y, counts, np.zeros(y.shape))


def with_training_only_readings(run: Run, readings: Population) -> Population:
    """Return `readings`, and then those of the run's training-only readings that are near."""
    extra = run.training_only_readings()
    if not len(extra):
        return readings
    centre = run.low + run.width / 2
    is_near = np.abs(extra.x - centre) <= (MAX_OUTSIDE + 0.5) * run.width
    return readings + extra[in_every_column(is_near)]


def by_design(data: TrainingData) -> TrainingData:
    """Return the data with one row for all the readings of a design."""
    _, first, design = np.unique(row_keys(data.x), return_index=True, return_inverse=True)

    def totals(table: Array) -> Array:
        """Sum the rows of each design, without the missing values."""
        columns = np.where(data.counts, table, 0).T
        return np.column_stack([np.bincount(design, column) for column in columns])

    counts = totals(data.counts)
    # Measure from a design's first reading, so that equal ones have just that mean and no scatter.
    origin = np.nan_to_num(data.y[first], posinf=0, neginf=0)
    with np.errstate(all="ignore"):
        mean = origin + totals(data.y - origin[design]) / counts
        scatter = np.nan_to_num(totals((data.y - mean[design]) ** 2))
    return TrainingData(data.x[first], mean, counts, scatter)


def sample_rows(run: Run, data: TrainingData, limit: int = MAX_SAMPLES) -> Array:
    """Return the indices of all rows, or of a random `limit` of them if there are more.

    The choice favours designs that are near the archives, and designs that were often read.
    """
    if len(data.x) <= limit:
        return np.arange(len(data.x))
    x = run.to_unit(data.x)
    members = (run.feasible + run.infeasible).x
    squared_distance = np.zeros(len(x))
    if len(members):
        squared_distance = squared_lengths(x - closest(x, run.to_unit(members)))
    luck, tie_break = run.rng.random((2, len(x)))
    cost = (squared_distance * luck**3 + 1e-3 * tie_break) / data.counts.max(axis=1) ** 3
    return np.argsort(cost)[:limit]


def clip_extremes(data: TrainingData) -> TrainingData:
    """Return the data with failure codes and minus infinity moved to the real values' ends."""
    y = data.y.copy()
    for column in y.T:
        finite = column[np.isfinite(column)]
        usual = np.ones(1)
        if len(finite):
            usual = finite[~is_failure_code(finite[:, None])[:, 0]]
        column[column == -np.inf] = -np.abs(usual).max()  # a constraint that is amply met
        column[:] = np.minimum(column, usual.max()).clip(-MAX_VALUE, MAX_VALUE)
    return data._replace(y=y, scatter=np.where(y == data.y, data.scatter, 0))


def tilt_plateaus(run: Run, data: TrainingData) -> TrainingData:
    """Return the data with a slope on each output that has its worst value in most rows.

    Those rows get worse with their distance from the better ones. A model would take the few better
    rows for noise on a plateau, and this slope leads to them.
    """
    x = run.to_unit(data.x)
    y = data.y.copy()
    for column in y.T:
        worst = np.fmax.reduce(column, initial=-np.inf)
        on_plateau = column == worst
        is_better = column < worst
        if 0 < is_better.sum() < on_plateau.sum():
            distance = lengths(x[on_plateau] - closest(x[on_plateau], x[is_better]))
            depth = worst - column[is_better].min()
            column[on_plateau] += depth * (distance - distance.min()) / (distance.mean() or 1)
    return data._replace(y=y)


class Scaling:
    """A `Scaling` turns designs into a model's inputs, over a box around the bounds and `x`."""

    def __init__(self, run: Run, x: Array) -> None:
        self._low = np.minimum(run.low, x.min(axis=0))
        self._up = np.maximum(run.up, x.max(axis=0))
        self._unordered = run.encoding.unordered
        self._is_ordered = self._up > self._low
        self._is_ordered[list(self._unordered)] = False

    def __call__(self, x: Array) -> Inputs:
        """Return the inputs for the designs `x`. An unordered choice has one for each option."""

        def centred(columns: Array, transform: np.ufunc) -> Array:
            """Transform these columns, and scale them to run from -1 to 1."""
            low = transform(self._low[columns])
            up = transform(self._up[columns])
            return 2 * (transform(x[:, columns]) - low) / np.maximum(up - low, 1e-300) - 1

        one_hot = [x[:, [i]] == np.arange(self._up[i] + 1) for i in self._unordered]
        linear = np.hstack((centred(self._is_ordered, np.positive), *one_hot))
        logs = centred(self._is_ordered & (self._low > 0), np.log)
        return Inputs(linear, logs)
