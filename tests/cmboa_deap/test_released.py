"""What released versions computed and stored."""

import json
import pickle
import shutil

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.core import checkpoint
from cmboa_deap.operators.plus.models import RecentEvaluations
from cmboa_deap.operators.plus.past import Ancestors, Trail
from cmboa_deap.operators.plus.tolerance import ConstraintScale, Tolerance
from tests.helpers import DATA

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
    run, notes = state.run, state.batch.children.notes
    for name, value in {
        "ancestors": run.record(Ancestors).points,
        "trail": run.record(Trail).points,
        "front_size": run.record(Trail).front_size,
        "recent": run.record(RecentEvaluations).table,
        "constraint_scale": run.record(ConstraintScale).sizes,
        "tolerance": run.record(Tolerance).now,
        "first_tolerance": run.record(Tolerance).first,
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
