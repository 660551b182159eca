"""The published operators, on cases worked by hand."""

import math
from collections import Counter

import numpy as np
import pytest

from cmboa_deap import Problem, operators
from cmboa_deap.operators import Run
from cmboa_deap.operators.paper.migration import disturbance
from cmboa_deap.operators.paper.selection import merit
from cmboa_deap.operators.population import empty
from cmboa_deap.signs import to_population
from tests.helpers import as_set, population

LINE = [(0, 10), (1, 9), (2, 8), (6, 4), (10, 0)]  # crowding: inf, 0.4, 1.0, 1.6, inf


def test_violation_is_the_sum_of_squares_but_does_not_decide_feasibility():
    pop = population([0, 1, 2], [0, 0, 0], [(3, 4, -9), (1e-200, 0, 0), (0, -np.inf, -1)])
    assert pop.violation.tolist() == [25, 0, 0]
    assert pop.feasible.tolist() == [False, False, True]


def test_equation_2_counts_only_what_an_equality_has_beyond_its_tolerance():
    problem = Problem(None, [(0, 1)], 1, n_ineq=1, n_eq=1, eq_tolerance=0.5)
    f_g_h = np.array([(0, 3, -2.5), (0, -3, 2.5), (0, 0, -0.5)])
    assert to_population(problem.schema, np.zeros((3, 1)), f_g_h).violation.tolist() == [
        9 + 4,
        4,
        0,
    ]


def test_equation_4_needs_no_objective_worse_and_only_one_better():
    pop = population(range(4), [(1, 1), (1, 2), (0, 3), (1, 1)])
    assert operators.update_archives(pop, empty(), empty())[0].x[:, 0].tolist() == [0, 2, 3]


def test_the_feasible_archive_is_cut_once_by_crowding():
    # One at a time, removing x = 2 would save its neighbour x = 2.1.
    places = [0, 2, 2.1, 2.2, 6, 10]
    pop = population(places, [(p, 10 - p) for p in places])
    feasible, _ = operators.update_archives(pop, empty(), empty(), n_feasible=4)
    assert sorted(feasible.x[:, 0]) == [0, 2.2, 6, 10]


def test_equal_points_stay_in_the_feasible_archive():
    feasible, _ = operators.update_archives(population([1, 1, 2], [0, 0, 1]), empty(), empty())
    assert feasible.x.tolist() == [[1], [1]]


def test_equation_12_measures_each_objective_by_its_own_range():
    # Gaps over ranges of 10 and 1,000: 0.2 + 0.4, 0.7 + 0.2 and 0.8 + 0.6. Unscaled, 2 would go.
    pop = population(range(5), [(0, 1000), (1, 700), (2, 600), (8, 500), (10, 0)])
    feasible, _ = operators.update_archives(pop, empty(), empty(), n_feasible=4)
    assert sorted(feasible.x[:, 0]) == [0, 2, 3, 4]


# Two of the eight are feasible and non-dominated, so gamma is 1/4, and (14) is 0.75 v + 0.25 d.
MERGED = [
    # x, f, g
    ((0, 0), (0, 1), (0, 0)),
    ((100, 0), (1, 0), (0, 0)),
    ((0, 20), (2, 2), (0, 0)),  # feasible but dominated: it counts for neither gamma nor d
    ((50, 0), (0, 1), (1, 0)),  # v = 1, d = 50: 13.25
    ((0, -1), (3, 3), (3, 0)),  # v = 9, d = 1: 7
    ((0, 21), (4, 4), (0.5, 0)),  # v = 0.25, d = 21: 5.4375
    ((100, 0.5), (5, 5), (2, -7)),  # v = 4, d = 0.5: 3.125
    ((3, 4), (90, 90), (1, 1)),  # v = 2, d = 5: 2.75
]


@pytest.mark.parametrize("room", [1, 2, 3, 4])
def test_equation_14_weighs_violation_against_distance(room):
    pop = population(*zip(*MERGED))
    _, infeasible = operators.update_archives(pop, empty(), empty(), n_infeasible=room)
    assert as_set(infeasible.x) == as_set(pop.x[-room:])


def test_equation_14_is_the_violation_alone_while_nothing_is_feasible():
    pop = population(*zip(*MERGED[3:]))
    _, infeasible = operators.update_archives(pop, empty(), empty(), n_infeasible=3)
    assert as_set(infeasible.x) == {(0, 21), (50, 0), (3, 4)}


def test_fitness_follows_equation_17_with_the_gamma_of_the_merged_population():
    with Run() as run:
        operators.update_archives(population(*zip(*MERGED)), empty(), empty())
    pop = population(range(6), [*LINE, (11, 11)])
    expected = [0.75 + 0.25 * c for c in (3.2, 0.4, 1.0, 1.6, 3.2)] + [0.375 + 0.25 * 3.2]
    assert merit(run, pop) == pytest.approx(expected)


def test_select_holds_binary_tournaments():
    with Run(seed=0):
        pool = operators.select(population(range(5), LINE), 25_000)
    shares = np.bincount(pool.x[:, 0].astype(int)) / 1000
    assert shares == pytest.approx([8, 1, 3, 5, 8], abs=0.3)


@pytest.mark.parametrize("t", [0, 17, 50, 100])
def test_omega_is_equation_19(t):
    assert disturbance(t, 100) == pytest.approx(0.8 * (1 - 1 / (1 + math.exp(-0.1 * (t - 50)))))


@pytest.mark.parametrize(
    ("donor", "expected"), [("emigration", [3, 2, 1]), ("immigration", [1, 2, 3])]
)
def test_donors_are_drawn_by_roulette(donor, expected):
    pool = population(np.repeat([[0], [1], [2]], 60, axis=1), [0, 1, 2])
    with Run(seed=0):
        children = [operators.migrate_original(pool, donor=donor).x[2] for _ in range(1500)]
    assert all(len(set(child) - {2}) <= 1 for child in children)
    donors = Counter(child.min() for child in children)
    assert [donors[i] / 250 for i in range(3)] == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    ("omega", "size"), [(0.25, 0.25), (lambda spent: spent / 4, 0.125), (None, 0.4)]
)
def test_a_migrant_is_the_donor_plus_omega_times_a_difference(omega, size):
    pool = population([0, 1], [0, 1])
    with Run(seed=0) as run:
        run.progress = 0.5
        seen = {x for _ in range(300) for x in operators.migrate_disturb(pool, omega=omega).x[:, 0]}
    assert sorted(seen) == pytest.approx([-size, 0, size, 1 - size, 1, 1 + size])


def test_equation_5_gives_the_best_member_the_least_immigration():
    # Places 3, 2 and 1 of S_max = 4, however far apart the fitnesses are.
    pool = population(np.repeat([[0], [1], [3]], 20_000, axis=1), [0, 1, 1000])
    with Run(seed=0):
        children = operators.migrate_disturb(pool, omega=0.1, max_immigration=0.8)
    assert (children.x != pool.x).mean(axis=1) == pytest.approx([0.2, 0.4, 0.6], abs=0.012)


def test_algorithm_2_has_one_donor_and_one_pair_of_different_members_for_each_child():
    pool = population(np.repeat([[0], [1]], 60, axis=1), [0, 1])
    omega = 0.8 / (1 + math.e)  # equation (19), ten generations past the middle
    with Run(ngen=200, seed=0) as run:
        run.progress = 110 / 200
        children = [set(operators.migrate_disturb(pool).x[1]) - {1} for _ in range(100)]
    assert {len(values) for values in children} == {1}
    assert sorted(set.union(*children)) == pytest.approx([-omega, omega, 1 - omega, 1 + omega])


def test_de_mutation_is_equation_16():
    pop = population([0, 10, 100], [0] * 3, [1] * 3)
    with Run(seed=0):
        children = operators.de_mutate(pop, scale=(0.5, 0.5), n_children=200)
    assert set(children.x[:, 0]) == {-45, 45, -40, 60, 95, 105}


def test_de_crosses_half_the_variables_and_draws_f_from_its_interval():
    pop = population(np.repeat([[0], [0], [1]], 200, axis=1), [0] * 3, [1] * 3)
    with Run(seed=0):
        x = np.abs(operators.de_mutate(pop, n_children=600).x)
    mixed = (x > 0) & (x < 1)
    assert mixed[mixed.any(axis=1)].mean() == pytest.approx(0.5, abs=0.02)
    assert max(len(set(child[changed])) for child, changed in zip(x, mixed)) == 1  # one F each
    assert (x[mixed].min(), x[mixed].max()) == pytest.approx((0.2, 0.8), abs=0.02)


def test_recombination_is_uniform_along_the_segment():
    with Run(seed=0):
        children = operators.recombine_nearest_feasible(
            population([4]), population([0, 9]), n_children=4000
        )
    assert np.quantile(children.x, [0, 0.25, 0.5, 1]) == pytest.approx([0, 1, 2, 4], abs=0.12)


def test_equation_21_has_one_weight_for_each_child_and_the_nearest_in_decision_space():
    # (3, 4) is 5 from the origin and (6, 0) is 6: but nearer by city blocks, and in the objective.
    outside, pool = population([(0, 0)], [0], [1]), population([(6, 0), (3, 4)], [0, 50], [0, 0])
    with Run(pop_size=100, seed=0):
        x = operators.recombine_nearest_feasible(outside, pool).x
    assert len(as_set(x)) == 20
    assert 4 * x[:, 0] == pytest.approx(3 * x[:, 1])
    assert x.min() > 0
