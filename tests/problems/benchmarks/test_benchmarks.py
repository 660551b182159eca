import json
import pickle

import numpy as np
import pytest

from cmboa_deap import problems
from cmboa_deap.operators.kernels.hypervolume import hypervolume
from tests.helpers import DATA

REFERENCE = json.loads((DATA / "reference_values.json").read_text())
# Of each true front merged with many long runs of other optimisers.
VOLUMES = {
    "osy": 0.968839,
    "tnk": 0.518867,
    "constr": 0.991475,
    "ctp1": 0.882523,
    "ctp2": 0.68999,
    "ctp3": 0.668333,
    "ctp4": 0.668333,
    "ctp5": 0.661278,
    "cf1": 0.685,
    "cf2": 0.824459,
    "cf4": 0.727607,
    "cf6": 0.850376,
}


@pytest.mark.parametrize("name", REFERENCE)
def test_values_are_those_of_pymoo_and_cmo(name):
    f, g = pickle.loads(pickle.dumps(problems.get(name))).evaluate(REFERENCE[name]["x"])
    np.testing.assert_allclose(f, REFERENCE[name]["f"], rtol=1e-9)
    assert (g > 0).tolist() == REFERENCE[name]["violated"]


def test_constr_by_hand():
    f, g = problems.get("constr").evaluate([0.5, 1.0])
    assert (f.tolist(), g.tolist()) == ([[0.5, 4.0]], [[0.5, -2.5]])


@pytest.mark.parametrize("name", VOLUMES)
def test_true_fronts_have_the_known_volume(name):
    front = problems.get(name).pareto_front()
    assert hypervolume(front, front) == pytest.approx(VOLUMES[name], abs=2e-4)


@pytest.mark.parametrize("name", ["tnk", "constr", "ctp1", "ctp2", "ctp6", "ctp7", "ctp8"])
def test_a_fine_grid_comes_close_to_the_true_front_and_does_not_pass_it(name):
    problem = problems.get(name)
    axes = np.linspace(problem.low, problem.up, 900).T
    f, g = problem.evaluate(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
    front = problem.pareto_front()
    assert 0.98 < hypervolume(f[(g <= 0).all(axis=1)], front) / hypervolume(front, front) < 1.0005


@pytest.mark.parametrize("name", ["ctp3", "ctp4"])
def test_isolated_optima_are_a_tenth_apart_on_the_constraints_line(name):
    along = np.arange(13)[:, None] / 10 * [np.cos(0.2 * np.pi), -np.sin(0.2 * np.pi)]
    np.testing.assert_allclose(
        problems.get(name).pareto_front(), along + np.array([0, 1]), atol=1e-9
    )


def test_names_and_sizes():
    assert problems.get("CTP2").n_var == 2
    assert problems.get("ctp2", n_var=10).n_var == 10
    with pytest.raises(ValueError, match="'ozy'; did you mean 'osy'"):
        problems.get("ozy")
    with pytest.raises(ValueError, match="'nvar'; did you mean 'n_var'"):
        problems.get("cf1", nvar=5)
