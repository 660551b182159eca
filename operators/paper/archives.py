"""This module updates the two archives: P holds feasible points, and Q infeasible ones."""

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
    """This state holds the sizes that `update_archives` was given, and its latest gamma."""

    n_feasible: int | None = None
    n_infeasible: int | None = None
    gamma: float | None = None


def feasible_size(run: Run) -> int:
    """Return N1, which is what `update_archives` was given, or else the population size."""
    return run.state(PaperArchives).n_feasible or run.pop_size


def infeasible_size(run: Run) -> int:
    """Return N2, which is what `update_archives` was given, or else a fifth of the population.

    That fifth is raised to the three points that equation (16) needs, if the population has three.
    """
    given = run.state(PaperArchives).n_infeasible
    if given is not None:
        return given
    return min(max(run.pop_size // 5, 3), run.pop_size)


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
    """Update the feasible archive by equations (11) to (13), and the infeasible one by (14).

    Args:
        offspring: The evaluated children.
        feasible: The feasible archive P.
        infeasible: The infeasible archive Q.
        n_feasible: N1, the capacity of P. By default it is the population size.
        n_infeasible: N2, the capacity of Q. By default it is a fifth of the population size.
        top_up: Whether dominated feasible points fill any room that is left in P.

    Returns:
        The new feasible archive and the new infeasible archive.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, update_archives
        >>> x = np.array([[1.0, 2.0], [2.0, 1.0], [3.0, 3.0], [0.0, 0.0]])
        >>> offspring = Population(x, f=x, g=1 - x)
        >>> feasible, infeasible = update_archives(offspring, offspring[:0], offspring[:0])
        >>> feasible.x.tolist(), infeasible.x.tolist()
        ([[1.0, 2.0], [2.0, 1.0]], [[0.0, 0.0]])
    """
    state = run.state(PaperArchives)
    if n_feasible is not None:
        state.n_feasible = n_feasible
    if n_infeasible is not None:
        state.n_infeasible = n_infeasible
    n_feasible = feasible_size(run)
    n_infeasible = infeasible_size(run)

    everyone = merged(offspring, feasible, infeasible)
    feasible_rows = everyone.feasible.nonzero()[0]
    f = everyone.f[feasible_rows]
    best = everyone[feasible_rows[nondominated(f)]]
    gamma = len(best) / max(len(everyone), 1)
    state.gamma = gamma

    # Equation (14): Q keeps the points that violate least, and lie nearest to the best.
    outside = everyone[~everyone.feasible]
    if len(outside) > n_infeasible:
        cost = outside.violation
        if gamma > 0:
            distance = lengths(outside.x - closest(outside.x, best.x))
            cost = (1 - gamma) * cost + gamma * distance
        outside = outside[cost.argsort(kind="stable")[:n_infeasible]]

    # Equation (12): a full P keeps the points with the largest crowding distance.
    if len(best) > n_feasible:
        best = best[(-crowding(best.f)).argsort(kind="stable")[:n_feasible]]
    elif top_up and len(feasible_rows):
        best = everyone[feasible_rows[crowded_order(f, ranks(f))[:n_feasible]]]
    return best, outside
