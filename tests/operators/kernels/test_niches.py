import numpy as np

from cmboa_deap.operators.kernels.niches import niche_order


def test_the_best_of_each_direction_comes_before_a_second_best():
    f = np.array([(0, 1), (1, 0), (0.05, 1.1), (3, 3), (0.01, 0.9)])
    order = niche_order(f, np.array([0, 0, 0, 0, 5.0]), 3).tolist()
    assert (set(order[:2]), order[2:]) == ({0, 1}, [3, 2, 4])
