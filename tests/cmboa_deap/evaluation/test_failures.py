import time
import warnings
from itertools import count

import numpy as np
import pytest

from cmboa_deap import EvaluationError, Problem, make_toolbox, minimize
from tests.helpers import PRESETS, SMALL, Counted, assert_same, slope, slope_problem

every_preset = pytest.mark.parametrize("preset", PRESETS)


def raises_above(x):
    if x[0] > 0.7:
        raise OSError("the mesh broke")
    return slope(x)


@every_preset
@pytest.mark.parametrize(
    "bad",
    [((np.nan, 0), 0), ((-np.inf, 0), 0), ((0, 0), np.nan), ((0, 0), np.inf), ((1j, 0), 0), np.nan],
)
def test_a_value_that_is_not_finite_fails_its_point_only(preset, bad):
    function = Counted(lambda x: bad if x[0] > 0.7 else slope(x))
    result = minimize(slope_problem(function), preset=preset, ngen=8, **SMALL)
    assert result.n_failed == sum(x[0] > 0.7 for x in function.calls) > 0
    assert result.x[:, 0].max() <= 0.7
    assert_same(
        result,
        minimize(slope_problem(raises_above), preset=preset, ngen=8, on_error="skip", **SMALL),
    )


@every_preset
def test_a_constraint_of_minus_infinity_is_satisfied(preset):
    problem = slope_problem(lambda x: (slope(x)[0], -np.inf if x[0] > 0.5 else 1))
    result = minimize(problem, preset=preset, ngen=8, **SMALL)
    assert (result.n_failed, set(result.g[:, 0])) == (0, {-np.inf})


@every_preset
def test_huge_penalty_values_do_no_harm(preset):
    problem = slope_problem(lambda x: ((1e300, 1e300), 1e300) if x[1] > 0.3 else slope(x))
    result = minimize(problem, preset=preset, ngen=20, **SMALL)
    assert len(result.x) > 3
    assert result.x[:, 1].max() <= 0.3


def test_an_exception_stops_the_run_with_its_point_and_the_work_so_far():
    function = Counted(before=lambda n: 1 / (n - 30))
    with pytest.raises(EvaluationError, match="ZeroDivisionError.*at x1=") as caught:
        minimize(slope_problem(function), keep_history=True, **SMALL)
    error = caught.value
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert (error.result.n_evals, error.result.success) == (30, True)
    unbroken = minimize(slope_problem(), keep_history=True, **SMALL).history.x
    np.testing.assert_array_equal(np.vstack((error.result.history.x, error.x)), unbroken[:31])


def test_a_vectorised_exception_costs_only_the_points_at_fault():
    problem = slope_problem(
        lambda x: tuple(map(np.array, zip(*map(raises_above, x)))), vectorized=True
    )
    skipping = {"on_error": "skip", "ngen": 3, **SMALL}
    assert_same(minimize(problem, **skipping), minimize(slope_problem(raises_above), **skipping))
    with pytest.raises(EvaluationError) as caught:
        minimize(problem, **SMALL)
    assert caught.value.x[0] > 0.7


@every_preset
def test_if_everything_fails_the_run_stops_early_with_the_first_error(preset):
    def function(x):
        raise RuntimeError("no licence")

    result = minimize(
        slope_problem(function), preset=preset, on_error="skip", max_evals=9999, **SMALL
    )
    assert (result.success, result.status, result.n_evals, result.n_failed) == (
        False,
        "failures",
        36,
        36,
    )
    assert "RuntimeError: no licence" in result.message
    assert result.least_infeasible is None


def test_a_wrong_shape_is_not_skipped_as_a_flaky_evaluation():
    function = Counted(lambda x: (1, 2))
    with pytest.raises(ValueError, match="n_obj=2"):
        minimize(slope_problem(function), on_error="skip")
    assert len(function.calls) == 1


@every_preset
def test_with_nothing_feasible_the_result_names_the_nearest_miss(preset):
    problem = Problem(
        lambda x: (x, (x[0] + 2, -1)), [(0, 1)] * 2, 2, 2, constraint_names=["heat", "fit"]
    )
    result = minimize(problem, preset=preset, ngen=10, keep_history=True, **SMALL)
    assert not result.success
    assert (result.x.shape, result.f.shape, result.g.shape) == ((0, 2),) * 3
    assert result.least_infeasible.g[0] == result.history.g[:, 0].min()
    assert f"heat by {result.least_infeasible.g[0]:.4g}" in result.message
    assert "fit" not in result.message


def test_none_is_a_failure_that_can_be_skipped_from_the_first_call():
    problem = slope_problem(lambda x: None if x[0] > 0.7 else slope(x))
    assert minimize(problem, x0=[1, 1], on_error="skip", ngen=1, **SMALL).n_failed >= 1


@pytest.mark.parametrize("place", ["select", "update_archives", "callback"])
def test_an_error_outside_the_function_carries_the_work_and_the_run_resumes(tmp_path, place):
    def failing(function):
        def wrapper(*arguments):
            if broken and len(counted.calls) > 30:
                raise KeyError("a bug")
            return function(*arguments)

        return wrapper

    counted, broken = Counted(), True
    toolbox = make_toolbox(problem := slope_problem(counted))
    callback = failing(lambda result: False) if place == "callback" else None
    if callback is None:
        toolbox.decorate(place, failing)
    settings = {"toolbox": toolbox, "callback": callback, "checkpoint": tmp_path / "c", **SMALL}
    with pytest.raises(KeyError) as caught:
        minimize(problem, max_evals=100, **settings)
    result = caught.value.result
    assert (result.status, result.n_evals, result.success) == ("error", len(counted.calls), True)
    broken = False
    assert minimize(problem, max_evals=100, **settings).n_evals == len(counted.calls) - 1 == 100


@pytest.mark.parametrize("held_up", [0, 9, 11, 20])
def test_one_pause_among_quick_failures_changes_nothing(held_up):
    def run(pause):
        def function(x):
            call = next(calls)
            time.sleep(pause if call == held_up else 0)
            return slope(x) if call >= 29 else 1 / 0

        calls = count()
        return minimize(slope_problem(function), on_error="skip", max_evals=200, **SMALL)

    assert run(0.08).n_evals == 200
    assert_same(run(0.08), run(0))


def test_one_pause_brings_no_advice_for_a_slow_function():
    function = Counted(before=lambda n: time.sleep(0.7 if n == 2 else 0))
    with warnings.catch_warnings(action="error"):
        assert minimize(slope_problem(function), max_evals=20, **SMALL).n_evals == 20
