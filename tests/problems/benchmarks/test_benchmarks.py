import csv
import json
import pickle

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

from cmboa_deap import problems
from cmboa_deap.operators.kernels.hypervolume import hypervolume
from tests.helpers import DATA, ROOT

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
    if "g" in REFERENCE[name]:  # Elsewhere the packages scale a constraint in their own ways.
        np.testing.assert_allclose(g, REFERENCE[name]["g"], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        *((f"mw{number}", {"n_var": 10}) for number in range(1, 15)),
        ("mw10", {"n_var": 15}),
        ("mw4", {"n_var": 8, "n_obj": 5}),
        ("mw8", {"n_var": 8, "n_obj": 2}),
        ("mw14", {"n_var": 8, "n_obj": 4}),
    ],
)
def test_mw_is_pymoos_at_any_size(name, sizes):
    ours, theirs = problems.get(name, **sizes), get_problem(name, **sizes)
    np.testing.assert_array_equal(ours.up, theirs.xu)
    x = ours.up * np.random.default_rng(0).random((200, ours.n_var))
    np.testing.assert_allclose(np.hstack(ours.evaluate(x)), np.hstack(theirs.evaluate(x)), 1e-9)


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


def best_known():
    rows = csv.DictReader((ROOT / "benchmarks" / "scaling.csv").read_text().splitlines())
    return {row["problem"]: row for row in rows if row["problem"] in problems.names()}


@pytest.mark.parametrize(("name", "row"), best_known().items(), ids=best_known())
def test_a_true_front_reaches_the_best_known_volume(name, row):
    ideal, nadir = (np.array(row[end].split(), float) for end in ("ideal", "nadir"))
    front = (problems.get(name).pareto_front() - ideal) / (nadir - ideal)
    ratio = moocore.hypervolume(front, ref=[1.1] * len(ideal)) / float(row["best_known_hv"])
    # No known run has found the lone point of MW11, or converged on CF3 or CF5.
    assert 0.999 < ratio < (1.09 if name in ("mw11", "cf3", "cf5") else 1.025)


def assert_bounds_tightly(front, f, g):
    """No feasible row of `f` passes the front, and each point of the front has one close by."""
    feasible = f[(g <= 1e-12).all(axis=1)]
    best = moocore.filter_dominated(feasible)
    extent = np.ptp(front, axis=0)
    beaten = ~moocore.is_nondominated(np.vstack((front - 2e-4 * extent, best)), keep_weakly=True)
    assert not beaten[: len(front)].any()
    best = best[:: len(best) // 5000 + 1]
    assert moocore.igd_plus(best / extent, ref=front / extent) < 0.012


def mw_designs(number, positions, shifts):
    """Designs of four variables with these first ones, whose others lie beside their best."""
    x = np.zeros((len(positions), 4))
    n_obj = positions.shape[1] + 1
    x[:, : n_obj - 1] = positions
    for i in range(n_obj - 1, 4):
        if number in (1, 4, 5, 9, 12):
            x[:, i] = (0.5 + i / 8 - 0.5 * shifts) ** (1 / (4 - n_obj))
        elif number in (2, 6, 8, 10, 13):
            x[:, i] = i / 4 + 0.2 * shifts
        else:
            x[:, i] = 1 - (x[:, i - 1] - 0.5) ** 2 - 0.5 * shifts
    return x.clip(min=0)


@pytest.mark.parametrize("number", range(1, 15))
def test_sampled_designs_come_close_to_the_front_of_mw_and_do_not_pass_it(number):
    problem = problems.get(f"mw{number}", n_var=4)
    rng = np.random.default_rng(0)
    n = 150_000 if problem.n_obj == 2 else 10_000
    positions = problem.up[0] * rng.random((n, problem.n_obj - 1))
    shifts = rng.random(n) * (rng.random(n) < 0.8)
    x = mw_designs(number, positions, shifts**problem.n_obj)
    assert_bounds_tightly(problem.pareto_front(), *problem.evaluate(x))


def test_the_lone_point_of_mw11_is_feasible_and_on_its_front():
    problem = problems.get("mw11", n_var=3)
    f, g = problem.evaluate([1, 0.75, 0.9375])
    assert (f.tolist(), g.max()) == ([[1, 1]], 0)
    assert np.abs(problem.pareto_front() - 1).max(axis=1).min() < 1e-8


@pytest.mark.parametrize("number", range(5, 13))
def test_sampled_designs_come_close_to_the_front_of_lircmop_and_do_not_pass_it(number):
    rng = np.random.default_rng(0)
    t = rng.uniform(-0.05, 1.05, (300_000, 1)).clip(0, 1)
    angles = np.pi / 2 * np.arange(1, 5) / 5 * t
    best = np.where([False, True, False, True], np.sin(angles), np.cos(angles))
    shifts = 0.35 * rng.random(best.shape) * (rng.random(t.shape) < 0.9)
    x = np.hstack((t, best + np.where(best < 0.5, shifts, -shifts)))
    problem = problems.get(f"lircmop{number}", n_var=5)
    assert_bounds_tightly(problem.pareto_front(), *problem.evaluate(x))


@pytest.mark.parametrize("name", ["cf8", "cf9", "cf10"])
def test_the_fronts_of_cf_in_three_objectives_are_reached_and_not_passed(name):
    problem = problems.get(name, n_var=5)
    front = problem.pareto_front()
    front = front[front[:, 2] < 0.999]
    angles = np.column_stack((np.arcsin(front[:, 2]), np.arctan2(front[:, 1], front[:, 0])))
    rng = np.random.default_rng(0)
    first = np.vstack((angles / (np.pi / 2), rng.random((5000, 2))))
    others = 2 * first[:, 1:] * np.sin(2 * np.pi * first[:, :1] + np.arange(3, 6) * np.pi / 5)
    others[-2500:] += rng.normal(0, 0.2, (2500, 3))
    f, g = problem.evaluate(np.hstack((first, others)))
    np.testing.assert_allclose(f[: len(front)], front, atol=1e-9)
    assert g[: len(front)].max() < 1e-6
    assert_bounds_tightly(front, f, g - 1e-6)


@pytest.mark.parametrize("name", problems.names())
def test_the_corners_of_the_box_have_values(name):
    problem = problems.get(name)
    assert np.isfinite(np.hstack(problem.evaluate([problem.low, problem.up]))).all()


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
    with pytest.raises(ValueError, match="mw1 has a fixed n_obj of 2"):
        problems.get("mw1", n_obj=3)
    with pytest.raises(ValueError, match="names a suite"):
        problems.get("mw*")
