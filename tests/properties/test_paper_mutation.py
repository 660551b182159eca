"""`de_mutate` is equation (16), and then a binomial crossover with a member of Q."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmboa_deap.operators import Population, Run, de_mutate
from cmboa_deap.operators.population import empty
from tests.properties.equations import assert_frequencies, assert_uniform, equally_likely
from tests.properties.strategies import seeds


def random_archive(seed, n, n_variables=6):
    return Population(np.random.default_rng(seed).uniform(-1, 1, (n, n_variables)))


def sources(archive, children):
    """Each child's (r1, r2, r3) and F. Each must fit equation (16) in exactly one way."""
    x = archive.x
    triples = []
    scales = []
    n_fits = np.zeros(len(children), dtype=int)
    for r1, r2, r3 in permutations(range(len(x)), 3):
        steps = children.x - x[r1]
        difference = x[r2] - x[r3]
        scale = steps @ difference / (difference @ difference)
        errors = np.abs(steps - np.outer(scale, difference)).max(axis=1)
        fits = (errors < 1e-11) & (scale > 1e-6)
        n_fits += fits
        triples += [(r1, r2, r3)] * fits.sum()
        scales += scale[fits].tolist()
    assert (n_fits == 1).all()
    return triples, scales


@given(seeds, st.integers(3, 5), st.floats(0.05, 0.95))
def test_a_mutant_is_a_member_plus_f_times_the_difference_of_two_others(seed, n, scale):
    archive = random_archive(seed, n)
    with Run(seed=seed):
        children = de_mutate(archive, scale=(scale, scale), crossover_rate=1.0, n_children=10)
    _, scales = sources(archive, children)
    assert scales == pytest.approx([scale] * 10)


def test_each_child_draws_its_three_members_and_its_f_uniformly():
    archive = random_archive(0, 4)
    with Run(seed=1):
        children = de_mutate(archive, crossover_rate=1.0, n_children=10_000)
    triples, scales = sources(archive, children)
    assert_frequencies(triples, equally_likely(permutations(range(4), 3)))
    assert_uniform(scales, 0.2, 0.8)


@pytest.mark.parametrize("rate", [0.0, 0.2, 0.5, 1.0])
def test_one_variable_is_always_the_mutants_and_each_other_at_the_crossover_rate(rate):
    archive = random_archive(0, 5, n_variables=3)
    with Run(seed=1):
        children = de_mutate(archive, crossover_rate=rate, n_children=10_000)
    is_new = ~np.isin(children.x, archive.x)
    chances = {}
    for pattern in product((False, True), repeat=3):
        # Any of the k new variables may be the one that always is.
        if k := sum(pattern):
            chances[pattern] = k / 3 * rate ** (k - 1) * (1 - rate) ** (3 - k)
    assert_frequencies(map(tuple, is_new.tolist()), chances)


def test_the_other_variables_all_come_from_one_random_member():
    archive = random_archive(0, 4)
    with Run(seed=1):
        children = de_mutate(archive, crossover_rate=0.0, n_children=4000)
    n_shared = (children.x[:, None] == archive.x).sum(axis=2)
    assert (n_shared.max(axis=1) == 5).all()
    assert_frequencies(n_shared.argmax(axis=1).tolist(), equally_likely(range(4)))


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("n_variables", [1, 4])
def test_there_are_n_children_however_few_the_members(n, n_variables):
    archive = random_archive(0, n, n_variables)
    with Run(pop_size=7, seed=1):
        assert de_mutate(archive).x.shape == (7, n_variables)
        assert len(de_mutate(archive, n_children=0)) == 0


def test_an_empty_archive_has_no_children():
    with Run(seed=1):
        assert len(de_mutate(empty())) == 0
