"""`update_archives` keeps the designs that equations (11) to (14) name."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmboa_deap.operators import Run, update_archives
from cmboa_deap.operators.paper.archives import PaperArchives
from cmboa_deap.operators.population import empty
from tests.properties.equations import (
    constrained_fronts,
    crowding_distances,
    mixed_population,
    rows_of,
    violation,
)
from tests.properties.strategies import seeds


def updated(pop, **parameters):
    """The rows of `pop` in the new P and Q, if half of them were in the old archives."""
    old = pop[::2]
    offspring = pop[1::2]
    with Run(seed=0):
        feasible, infeasible = update_archives(
            offspring, old[old.feasible], old[~old.feasible], **parameters
        )
    return rows_of(feasible, pop), rows_of(infeasible, pop)


def best_rows(pop):
    fronts = constrained_fronts(pop)
    return [row for row in range(len(pop)) if pop.feasible[row] and fronts[row] == 0]


@given(seeds, st.integers(1, 8), st.integers(0, 2), st.integers(2, 4))
def test_with_room_the_feasible_archive_is_the_non_dominated_set(seed, n_best, spare, m):
    pop = mixed_population(np.random.default_rng(seed), n_best, 4, 3, n_objectives=m)
    kept, _ = updated(pop, n_feasible=n_best + spare)
    assert sorted(kept) == best_rows(pop)


@pytest.mark.parametrize("top_up", [False, True])
@given(seed=seeds, excess=st.integers(1, 11), m=st.integers(2, 4))
def test_a_full_feasible_archive_keeps_the_largest_crowding_distances(top_up, seed, excess, m):
    pop = mixed_population(np.random.default_rng(seed), 12, 3, 2, n_objectives=m)
    capacity = 12 - excess
    kept, _ = updated(pop, n_feasible=capacity, top_up=top_up)
    distance = crowding_distances(pop.f, constrained_fronts(pop))
    best = best_rows(pop)
    # The ends tie at infinity, so the distances are compared, and not the rows.
    assert sorted(distance[kept]) == sorted(distance[best])[-capacity:]
    assert len(set(kept) & set(best)) == capacity


@given(seeds, st.integers(1, 14))
def test_the_top_up_goes_by_front_and_then_by_crowding_distance(seed, spare):
    pop = mixed_population(np.random.default_rng(seed), 3, 12, 2)
    capacity = 3 + spare
    kept, _ = updated(pop, n_feasible=capacity, top_up=True)
    fronts = constrained_fronts(pop)
    distance = crowding_distances(pop.f, fronts)
    standing = list(zip(fronts, -distance))
    candidates = sorted(standing[row] for row in np.flatnonzero(pop.feasible))
    assert sorted(standing[row] for row in kept) == candidates[:capacity]


@given(seeds, st.integers(1, 9))
def test_while_nothing_is_feasible_the_least_violating_are_kept(seed, capacity):
    pop = mixed_population(np.random.default_rng(seed), 0, 0, 10)
    _, kept = updated(pop, n_infeasible=capacity)
    by_violation = sorted(range(10), key=lambda row: violation(pop.g[row]))
    assert sorted(kept) == sorted(by_violation[:capacity])


@pytest.mark.parametrize("n_best", [1, 6, 20])
@given(seed=seeds, capacity=st.integers(1, 11))
def test_the_infeasible_archive_keeps_the_smallest_costs_of_equation_14(n_best, seed, capacity):
    pop = mixed_population(np.random.default_rng(seed), n_best, 3, 12)
    _, kept = updated(pop, n_feasible=2, n_infeasible=capacity)
    # Both gamma and d go by the whole non-dominated set, though P has room for only two.
    gamma = n_best / len(pop)
    best = pop.x[best_rows(pop)]

    def cost(row):
        distance = min(math.dist(pop.x[row], x) for x in best)
        return (1 - gamma) * violation(pop.g[row]) + gamma * distance

    by_cost = sorted(np.flatnonzero(~pop.feasible), key=cost)
    assert sorted(kept) == sorted(by_cost[:capacity])


@pytest.mark.parametrize(
    ("counts", "gamma"),
    [((0, 0, 0), 0), ((0, 0, 1), 0), ((1, 0, 0), 1), ((3, 0, 0), 1), ((3, 2, 5), 0.3)],
)
def test_gamma_is_the_share_of_feasible_non_dominated_designs(counts, gamma):
    pop = mixed_population(np.random.default_rng(0), *counts)
    with Run(seed=0) as run:
        update_archives(pop, pop[:0], pop[:0])
    assert run.state(PaperArchives).gamma == gamma


def sizes_after_a_surplus(**parameters):
    rng = np.random.default_rng(0)
    pop = mixed_population(rng, 120, 0, 120)
    feasible, infeasible = update_archives(pop, empty(), empty(), **parameters)
    return len(feasible), len(infeasible)


@pytest.mark.parametrize(
    ("pop_size", "n2"), [(1, 1), (2, 2), (3, 3), (10, 3), (19, 3), (20, 4), (34, 6), (100, 20)]
)
def test_n1_is_the_population_size_and_n2_a_fifth_of_it_but_three_if_it_can_be(pop_size, n2):
    with Run(pop_size=pop_size, seed=0):
        assert sizes_after_a_surplus() == (pop_size, n2)


@given(st.integers(1, 30), st.integers(0, 30))
def test_given_sizes_hold_for_the_rest_of_the_run(n1, n2):
    with Run(pop_size=50, seed=0):
        assert sizes_after_a_surplus(n_feasible=n1, n_infeasible=n2) == (n1, n2)
        assert sizes_after_a_surplus() == (n1, n2)
