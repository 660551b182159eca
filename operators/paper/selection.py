"""This module chooses the pool D, whose members breed."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import Array
from ..kernels.pareto import constrained_ranks, crowding, ranks
from ..population import Population
from ..run import Run
from .archives import PaperArchives


def merit(run: Run, population: Population) -> Array:
    """Return the paper's fitness, equation (17). Larger is better."""
    if population.feasible.all():
        rank = ranks(population.f)
    else:
        rank = constrained_ranks(population.f, population.feasible, population.violation)
    distance = crowding(population.f, rank)
    # The sum needs finite distances, so a front's ends get twice the largest of the others.
    at_end = distance == np.inf
    largest = distance[~at_end].max(initial=0.0)
    distance[at_end] = 2 * largest if largest else 1.0
    gamma = run.state(PaperArchives).gamma
    if gamma is None:  # another operator keeps the archives
        gamma = float(np.mean(rank == 0))
    return (1 - gamma) / (rank + 1) + gamma * distance


@ArrayOperator
def select(run: Run, feasible: Population, k: int) -> Population:
    """Choose a pool by binary tournaments, equations (17) and (18).

    Args:
        feasible: The feasible archive P.
        k: The size of the pool.

    Returns:
        The `k` winners, which may repeat. Each has its fitness as the note "merit".

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, select
        >>> x = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]])
        >>> pool = select(Population(x, f=x), 5)
        >>> len(pool), list(pool.notes)
        (5, ['merit'])
    """
    score = merit(run, feasible)
    first, second = run.indices(len(feasible), (2, k))
    winners = np.where(score[first] >= score[second], first, second)
    pool = feasible[winners]
    pool.notes["merit"] = score[winners]
    return pool
