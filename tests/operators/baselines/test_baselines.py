import random

import numpy as np
import pytest
from deap import tools
from scipy.stats import ks_2samp

from cmboa_deap import operators
from cmboa_deap.operators import Run
from cmboa_deap.operators.baselines.survival import spea2_survivors, stochastic_order
from cmboa_deap.operators.population import empty
from tests.helpers import population


def test_sbx_has_the_distribution_of_deaps():
    random.seed(0)
    theirs = [tools.cxSimulatedBinaryBounded([0.05], [0.6], 2, 0, 1)[0][0] for _ in range(5000)]
    with Run(0, 1, seed=0):
        ours = operators.crossover_sbx(
            population([0.05] * 5000 + [0.6] * 5000), eta=2, crossover_rate=1
        )
    assert ks_2samp(ours.x[:5000, 0], theirs).pvalue > 0.01


def test_polynomial_mutation_has_the_distribution_of_deaps():
    random.seed(0)
    theirs = [tools.mutPolynomialBounded([-0.5], 3, -1, 3, 0.7)[0][0] for _ in range(5000)]
    with Run(-1, 3, seed=0):
        ours = operators.mutate_polynomial(population([-0.5] * 5000), eta=3, rate=0.7)
    assert ks_2samp(ours.x[:, 0], theirs).pvalue > 0.01


def test_nsga2_orders_by_feasibility_then_front_then_violation():
    pop = population(range(5), [(0, 0), (5, 5), (1, 1), (3, 3), (0, 0)], [9, 0, 2, 0, 20])
    with Run(pop_size=4):
        survivors, _ = operators.survive_nsga2(pop + pop, empty(), empty())
    assert survivors.x[:, 0].tolist() == [3, 1, 2, 0]


def test_ismoea_keeps_an_infeasible_elitist_that_nsga2_drops():
    pop = population(range(8), [(i, i) for i in (0, 9, 1, 2, 3, 4, 5, 6)], [1, 0.5, *[0] * 6])
    with Run(pop_size=5, seed=0):
        assert set(operators.survive_ismoea(pop, empty(), empty())[0].x[:, 0]) == {0, 2, 3, 4, 5}
        assert set(operators.survive_nsga2(pop, empty(), empty())[0].x[:, 0]) == {2, 3, 4, 5, 6}


def test_stochastic_ranking_of_a_pair_has_the_chance_worked_by_hand():
    # The infeasible one has the better objectives. Starting first it ends first with p + (1 - p) p,
    # and starting second with p p, as a sweep with no swap ends the sort.
    run, p = Run(seed=0), 0.45
    firsts = [stochastic_order(run, np.array([0, 1]), np.array([1.0, 0.0]))[0] for _ in range(6000)]
    assert firsts.count(0) / 6000 == pytest.approx((p + (1 - p) * p + p * p) / 2, abs=0.02)


def test_spea2_truncates_the_closest_and_fills_by_strength():
    places = np.array([0, 1, 1.1, 3, 10])
    line = np.column_stack((places, 10 - places))
    assert set(spea2_survivors(line, np.zeros(5), 4)) == {0, 2, 3, 4}
    chain = np.array([(3, 3), (1, 1), (2, 2), (0, 0)], dtype=float)
    assert spea2_survivors(chain, np.array([0, 0, 0, 1]), 3).tolist() == [1, 2, 0]


def test_ccmos_helpers_ignore_the_constraints():
    pop = population(range(4), [(i, i) for i in range(4)], [1, 1, 0, 0])
    with Run(pop_size=2):
        obeying, ignoring = operators.survive_ccmo(pop, empty(), empty())
    assert (obeying.x[:, 0].tolist(), ignoring.x[:, 0].tolist()) == ([2, 3], [0, 1])


def test_tournaments_by_order_favour_the_first():
    with Run(seed=0):
        pool = operators.select_by_order(population(range(3)), 9000)
    assert np.bincount(pool.x[:, 0].astype(int)) / 1000 == pytest.approx([5, 3, 1], abs=0.2)


def test_ccmos_helpers_breed_half_a_generation_among_themselves():
    with Run(0, 1, seed=0):
        children = operators.breed_helpers(population([0.9] * 10), population([0.1] * 10))
    assert children.x.tolist() == [[0.9]] * 5
