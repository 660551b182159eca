"""Drawing infeasible points towards feasible ones."""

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
    """Equation (21): children between a random infeasible point and its nearest in the pool.

    `n_children` is by default N2, the capacity of the infeasible archive.
    """
    if not len(infeasible) or not len(pool):
        return empty()
    n = infeasible_size(run) if n_children is None else n_children
    outside = infeasible.x[run.indices(len(infeasible), n)]
    inside = closest(outside, pool.x)
    return Population(inside + run.rng.random((n, 1)) * (outside - inside))
