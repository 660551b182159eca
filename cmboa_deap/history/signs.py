"""Between the user's terms and the operators'.

Operators minimise, and see an equality as two inequalities, h - delta and -h - delta. At most one
of them is violated, by the amount of equation (2), and unlike |h| both are as smooth as h.
"""

from __future__ import annotations

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from ..problems import Problem
from ..problems.problem import flipped
from ..results.design import Design


def inward(problem: Problem, x: Array, values: Array) -> Population:
    """A population from a table of f, g and h."""
    f, g, h = problem.layout.split(values)
    if problem.n_eq:
        g = np.hstack((g, h - problem.eq_tolerance, -h - problem.eq_tolerance))
    return Population(x, flipped(problem, f), g)


def table_of(problem: Problem, population: Population) -> Array:
    """The reverse, with NaN for the stand-ins of values that a design lacks."""
    f, g = _with_gaps(problem, population)
    g, h, _ = np.hsplit(g, np.cumsum([problem.n_ineq, problem.n_eq]))
    return np.hstack((f, g, h + problem.eq_tolerance))


def _with_gaps(problem: Problem, population: Population) -> tuple[Array, Array]:
    f = population.f.reshape(len(population), problem.n_obj)
    g = population.g.reshape(len(population), problem.n_ineq + 2 * problem.n_eq)
    f, g = np.where(f == NO_OBJECTIVE, np.nan, f), np.where(g == NO_CONSTRAINT, np.nan, g)
    return flipped(problem, f), g


def outward(problem: Problem, population: Population) -> Design:
    """A population as the user sees it, with |h| - delta for each equality."""
    f, g = _with_gaps(problem, population)
    g, above, below = np.hsplit(g, np.cumsum([problem.n_ineq, problem.n_eq]))
    x = population.x.reshape(len(population), problem.n_var).copy()
    return Design(x, f, np.hstack((g, np.maximum(above, below))))
