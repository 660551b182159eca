"""This module draws infeasible points towards feasible ones."""

from ..array_operator import ArrayOperator
from ..kernels.neighbours import closest
from ..parameters import Count
from ..population import Population, empty
from ..run import Run
from .archives import infeasible_size


@ArrayOperator
def recombine_nearest_feasible(
    run: Run, infeasible: Population, pool: Population, *, n_children: Count = None
) -> Population:
    """Breed by equation (21), between a random infeasible point and its nearest in the pool.

    Args:
        infeasible: The infeasible archive Q.
        pool: The feasible parents, which are the paper's D.
        n_children: The number of children. By default it is N2, the capacity of Q.

    Returns:
        The children, not yet evaluated. There are none if either population is empty.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, recombine_nearest_feasible
        >>> infeasible = Population(np.array([[0.0]]))
        >>> pool = Population(np.array([[1.0], [5.0]]))
        >>> children = recombine_nearest_feasible(infeasible, pool, n_children=3)
        >>> [0 <= x <= 1 for [x] in children.x.tolist()]
        [True, True, True]
    """
    if not len(infeasible) or not len(pool):
        return empty()
    n = infeasible_size(run) if n_children is None else n_children
    outside = infeasible.x[run.indices(len(infeasible), n)]
    inside = closest(outside, pool.x)
    return run.children(inside + run.rng.random((n, 1)) * (outside - inside), outside, inside)
