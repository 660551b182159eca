"""The paper's convergence argument, row by row, and the hole in it."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmboa_deap as cmboa
from cmboa_deap import loop, operators
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.paper.migration import species_shares
from cmboa_deap.operators.population import empty
from tests.helpers import as_set, brute_ranks, dominates, population
from tests.properties.equations import random_front
from tests.properties.strategies import populations, seeds

ARCHIVE_RULES = [operators.update_archives, operators.update_archives_plus]


def grid_function(x):
    off = np.abs(x[:, 1:] - 2).sum(axis=1)
    return (x[:, 0] + 5 * off, 4 - x[:, 0] + 5 * off), 1 - x[:, 0]


GRID = cmboa.Problem(grid_function, [(0, 4)] * 3, 2, 1, vectorized=True)
POINTS = np.array(list(product(range(5), repeat=3)), dtype=float)
FEASIBLE = POINTS[POINTS[:, 0] >= 1]
OPTIMAL = as_set(FEASIBLE[np.array(brute_ranks(GRID.evaluate(FEASIBLE)[0])) == 0])
VARIED = np.array([[1, 2, 0], [2, 0, 2], [3, 4, 2], [4, 2, 4], [0, 1, 3], [0, 3, 1]], dtype=float)


def first_success(toolbox, start, seed, generations, pop_size=8):
    """The generation in which the loop first holds a Pareto-optimal point of the grid."""
    run = toolbox.new_run(pop_size=pop_size, seed=seed)
    x = start
    for generation in range(generations + 1):
        run.progress = generation / 100
        loop.update_archives(toolbox, run, Population(x, *GRID.evaluate(x)))
        if as_set(run.feasible.x) & OPTIMAL:
            return generation
        x = np.rint(loop.select_and_breed(toolbox, toolbox.traits, run).x)
    return np.inf


@given(populations())
def test_lemma_2_every_immigration_rate_is_strictly_inside_0_and_1(pop):
    immigration = 1 - species_shares(Run(), pop)
    assert sorted(immigration) == pytest.approx(np.arange(1, len(pop) + 1) / (len(pop) + 1))


def test_lemma_2_patterns_of_migration_have_the_stated_frequencies():
    x = np.random.default_rng(0).random((3, 3))
    pool = population(x, [0, 1, 2])  # best first, so lambda is 1/4, 2/4, 3/4
    trials = 4000
    with Run(seed=1):
        moved = np.array([operators.migrate_disturb(pool, omega=0.5).x != x for _ in range(trials)])
    for member, rate in enumerate((0.25, 0.5, 0.75)):
        seen = Counter(map(tuple, moved[:, member]))
        for pattern in product((False, True), repeat=3):
            p = rate ** sum(pattern) * (1 - rate) ** (3 - sum(pattern))
            assert abs(seen[pattern] / trials - p) < 4 * (p * (1 - p) / trials) ** 0.5


@pytest.mark.parametrize("update", ARCHIVE_RULES)
@given(pop=populations(), split=st.integers(0, 13))
def test_lemma_3_a_child_that_nothing_dominates_enters_if_there_is_room(update, pop, split):
    with Run(0, 1, pop_size=len(pop), seed=0):
        archives = update(pop[:split], empty(), empty()) if split else (empty(), empty())
        feasible, _ = update(pop[split:], *archives)
    inside = pop.f[pop.feasible]
    for f in pop[split:].f[pop[split:].feasible]:
        if not any(dominates(other, f) for other in inside):
            assert tuple(f) in as_set(feasible.f[feasible.feasible])


@pytest.mark.parametrize("update", ARCHIVE_RULES)
@given(pop=populations(30), split=st.integers(1, 29), spare=st.integers(0, 3))
def test_elitism(update, pop, split, spare):
    size = 2 * pop.f.shape[1] + spare
    with Run(0, 1, pop_size=size, seed=0):
        old, infeasible = update(pop[:split], empty(), empty())
        new, _ = update(pop[split:], old, infeasible)
    old, new = old.f[old.feasible], new.f[new.feasible]
    if not len(old):
        return
    assert len(new)
    assert (new.min(axis=0) <= old.min(axis=0)).all()
    if update is operators.update_archives_plus:  # it also keeps dominated points, behind the front
        new = new[np.array(brute_ranks(new)) == 0]
    assert not any(dominates(before, now) for before in old for now in new)
    inside = pop.f[pop.feasible]
    optimal = inside[np.array(brute_ranks(inside)) == 0]
    if len(optimal) <= size:
        assert as_set(old) & as_set(optimal) <= as_set(new)


# From four objectives on, `plus` keeps the points nearest to the axes in place of these.
@pytest.mark.parametrize(
    ("update", "n_objectives"), [*product(ARCHIVE_RULES, (2, 3)), (operators.update_archives, 4)]
)
@given(seed=seeds, spare=st.integers(0, 3))
def test_elitism_an_overfull_front_keeps_each_objectives_best(update, n_objectives, seed, spare):
    # A random population seldom has more non-dominated points than the archive has room for.
    size = 2 * n_objectives + spare
    f = random_front(np.random.default_rng(seed), 3 * size, n_objectives)
    pop = Population(np.linspace(0, 1, len(f))[:, None], f)
    with Run(0, 1, pop_size=size, seed=0):
        old, infeasible = update(pop[:size], empty(), empty())
        new, _ = update(pop[size:], old, infeasible)
    assert len(new) == size
    np.testing.assert_array_equal(new.f.min(axis=0), f.min(axis=0))


@pytest.mark.parametrize("preset", ["paper", "plus"])
def test_lemma_4_and_theorem_5_from_a_varied_pool(preset):
    toolbox = cmboa.make_toolbox(GRID, preset)
    found = np.array([first_success(toolbox, VARIED, seed, 40, pop_size=40) for seed in range(300)])
    assert found.min() == 1
    assert np.mean(found == 1) > 0.1
    missing = [np.mean(found > t) for t in (1, 3, 40)]
    assert missing[0] > missing[1] >= missing[2]
    # About 2% of the paper's runs stall. This is five standard deviations above that.
    assert missing[2] <= 0.06


def test_the_hole_identical_points_never_move_until_a_mutation_is_added():
    toolbox, stuck = cmboa.make_toolbox(GRID, "paper"), np.tile([3.0, 0.0, 4.0], (8, 1))
    run = toolbox.new_run(pop_size=8, seed=0)
    loop.update_archives(toolbox, run, Population(stuck, *GRID.evaluate(stuck)))
    assert all(
        as_set(loop.select_and_breed(toolbox, toolbox.traits, run).x) == {(3, 0, 4)}
        for _ in range(200)
    )
    toolbox.register("mutate", operators.mutate_bbo, rate=0.3)
    assert all(first_success(toolbox, stuck, seed, 300) < np.inf for seed in range(10))


@settings(max_examples=25)
@given(st.sampled_from(POINTS.tolist()), seeds)
def test_plus_reaches_the_pareto_set_from_any_single_point(point, seed):
    toolbox = cmboa.make_toolbox(GRID, "plus")
    assert first_success(toolbox, np.tile(point, (8, 1)), seed, 600) < np.inf
