"""Drawing infeasible points towards feasible ones."""

from __future__ import annotations

from .adapter import ArrayOperator
from .archives import infeasible_size
from .neighbours import closest
from .population import Population, empty
from .run import Run


@ArrayOperator
def recombine_nearest_feasible(
    run: Run, infeasible: Population, pool: Population, *, n_children: int | None = None
) -> Population:
    """Equation (21): children between a random infeasible point and its nearest in the pool.

    `n_children` is by default N2, the capacity of the infeasible archive.
    """
    if not len(infeasible) or not len(pool):
        return empty()
    n = infeasible_size(run) if n_children is None else n_children
    outside = infeasible.x.take(run.indices(len(infeasible), n), 0)
    inside = closest(outside, pool.x)
    return Population(inside + run.rng.random((n, 1)) * (outside - inside))
