"""The parts of `plus`, against brute force and cases worked by hand."""

import moocore
import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import operators
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.credit import draw_moves, reward_moves
from cmboa_deap.operators.niches import niche_order
from cmboa_deap.operators.parameters import MOVES
from cmboa_deap.operators.population import empty
from cmboa_deap.operators.surrogate import model_steps
from cmboa_deap.operators.thinning import thinned
from cmboa_deap.operators.tolerance import update_tolerance
from cmboa_deap.problems.problem import raw_values
from cmboa_deap.signs import inward
from tests.helpers import population


def only(move):
    return [other for other in MOVES if other != move]


@pytest.mark.parametrize("seed", range(5))
def test_a_curve_is_thinned_as_by_recomputing_the_hypervolume_each_time(seed):
    f1 = np.random.default_rng(seed).random(25)
    f, kept = np.column_stack((f1, 1 - f1**2)), list(range(25))
    while len(kept) > 6:
        inner = set(kept) - set(f.argmin(axis=0))
        kept.remove(
            max(inner, key=lambda i: moocore.hypervolume(f[list(set(kept) - {i})], ref=[2, 2]))
        )
    assert sorted(thinned(f, 6)) == kept


@pytest.mark.parametrize("m", [3, 5])
def test_a_surface_loses_one_of_each_close_pair(m):
    points = np.random.default_rng(0).dirichlet(np.ones(m), 30)
    twins = points + 1e-7 * np.eye(m)[0] - 1e-7 * np.eye(m)[1]
    assert len(set(thinned(np.vstack((points, twins)), 30) % 30)) >= 28  # both may be best in one


def test_the_best_of_each_direction_comes_before_a_second_best():
    f = np.array([(0, 1), (1, 0), (0.05, 1.1), (3, 3), (0.01, 0.9)])
    order = niche_order(f, np.array([0, 0, 0, 0, 5.0]), 3).tolist()
    assert (set(order[:2]), order[2:]) == ({0, 1}, [3, 2, 4])


def test_the_tolerance_is_infinite_and_then_shrinks_to_zero():
    run, seen = Run(), []
    for run.progress in (0.1, 0.3 + 1e-9, 0.5, 0.7, 1.0):
        seen.append(update_tolerance(run, np.arange(11.0)))
    assert seen == pytest.approx([np.inf, 9, 9 / 8, 0, 0])


def test_helpers_ignore_the_constraints_and_the_front_is_topped_up_feasible_first():
    pop = population(range(5), [(i, i) for i in range(5)], [2, 1, 0, 3, 0])
    with Run(0, 4, pop_size=3):
        main, helpers = operators.update_archives_plus(pop, empty(), empty())
    assert (main.x[:, 0].tolist(), helpers.x[:, 0].tolist()) == ([2, 4, 1], [0])


def test_the_move_that_improves_gets_the_children_and_the_others_keep_a_share():
    run, old = Run(seed=0), (np.array([(0.0, 1), (1, 0)]), np.zeros(2))
    children = np.array([(2.0, 2), (0.2, 0.2), (0, 0)]), np.array([0, 0, 1.0])
    reward_moves(run, "main", np.array([0.0, 1, 2]), children, old)
    shares = np.bincount(draw_moves(run, "main", np.ones(6, dtype=bool), 20_000)) / 20_000
    assert shares == pytest.approx([0.03, 0.62, 0.15, 0.12, 0.05, 0.03], abs=0.01)


@pytest.mark.parametrize("n_var", [4, 12])
def test_model_steps_descend_and_land_inside_a_curved_constraint(n_var):
    def values(x):
        return x.sum(axis=1, keepdims=True), ((x - 0.5) ** 2).sum(
            axis=1, keepdims=True
        ) - 0.01 * n_var

    x = np.random.default_rng(0).uniform(0.4, 0.6, (200, n_var))
    parents = np.arange(120)
    f, g = values(model_steps(Run(0, 1, seed=0), Population(x, *values(x)), parents, 0.0))
    assert np.mean(g <= 0) > 0.8
    assert np.mean(f < values(x[parents % 20])[0]) > 0.95


def test_each_simple_move_changes_what_it_says():
    x = np.random.default_rng(0).random((200, 20))
    x[:, 0] = np.arange(200) / 200
    pool = population(x, np.column_stack((x[:, 0], -x[:, 0])))
    with Run(0, 1, seed=0):
        steps = {m: operators.migrate_adaptive(pool, share=1, without=only(m)).x - x for m in MOVES}
    changed = {move: (np.abs(step) > 1e-12).mean() * 20 for move, step in steps.items()}
    assert (changed["single"], changed["near"], changed["far"]) == pytest.approx((1, 20, 20))
    assert changed["exchange"] == pytest.approx(1 + 19 * 0.2, abs=0.4)
    assert np.abs(steps["near"][:, 0]).max() < 0.05 < np.abs(steps["far"][:, 0]).mean()


def test_momentum_carries_on_in_the_direction_of_the_last_gain():
    with Run(0, 9, pop_size=1, seed=0):
        archives = operators.update_archives_plus(population([(4, 4)], [1]), empty(), empty())
        main, _ = operators.update_archives_plus(population([(5, 3)], [0]), *archives)
        pool = main[np.zeros(200, dtype=int)]
        x = operators.migrate_adaptive(pool, without=only("momentum")).x
    assert x.sum(axis=1) == pytest.approx(8)
    assert 5 < x[:, 0].min() < 6.5 < x[:, 0].max() < 7


def test_both_archives_breed_their_share():
    here, there = population([0.1] * 10, [0] * 10), population([0.9] * 3, [0] * 3)
    with Run(0, 1, pop_size=10, seed=0) as run:
        run.feasible = here
        helped = operators.recombine_helpers(there, here, share=0.3, without=only("far"))
        both = operators.de_mutate_both(there, share=0.2, without=only("far"))
    assert (helped.x[:, 0].tolist(), both.x[:, 0].tolist()) == ([0.9] * 3, [0.1] * 2 + [0.9] * 8)


def test_sparse_members_stand_early_in_the_pool():
    places = [0, 0.01, 0.02, 0.03, 0.5, 1]
    archive = population(places, [(p, -p) for p in places])
    with Run(seed=0):
        pools = np.array([operators.select_sparse(archive, 6).x[:, 0] for _ in range(200)])
    assert (np.sort(pools) == places).all()
    assert (pools[:, :3] == 0.5).sum() > 3 * (pools[:, :3] == 0.01).sum()


def test_repair_inside_clips_some_and_turns_the_others_back():
    with Run(0, 1, seed=0):
        x = operators.repair_inside(population([(1.2, 0.3)] * 4000)).x
    assert (x[:, 1] == 0.3).all()
    assert np.mean(x[:, 0] == 1) == pytest.approx(0.2, abs=0.03)
    assert np.quantile(x[x[:, 0] < 1, 0], [0, 0.5]) == pytest.approx([0.8, 0.9], abs=0.01)


def test_reset_reaches_the_whole_box():
    with Run(2, 4, seed=0):
        x = operators.mutate_reset(population([(3, 3)] * 20_000), rate=0.4).x
    moved = x[(x != 3).all(axis=1)]
    assert len(moved) == pytest.approx(20_000 * 0.4 / 4, rel=0.1)
    assert np.histogram2d(*moved.T, bins=4, range=[(2, 4)] * 2)[0].min() > 80


def test_model_steps_land_within_the_tolerance_of_a_curved_equality():
    problem = cmboa.Problem(lambda x: (x[:2], (), x @ x - 1), [(-1, 1)] * 3, 2, n_eq=1)
    run = cmboa.make_toolbox(problem).new_run(seed=0)
    x = np.random.default_rng(0).uniform(-0.65, -0.5, (100, 3))
    pop = inward(problem, x, raw_values(problem, x))
    children = run.from_unit(model_steps(run, pop, np.arange(100), 0.0))
    assert pop.feasible.mean() < 0.05
    assert np.mean(np.abs((children**2).sum(axis=1) - 1) <= 1e-4) > 0.8
