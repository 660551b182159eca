from itertools import product

import numpy as np
import pytest
from deap import base, tools
from hypothesis import given
from hypothesis import strategies as st

from cmboa_deap.operators.individuals.species import Individual, Species
from cmboa_deap.operators.kernels.pareto import (
    MAX_SORTED,
    constrained_ranks,
    crowded_order,
    crowding,
    nondominated,
    ranks,
)
from tests.helpers import as_set, brute_ranks, dominates
from tests.properties.equations import constrained_fronts, crowding_distances, mixed_population
from tests.properties.strategies import objectives, populations, seeds


def deap_individuals(f):
    fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * f.shape[1]})
    individuals = [Individual([i]) for i in range(len(f))]
    for individual, values in zip(individuals, f.tolist()):
        individual.fitness = fitness(values)
    return individuals


def assert_strict_partial_order(beats):
    assert not beats.diagonal().any()
    assert not (beats & beats.T).any()
    assert beats[(beats.astype(int) @ beats) > 0].all()


@given(objectives(7))
def test_dominance_is_a_strict_partial_order(f):
    beats = np.array([[not nondominated(np.array([a, b]))[1] for b in f] for a in f])
    assert beats.tolist() == [[dominates(a, b) for b in f] for a in f]
    assert_strict_partial_order(beats)


@given(populations(7))
def test_constrained_dominance_is_a_strict_partial_order_with_feasible_first(pop):
    individuals = Species(fitness=(-1.0,) * pop.f.shape[1]).individuals(pop)
    beats = np.array([[a.fitness.dominates(b.fitness) for b in individuals] for a in individuals])
    assert_strict_partial_order(beats)
    assert beats[np.ix_(pop.feasible, ~pop.feasible)].all()
    fronts = tools.sortNondominated(individuals, len(individuals))
    rank = {id(ind): level for level, front in enumerate(fronts) for ind in front}
    expected = [rank[id(ind)] for ind in individuals]
    assert constrained_ranks(pop.f, pop.feasible, pop.violation).tolist() == expected


@given(objectives())
def test_ranks_agree_with_brute_force_and_deap(f):
    fronts = tools.sortNondominated(deap_individuals(f), len(f))
    by_deap = {ind[0]: level for level, front in enumerate(fronts) for ind in front}
    assert ranks(f).tolist() == brute_ranks(f) == [by_deap[i] for i in range(len(f))]


@given(objectives())
def test_crowding_is_never_nan_and_is_infinite_at_the_ends(f):
    distance = crowding(f)
    assert (distance >= 0).all()
    for column in f.T:
        if column.min() < column.max():
            assert distance[column == column.min()].max() == np.inf
            assert distance[column == column.max()].max() == np.inf


@given(objectives(), seeds)
def test_crowding_ignores_the_order_of_distinct_points(f, seed):
    f = np.unique(f, axis=0)
    order = np.random.default_rng(seed).permutation(len(f))
    np.testing.assert_array_equal(crowding(f[order]), crowding(f)[order])


@given(objectives(), st.sampled_from([1e-9, 0.3, 7.0, 1e12]))
def test_crowding_ignores_units_and_flat_objectives(f, factor):
    rescaled = np.column_stack((f[:, 0] * factor, f[:, 1:], np.full(len(f), 5.0)))
    np.testing.assert_allclose(crowding(rescaled), crowding(f))


@given(st.integers(1, 15), st.integers(1, 4), seeds)
def test_crowding_is_deaps_times_the_number_of_objectives(n, m, seed):
    f = np.random.default_rng(seed).random((n, m))  # DEAP breaks ties by the order of the rows
    individuals = deap_individuals(f)
    tools.emo.assignCrowdingDist(individuals)
    np.testing.assert_allclose(crowding(f), [m * ind.fitness.crowding_dist for ind in individuals])


@given(objectives(20))
def test_crowding_by_front_is_that_of_each_front_alone(f):
    rank = ranks(f)
    for level in set(rank):
        np.testing.assert_allclose(crowding(f, rank)[rank == level], crowding(f[rank == level]))


def small_tables(n_objectives, n_values, most):
    """Every table of up to `most` rows of small whole numbers, and so every way for rows to tie."""
    points = list(product(range(n_values), repeat=n_objectives))
    for n in range(most + 1):
        for rows in product(points, repeat=n):
            yield np.array(rows, dtype=float).reshape(n, n_objectives)


@pytest.mark.parametrize(("n_objectives", "n_values"), [(1, 3), (2, 3), (3, 2)])
def test_every_small_table_is_sorted_as_equation_4_says(n_objectives, n_values):
    for f in small_tables(n_objectives, n_values, most=3):
        fronts = brute_ranks(f.tolist())
        is_best = [front == 0 for front in fronts]
        assert ranks(f).tolist() == fronts
        assert nondominated(f).tolist() == is_best
        one_of_each = f[nondominated(f, keep_equal=False)]
        assert sorted(map(tuple, one_of_each)) == sorted(as_set(f[is_best]))


@pytest.mark.parametrize("n", [30, MAX_SORTED, MAX_SORTED + 1])
def test_the_non_dominated_rows_are_found_in_short_and_in_long_tables(n):
    rng = np.random.default_rng(0)
    first = rng.integers(10, size=n)
    second = rng.integers(3, size=n) - first
    f = np.column_stack((first, second)).astype(float)
    points = as_set(f)
    best = {point for point in points if not any(dominates(other, point) for other in points)}
    assert nondominated(f).tolist() == [tuple(row) in best for row in f]
    assert sorted(map(tuple, f[nondominated(f, keep_equal=False)])) == sorted(best)


@pytest.mark.parametrize("counts", [(0, 0, 4), (1, 0, 3), (2, 7, 0), (2, 7, 3)], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_infeasible_rows_follow_the_last_feasible_front_in_the_order_of_violation(counts, seed):
    pop = mixed_population(np.random.default_rng(seed), *counts)
    pop += pop[:3]  # equal rows share a front
    rank = constrained_ranks(pop.f, pop.feasible, pop.violation)
    assert rank.tolist() == constrained_fronts(pop)


@given(seeds, st.integers(8, 20), st.integers(1, 4), st.integers(1, 4))
def test_crowding_is_equation_12_and_orders_each_front(seed, n, n_objectives, n_fronts):
    rng = np.random.default_rng(seed)
    f = rng.normal(size=(n, n_objectives))
    rank = rng.integers(n_fronts, size=n)
    distance = crowding_distances(f, rank)
    np.testing.assert_allclose(crowding(f, rank), distance)
    standing = list(zip(rank, -distance))
    order = crowded_order(f, rank)
    assert sorted(order) == list(range(n))
    assert [standing[row] for row in order] == sorted(standing)


@pytest.mark.parametrize(("n", "expected"), [(0, []), (1, [np.inf]), (2, [0, 0]), (3, [0, 0, 0])])
def test_a_lone_row_is_an_end_but_equal_rows_have_no_distance(n, expected):
    f = np.ones((n, 2))
    assert crowding(f).tolist() == expected
    behind_another_front = crowding(np.vstack(([0, 0], f)), np.array([0] + [1] * n))
    assert behind_another_front.tolist() == [np.inf, *expected]


@pytest.mark.parametrize("seed", range(10))
def test_ties_are_broken_alike_in_one_front_and_in_several_and_in_any_order(seed):
    rng = np.random.default_rng(seed)
    grid = np.array(list(product([-0.25, 0.0, 0.5], repeat=3)))
    f = rng.permutation(grid)[:16]
    rank = rng.integers(3, size=16)
    distance = crowding(f, rank)
    for front in range(3):
        rows = rng.permutation(np.flatnonzero(rank == front))
        np.testing.assert_allclose(distance[rows], crowding(f[rows]))
