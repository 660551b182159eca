"""What released versions computed and stored."""

import json
import pickle
import shutil

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import cmboa_deap as cmboa
from cmboa_deap.cli import main
from cmboa_deap.operators.plus.recent import RecentEvaluations, Trail
from cmboa_deap.operators.plus.tolerance import ConstraintScale, Tolerance
from cmboa_deap.storage import checkpoint
from tests.helpers import DATA, SMALL, Counted, slope, slope_problem, strut, strut_problem

PAPER_FRONTS = json.loads((DATA / "paper_fronts.json").read_text())


@pytest.mark.parametrize("name", PAPER_FRONTS)
def test_paper_gives_the_released_numbers_for_the_same_seed(name):
    result = cmboa.minimize(cmboa.problems.get(name), preset="paper", ngen=30, pop_size=20, seed=1)
    assert result.n_evals == PAPER_FRONTS[name]["n_evals"]
    # Processors differ in the last bit of a sine.
    np.testing.assert_allclose(result.f, PAPER_FRONTS[name]["f"], rtol=1e-9)


def test_an_individual_that_a_deap_user_pickled_still_loads():
    fitness = pickle.loads((DATA / "individual-v1.pickle").read_bytes()).fitness
    assert (fitness.values, fitness.constraints, fitness.feasible) == ((1, 2), (3,), False)


def test_what_plus_had_learnt_in_a_checkpoint_of_version_1_is_carried_over(tmp_path):
    path = DATA / "checkpoint-v1-plus-late.ckpt"
    stored, state = np.load(path), checkpoint.read(path).state
    run, notes = state.run, state.batch.notes
    for name, value in {
        "ancestors": run.states["Ancestors"].points,
        "trail": run.state(Trail).points,
        "front_size": run.state(Trail).front_size,
        "recent": run.state(RecentEvaluations).table,
        "constraint_scale": run.state(ConstraintScale).sizes,
        "tolerance": run.state(Tolerance).now,
        "first_tolerance": run.state(Tolerance).first,
    }.items():
        np.testing.assert_array_equal(value, stored[f"memory/{name}"])
    np.testing.assert_array_equal(2 * notes["move"] + notes["archive"], stored["notes/move"])
    assert (
        cmboa.minimize(
            cmboa.problems.get("constr"),
            max_evals=300,
            pop_size=12,
            checkpoint=shutil.copy(path, tmp_path),
        ).n_evals
        == 300
    )


def test_a_checkpoint_of_version_1_with_an_operator_of_the_users_resumes(tmp_path):
    def nudge(child):  # not the same bytecode, as after an upgrade of Python
        child[0] = 0.99 * child[0]

    toolbox = cmboa.make_toolbox(slope_problem(), "paper")
    toolbox.register("mutate", nudge)
    path = shutil.copy(DATA / "checkpoint-v1-own-operator.ckpt", tmp_path)
    settings = {"toolbox": toolbox, "max_evals": 100, "x0": [0.5, 0.5], **SMALL}
    function = Counted()
    assert cmboa.minimize(slope_problem(function), checkpoint=path, **settings).n_evals == 100
    assert len(function.calls) == 1 + 40


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_checkpoint_of_version_1_gets_scipys_constraints_in_their_order(tmp_path, saved_again):
    limits = [LinearConstraint([[1, 0]], ub=0.9), LinearConstraint([[0, 1]], lb=0.2)]
    problem = cmboa.Problem(lambda x: slope(x)[0], [(0, 1)] * 2, 2, constraints=limits)
    path = shutil.copy(DATA / "checkpoint-v1-scipy.ckpt", tmp_path)
    if saved_again:
        cmboa.Optimizer.load(path).save(path)
    result = cmboa.minimize(problem, checkpoint=path, max_evals=60, keep_history=True, **SMALL)
    for x, _, g in (result.history, (result.x, result.f, result.g)):
        np.testing.assert_allclose(g, np.column_stack((x[:, 0] - 0.9, 0.2 - x[:, 1])))


def test_run_json_keeps_every_key_of_version_1(tmp_path):
    assert main(["run", "constr", "--evals", "200", "--seed", "1", "--out", str(tmp_path)]) == 0
    then, now = (json.loads(p.read_text()) for p in (DATA / "run-v1.json", tmp_path / "run.json"))
    assert then.keys() <= now.keys()
    assert then["settings"].items() <= now["settings"].items()


def test_a_named_result_and_checkpoint_of_version_2_have_every_output(tmp_path):
    rows = cmboa.Result.load(DATA / "result-v2.cmboa").rows(history=True)
    assert len(rows) == 41
    assert rows == [pytest.approx(row | strut(row)) for row in rows]
    path = shutil.copy(DATA / "checkpoint-v2-named.ckpt", tmp_path)
    longer = cmboa.minimize(
        strut_problem(), max_evals=60, keep_history=True, checkpoint=path, **SMALL
    )
    assert longer.rows(history=True)[:41] == rows


def test_a_thrifty_checkpoint_of_version_2_runs_on_with_todays_models(tmp_path):
    path = shutil.copy(DATA / "checkpoint-v2-thrifty.ckpt", tmp_path)
    then = cmboa.Optimizer.load(path).result().rows(history=True)
    options = {"preset": "thrifty", "max_evals": 20, "keep_history": True}
    now = cmboa.minimize(slope_problem(), checkpoint=path, **options).rows(history=True)
    assert (len(then), len(now), now[:12]) == (12, 20, then)


def test_a_result_and_a_checkpoint_with_a_lineage_have_it_whole():
    today = cmboa.Optimizer(
        slope_problem(), preset="paper", max_evals=200, keep_history=True, **SMALL
    )
    while today.result().n_evals < 41:
        x = today.ask()[: 41 - today.result().n_evals]
        today.tell(x, *slope_problem().evaluate(x))
    stored = cmboa.Result.load(DATA / "result-v4.cmboa")
    for result in (stored, cmboa.Optimizer.load(DATA / "checkpoint-v5-paper.ckpt").result()):
        assert list(map(list, result.lineage)) == list(map(list, today.result().lineage))
        np.testing.assert_allclose(result.archives[1].x, today.result().archives[1].x)


def test_a_checkpoint_of_cmos_mw7_runs_on_with_the_built_in_one(tmp_path):
    path = tmp_path / "run.ckpt"
    path.write_bytes((DATA / "mw7-of-cmo.ckpt").read_bytes())
    options = {"preset": "paper", "pop_size": 6, "seed": 1, "checkpoint": path}
    with pytest.warns(UserWarning, match="the earlier evaluations are kept"):
        result = cmboa.minimize(cmboa.problems.get("mw7"), ngen=2, **options)
    assert len(result.logbook) == 3
