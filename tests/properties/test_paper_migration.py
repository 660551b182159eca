"""`migrate_disturb` is Algorithm 2, with the rates of equation (5) and the weight of (19)."""

import json
import math
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmboa_deap.operators import Population, Run, migrate_disturb
from cmboa_deap.operators.population import empty
from tests.properties.equations import (
    assert_frequencies,
    equally_likely,
    fitness,
    mixed_population,
)
from tests.properties.strategies import seeds

# The species count S of each member of a pool of four, and S / S_max.
PLACES = np.array([2, 4, 1, 3])
SHARES = PLACES / 5


def scored_pool(seed, n_variables=60):
    """Four random designs, whose order of fitness is `PLACES`."""
    x = np.random.default_rng(seed).uniform(-1, 1, (4, n_variables))
    return Population(x, notes={"merit": 2.0**PLACES})


def sources(pool, children, omega):
    """The (s, s1, s2) of each child that differs from its parent. Each must have exactly one."""
    x = pool.x
    triples = [(s, *pair) for s, pair in product(range(4), permutations(range(4), 2))]
    migrants = np.array([x[s] + omega * (x[s1] - x[s2]) for s, s1, s2 in triples])
    found = []
    for parent, child in zip(x, children.x, strict=True):
        moved = child != parent
        if moved.any():
            errors = np.abs(migrants - child)[:, moved].max(axis=1)
            matches = np.flatnonzero(errors < 1e-11)
            assert len(matches) == 1
            found.append(triples[matches[0]])
    return found


# At 0.5, two triples give the same midpoint, and a child would not tell which was drawn.
@given(seeds, st.floats(0.01, 0.45) | st.floats(0.55, 0.95))
def test_a_variable_stays_or_becomes_the_donors_plus_omega_times_a_difference(seed, omega):
    pool = scored_pool(seed)
    with Run(seed=seed):
        children = migrate_disturb(pool, omega=omega)
    assert sources(pool, children, omega)


@pytest.mark.parametrize("g_max", [1, 25, 100])
@pytest.mark.parametrize("progress", [0, 0.3, 0.5, 0.9, 1])
def test_by_default_omega_is_equation_19(g_max, progress):
    t = progress * g_max
    omega = 0.8 * (1 - 1 / (1 + math.exp(-0.1 * (t - g_max / 2))))
    pool = scored_pool(0)
    with Run(ngen=g_max, seed=1) as run:
        run.progress = progress
        children = migrate_disturb(pool)
    assert sources(pool, children, omega)


@given(seeds, st.floats(0, 1))
def test_a_function_in_place_of_omega_is_given_the_share_that_is_spent(seed, progress):
    pool = scored_pool(seed)
    with Run(seed=seed) as run:
        run.progress = progress
        children = migrate_disturb(pool, omega=lambda spent: 0.4 - spent / 4)
    assert sources(pool, children, 0.4 - progress / 4)


@pytest.mark.parametrize(
    ("parameters", "rates"),
    [
        ({}, SHARES),
        # A name that is read from a file equals the one in the code, but is another object.
        (json.loads('{"donor": "emigration", "max_emigration": 0.5}'), 0.5 * SHARES),
        ({"donor": "immigration"}, 1 - SHARES),
    ],
    ids=["default", "emigration", "immigration"],
)
def test_the_donor_is_drawn_by_roulette_and_the_pair_uniformly(parameters, rates):
    pool = scored_pool(0)
    triples = []
    with Run(seed=1):
        for _ in range(1000):
            children = migrate_disturb(pool, omega=0.3, **parameters)
            triples += sources(pool, children, 0.3)
    donors = [s for s, _, _ in triples]
    pairs = [(s1, s2) for _, s1, s2 in triples]
    assert_frequencies(donors, dict(enumerate(rates / rates.sum())))
    assert_frequencies(pairs, equally_likely(permutations(range(4), 2)))


@pytest.mark.parametrize("largest", [0.0, 0.4, 1.0])
def test_each_member_takes_in_variables_at_its_immigration_rate(largest):
    pool = scored_pool(0, n_variables=10_000)
    with Run(seed=1):
        children = migrate_disturb(pool, max_immigration=largest)
    for parent, child, share in zip(pool.x, children.x, SHARES):
        rate = largest * (1 - share)
        moved = (child != parent).tolist()
        assert_frequencies(moved, {True: rate, False: 1 - rate})


@given(seeds, st.integers(1, 12))
def test_a_pool_with_no_scores_is_placed_by_the_fitness_of_its_distinct_members(seed, n_repeats):
    rng = np.random.default_rng(seed)
    distinct = mixed_population(rng, 6, 3)
    repeats = rng.integers(9, size=n_repeats)
    rows = rng.permutation([*range(9), *repeats])
    with Run(seed=seed):
        children = migrate_disturb(distinct[rows])
    places = children.note("species") * (len(rows) + 1)
    score = fitness(distinct, gamma=6 / 9)[rows]
    assert sorted(places) == pytest.approx(range(1, len(rows) + 1))
    assert score[np.argsort(places)] == pytest.approx(sorted(score))


def test_a_lone_member_breeds_itself_and_an_empty_pool_nothing():
    lone = scored_pool(0)[:1]
    with Run(seed=1):
        np.testing.assert_array_equal(migrate_disturb(lone).x, lone.x)
        assert len(migrate_disturb(empty())) == 0
