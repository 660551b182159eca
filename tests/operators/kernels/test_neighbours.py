import numpy as np
import pytest

from cmboa_deap.operators.kernels.neighbours import nearest
from tests.helpers import as_set


@pytest.mark.parametrize("n", [30, 500])
def test_nearest_agrees_with_brute_force_by_matrix_and_by_tree(n):
    points, among = 1e6 + np.random.default_rng(0).random((2, n, 3))
    distance = np.linalg.norm(points[:, None] - among, axis=2)
    assert nearest(points, among)[:, 0].tolist() == distance.argmin(axis=1).tolist()
    assert as_set(np.sort(nearest(points, among, 4))) == as_set(np.sort(distance.argsort()[:, :4]))
