"""Constraints in comparable units, and how far the helpers may violate them."""

from __future__ import annotations

import numpy as np

from .population import Array, Population
from .run import Run

# Shares of the budget: the helpers ignore the constraints, and from the second obey them again.
DRAW_BACK = 0.5, 0.7
LARGEST = 1e12


def constraint_scale(run: Run, population: Population) -> Array:
    """Each constraint's typical size, fixed when it is first asked for."""
    if "constraint_scale" not in run.memory:
        size = np.median(np.abs(population.g), axis=0)
        run.memory["constraint_scale"] = np.where((size > 0) & (size < np.inf), size, 1.0)
    return run.memory["constraint_scale"]


def scaled_constraints(run: Run, population: Population) -> Array:
    """`g` in units of each constraint's typical size, and finite."""
    scale = constraint_scale(run, population)
    limit = LARGEST * np.minimum(scale, 1e290)
    return np.maximum(np.minimum(population.g, limit), -limit) / scale


def scaled_violation(run: Run, population: Population) -> Array:
    """The sum of scaled violations, which is 0 for feasible rows only."""
    total = np.maximum(scaled_constraints(run, population), 0).T.copy().sum(axis=0)
    return np.where(population.feasible, 0.0, np.maximum(total, np.finfo(float).tiny))


def update_tolerance(run: Run, helpers_violation: Array) -> float:
    """Infinite at first; then from what most helpers need, shrinking to 0."""
    start, end = DRAW_BACK
    tolerance = np.inf
    if run.progress > start and len(helpers_violation):
        if "first_tolerance" not in run.memory:
            run.memory["first_tolerance"] = np.quantile(helpers_violation, 0.9)
        left = max((end - run.progress) / (end - start), 0.0)
        tolerance = float(run.memory["first_tolerance"]) * left**3
    run.memory["tolerance"] = np.array(tolerance)
    return tolerance
