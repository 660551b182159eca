"""Our rewrites of IMTCMO and RDEx, from descriptions of them and not from their authors' code.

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
from .survival import spea2_survivors, summed_violation

SCALES, CROSSOVER_RATES = np.array([0.6, 0.8, 1.0]), np.array([0.1, 0.2, 1.0])
# Halfway through the budget, the tolerance is e to this power.
HALFWAY = -6
# RDEx: its best members dwindle by this share over the run.
DWINDLING = 0.99
# RDEx: in this share of the generations, variables that are not crossed get a Cauchy draw.
SHAKEN_SHARE, SHAKE = 0.2, 0.1
# IMTCMO: how many are a member's neighbours, and the share that count as best.
NEIGHBOURS, BEST_SHARE = 10, 0.1


@dataclass
class FirstViolation:
    """The `largest` in the first generation, at which the tolerance starts."""

    largest: float | None = None


def tolerance_at(first: float, time: float) -> float:
    """A `first` tolerance that is below the halfway value is not to grow."""
    power = max((math.log(first) - HALFWAY) / math.log(2), 0.0)
    return float(first * (1 - min(time, 1.0)) ** power)


def _tolerant_survivors(run: Run, everyone: Population, time: float) -> Population:
    """Within the tolerance, the violation is one more objective. The rest fill any room left."""
    violation, start = summed_violation(everyone), run.state(FirstViolation)
    if start.largest is None:
        start.largest = min(float(violation.max()), LARGEST_VIOLATION) or 1.0
    is_within = violation <= tolerance_at(start.largest, time)
    chosen, rest = everyone[is_within], everyone[~is_within]
    if len(chosen):
        f, n_obj = np.column_stack((chosen.f, violation[is_within])), chosen.f.shape[1]
        chosen = chosen[spea2_survivors(f, np.zeros(len(f)), run.pop_size, n_obj)]
    if len(rest) and (room := run.pop_size - len(chosen)):
        chosen += rest[spea2_survivors(rest.f, violation[~is_within], room)]
    return chosen


@ArchiveOperator
def survive_rdex(
    run: Run, offspring: Population, population: Population, unused: Population
) -> tuple[Population, Population]:
    """RDEx: one population, under a tolerance that reaches 0 at the end of the budget."""
    return _tolerant_survivors(run, merged(offspring, population, unused), run.progress), empty()


@ArchiveOperator
def survive_imtcmo(
    run: Run, offspring: Population, population: Population, helpers: Population
) -> tuple[Population, Population]:
    """IMTCMO: one population obeys the constraints, and one has RDEx's tolerance at half speed."""
    population = merged(offspring, population, empty())
    return (
        population[spea2_survivors(population.f, summed_violation(population), run.pop_size)],
        _tolerant_survivors(run, merged(offspring, helpers, empty()), run.progress / 2),
    )


def _crossed(run: Run, x: Array, steps: Array, shake: float = 0.0) -> Population:
    """Each child draws its F and its CR. No variable is forced to cross."""
    scale, rate = (values[run.indices(3, (len(x), 1))] for values in (SCALES, CROSSOVER_RATES))
    return Population(x + np.where(run.rng.random(x.shape) < rate, scale * steps, shake))


@ArrayOperator
def breed_rdex(run: Run, pool: Population) -> Population:
    """RDEx: each of the pool steps to one of the best, and from any member to the fitter of two."""
    x, n = (run.feasible if len(run.feasible) else pool).x, len(pool)
    n_best = min(max(2, round(len(x) * (1 - DWINDLING * run.progress))), len(x))
    fitter, other = run.indices(len(x), (2, n)).min(axis=0), run.indices(len(x), n)
    steps = x[run.indices(n_best, n)] - pool.x + x[fitter] - x[other]
    shake = SHAKE * run.rng.standard_cauchy() * (run.rng.random() < SHAKEN_SHARE)
    return _crossed(run, pool.x, steps, shake)


@ArrayOperator
def breed_imtcmo(run: Run, pool: Population) -> Population:
    """IMTCMO: a child of each of the pool, and of each member of the second population."""
    children = _imtcmo_children(run, pool, run.feasible if len(run.feasible) else pool)
    if len(run.infeasible):
        children += _imtcmo_children(run, run.infeasible, run.infeasible)
    return children


def _imtcmo_children(run: Run, parents: Population, members: Population) -> Population:
    """Half step by the difference of two neighbours in angle, and half towards the best."""
    x, n, ideal = members.x, len(parents), members.f.min(axis=0)
    around = nearest(_directions(parents.f - ideal), _directions(members.f - ideal), NEIGHBOURS)
    a, b = (around[np.arange(n), i] for i in two_different(run.rng, around.shape[1], n))
    best = run.indices(max(round(BEST_SHARE * len(x)), 1), n)
    first, second = two_different(run.rng, len(x), n)
    is_local = run.rng.permutation(n)[:, None] < n // 2
    steps = np.where(is_local, x[a] - x[b], x[best] - parents.x + x[first] - x[second])
    return _crossed(run, parents.x, steps)


def _directions(f: Array) -> Array:
    f = f.clip(-1e150, 1e150)
    return f / (lengths(f)[:, None] + 1e-300)
