import numpy as np
import pytest

from cmboa_deap import experiments
from cmboa_deap.experiments.measures.significance import (
    compare,
    holm,
    mean_interval,
    runs_needed,
)
from cmboa_deap.experiments.paper.claims import printed_outcome, verdict
from cmboa_deap.experiments.paper.protocol import PROBLEMS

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


def test_a_dominated_row_of_the_reference_is_left_out():
    for indicator in (experiments.hypervolume_ratio, experiments.igd, experiments.igd_plus):
        assert indicator([(1, 10)], [*TRUE, (30, 300)]) == indicator([(1, 10)], TRUE)


def test_a_reference_point_by_hand():
    # Up to (2, 2), the front has 2 + 0.75 + 0.5, and its middle point 1.5 squared.
    assert experiments.hypervolume_ratio([(1, 10)], TRUE, reference_point=2) == 2.25 / 3.25
    assert experiments.hypervolume_ratio([(1, 10)], TRUE, reference_point=[2, 1]) == 0.75 / 1.25
    for point, cause in [(0, "above 0"), ([1, 2, 3], "3 values, for 2"), (0.4, "no volume")]:
        with pytest.raises(ValueError, match=cause):
            experiments.hypervolume_ratio([(1, 10)], TRUE, reference_point=point)


def test_a_lone_point_is_no_reference_unless_the_user_gives_a_reference_point():
    with pytest.raises(ValueError, match="lone point.*reference_point"):
        experiments.hypervolume_ratio([(0.1, 0.1)], [(1, 1), (2, 2)])
    assert experiments.hypervolume_ratio([(3, 15)], [(2, 10)], reference_point=1) == 0.25


def test_separated_samples_give_the_papers_smallest_p():
    low, same = np.arange(30), np.ones(30)
    win, tie = compare([(low + 30, low), (same, same)])
    assert win[:3] == pytest.approx((3.0199e-11, 2 * 3.0199e-11, 1), rel=1e-4, abs=0)
    assert (win.outcome, tie.outcome, tie.p) == ("win", "tie", 1)


def test_holm_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_too_few_runs_are_no_tie():
    # With n runs apart, z = (n² / 2 - 1 / 2) / sqrt(n² (2n + 1) / 12). For n from 3 to 7 that
    # gives p = 0.081, 0.030, 0.012, 0.0051 and 0.0022.
    assert [runs_needed(family) for family in (1, 2, 4, 5, 9, 10, 12)] == [4, 5, 5, 6, 6, 7, 7]
    (three,), (four, _) = (compare([(np.ones(n), np.zeros(n))] * (n - 2)) for n in (3, 4))
    assert (three.outcome, four.outcome) == ("too few runs", "too few runs")
    assert four.uncorrected().outcome == "win"


def test_an_interval_by_hand():
    reach = 4.3027 / 3**0.5  # Student's t for 2 degrees of freedom, and a deviation of 1
    assert mean_interval(np.array([1.0, 2, 3])) == pytest.approx((2 - reach, 2 + reach), abs=1e-4)
    assert mean_interval(np.array([1.0])) == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("metric", "baseline", "tally"),
    [
        ("cover", "NSGA-II", [6, 5, 1]),
        ("hypervolume", "NSGA-II", [9, 3, 0]),
        ("cover", "IS-MOEA", [9, 1, 2]),
        ("hypervolume", "IS-MOEA", [10, 1, 1]),
    ],
)
def test_the_papers_printed_tallies_pass_the_rule(metric, baseline, tally):
    found = [printed_outcome(metric, baseline, name) for name in PROBLEMS]
    assert [found.count(outcome) for outcome in ("win", "tie", "loss")] == tally
    assert verdict(found) == "held"


def test_a_verdict_needs_half_of_the_comparisons_and_a_lead():
    cases = "win tie", "win tie tie", "win loss", "loss loss tie win"
    assert [verdict(c.split()) for c in cases] == ["held", "undecided", "undecided", "reversed"]
