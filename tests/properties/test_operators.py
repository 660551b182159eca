import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cmboa_deap as cmboa
from cmboa_deap import loop, operators
from cmboa_deap.operators import Run
from cmboa_deap.operators.kernels.draws import three_different
from cmboa_deap.operators.paper.migration import disturbance
from cmboa_deap.operators.population import empty
from tests.helpers import PRESETS, as_set, brute_ranks
from tests.properties.strategies import populations, seeds


@given(populations(), st.integers(1, 6), st.integers(0, 4), st.booleans())
def test_archives_keep_their_sizes_and_their_feasibility(pop, n1, n2, top_up):
    sizes = {"n_feasible": n1, "n_infeasible": n2, "top_up": top_up}
    feasible, infeasible = operators.update_archives(pop, empty(), empty(), **sizes)
    inside = (pop.g <= 0).all(axis=1)
    best = pop.f[inside][np.array(brute_ranks(pop.f[inside]), dtype=int) == 0]
    assert len(feasible) == min(n1, inside.sum() if top_up else len(best))
    assert len(infeasible) == min(n2, (~inside).sum())
    assert (feasible.g <= 0).all()
    assert (infeasible.g > 0).any(axis=1).all()
    kept = as_set(feasible.f)
    assert kept <= as_set(best) or (top_up and kept >= as_set(best))


@pytest.mark.parametrize("preset", PRESETS)
@given(pop=populations(), pop_size=st.integers(1, 8), seed=seeds, progress=st.floats(0, 1))
def test_a_generation_stays_in_bounds_and_leaves_its_input_alone(
    preset, pop, pop_size, seed, progress
):
    problem = cmboa.Problem(None, [(0, 1)] * pop.x.shape[1], pop.f.shape[1], pop.g.shape[1])
    toolbox = cmboa.make_toolbox(problem, preset)
    run = toolbox.new_run(pop_size=pop_size, seed=seed)
    run.progress = progress

    def frozen(population):
        for array in (population.x, population.f, population.g):
            array.flags.writeable = False  # so that writing into it raises
        return population

    loop.update_archives(toolbox, run, frozen(pop))
    run.feasible, run.infeasible = frozen(run.feasible), frozen(run.infeasible)
    children = loop.select_and_breed(toolbox, toolbox.traits, run)
    assert max(len(run.feasible), len(run.infeasible)) <= pop_size
    assert len(children) > 0
    assert ((children.x >= 0) & (children.x <= 1)).all()


@pytest.mark.parametrize("name", ["mutate_bbo", "mutate_polynomial"])
@given(pop=populations(), seed=seeds)
def test_mutations_stay_in_bounds_and_leave_their_input_alone(name, pop, seed):
    before = pop.x.copy()
    with Run(0, 1, seed=seed):
        children = getattr(operators, name)(pop, rate=1.0)
    assert ((children.x >= 0) & (children.x <= 1)).all()
    np.testing.assert_array_equal(pop.x, before)


@given(populations(), st.integers(1, 13), seeds)
def test_recombined_children_lie_between_a_point_and_its_nearest(pop, split, seed):
    outside, pool = pop[:split], pop[split:] if len(pop) > split else pop
    with Run(seed=seed):
        children = operators.recombine_nearest_feasible(outside, pool, n_children=6)

    def distance(a, b):
        return np.linalg.norm(a - b, axis=-1)

    segments = [
        (q, d)
        for q in outside.x
        for d in pool.x
        if distance(q, d) <= distance(q, pool.x).min() + 1e-12
    ]
    assert len(children) == 6
    for child in children.x:
        assert any(
            distance(q, child) + distance(child, d) <= distance(q, d) + 1e-12 for q, d in segments
        )


@given(st.integers(1, 10**7), st.floats(0, 1), st.floats(0, 1))
def test_omega_falls_monotonically(g_max, first, second):
    early, late = sorted((first * g_max, second * g_max))
    assert 0.8 >= disturbance(early, g_max) >= disturbance(late, g_max) >= 0


@given(st.integers(3, 9), seeds)
def test_de_draws_three_different_members(n, seed):
    triples = np.column_stack(three_different(np.random.default_rng(seed), n, 200))
    assert all(len(set(triple)) == 3 for triple in triples.tolist())
    assert set(triples[:, 0]) == set(range(n))
