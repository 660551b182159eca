"""Choosing parents."""

from __future__ import annotations

import numpy as np

from .adapter import ArrayOperator
from .pareto import constrained_ranks, crowding, ranks
from .population import Array, Population
from .run import Run


def merit(run: Run, population: Population) -> Array:
    """The paper's fitness, equation (17): larger is better."""
    if np.count_nonzero(population.feasible) < len(population):
        rank = constrained_ranks(population.f, population.feasible, population.violation)
    else:
        rank = ranks(population.f)
    distance = crowding(population.f, rank)
    at_end = distance == np.inf
    distance[at_end] = 0.0
    distance[at_end] = 2 * distance[distance.argmax()] or 1.0
    # With no archive update before it, gamma is read off this population.
    gamma = float(run.memory["gamma"] if "gamma" in run.memory else np.mean(rank == 0))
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


@ArrayOperator
def select_by_order(run: Run, archive: Population, k: int) -> Population:
    """A pool of `k` winners of binary tournaments in an archive that is sorted best first."""
    return archive[run.indices(len(archive), (2, k)).min(axis=0)]


@ArrayOperator
def select_sparse(run: Run, archive: Population, k: int) -> Population:
    """Every member in turn, in a random order that puts those in sparse regions early."""
    space = np.minimum(crowding(archive.f), 1.0)
    order = (-space * run.rng.random(len(archive)) ** 3).argsort(kind="stable")
    return archive[order[np.arange(k) % len(archive)]]
