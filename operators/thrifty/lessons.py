"""What the models learn from: the evaluations, as one table with NaN where there is no value."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array
from ..kernels.neighbours import closest, squared_lengths
from ..kernels.pareto import far_out
from ..population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from ..run import Run

# The cost of a model grows as the cube of its samples.
MOST_SAMPLES = 250
MOST_FAILURES = 80
# Of a value that a model takes or gives, which keeps sums and squares finite.
LARGEST = 1e100


class Lessons(NamedTuple):
    """Designs `x`, and a table `y` of their outputs.

    Its columns are the objectives, the inequalities, each equality's upper side, and last a
    column that is 1 where the evaluation failed and -1 where it did not.
    """

    x: Array
    y: Array
    n_obj: int
    n_ineq: int


def lessons_of(run: Run, data: Population, with_failures: bool) -> Lessons:
    data = _chosen(run, data)
    n_eq = int(np.isfinite(run.encoding.room).sum()) // 2
    g = data.g[:, : data.g.shape[1] - n_eq]
    y = np.hstack(
        (np.where(data.f == NO_OBJECTIVE, np.nan, data.f), np.where(g == NO_CONSTRAINT, np.nan, g))
    )
    for column in y.T:
        _tame(column)
    failed = run.request.failed[: MOST_FAILURES * with_failures]
    x = np.vstack((data.x, failed)) if len(failed) else data.x
    y = np.vstack((y, np.full((len(failed), y.shape[1]), np.nan)))
    has_failed = np.repeat([-1.0, 1.0], [len(data), len(failed)])
    return Lessons(x, np.column_stack((y, has_failed)), data.f.shape[1], g.shape[1] - n_eq)


def _tame(column: Array) -> None:
    """Bring failure codes and minus infinity in to the ends of the real values."""
    values = column[np.isfinite(column)]
    usual = values[~far_out(values[:, None])[:, 0]] if len(values) else np.ones(1)
    column[column == -np.inf] = -np.abs(usual).max()  # a constraint that is amply met
    column[:] = np.minimum(column, usual.max()).clip(-LARGEST, LARGEST)


def _chosen(run: Run, data: Population) -> Population:
    """All, or a random choice that favours those near the archives and keeps a few far ones."""
    if len(data) <= MOST_SAMPLES:
        return data
    x, members = run.to_unit(data.x), run.to_unit((run.feasible + run.infeasible).x)
    away = squared_lengths(x - closest(x, members))
    chance, tie = run.rng.random((2, len(x)))
    return data[np.argsort(away * chance**3 + 1e-3 * tie)[:MOST_SAMPLES]]
