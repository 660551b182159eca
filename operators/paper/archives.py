"""The two archives: P holds feasible points, and Q infeasible ones."""

from dataclasses import dataclass
from typing import Annotated

from ..array_operator import ArrayOperator
from ..kernels.neighbours import closest, lengths
from ..kernels.pareto import crowded_order, crowding, nondominated, ranks
from ..parameters import Count, Switch, whole_from
from ..population import Population, merged
from ..run import Run


@dataclass
class PaperArchives:
    """The sizes that `update_archives` was given, and the gamma that it last found."""

    n_feasible: int | None = None
    n_infeasible: int | None = None
    gamma: float | None = None


def feasible_size(run: Run) -> int:
    """N1: what `update_archives` was given, or the population size."""
    return run.state(PaperArchives).n_feasible or run.pop_size


def infeasible_size(run: Run) -> int:
    """N2: what it was given, or a fifth of the population, but the three that (16) needs."""
    given = run.state(PaperArchives).n_infeasible
    return min(max(run.pop_size // 5, 3), run.pop_size) if given is None else given


@ArrayOperator
def update_archives(
    run: Run,
    offspring: Population,
    feasible: Population,
    infeasible: Population,
    *,
    n_feasible: Annotated[int | None, whole_from(1)] = None,
    n_infeasible: Count = None,
    top_up: Switch = False,
) -> tuple[Population, Population]:
    """The new feasible archive, equations (11) to (13), and infeasible archive, equation (14).

    They hold at most `n_feasible` (N1, by default the population size) and `n_infeasible` (N2, a
    fifth of it). With `top_up`, dominated feasible points fill what room the first has left.
    """
    state = run.state(PaperArchives)
    if n_feasible is not None:
        state.n_feasible = n_feasible
    if n_infeasible is not None:
        state.n_infeasible = n_infeasible
    n_feasible, n_infeasible = feasible_size(run), infeasible_size(run)

    everyone = merged(offspring, feasible, infeasible)
    inside, outside = everyone.feasible.nonzero()[0], everyone[~everyone.feasible]
    f = everyone.f[inside]
    best = everyone[inside[nondominated(f)]]
    state.gamma = gamma = len(best) / max(len(everyone), 1)

    if len(outside) > n_infeasible:
        cost = outside.violation
        if gamma > 0:
            distance = lengths(outside.x - closest(outside.x, best.x))
            cost = (1 - gamma) * cost + gamma * distance
        outside = outside[cost.argsort(kind="stable")[:n_infeasible]]

    if len(best) > n_feasible:
        best = best[(-crowding(best.f)).argsort(kind="stable")[:n_feasible]]
    elif top_up and len(inside):
        best = everyone[inside[crowded_order(f, ranks(f))[:n_feasible]]]
    return best, outside
