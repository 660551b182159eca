import numpy as np
import pytest

from cmboa_deap import operators
from cmboa_deap.operators import Run
from tests.helpers import population


def test_sparse_members_stand_early_in_the_pool():
    places = [0, 0.01, 0.02, 0.03, 0.5, 1]
    archive = population(places, [(p, -p) for p in places])
    with Run(seed=0):
        pools = np.array([operators.select_sparse(archive, 6).x[:, 0] for _ in range(200)])
    assert (np.sort(pools) == places).all()
    assert (pools[:, :3] == 0.5).sum() > 3 * (pools[:, :3] == 0.01).sum()


def test_repair_inside_clips_some_and_turns_the_others_back():
    with Run(0, 1, seed=0):
        x = operators.repair_inside(population([(1.2, 0.3)] * 4000)).x
    assert (x[:, 1] == 0.3).all()
    assert np.mean(x[:, 0] == 1) == pytest.approx(0.2, abs=0.03)
    assert np.quantile(x[x[:, 0] < 1, 0], [0, 0.5]) == pytest.approx([0.8, 0.9], abs=0.01)


def test_reset_reaches_the_whole_box():
    with Run(2, 4, seed=0):
        x = operators.mutate_reset(population([(3, 3)] * 20_000), rate=0.4).x
    moved = x[(x != 3).all(axis=1)]
    assert len(moved) == pytest.approx(20_000 * 0.4 / 4, rel=0.1)
    assert np.histogram2d(*moved.T, bins=4, range=[(2, 4)] * 2)[0].min() > 80
