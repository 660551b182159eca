import numpy as np
import pytest

from cmboa_deap import experiments
from cmboa_deap.experiments.measures.significance import Comparison, compare, holm, mean_ranks
from cmboa_deap.experiments.paper.claims import printed_sign, verdict

TRUE = [(0, 20), (1, 10), (2, 0)]


def test_cover_counts_weak_dominance():
    other = [(0, 20), (1, 11), (0.5, 15), (3, -1)]
    assert (experiments.cover(TRUE, other), experiments.cover(other, TRUE)) == (2 / 4, 1 / 3)
    assert (experiments.cover(TRUE, []), experiments.cover([], TRUE)) == (1, 0)


def test_indicators_by_hand():
    assert experiments.hypervolume_ratio([(1, 10), (9, -9)], TRUE) == pytest.approx(0.36 / 0.46)
    assert experiments.igd([(1, 10)], TRUE) == pytest.approx(2 * 0.5**0.5 / 3)
    assert experiments.igd_plus([(1, 10)], TRUE) == pytest.approx(1 / 3)
    assert (experiments.hypervolume_ratio([], TRUE), experiments.igd([], TRUE)) == (0, np.inf)


def test_a_reference_of_one_point_is_measured_by_its_own_size():
    for unit in (1, 1000):
        assert experiments.hypervolume_ratio([[2.2 * unit]], [[2 * unit]]) == pytest.approx(1 / 1.1)


def test_separated_samples_give_the_papers_smallest_p():
    low, same = np.arange(30), np.ones(5)
    win, tie = compare([(low + 30, low), (same, same)])
    assert win == pytest.approx((3.0199e-11, 2 * 3.0199e-11, 1), rel=1e-4, abs=0)
    assert (win.sign, tie.sign, tie.p) == (1, 0, 1)


def test_holm_and_mean_ranks_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx([0.09, 0.04, 0.09, 0.9])
    assert mean_ranks(np.array([[3, 2, 1], [5, 5, 9]])).tolist() == [1.75, 2.25, 2]


def test_a_verdict_needs_a_majority():
    win, tie, loss = Comparison(0, 0, 1), Comparison(0.02, 0.06, 1), Comparison(0, 0, 0)
    cases = [win, win, loss], [win, tie], [loss, loss, tie]
    assert list(map(verdict, cases)) == ["held", "undecided", "reversed"]
    assert [printed_sign("cover", "NSGA-II", name) for name in ("OSY", "TNK", "CF6")] == [1, 0, -1]
