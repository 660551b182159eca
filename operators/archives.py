"""The paper's two archives."""

from __future__ import annotations

import numpy as np

from .adapter import ArrayOperator
from .neighbours import closest, lengths
from .pareto import crowded_order, crowding, nondominated, ranks
from .population import Population, joined
from .run import Run


def feasible_size(run: Run) -> int:
    """N1: what `update_archives` was given, or the population size."""
    return int(run.memory.get("n_feasible", run.pop_size))


def infeasible_size(run: Run) -> int:
    """N2: what it was given, or a fifth of the population, but the three that (16) needs."""
    return int(run.memory.get("n_infeasible", min(max(run.pop_size // 5, 3), run.pop_size)))


def merged(offspring: Population, feasible: Population, infeasible: Population) -> Population:
    """Both archives and then the offspring, so that ties favour the older point.

    Notes that only the offspring have are left behind.
    """
    everyone = joined(feasible, infeasible, offspring, notes=[*feasible.notes, *infeasible.notes])
    if len(everyone) and not everyone.f.size:
        raise ValueError("an individual has no fitness: evaluate it first")
    return everyone


@ArrayOperator
def update_archives(
    run: Run,
    offspring: Population,
    feasible: Population,
    infeasible: Population,
    *,
    n_feasible: int | None = None,
    n_infeasible: int | None = None,
    top_up: bool = False,
) -> tuple[Population, Population]:
    """The new feasible archive, equations (11) to (13), and infeasible archive, equation (14).

    They hold at most `n_feasible` (N1, by default the population size) and `n_infeasible` (N2, a
    fifth of it). With `top_up`, dominated feasible points fill what room the first has left.
    """
    for name, size in (("n_feasible", n_feasible), ("n_infeasible", n_infeasible)):
        if size is not None:
            run.memory[name] = np.array(size)
    n_feasible, n_infeasible = feasible_size(run), infeasible_size(run)

    everyone = merged(offspring, feasible, infeasible)
    is_feasible = everyone.feasible
    inside, outside = is_feasible.nonzero()[0], (~is_feasible).nonzero()[0]
    f = everyone.f.take(inside, 0)
    best = inside[nondominated(f)]
    gamma = len(best) / max(len(everyone), 1)
    run.memory["gamma"] = np.array(gamma)

    if len(outside) > n_infeasible:
        candidates = everyone[outside]
        cost = candidates.violation
        if gamma > 0:
            distance = lengths(candidates.x - closest(candidates.x, everyone.x.take(best, 0)))
            cost = (1 - gamma) * cost + gamma * distance
        outside = outside[cost.argsort(kind="stable")[:n_infeasible]]

    if len(best) > n_feasible:
        best = best[(-crowding(everyone.f.take(best, 0))).argsort(kind="stable")[:n_feasible]]
    elif top_up and len(inside):
        best = inside[crowded_order(f, ranks(f))[:n_feasible]]
    return everyone[best], everyone[outside]
