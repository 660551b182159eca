"""The precheck, and designs that the function itself declines to simulate."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cmboa_deap import Optimizer, Problem, minimize
from tests.helpers import PRESETS, SMALL, Counted, assert_same, strut, strut_problem

CENTRE = np.linspace(0.3, 0.8, 6)
# Each passes one design in a million, or fewer.
RARE = {
    "ball": lambda x: ((x - CENTRE) ** 2).sum() - 0.0055,
    "box": lambda x: np.abs(x - CENTRE) - 0.05,
    "worst side": lambda x: np.abs(x - CENTRE).max() - 0.05,
    "shell": lambda x: [x @ x - 1 - 1e-6, 1e9 * (1 - x @ x)],
    "corner": lambda x: x.sum() - 0.29,
    "stairs": lambda x: np.ceil(20 * np.abs(x - CENTRE)).sum() - 6,
}


def objectives(x):
    return x[0], x[1:].sum() - x[0]


@pytest.mark.parametrize("name", RARE)
def test_nothing_that_fails_is_simulated_however_few_pass(name):
    function = Counted(objectives)
    result = minimize(
        Problem(function, [(0, 1)] * 6, 2, precheck=RARE[name]), max_evals=60, **SMALL
    )
    assert result.n_evals == len(set(function.calls)) == 60
    assert max(np.max(RARE[name](np.array(x))) for x in function.calls) <= 0


@pytest.mark.parametrize("preset", PRESETS)
def test_whole_numbers_and_choices_pass_too_and_the_run_resumes(tmp_path, preset):
    def problem(function):
        return strut_problem(function, precheck=lambda d: [d["ribs"] * d["sheet"] - 1.5])

    function, settings = Counted(strut), {"preset": preset, "max_evals": 60, **SMALL}
    minimize(problem(function), checkpoint=tmp_path / "c", callback=lambda r: True, **settings)
    resumed = minimize(problem(function), checkpoint=tmp_path / "c", **settings)
    assert_same(resumed, minimize(problem(strut), **settings))
    assert max(design["ribs"] * design["sheet"] for design in function.calls) <= 1.5


def test_a_few_passing_designs_among_a_million_are_all_found():
    problem = Problem(sum, [(0, 1)] * 20, 1, integrality=True, precheck=lambda x: x.sum() - 1)
    result = minimize(problem, max_evals=99, **SMALL)
    assert (result.status, result.n_evals) == ("exhausted", 21)


@pytest.mark.parametrize("precheck", [lambda x: x[:, 0] - 0.1, lambda x: [x[0] - 0.1]])
def test_a_vectorised_problems_precheck_may_take_rows_or_one_design(precheck):
    problem = Problem(lambda x: x, [(0, 1)] * 2, 2, vectorized=True, precheck=precheck)
    assert minimize(problem, ngen=2, keep_history=True, **SMALL).history.x[:, 0].max() <= 0.1


def test_keep_feasible_means_the_same():
    constraints = [
        LinearConstraint([[1, 1], [1, 0]], lb=[1.5, 0.9], keep_feasible=[True, False]),
        NonlinearConstraint(lambda x: x @ x, 0, 1.6, keep_feasible=True),
    ]
    function = Counted(lambda x: x)
    minimize(Problem(function, [(0, 1)] * 2, 2, constraints=constraints), ngen=4, **SMALL)
    x = np.array(function.calls)
    assert x.sum(axis=1).min() >= 1.5
    assert (x**2).sum(axis=1).max() <= 1.6
    assert x[:, 0].min() < 0.9


def test_a_precheck_that_nothing_passes_ends_the_run_with_its_nearest_values():
    function = Counted(objectives)
    result = minimize(
        Problem(function, [(0, 1)] * 2, 2, precheck=lambda x: [x[0] + 2, -1]), **SMALL
    )
    assert (result.status, result.n_evals, function.calls) == ("precheck", 0, [])
    assert "came nearest at [2, -1]" in result.message


def test_true_for_passing_is_refused_and_a_loaded_run_does_not_go_on_without_its_precheck(tmp_path):
    with pytest.raises(ValueError, match="precheck must return numbers"):
        Optimizer(Problem(None, [(0, 1)], 1, precheck=lambda x: x[0] < 0.5))
    Optimizer(Problem(None, [(0, 1)], 1, precheck=lambda x: x - 0.5), **SMALL).save(tmp_path / "c")
    optimizer = Optimizer.load(tmp_path / "c")
    with pytest.raises(ValueError, match="give Optimizer.load the problem"):
        optimizer.tell(x := optimizer.ask(), x)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("nothing", [(np.nan, np.nan), None])
@pytest.mark.slow
def test_a_violated_constraint_without_objectives_is_infeasible_and_steers(preset, nothing):
    def function(x):
        g = np.abs(x - 0.6).sum() - 0.06  # one design in 3,500
        return (x[:2] * [1, -1], (g, -1)) if g <= 0 else (nothing, (g, np.nan))

    settings = {"preset": preset, "pop_size": 30, "seed": 1}
    problem = Problem(function, [(0, 1)] * 3, 2, 2)
    result = minimize(problem, max_evals=900, **settings)
    assert (result.success, result.n_failed) == (True, 0)
    miss = minimize(problem, ngen=0, **settings).least_infeasible
    assert np.isnan([*miss.f, miss.g[1]]).all()


def test_a_named_function_may_leave_its_objectives_out():
    problem = strut_problem(lambda design: {"stress": 30 + design["radius"], "why": "too thin"})
    result = minimize(problem, ngen=1, **SMALL)
    assert (result.n_failed, result.least_infeasible["why"]) == (0, "too thin")


def test_a_precheck_is_not_passed_over_in_a_checkpoint_or_in_x0(tmp_path):
    minimize(Problem(objectives, [(0, 1)] * 2, 2), checkpoint=tmp_path / "c", ngen=1, **SMALL)
    checked = Problem(objectives, [(0, 1)] * 2, 2, precheck=lambda x: 0.6 - x[0])
    with pytest.raises(ValueError, match="its front fails the precheck"):
        minimize(checked, checkpoint=tmp_path / "c", ngen=2, **SMALL)
    with pytest.warns(UserWarning, match="fail the precheck, and are moved: 1"):
        assert Optimizer(checked, x0=[0.1, 0.1], pop_size=1).ask()[0, 0] >= 0.6
