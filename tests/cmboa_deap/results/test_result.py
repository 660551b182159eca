import csv

import numpy as np
import pytest

from cmboa_deap import Optimizer, Problem, Result, minimize
from tests.helpers import DATA, SMALL, assert_same, slope_problem


def result_with(f, **options):
    """A result whose front is `f`."""
    x = np.arange(len(f))[:, None]
    optimizer = Optimizer(
        Problem(None, [(0, len(f))], len(f[0]), **options), x0=x, pop_size=len(f), ngen=0
    )
    optimizer.tell(x, f)
    return optimizer.result()


def test_the_knee_and_weights_are_free_of_units_and_signs():
    result = result_with(
        [(0, -900), (1, -300), (2, -100), (7, -50), (10, 0)], maximize=[False, True]
    )
    assert result.pick().f.tolist() == [2, -100]
    assert result.pick([1, 0]).x.tolist() == [0]
    assert result.pick([0, 1]).x.tolist() == [4]
    assert result.pick([3, 1]).x.tolist() == [1]
    assert result_with([(0, 10), (4, 9), (7, 7), (10, 0)]).pick().f.tolist() == [7, 7]
    with pytest.raises(ValueError, match="weights must be 2 numbers"):
        result.pick([1, -1])


def test_hypervolume_by_hand():
    true = [(0, 2), (1, 1), (2, 0)]
    assert result_with([(1, 1)], pareto_front=true).hypervolume() == pytest.approx(0.36 / 0.46)
    assert result_with(true).hypervolume() == pytest.approx(0.46)


@pytest.mark.parametrize("limit", [0.2, 5])
def test_a_saved_result_loads_whole(tmp_path, limit):
    problem = slope_problem(lambda x: (x, limit - x[0]), name="mine", pareto_front=[(0.2, 0)])
    result = minimize(problem, ngen=3, keep_history=True, **SMALL)
    result.save(tmp_path / "r")
    loaded = Result.load(tmp_path / "r")
    assert_same(loaded, result)
    for name in ("message", "settings", "history", "least_infeasible", "_snapshots"):
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))
    assert (loaded.hypervolume(), loaded.problem.name) == (result.hypervolume(), "mine")


def test_a_result_of_version_1_still_loads():
    result = Result.load(DATA / "result-v1.cmboa")
    assert (result.n_evals, result.preset, result.seed, len(result.history.x)) == (
        41,
        "paper",
        1,
        41,
    )
    np.testing.assert_array_equal(result.f, slope_problem().evaluate(result.x)[0])
    assert result.success


def test_names_in_a_csv_never_become_formulas(tmp_path):
    names = {"variable_names": ["=cmd()", " -x;@y"], "objective_names": ["+a", 'b,"c"']}
    result = minimize(slope_problem(**names), ngen=1, **SMALL)
    result.to_csv(tmp_path / "front.csv")
    header, *rows = csv.reader((tmp_path / "front.csv").read_text().splitlines())
    assert header == ["'=cmd()", "' -x;'@y", "'+a", 'b,"c"', "g1"]
    np.testing.assert_array_equal(np.array(rows, float), np.hstack((result.x, result.f, result.g)))
    again = minimize(slope_problem(**names), x0=tmp_path / "front.csv", max_evals=len(rows))
    np.testing.assert_array_equal(again.x, result.x)


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
@pytest.mark.parametrize("feasible", [True, False])
def test_plots_for_any_number_of_objectives(tmp_path, n_obj, feasible):
    names = [rf"$\oops{i}$" for i in range(n_obj)]  # an error if it were read as mathematics
    problem = Problem(
        lambda x: (x, 1 - feasible), [(0, 1)] * n_obj, n_obj, 1, objective_names=names
    )
    result = minimize(problem, ngen=2, **SMALL)
    axes = result.plot(tmp_path / "front.png")
    result.plot_convergence(tmp_path / "convergence.png")
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in tmp_path.iterdir())
    assert (axes.name == "3d") == (n_obj == 3)
    if n_obj == 2:
        np.testing.assert_array_equal(axes.lines[0].get_xydata(), result.f)


@pytest.mark.parametrize("code", [1e12, 9999, 1.7e308])
def test_a_failure_code_among_the_objectives_hides_neither_the_knee_nor_the_front(tmp_path, code):
    # Scaled to x from 0.2 to 1, the sum 1.25 x + 0.25 / x is least at the root of 0.2.
    result = result_with([(0.01, code), *((x, 1 / x) for x in np.linspace(0.2, 1, 801))])
    assert result.pick().f[0] == pytest.approx(0.2**0.5, abs=1e-3)
    assert "f2 are so far out" in result.message
    assert result.plot(tmp_path / "front.png").get_ylim()[1] < 6


def test_a_front_that_spans_many_decades_has_no_failure_codes():
    assert "far out" not in result_with([(x, 1 / x) for x in np.logspace(-9, 0, 10)]).message


def test_thirty_objectives_have_a_finite_hypervolume():
    assert 0 < result_with(np.random.default_rng(0).random((9, 30))).hypervolume() < 1.1**30
