"""Between the user's terms and the operators'.

Operators minimise, and see an equality as two inequalities, h - delta and -h - delta. At most one
of them is violated, by the amount of equation (2), and unlike |h| both are as smooth as h.
"""

from __future__ import annotations

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.problem import flipped
from ..results.design import Design


def inward(problem: Problem, x: Array, values: Array) -> Population:
    """A population from a table of f, g and h."""
    f, g, h = problem.layout.split(values)
    if problem.n_eq:
        g = np.hstack((g, h - problem.eq_tolerance, -h - problem.eq_tolerance))
    return Population(x, flipped(problem, f), g)


def outward(problem: Problem, population: Population) -> Design:
    """A population as the user sees it, with |h| - delta for each equality."""
    n = len(population)
    g = population.g.reshape(n, problem.n_ineq + 2 * problem.n_eq)
    g, above, below = np.split(g, [problem.n_ineq, problem.n_ineq + problem.n_eq], axis=1)
    return Design(
        population.x.reshape(n, problem.n_var).copy(),
        flipped(problem, population.f.reshape(n, problem.n_obj)),
        np.hstack((g, np.maximum(above, below))),
    )
