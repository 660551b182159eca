"""Constraints in comparable units, and how far the helpers may violate them."""

from dataclasses import dataclass

import numpy as np

from ..kernels.arrays import Array, clipped, row_sums
from ..population import Population
from ..run import Run

# In typical sizes. Beyond this, a constraint's value is a penalty code and says nothing more.
LARGEST = 1e12
_TINY = np.finfo(float).tiny


@dataclass
class ConstraintScale:
    """Each constraint's typical size, fixed when it is first asked for."""

    sizes: Array | None = None


@dataclass
class Tolerance:
    """How far helpers may violate each scaled constraint `now`, and `first` on their return."""

    now: float = 0.0
    first: float | None = None


def constraint_scale(run: Run, population: Population) -> Array:
    scale = run.state(ConstraintScale)
    if scale.sizes is None:
        sizes = np.median(np.abs(population.g), axis=0)
        scale.sizes = np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
    return scale.sizes


def scaled_constraints(run: Run, population: Population) -> Array:
    """`g` in units of each constraint's typical size, and finite."""
    with np.errstate(over="ignore"):
        return clipped(population.g / constraint_scale(run, population), -LARGEST, LARGEST)


def scaled_violations(run: Run, population: Population, tolerance: float) -> tuple[Array, Array]:
    """The sum of scaled violations, 0 for feasible rows only; and of those beyond `tolerance`."""
    g = scaled_constraints(run, population)
    total = np.maximum(row_sums(np.maximum(g, 0)), _TINY)
    total[population.feasible] = 0
    return total, row_sums(np.maximum(g - tolerance, 0)) if tolerance else total
