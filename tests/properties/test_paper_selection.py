"""`select` scores by equation (17), and holds the binary tournaments of (18)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmboa_deap.operators import Run, select, update_archives
from cmboa_deap.operators.population import empty
from tests.properties.equations import assert_frequencies, fitness, mixed_population, rows_of
from tests.properties.strategies import seeds


def assert_scored(pool, pop, gamma):
    expected = fitness(pop, gamma)[rows_of(pool, pop)]
    np.testing.assert_allclose(pool.note("merit"), expected)


@given(seeds, st.integers(3, 8), st.integers(1, 8), st.integers(2, 3))
def test_fitness_is_equation_17_with_the_gamma_of_the_last_update(seed, n_best, n_dominated, m):
    pop = mixed_population(np.random.default_rng(seed), n_best, n_dominated, 3, n_objectives=m)
    with Run(seed=seed):
        feasible, _ = update_archives(pop, empty(), empty(), top_up=True)
        pool = select(feasible, 100)
    assert_scored(pool, feasible, gamma=n_best / len(pop))


@pytest.mark.parametrize("counts", [(2, 1, 0), (6, 8, 0), (5, 4, 3)], ids=str)
@given(seed=seeds)
def test_with_no_update_gamma_is_the_share_of_the_first_front(counts, seed):
    pop = mixed_population(np.random.default_rng(seed), *counts)
    with Run(seed=seed):
        pool = select(pop, 100)
    assert_scored(pool, pop, gamma=counts[0] / len(pop))


@given(seeds, st.integers(1, 6), st.integers(0, 20))
def test_the_pool_has_k_members_with_their_own_values(seed, n, k):
    pop = mixed_population(np.random.default_rng(seed), n)
    with Run(seed=seed):
        pool = select(pop, k)
    rows = rows_of(pool, pop)
    assert len(pool) == k
    np.testing.assert_array_equal(pool.f, pop.f[rows])
    np.testing.assert_array_equal(pool.g, pop.g[rows])


@pytest.mark.parametrize("counts", [(1, 1, 0), (6, 0, 0), (4, 2, 1)], ids=str)
def test_each_member_is_chosen_as_often_as_it_is_the_fitter_of_two(counts):
    pop = mixed_population(np.random.default_rng(0), *counts)
    score = fitness(pop, gamma=counts[0] / len(pop))
    with Run(seed=1):
        pool = select(pop, 10_000)
    # Of the n * n ordered pairs, a member wins two against each that is worse. It shares two with
    # each other that is as fit, and has one against itself.
    chances = {}
    for row, own in enumerate(score):
        wins = 2 * np.sum(score < own) + np.sum(score == own)
        chances[row] = wins / len(pop) ** 2
    assert_frequencies(rows_of(pool, pop), chances)
