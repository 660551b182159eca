"""The parts of `plus`, against brute force and cases worked by hand."""

import moocore
import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import operators
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.credit import move_shares, reward_moves
from cmboa_deap.operators.moves import migrants, remember_ancestors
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
    for run.progress in (0.4, 0.5 + 1e-9, 0.6, 0.7, 1.0):
        seen.append(update_tolerance(run, np.arange(11.0)))
    assert seen == pytest.approx([np.inf, 9, 9 / 8, 0, 0])


def test_helpers_ignore_the_constraints_and_the_front_is_topped_up_feasible_first():
    pop = population(range(5), [(i, i) for i in range(5)], [2, 1, 0, 3, 0])
    with Run(0, 4, pop_size=3):
        main, helpers = operators.update_archives_plus(pop, empty(), empty())
    assert (main.x[:, 0].tolist(), helpers.x[:, 0].tolist()) == ([2, 4, 1], [0, 1, 2])


def test_the_top_up_is_half_of_the_population_and_the_helpers_a_quarter():
    pop = population(range(100), [(i, i) for i in range(100)])
    with Run(0, 100, pop_size=80):
        assert list(map(len, operators.update_archives_plus(pop, empty(), empty()))) == [40, 20]


def test_the_move_that_improves_gets_the_children_and_the_others_keep_a_share():
    # Two old points, and children by near (dominated), far (a gain) and exchange (infeasible).
    f, violation = np.array([(0.0, 1), (1, 0), (2, 2), (0.2, 0.2), (0, 0)]), np.arange(5) // 4
    run = Run()
    # As helpers, which ignore the constraint, the same three gain 0, 0.8 and 1.
    sides = [(slice(2), np.r_[violation, 0, 0, 0]), (slice(2), np.zeros(8))]
    reward_moves(run, np.array([0.0, 2, 4, 1, 3, 5]), np.vstack((f, f[2:])), sides)
    main, helpers = move_shares(run).T
    assert main == pytest.approx([0.03, 0.05 + 0.59, 0.1, 0.15, 0.03, 0.05])
    far = 0.8**0.5 / (0.8**0.5 + 1)
    assert helpers == pytest.approx([0.03, 0.05 + 0.55 * far, 0.65 - 0.55 * far, 0.22, 0, 0.05])


def aimed(run, pop, model):
    return run.from_unit(model_steps(run, pop, np.unique(model), model, np.zeros(len(model))))


@pytest.mark.parametrize("n_var", [4, 12])
def test_model_steps_descend_and_land_inside_a_curved_constraint(n_var):
    def values(x):
        return x.sum(axis=1, keepdims=True), ((x - 0.5) ** 2).sum(
            axis=1, keepdims=True
        ) - 0.01 * n_var

    x = np.random.default_rng(0).uniform(0.4, 0.6, (200, n_var))
    parents = np.arange(120) % 20
    f, g = values(aimed(Run(0, 1, seed=0), Population(x, *values(x)), parents))
    assert np.mean(g <= 0) > 0.8
    assert np.mean(f < values(x[parents])[0]) > 0.95


def steps_of(run, move, x):
    """Each row of `x` has one child, and its first variable is its place on a front."""
    n, members = len(x), population(x, np.column_stack((x[:, 0], -x[:, 0])))
    counts = [n * (move == other) for other in MOVES[:-1]]
    return migrants(run, members, np.arange(n), (np.zeros(n, int), np.full(n, n)), counts) - x


def test_each_simple_move_changes_what_it_says():
    x = np.random.default_rng(0).random((200, 20))
    x[:, 0] = np.arange(200) / 200
    steps = {move: steps_of(Run(0, 1, seed=0), move, x) for move in MOVES[:4]}
    changed = {move: (np.abs(step) > 1e-12).mean() * 20 for move, step in steps.items()}
    assert (changed["single"], changed["near"], changed["far"]) == pytest.approx((1, 20, 20))
    assert changed["exchange"] == pytest.approx(1 + 19 * 0.2, abs=0.4)
    assert np.abs(steps["near"][:, 0]).max() < 0.05 < np.abs(steps["far"][:, 0]).mean()


def test_a_third_of_single_steps_repeat_a_stride_of_the_run_in_shares_of_the_range():
    run = Run([0, 0], [1, 10], seed=0)
    run.generation = 8
    remember_ancestors(run, population([(0.25, 2.5)]))
    steps = steps_of(run, "single", np.full((3000, 2), [0.5, 5.0]))
    for stride in ((0.25, 0), (-0.25, 0), (0, 2.5), (0, -2.5)):
        assert np.isclose(steps, stride).all(axis=1).mean() == pytest.approx(1 / 12, abs=0.02)


def test_momentum_carries_on_in_the_direction_of_the_last_gain():
    with Run(0, 9, pop_size=1, seed=0):
        archives = operators.update_archives_plus(population([(4, 4)], [1]), empty(), empty())
        main, _ = operators.update_archives_plus(population([(5, 3)], [0]), *archives)
        pool = main[np.zeros(200, dtype=int)]
        x = operators.migrate_adaptive(pool, helper_share=0, without=only("momentum")).x
    assert x.sum(axis=1) == pytest.approx(8)
    assert 5 < x[:, 0].min() < 6.5 < x[:, 0].max() < 7


def test_both_archives_breed_their_share_and_the_two_slots_make_one_generation():
    here, there = population([0.1] * 50, [0] * 50), population([0.9] * 3, [0] * 3)
    share, without = {"helper_share": 0.25}, [move for move in only("far") if move != "model"]
    with Run(0, 1, pop_size=50, seed=0) as run:
        run.feasible, run.infeasible = here, there
        migrated = operators.migrate_adaptive(here, without=without, **share)
        modelled = operators.recombine_by_model(there, here)
        both = operators.de_mutate_both(there, without=without, **share)
    assert len(migrated) > len(modelled) > 0
    for children in (migrated + modelled, both):
        assert np.sort(children.x[:, 0]) == pytest.approx([0.1] * 45 + [0.9] * 15)


@pytest.mark.parametrize(
    ("slot", "operator", "parameters", "modelled"),
    [
        ("migrate_disturb", operators.migrate_adaptive, {"without": ["model"]}, False),
        ("migrate_disturb", operators.migrate_adaptive, {"helper_share": 0}, True),
        ("migrate_disturb", operators.migrate_disturb, {}, True),
        ("update_archives", operators.survive_nsga2, {}, True),
    ],
)
def test_a_change_to_one_slot_keeps_the_size_of_a_generation(
    slot, operator, parameters, modelled, monkeypatch
):
    calls, problem = [], cmboa.problems.get("ctp2")
    monkeypatch.setattr(
        operators.surrogate, "model_steps", lambda *a: calls.append(a) or model_steps(*a)
    )
    toolbox = cmboa.make_toolbox(problem)
    toolbox.register(slot, operator, **parameters)
    result = cmboa.minimize(problem, toolbox=toolbox, ngen=6, seed=1)
    assert (result.logbook.select("nevals")[1:], len(calls)) == ([120] * 6, 6 * modelled)


def test_the_repeats_in_the_pool_of_a_small_archive_make_no_copies():
    x = np.random.default_rng(0).random((12, 2))
    with Run(0, 1, seed=0) as run:
        run.feasible = population(x, x)
        pool = operators.select_sparse(run.feasible, 100)
        children = operators.migrate_adaptive(pool, without=only("near"))
    assert len(np.unique(np.vstack((x, children.x)), axis=0)) == 12 + 120


def test_the_helpers_migrate_in_a_loop_of_your_own():
    with Run(0, 1, pop_size=1, seed=0) as run:
        start = run.species.individuals(population([0.1, 0.9], [1, 0], [0, 1]))
        main, _ = operators.update_archives_plus(start, [], [])
        children = operators.migrate_adaptive(main * 10, without=only("far"))
    assert [child[0] for child in children] == [0.1] * 6 + [0.9] * 6


@pytest.mark.parametrize(
    ("budget", "pace", "children"),
    [
        ({"max_evals": 400}, True, 14),
        ({"max_evals": 2500}, True, 30),
        ({"max_evals": 50_000}, True, 120),
        ({"max_evals": 2500, "ngen": 20}, True, 120),
        ({"max_evals": 2500}, False, 120),
    ],
)
def test_a_small_budget_has_short_generations_unless_their_number_is_limited(
    budget, pace, children
):
    problem = cmboa.problems.get("constr")
    toolbox = cmboa.make_toolbox(problem)
    toolbox.register("update_archives", operators.update_archives_plus, pace=pace)
    result = cmboa.minimize(
        problem, toolbox=toolbox, seed=1, callback=lambda r: len(r.logbook) > 2, **budget
    )
    assert result.logbook.select("nevals") == [100, children, children]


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
    children = aimed(run, pop, np.arange(100) % 16)
    assert pop.feasible.mean() < 0.05
    assert np.mean(np.abs((children**2).sum(axis=1) - 1) <= 1e-4) > 0.8
