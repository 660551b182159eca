import numpy as np
import pytest

from cmboa_deap import Problem, make_toolbox, operators
from cmboa_deap.operators import Run
from tests.helpers import population


def test_repair_clips():
    with Run([0, -1], [1, 5]):
        assert operators.repair(population([(-3, 7), (0.5, 2)])).x.tolist() == [[0, 5], [0.5, 2]]


def test_the_start_is_uniform_and_gives_the_end_integers_their_share():
    problem = Problem(None, [(2, 4), (1, 3)], 1, integrality=[False, True])
    with make_toolbox(problem).new_run(seed=0):
        x = np.array(operators.sample_uniform(3000))
    assert np.quantile(x[:, 0], [0, 0.5, 1]) == pytest.approx([2, 3, 4], abs=0.06)
    assert np.bincount(x[:, 1].astype(int)) / 1000 == pytest.approx([0, 1, 1, 1], abs=0.1)
