"""Constraints in comparable units, and how far the helpers may violate them."""

from dataclasses import dataclass

import numpy as np

from ..kernels.arrays import Array, clipped, row_sums
from ..population import Population
from ..run import Run

# The shares of the budget between which the helpers are drawn back into the feasible region.
# Any sooner, they have not yet passed the local fronts of a multimodal problem.
DRAW_BACK = 0.5, 0.7
# The tolerance starts where this share of the helpers is within it, so that few are lost at once.
FIRST_WITHIN = 0.9
# It shrinks as this power of the time left, which spends longest on small violations.
SHRINKING = 3
# In typical sizes. Beyond this, a constraint's value is a penalty code and says nothing more.
LARGEST = 1e12


@dataclass
class ConstraintScale:
    """Each constraint's typical size, fixed when it is first asked for."""

    sizes: Array | None = None


@dataclass
class Tolerance:
    """The scaled violation that the helpers may have `now`, and when it `first` became finite."""

    now: float = 0.0
    first: float | None = None


def constraint_scale(run: Run, population: Population) -> Array:
    scale = run.record(ConstraintScale)
    if scale.sizes is None:
        sizes = np.median(np.abs(population.g), axis=0)
        scale.sizes = np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
    return scale.sizes


def scaled_constraints(run: Run, population: Population) -> Array:
    """`g` in units of each constraint's typical size, and finite."""
    with np.errstate(over="ignore"):
        return clipped(population.g / constraint_scale(run, population), -LARGEST, LARGEST)


def scaled_violation(run: Run, population: Population) -> Array:
    """The sum of scaled violations, which is 0 for feasible rows only."""
    total = row_sums(np.maximum(scaled_constraints(run, population), 0))
    return np.where(population.feasible, 0.0, np.maximum(total, np.finfo(float).tiny))


def update_tolerance(run: Run, helpers_violation: Array) -> float:
    """Infinite at first; then from what most helpers need, shrinking to 0."""
    tolerance, (start, end) = run.record(Tolerance), DRAW_BACK
    tolerance.now = np.inf
    if run.progress > start and len(helpers_violation):
        if tolerance.first is None:
            tolerance.first = float(np.quantile(helpers_violation, FIRST_WITHIN))
        time_left = max((end - run.progress) / (end - start), 0.0)
        tolerance.now = tolerance.first * time_left**SHRINKING
    return tolerance.now
