import random
import warnings

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import Optimizer, Problem, make_toolbox, minimize
from tests.helpers import (
    PRESETS,
    SMALL,
    Counted,
    as_set,
    assert_same,
    brute_ranks,
    slope,
    slope_problem,
)

every_preset = pytest.mark.parametrize("preset", PRESETS)


@every_preset
def test_the_result_is_a_sorted_feasible_front_near_the_true_one(preset):
    function = Counted()
    result = minimize(slope_problem(function), preset=preset, max_evals=2003, pop_size=40, seed=1)
    assert len(function.calls) == result.n_evals == sum(result.logbook.select("nevals")) == 2003
    assert (result.success, result.preset, result.status) == (True, preset, "max_evals")
    assert 10 < len(result.x) == len(as_set(result.x)) <= 40
    assert set(brute_ranks(result.f)) == {0}
    assert (np.diff(result.f[:, 0]) > 0).all()
    assert [slope(x) for x in result.x] == [
        (tuple(f), tuple(g)) for f, g in zip(result.f, result.g)
    ]
    assert 0.2 <= result.f[0, 0] < 0.25
    assert np.median(result.f.sum(axis=1)) < 1.02


def test_the_paper_preset_spends_n1_plus_n2_in_a_generation():
    logbook = minimize(cmboa.problems.get("constr"), preset="paper", ngen=3, seed=1).logbook
    assert logbook.select("nevals") == [100, 120, 120, 120]


@every_preset
def test_a_drawn_seed_repeats_the_run_and_global_randomness_is_untouched(preset):
    before = random.getstate()
    first = minimize(slope_problem(), preset=preset, ngen=4, pop_size=10)
    assert_same(
        first, minimize(slope_problem(), preset=preset, ngen=4, pop_size=10, seed=first.seed)
    )
    other = minimize(slope_problem(), preset=preset, ngen=4, pop_size=10, seed=first.seed + 1)
    assert as_set(other.x) != as_set(first.x)
    assert random.getstate() == before


@every_preset
def test_one_maximised_objective_with_a_fixed_variable_and_a_destructive_function(preset):
    def function(x):
        value = 5 - (x[0] - 0.3) ** 2 + x[1]
        x[:] = 99
        return value

    result = minimize(
        Problem(function, [(0, 1), (2, 2)], 1, maximize=True), preset=preset, ngen=30, **SMALL
    )
    assert result.x.tolist() == [[pytest.approx(0.3, abs=0.1), 2]]
    assert result.f.tolist() == [[pytest.approx(7, abs=0.01)]]


@every_preset
def test_maximising_is_minimising_the_negative(preset):
    def negated(x):
        (f1, f2), g = slope(x)
        return (f1, -f2), g

    plain = minimize(slope_problem(), preset=preset, ngen=5, **SMALL)
    turned = minimize(
        slope_problem(negated, maximize=[False, True]), preset=preset, ngen=5, **SMALL
    )
    np.testing.assert_array_equal(turned.f, plain.f * [1, -1])
    assert turned.hypervolume() == plain.hypervolume()


@every_preset
def test_equalities(preset):
    problem = Problem(lambda x: (x, (), x.sum() - 1), [(0, 1)] * 2, 2, n_eq=1, eq_tolerance=0.01)
    result = minimize(problem, preset=preset, ngen=20, pop_size=30, seed=1)
    assert result.success
    assert result.g[:, 0] == pytest.approx(np.abs(result.x.sum(axis=1) - 1) - 0.01)
    assert (result.g <= 0).all()


@every_preset
def test_ten_objectives(preset):
    result = minimize(
        Problem(lambda x: x, [(0, 1)] * 10, 10, vectorized=True), preset=preset, ngen=3
    )
    assert result.f.shape[1] == 10
    assert 0 < result.hypervolume() < 1.1**10


@every_preset
def test_a_small_space_is_tried_once_and_runs_out(preset):
    function = Counted(lambda x: ((x[0] + x[2], 9 - x[0] + x[1]), 3 - x[0]))
    problem = Problem(function, [(-0.5, 9.5), (0, 1), (-1, 1)], 2, 1, integrality=True)
    result = minimize(problem, preset=preset, max_evals=1000, **SMALL)
    assert (result.status, len(function.calls), len(set(function.calls))) == ("exhausted", 60, 60)
    assert result.x.tolist() == [[i, 0, -1] for i in range(3, 10)]


@every_preset
def test_mixed_variables_never_repeat_a_point_of_the_archive(preset):
    problem = Problem(None, [(0, 3), (0, 1)], 2, 1, integrality=[True, False])
    optimizer = cmboa.Optimizer(problem, preset=preset, ngen=15, **SMALL)
    while not optimizer.done:
        x = optimizer.ask()
        assert len(as_set(x) - as_set(optimizer.result().x)) == len(x)
        assert set(x[:, 0]) <= {0, 1, 2, 3}
        optimizer.tell(x, *zip(*map(slope, x)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"preset": "papr"}, "did you mean 'paper'"),
        ({"max_eval": 5}, "max_eval"),
        ({"max_evals": 0}, "max_evals"),
        ({"ngen": 2.5}, "ngen"),
        ({"max_time": -1}, "max_time"),
        ({"seed": -1}, "seed"),
        ({"pop_size": 10**7}, "limit"),
        ({"pop_size": 5000, "preset": "ccmo"}, "limit is 2,000"),
        ({"workers": 0}, "workers"),
        ({"on_error": "ignore"}, "on_error"),
        ({"callback": 3}, "callback"),
        ({"toolbox": "paper"}, "Toolbox"),
        ({"x0": [[0.5, 0.5], [0.5, 7]]}, "row 1: x2 = 7 is outside"),
        ({"x0": [[0.5, 0.5, 0.5]]}, "rows of 2"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, cause):
    function = Counted()
    with pytest.raises((ValueError, TypeError), match=cause):
        minimize(slope_problem(function), **arguments)
    assert not function.calls


def test_a_callback_sees_each_generation_and_can_stop():
    seen = []
    result = minimize(
        slope_problem(), callback=lambda r: seen.append(r.n_evals) or len(seen) == 3, **SMALL
    )
    assert (result.status, seen) == ("callback", result.logbook.select("evals"))
    assert len(seen) == 3


def test_stagnation_stops_a_flat_run_after_exactly_its_patience():
    result = minimize(Problem(lambda x: (1, 2), [(0, 1)], 2), patience=4, **SMALL)
    assert (result.status, len(result.logbook)) == ("patience", 5)
    assert len(minimize(slope_problem(), patience=4, **SMALL).logbook) > 8


def test_wall_time_stops_in_the_middle_of_a_generation(monkeypatch):
    function = Counted()
    monkeypatch.setattr("time.monotonic", lambda: len(function.calls))
    result = minimize(slope_problem(function), max_time=17, **SMALL)
    assert (result.status, result.n_evals) == ("max_time", 17)


def test_history_has_every_evaluation_in_order():
    function = Counted()
    result = minimize(slope_problem(function), max_evals=50, keep_history=True, **SMALL)
    assert list(map(tuple, result.history.x)) == function.calls
    assert result.history.f[:, 0].tolist() == [x[0] for x in function.calls]


def test_a_warm_start_is_evaluated_first_and_topped_up():
    earlier, function = minimize(slope_problem(), ngen=0, **SMALL), Counted()
    minimize(slope_problem(function), x0=earlier, ngen=0, pop_size=20, seed=2)
    assert function.calls[: len(earlier.x)] == list(map(tuple, earlier.x))
    assert len(set(function.calls)) == 20


def test_a_long_run_keeps_a_bounded_number_of_fronts():
    result = minimize(cmboa.problems.get("constr"), preset="paper", ngen=700, pop_size=4, seed=1)
    evals = result.plot_convergence().lines[0].get_xdata()
    assert 64 <= len(evals) <= 129
    assert (evals[0], evals[-1]) == (4, result.n_evals)


def test_the_archives_sizes_set_the_number_of_children():
    problem = cmboa.problems.get("constr")
    toolbox = cmboa.make_toolbox(problem, "paper")
    toolbox.register(
        "update_archives", cmboa.operators.update_archives, n_feasible=30, n_infeasible=4
    )
    assert minimize(problem, toolbox=toolbox, ngen=1, seed=1).logbook.select("nevals") == [100, 34]


@pytest.mark.parametrize("keeps_infeasible", [True, False])
def test_an_archive_that_drops_every_feasible_design_is_named(keeps_infeasible):
    def careless(offspring, feasible, infeasible):
        return [], [each for each in offspring if keeps_infeasible and not each.fitness.feasible]

    toolbox = make_toolbox(slope_problem(), "paper")
    toolbox.register("update_archives", careless)
    message = minimize(slope_problem(), toolbox=toolbox, ngen=3, **SMALL).message
    assert "the slot update_archives, which holds careless(), has dropped them all" in message
    never = slope_problem(lambda x: (x, 1))
    assert "No feasible design" in minimize(never, toolbox=toolbox, ngen=3, **SMALL).message


@pytest.mark.parametrize("column", ["objective", "violation"])
def test_patience_waits_while_only_the_second_archive_gains(column):
    optimizer = Optimizer(slope_problem(None), preset="paper", patience=2, **SMALL)
    generation = 0
    while not optimizer.done:
        x = optimizer.ask()
        # The front is one point from the start. The others gain until generation 8.
        gain = 0.1 * min(generation, 8)
        f = np.full((len(x), 2), 1.0 - gain * (column == "objective"))
        g = np.full((len(x), 1), 1.0 - gain * (column == "violation"))
        if column == "objective":
            g -= 1e-9 * min(generation, 8)  # The archive takes only those that violate less.
        if generation == 0:
            f[0], g[0] = 5, -1
        with warnings.catch_warnings(action="ignore"):  # A repeated design gets other values.
            optimizer.tell(x, f, g)
        generation += 1
    result = optimizer.result()
    assert (result.status, len(result.x)) == ("patience", 1)
    assert len(result.logbook) > 8


def test_patience_lets_plus_work_its_way_along_a_narrow_band():
    def band(x):
        off = np.abs(x[:, 1:] - 0.5 - 0.3 * np.sin(4 * x[:, :1])).max(axis=1)
        return (x[:, 0], 1 - x[:, 0] + ((x[:, 1:] - 0.5) ** 2).sum(axis=1)), off - 0.004

    def has_a_front(result):
        return len(result.x) >= 5

    problem = Problem(band, [(0, 1)] * 6, 2, 1, vectorized=True)
    results = [minimize(problem, patience=5, seed=seed, callback=has_a_front) for seed in range(4)]
    assert [result.status for result in results] == ["callback"] * 4
