from collections import Counter
from itertools import product

import numpy as np
import pytest

from cmboa_deap import EvaluationError, Problem, Real, make_toolbox, minimize, problems
from cmboa_deap.problems.sameness import design_keys, row_hashes
from tests.helpers import SMALL, Counted, as_set, slope, slope_problem

CORNER = Problem(lambda x: (x.sum(axis=1), 0.3 - x[:, 0]), [(0, 1)] * 3, 1, 1, vectorized=True)


@pytest.mark.parametrize("preset", ["plus", "nsga2", "ismoea", "ccmo"])
@pytest.mark.parametrize("problem", [CORNER, problems.get("osy"), problems.get("speed_reducer")])
def test_no_design_is_paid_for_twice_even_across_a_checkpoint(tmp_path, preset, problem):
    settings = {"preset": preset, "keep_history": True, "checkpoint": tmp_path / "c", **SMALL}
    minimize(problem, max_evals=150, **settings)
    assert len(as_set(minimize(problem, max_evals=300, **settings).history.x)) == 300


def test_designs_that_differ_have_different_keys():
    grid = np.array(list(product(range(-20, 20), repeat=3)), dtype=float)
    assert len(set(row_hashes(grid))) == 40**3
    assert row_hashes(np.array([[0.0]])) == row_hashes(np.array([[-0.0]]))


def test_a_design_that_differs_only_by_rounding_is_a_repeat():
    x = np.array([[0.3, 7.0], [0.1 + 0.2, 7.0], [0.3 + 1e-12, 7.0]])
    first, rounded, other = design_keys(Problem(None, [(0, 9)] * 2, 1).schema, x)
    assert first == rounded != other


def test_a_box_that_holds_two_numbers_runs_out():
    result = minimize(Problem(sum, [(1, np.nextafter(1, 2))], 1), **SMALL)
    assert (result.status, result.n_evals) == ("exhausted", 2)


def flaky(function, failure=lambda: np.nan, share=0.2):
    rng = np.random.default_rng(0)
    return Counted(lambda x: failure() if rng.random() < share else function(x))


def test_retries_complete_a_front_and_without_them_the_message_counts_the_losses():
    def run(**options):
        function = flaky(lambda x: (x[0], 6 - x[0] + x[1]))
        problem = Problem(function, [(0, 6), (0, 4)], 2, integrality=True)
        return minimize(problem, max_evals=500, **options, **SMALL), function.calls

    result, calls = run(retries=3)
    assert (result.status, len(result.x), result.n_evals) == ("exhausted", 7, len(calls))
    assert result.n_failed == len(calls) - 35 > 0
    result, _ = run()
    assert f"{result.n_failed} designs got no value" in result.message


@pytest.mark.parametrize("preset", ["plus", "paper"])
def test_with_enough_retries_a_flaky_function_gives_the_front_of_a_sound_one(preset):
    function = flaky(slope, failure=lambda: 1 / 0)
    sound, retried = (
        minimize(slope_problem(f), preset=preset, ngen=6, retries=9, **SMALL)
        for f in (slope, function)
    )
    np.testing.assert_array_equal(retried.x, sound.x)
    assert retried.n_evals == len(function.calls) == sound.n_evals + retried.n_failed


@pytest.mark.parametrize("budget", [12, 13, 17, 40])
def test_retries_stay_within_the_budget(budget):
    function = flaky(slope, share=0.6)
    assert minimize(slope_problem(function), max_evals=budget, retries=2, **SMALL).n_evals == budget
    assert len(function.calls) == budget
    assert max(Counter(function.calls).values()) <= 3


def test_an_exception_stops_the_run_once_its_design_has_no_tries_left():
    function = Counted(lambda x: slope(x) if x[0] < 0.9 else 1 / 0)
    with pytest.raises(EvaluationError) as caught:
        minimize(slope_problem(function), retries=2, **SMALL)
    assert function.calls.count(tuple(caught.value.x)) == 3


def test_an_exhausted_run_that_is_given_retries_tries_its_lost_designs(tmp_path):
    problem = Problem(flaky(lambda x: (x[0], -x[0]), share=0.4), [(0, 9)], 2, integrality=True)
    assert len(minimize(problem, checkpoint=tmp_path / "c", **SMALL).x) < 10
    assert len(minimize(problem, checkpoint=tmp_path / "c", retries=9, **SMALL).x) == 10


@pytest.mark.parametrize("seed", range(6))
def test_no_value_of_a_logarithmic_variable_is_paid_for_twice(seed):
    """With copies of the pool for children, each is drawn again, and is later copied itself."""
    function = Counted(lambda design: {"a": design["r"], "b": -design["r"]})
    problem = Problem.named(function, {"r": Real(1e-3, 1e3, log=True)}, {"a": "min", "b": "min"})
    toolbox = make_toolbox(problem)
    toolbox.unregister("migrate_disturb")
    minimize(problem, toolbox=toolbox, max_evals=200, pop_size=12, seed=seed)
    assert len({design["r"] for design in function.calls}) == 200
