"""This module holds IMTCMO and RDEx, rewritten from descriptions and not from their authors' code.

Both breed by differential evolution, and keep a population under a tolerance that shrinks. Their
archives are sorted best first. docs/studies.md has the rules in words.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..array_operator import ArchiveOperator, ArrayOperator
from ..kernels.arrays import LARGEST_VIOLATION, Array
from ..kernels.draws import two_different
from ..kernels.neighbours import lengths, nearest
from ..population import Population, empty, merged
from ..run import Run
from .survival import constrained_survivors, spea2_survivors, summed_violation

# Each child draws its F from these.
SCALES = np.array([0.6, 0.8, 1.0])
# Each child draws its CR from these.
CROSSOVER_RATES = np.array([0.1, 0.2, 1.0])
# The natural logarithm of the tolerance, halfway through the budget.
LOG_HALFWAY_TOLERANCE = -6
# RDEx: the number of members that count as best shrinks by this share over the run.
BEST_SHRINKAGE = 0.99
# RDEx: in this share of the generations, variables that are not crossed get a Cauchy draw added.
PERTURBED_SHARE = 0.2
# RDEx: the scale of that draw.
PERTURBATION_SCALE = 0.1
# IMTCMO: the number of a member's neighbours.
N_NEIGHBOURS = 10
# IMTCMO: the share of the members that count as best.
BEST_SHARE = 0.1


@dataclass
class FirstViolation:
    """This state holds the first generation's `largest` violation, where the tolerance starts."""

    largest: float | None = None


def tolerance_at(first: float, time: float) -> float:
    """Return the tolerance, which falls from `first` at a `time` of 0, to 0 at a `time` of 1.

    A `first` tolerance that is already below the halfway value stays as it is, and does not grow.
    """
    power = max((math.log(first) - LOG_HALFWAY_TOLERANCE) / math.log(2), 0.0)
    return float(first * (1 - min(time, 1.0)) ** power)


def _tolerant_survivors(run: Run, everyone: Population, time: float) -> Population:
    """Return the survivors under the tolerance at this `time`.

    Within the tolerance, the violation is one more objective. The others fill any room left.
    """
    violation = summed_violation(everyone)
    start = run.state(FirstViolation)
    if start.largest is None:
        start.largest = min(float(violation.max()), LARGEST_VIOLATION) or 1.0
    is_within = violation <= tolerance_at(start.largest, time)
    survivors = everyone[is_within]
    others = everyone[~is_within]
    if len(survivors):
        n_obj = survivors.f.shape[1]
        f = np.column_stack((survivors.f, violation[is_within]))
        survivors = survivors[spea2_survivors(f, np.zeros(len(f)), run.pop_size, n_obj)]
    room = run.pop_size - len(survivors)
    if len(others) and room:
        survivors += others[spea2_survivors(others.f, violation[~is_within], room)]
    return survivors


@ArchiveOperator
def survive_rdex(
    run: Run, offspring: Population, population: Population, unused: Population
) -> tuple[Population, Population]:
    """Choose RDEx's survivors, under a tolerance that reaches 0 at the end of the budget.

    Args:
        offspring: The evaluated children.
        population: The current population.
        unused: The second archive, which RDEx leaves empty. Any members compete too.

    Returns:
        The new population, sorted best first, and an empty second archive.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, survive_rdex
        >>> x = np.array([[3.0, 3.0], [2.0, 2.0], [1.0, 1.0]])
        >>> offspring = Population(x, f=x)
        >>> with Run(pop_size=2):
        ...     population, _ = survive_rdex(offspring, offspring[:0], offspring[:0])
        >>> population.x.tolist()
        [[1.0, 1.0], [2.0, 2.0]]
    """
    everyone = merged(offspring, population, unused)
    return _tolerant_survivors(run, everyone, run.progress), empty()


@ArchiveOperator
def survive_imtcmo(
    run: Run, offspring: Population, population: Population, helpers: Population
) -> tuple[Population, Population]:
    """Choose IMTCMO's survivors. Each population selects from itself and all the children.

    Args:
        offspring: The evaluated children.
        population: The first population, which obeys the constraints.
        helpers: The second population. It has RDEx's tolerance, which shrinks at half the speed.

    Returns:
        The new first and second populations, each sorted best first.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, survive_imtcmo
        >>> x = np.array([[3.0, 3.0], [2.0, 2.0], [0.0, 0.0]])
        >>> offspring = Population(x, f=x, g=1 - x)
        >>> with Run(pop_size=2):
        ...     population, helpers = survive_imtcmo(offspring, offspring[:0], offspring[:0])
        >>> population.x.tolist(), sorted(helpers.x.tolist())
        ([[2.0, 2.0], [3.0, 3.0]], [[0.0, 0.0], [2.0, 2.0]])
    """
    population = constrained_survivors(merged(offspring, population, empty()), run.pop_size)
    helpers = _tolerant_survivors(run, merged(offspring, helpers, empty()), run.progress / 2)
    return population, helpers


def _cross(run: Run, x: Array, steps: Array, perturbation: float = 0.0) -> Array:
    """Return children whose crossed variables take their steps, and whose others are perturbed.

    Each child draws its F and its CR. No variable is forced to cross.
    """
    scale = SCALES[run.indices(len(SCALES), (len(x), 1))]
    rate = CROSSOVER_RATES[run.indices(len(CROSSOVER_RATES), (len(x), 1))]
    crosses = run.rng.random(x.shape) < rate
    return x + np.where(crosses, scale * steps, perturbation)


def _first_population(run: Run, pool: Population) -> Population:
    """Return the run's first archive, or the pool while that archive is empty."""
    return run.feasible if len(run.feasible) else pool


@ArrayOperator
def breed_rdex(run: Run, pool: Population) -> Population:
    """Breed as RDEx does, by differential evolution.

    Each parent steps towards one of the best members. It also steps by the difference from a random
    member to the fitter of two others.

    Args:
        pool: The parents. If the run has no archive yet, they also serve as the members.

    Returns:
        A child for each parent, which may lie outside the bounds.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, breed_rdex
        >>> pool = Population(np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]]))
        >>> breed_rdex(pool).x.shape
        (3, 2)
    """
    x = _first_population(run, pool).x
    n = len(pool)
    n_best = round(len(x) * (1 - BEST_SHRINKAGE * run.progress))
    n_best = min(max(2, n_best), len(x))
    fitter = x[run.indices(len(x), (2, n)).min(axis=0)]
    other = x[run.indices(len(x), n)]
    best = x[run.indices(n_best, n)]
    steps = best - pool.x + fitter - other
    perturbation = PERTURBATION_SCALE * run.rng.standard_cauchy()
    is_perturbed = run.rng.random() < PERTURBED_SHARE
    children = _cross(run, pool.x, steps, perturbation * is_perturbed)
    return run.children(children, pool, best, fitter, other)


@ArrayOperator
def breed_imtcmo(run: Run, pool: Population) -> Population:
    """Breed as IMTCMO does, by differential evolution in each of its two populations.

    Half of the parents step by the difference of two neighbours, and half step towards the best.

    Args:
        pool: The evaluated parents from the first population. The second is `run.infeasible`.

    Returns:
        A child for each parent, and one for each member of the second population.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, breed_imtcmo
        >>> x = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]])
        >>> breed_imtcmo(Population(x, f=x)).x.shape
        (3, 2)
    """
    children = _imtcmo_children(run, pool, _first_population(run, pool))
    if len(run.infeasible):
        children += _imtcmo_children(run, run.infeasible, run.infeasible)
    return children


def _imtcmo_children(run: Run, parents: Population, members: Population) -> Population:
    """Return a child of each parent. Its neighbours are the members nearest in objective angle."""
    x = members.x
    n = len(parents)
    ideal = members.f.min(axis=0)
    parent_directions = _directions(parents.f - ideal)
    neighbours = nearest(parent_directions, _directions(members.f - ideal), N_NEIGHBOURS)
    plus, minus = two_different(run.rng, neighbours.shape[1], n)
    rows = np.arange(n)
    near_plus = neighbours[rows, plus]
    near_minus = neighbours[rows, minus]
    best = run.indices(max(round(BEST_SHARE * len(x)), 1), n)
    any_plus, any_minus = two_different(run.rng, len(x), n)

    is_local = run.rng.permutation(n) < n // 2
    base = np.where(is_local[:, None], parents.x, x[best])
    plus = x[np.where(is_local, near_plus, any_plus)]
    minus = x[np.where(is_local, near_minus, any_minus)]
    children = _cross(run, parents.x, base - parents.x + plus - minus)
    return run.children(children, parents, base, plus, minus)


def _directions(f: Array) -> Array:
    """Return each row scaled to a length of 1."""
    f = f.clip(-1e150, 1e150)  # so that the squares stay finite
    return f / (lengths(f)[:, None] + 1e-300)
