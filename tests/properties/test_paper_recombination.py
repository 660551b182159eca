"""`recombine_nearest_feasible` is equation (21)."""

import math

import numpy as np
import pytest

from cmboa_deap.operators import Run, recombine_nearest_feasible, update_archives
from cmboa_deap.operators.population import empty
from tests.properties.equations import (
    assert_frequencies,
    assert_uniform,
    equally_likely,
    mixed_population,
)


def archive_and_pool(seed):
    rng = np.random.default_rng(seed)
    return mixed_population(rng, 0, 0, 4), mixed_population(rng, 6)


@pytest.mark.parametrize("seed", range(3))
def test_a_child_is_uniform_between_a_random_infeasible_design_and_its_nearest(seed):
    infeasible, pool = archive_and_pool(seed)
    with Run(seed=seed):
        children = recombine_nearest_feasible(infeasible, pool, n_children=5000)
    parents = []
    weights = []
    for row, q in enumerate(infeasible.x):
        d = pool.x[np.argmin([math.dist(q, x) for x in pool.x])]
        weight = (children.x - d) @ (q - d) / math.dist(q, d) ** 2
        expected = np.outer(weight, q) + np.outer(1 - weight, d)
        fits = np.abs(children.x - expected).max(axis=1) < 1e-11
        parents += [row] * fits.sum()
        weights += weight[fits].tolist()
    assert len(parents) == len(children) == 5000
    assert_frequencies(parents, equally_likely(range(4)))
    assert_uniform(weights, 0, 1)


@pytest.mark.parametrize(("given", "n2"), [(None, 20), (2, 2), (9, 9)])
def test_there_are_n2_children_however_full_the_archive_is(given, n2):
    infeasible, pool = archive_and_pool(0)
    with Run(pop_size=100, seed=1):
        update_archives(pool, empty(), infeasible, n_infeasible=given)
        assert len(recombine_nearest_feasible(infeasible, pool)) == n2


def test_there_are_no_children_if_either_kind_of_parent_is_missing():
    infeasible, pool = archive_and_pool(0)
    with Run(seed=1):
        assert len(recombine_nearest_feasible(infeasible, empty())) == 0
        assert len(recombine_nearest_feasible(empty(), pool)) == 0
