from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cmboa_deap.experiments import Report
from cmboa_deap.experiments.measures.anytime import TARGETS, hitting_times, share_reached
from cmboa_deap.experiments.measures.attainment import attainment_surfaces
from cmboa_deap.experiments.measures.ranks import Comparisons, critical_difference
from cmboa_deap.experiments.measures.scores import Scores
from cmboa_deap.experiments.studies.jobs import RunRecord
from tests.helpers import slope_problem

# These are the ranks in Table 6 of Demsar (2006): a column for each of four algorithms.
DEMSAR = [
    *[(4, 3, 2, 1), (1, 2, 3, 4), (4, 1, 2, 3), (4, 1, 3, 2), (4, 2, 3, 1), (4, 2.5, 2.5, 1)],
    *[(3, 1, 4, 2), (2.5, 2.5, 2.5, 2.5), (3, 1, 4, 2), (2.5, 2.5, 2.5, 2.5), (4, 3, 2, 1)],
    *[(3, 2, 4, 1), (4, 2, 3, 1), (1, 2.5, 2.5, 4)],
]


def report_of(ranks, n_runs=1):
    rows = []
    for (name, row), seed in product(enumerate(ranks), range(n_runs)):
        for label, rank in zip("abcd", row):
            error = rank + seed / 100
            scores = {"hypervolume": 1 - error / 10, "igd": error, "igd_plus": 5 - error}
            rows.append({"study": "", "problem": name, "algorithm": label, "designs": 1} | scores)
    return Report(Path(), "", rows, [])


def friedman_by_hand(ranks):
    """Conover's form of the statistic, which allows for ties."""
    ranks = np.array(ranks)
    n, k = ranks.shape
    between = ((ranks.sum(axis=0) - n * (k + 1) / 2) ** 2).sum()
    return stats.chi2.sf((k - 1) * between / ((ranks - (k + 1) / 2) ** 2).sum(), k - 1)


def test_ranks_and_friedmans_test_by_hand():
    report = report_of(DEMSAR)
    means = dict(zip("abcd", np.mean(DEMSAR, axis=0)))
    for indicator in ("hypervolume", "IGD"):
        comparisons = report.compare(indicator)
        assert comparisons.ranks == pytest.approx(means)
        assert comparisons.p == pytest.approx(friedman_by_hand(DEMSAR))
    assert list(report.compare().ranks) == ["b", "d", "c", "a"]
    assert report.compare("IGD+").ranks["a"] == pytest.approx(5 - means["a"])
    with pytest.raises(ValueError, match="did you mean 'hypervolume'"):
        report.compare("hypervolumes")


def test_two_algorithms_equal_ones_and_one_alone():
    ranks = [(1, 2)] * 7 + [(2, 1), (1.5, 1.5)]
    assert report_of(ranks).compare().p == pytest.approx(friedman_by_hand(ranks))
    assert report_of([(2, 2, 2)] * 3).compare().p == 1
    with pytest.raises(ValueError, match="two or more algorithms"):
        report_of([(1,)]).compare()


def test_the_critical_difference_is_that_of_demsars_tables():
    assert report_of(DEMSAR).compare().critical_difference == pytest.approx(1.25, abs=0.005)
    for k, q in {2: 1.960, 3: 2.343, 5: 2.728, 10: 3.164}.items():
        assert critical_difference(30, k) == pytest.approx(q * (k * (k + 1) / 180) ** 0.5, 1e-3)


def test_outcomes_count_the_problems_for_every_pair():
    ranks = [(1, 2, 3), (1, 3, 2), (2.5, 2.5, 1)]
    outcomes = report_of(ranks, n_runs=6).compare().outcomes
    assert outcomes == {
        ("a", "b"): (2, 1, 0),
        ("b", "a"): (0, 1, 2),
        ("a", "c"): (2, 0, 1),
        ("c", "a"): (1, 0, 2),
        ("b", "c"): (1, 0, 2),
        ("c", "b"): (2, 0, 1),
    }
    assert report_of(ranks, n_runs=2).compare().outcomes["a", "b"] == (0, 0, 0)


def test_the_diagram_joins_what_cannot_be_told_apart():
    ranks = {"a": 1.0, "b": 2.2, "c": 2.9, "d": 3.1, "e": 3.8}
    assert Comparisons(ranks, 0.01, 1.0, {}).groups() == [["b", "c", "d"], ["c", "d", "e"]]
    assert Comparisons(ranks, 0.2, 1.0, {}).groups() == [list(ranks)]


@pytest.mark.parametrize(("n_runs", "n_empty"), [(1, 0), (4, 0), (7, 0), (30, 0), (7, 2), (5, 3)])
def test_attainment_surfaces_against_brute_force(n_runs, n_empty):
    rng = np.random.default_rng(n_runs)
    fronts = [rng.integers(0, 20, (4, 2)).astype(float) for _ in range(n_runs - n_empty)]
    fronts += [np.empty((0, 2))] * n_empty
    surfaces = attainment_surfaces(fronts)
    for point in product(range(20), repeat=2):
        n_attaining = sum((front <= point).all(axis=1).any() for front in fronts)
        expected = [n_attaining > 0, n_attaining >= n_runs / 2, n_attaining == n_runs]
        assert [(each <= point).all(axis=1).any() for each in surfaces.values()] == expected


def test_the_share_of_targets_by_hand():
    def run(*gaps):
        """IGD+ is each gap in turn, after 10, 20 and 30 evaluations."""
        fronts = [np.array([(gap, 1), (1, gap)]) for gap in gaps]
        return RunRecord(fronts[-1], fronts[-1], list(zip((10, 20, 30), fronts)))

    records = {("p", "a"): [run(0.9, 0.05, 0.2), run(0.9, 0.9, 0)], ("p", "b"): [run(1)] * 2}
    problem = slope_problem(pareto_front=[(0, 1), (1, 0)])
    scores = Scores("", {"p": problem}, {"a": {}, "b": {"saved": ""}}, [1, 2], records)
    times = hitting_times(scores, "igd_plus")
    easy = np.mean(TARGETS >= 0.05) / 2
    assert list(times) == ["a"]
    assert share_reached(times["a"], [19, 20, 30, 1e9]) == pytest.approx(
        [0, easy, *[easy + 0.5] * 2]
    )
    # At a gap of 0.05 the volume is 0.2 of 0.21.
    by_volume = share_reached(hitting_times(scores, "hypervolume")["a"], [20])
    assert by_volume == pytest.approx(np.mean(TARGETS >= 0.01 / 0.21) / 2)
