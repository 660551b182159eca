"""These operators choose the baselines' survivors. Each returns its archives sorted best first."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import Array
from ..kernels.pareto import constrained_ranks, crowded_order, nondominated, ranks
from ..population import Population, empty, merged
from ..run import Run

# Runarsson and Yao's probability of comparing an infeasible pair by its objectives.
OBJECTIVES_CHANCE = 0.45


def summed_violation(population: Population) -> Array:
    """Return each row's sum of violations. Unlike the paper's, these are not squared."""
    return np.maximum(population.g, 0.0).sum(axis=1)


def _distinct(population: Population) -> Population:
    """Return the first row of each design. Repeats would fill the population with copies."""
    first_rows: dict[bytes, int] = {}
    for row, design in enumerate(population.x):
        first_rows.setdefault(design.tobytes(), row)
    return population[np.array(list(first_rows.values()), dtype=int)]


def _nsga2_order(population: Population) -> Array:
    """Return the row indices, best first: by constrained domination, and then by crowding."""
    rank = constrained_ranks(population.f, population.feasible, summed_violation(population))
    return crowded_order(population.f, rank)


@ArrayOperator
def survive_nsga2(
    run: Run, offspring: Population, population: Population, unused: Population
) -> tuple[Population, Population]:
    """Choose NSGA-II's survivors, by constrained domination and then by crowding distance.

    Args:
        offspring: The evaluated children.
        population: The current population.
        unused: The second archive, which NSGA-II leaves empty. Any members compete too.

    Returns:
        The new population, sorted best first, and an empty second archive.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, survive_nsga2
        >>> x = np.array([[3.0, 3.0], [2.0, 2.0], [0.0, 0.0]])
        >>> offspring = Population(x, f=x, g=1 - x)
        >>> with Run(pop_size=2):
        ...     population, _ = survive_nsga2(offspring, offspring[:0], offspring[:0])
        >>> population.x.tolist()
        [[2.0, 2.0], [3.0, 3.0]]
    """
    everyone = _distinct(merged(offspring, population, unused))
    return everyone[_nsga2_order(everyone)[: run.pop_size]], empty()


@ArrayOperator
def survive_ismoea(
    run: Run, offspring: Population, population: Population, unused: Population
) -> tuple[Population, Population]:
    """Choose survivors by a reconstruction of IS-MOEA.

    This is NSGA-II with infeasible elitists and stochastic ranking. The elitists are the least
    violating of the infeasible points that nothing dominates in the objectives. They take up to a
    fifth of the population.

    Args:
        offspring: The evaluated children.
        population: The current population.
        unused: The second archive, which IS-MOEA leaves empty. Any members compete too.

    Returns:
        The new population, in the order of stochastic ranking, and an empty second archive.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, survive_ismoea
        >>> x = np.arange(8.0).reshape(8, 1)
        >>> offspring = Population(x, f=np.hstack((x, x)), g=2 - x)
        >>> with Run(pop_size=5):
        ...     population, _ = survive_ismoea(offspring, offspring[:0], offspring[:0])
        >>> sorted(population.x.ravel().tolist())  # the first is an infeasible elitist
        [0.0, 2.0, 3.0, 4.0, 5.0]
    """
    everyone = _distinct(merged(offspring, population, unused))
    order = _nsga2_order(everyone)
    is_elite = (nondominated(everyone.f) & ~everyone.feasible)[order]
    is_elite &= is_elite.cumsum() <= run.pop_size // 5
    elitists_first = np.concatenate((order[is_elite], order[~is_elite]))
    survivors = everyone[elitists_first[: run.pop_size]]
    place = crowded_order(survivors.f, ranks(survivors.f)).argsort()
    return survivors[stochastic_order(run, place, summed_violation(survivors))], empty()


def stochastic_order(run: Run, place: Array, penalty: Array) -> Array:
    """Return the row indices, best first, by Runarsson and Yao's stochastic bubble sort.

    Two rows are compared by their `place` in the objectives if both are feasible, or by chance.
    Otherwise they are compared by their `penalty`.
    """
    if not penalty.any():
        return place.argsort()
    places = place.tolist()
    penalties = penalty.tolist()
    order = run.rng.permutation(len(place)).tolist()
    for _ in range(len(order)):
        by_chance = (run.rng.random(len(order)) < OBJECTIVES_CHANCE).tolist()
        # One sweep carries the loser of each comparison on to the next.
        carried = order[0]
        swept = []
        for other, ignores_penalty in zip(order[1:], by_chance):
            by_objectives = ignores_penalty or penalties[carried] == penalties[other] == 0
            key = places if by_objectives else penalties
            if key[carried] <= key[other]:
                swept.append(carried)
                carried = other
            else:
                swept.append(other)
        swept.append(carried)
        if swept == order:
            break
        order = swept
    return np.array(order)


@ArrayOperator
def survive_ccmo(
    run: Run, offspring: Population, population: Population, helpers: Population
) -> tuple[Population, Population]:
    """Choose CCMO's survivors. Each population selects from itself and all the children.

    Args:
        offspring: The evaluated children.
        population: The first population, which obeys the constraints.
        helpers: The second population, which ignores them.

    Returns:
        The new first and second populations, each sorted best first.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, survive_ccmo
        >>> x = np.array([[3.0, 3.0], [2.0, 2.0], [0.0, 0.0]])
        >>> offspring = Population(x, f=x, g=1 - x)
        >>> with Run(pop_size=1):
        ...     population, helpers = survive_ccmo(offspring, offspring[:0], offspring[:0])
        >>> population.x.tolist(), helpers.x.tolist()
        ([[2.0, 2.0]], [[0.0, 0.0]])
    """
    population = constrained_survivors(merged(offspring, population, empty()), run.pop_size)
    helpers = helpers + offspring
    no_penalty = np.zeros(len(helpers))
    return population, helpers[spea2_survivors(helpers.f, no_penalty, run.pop_size)]


def constrained_survivors(population: Population, n: int) -> Population:
    """Return the `n` best by SPEA2, where a smaller violation beats any objectives."""
    return population[spea2_survivors(population.f, summed_violation(population), n)]


def spea2_survivors(f: Array, penalty: Array, n: int, n_spread: int | None = None) -> Array:
    """Return the indices of the `n` best by SPEA2's fitness, best first.

    A smaller `penalty` beats any objectives. If more than `n` rows are non-dominated, SPEA2's
    truncation chooses among them. It looks only at the first `n_spread` objectives, if given.
    """
    no_worse = np.logical_and.reduce([column[:, None] <= column for column in f.T])
    dominates = no_worse & ~no_worse.T
    beats = (penalty[:, None] < penalty) | ((penalty[:, None] == penalty) & dominates)
    strength = beats.sum(axis=1)
    k = max(int(np.sqrt(len(f))) - 1, 0)
    kth_distance = np.partition(_distances(f), k, axis=1)[:, k]
    fitness = strength @ beats + 1 / (kth_distance + 2)

    unbeaten = (fitness < 1).nonzero()[0]
    if len(unbeaten) <= n:
        return fitness.argsort(kind="stable")[:n]
    kept = unbeaten[_truncate(f[unbeaten, :n_spread], n)]
    return kept[fitness[kept].argsort(kind="stable")]


def _truncate(f: Array, n: int) -> Array:
    """Return a mask of `n` rows, after dropping the one nearest to the others again and again."""
    distance = _distances(f)
    is_kept = np.ones(len(f), dtype=bool)
    for _ in range(len(f) - n):
        to_nearest = distance.min(axis=1)
        tied = ((to_nearest == to_nearest.min()) & is_kept).nonzero()[0]
        # The second nearest neighbour breaks a tie, then the third, and so on.
        loser = min(tied, key=lambda row: np.sort(distance[row]).tolist())
        distance[loser] = np.inf
        distance[:, loser] = np.inf
        is_kept[loser] = False
    return is_kept


def _distances(f: Array) -> Array:
    """Return the distance between each two rows. That of a row to itself is infinite."""
    columns = f.T.clip(-1e150, 1e150)  # so that the squares stay finite
    distance = np.sqrt(sum((column[:, None] - column) ** 2 for column in columns))
    np.fill_diagonal(distance, np.inf)
    return distance
