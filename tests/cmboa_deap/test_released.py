"""What released versions computed and stored."""

import json
import pickle

import numpy as np
import pytest

import cmboa_deap as cmboa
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
