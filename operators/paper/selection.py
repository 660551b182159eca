"""Choosing the pool D, whose members breed."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import Array
from ..kernels.pareto import constrained_ranks, crowding, ranks
from ..population import Population
from ..run import Run
from .archives import PaperArchives


def merit(run: Run, population: Population) -> Array:
    """The paper's fitness, equation (17): larger is better."""
    if population.feasible.all():
        rank = ranks(population.f)
    else:
        rank = constrained_ranks(population.f, population.feasible, population.violation)
    distance = crowding(population.f, rank)
    at_end = distance == np.inf
    distance[at_end] = 2 * distance[~at_end].max(initial=0.0) or 1.0
    gamma = run.state(PaperArchives).gamma
    if gamma is None:  # another operator keeps the archives
        gamma = float(np.mean(rank == 0))
    return (1 - gamma) / (rank + 1) + gamma * distance


@ArrayOperator
def select(run: Run, feasible: Population, k: int) -> Population:
    """A pool of `k` winners of binary tournaments, equations (17) and (18)."""
    score = merit(run, feasible)
    first, second = run.indices(len(feasible), (2, k))
    winners = np.where(score[first] >= score[second], first, second)
    pool = feasible[winners]
    pool.notes["merit"] = score[winners]
    return pool
