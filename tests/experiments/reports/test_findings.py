import csv

import numpy as np
import pytest

from cmboa_deap.experiments import Study
from cmboa_deap.experiments.measures.scores import Scores
from cmboa_deap.experiments.reports.ablation_page import ablation_page
from cmboa_deap.experiments.reports.study_page import study_page
from cmboa_deap.experiments.studies.jobs import RunRecord
from tests.helpers import slope_problem


def scored(**ratios):
    """Runs of one point each, with these hypervolume ratios: the true front's volume is 0.21."""
    problem = slope_problem(pareto_front=[(0, 1), (1, 0)])
    records = {
        ("p", label): [
            RunRecord(np.zeros((1, 2)), np.array([[0.1, 1.1 - 0.21 * r]]), []) for r in rs
        ]
        for label, rs in ratios.items()
    }
    seeds = list(range(len(next(iter(ratios.values())))))
    return Scores("", {"p": problem}, {k: {"update_archives": ""} for k in ratios}, seeds, records)


def test_a_study_opens_with_the_best_and_its_record_against_the_first():
    page = study_page("", scored(a=[0.1, 0.2, 0.3, 0.4], b=[0.5] * 4, c=[0.6, 0.7, 0.8, 0.9]))
    assert (page.caution, [row[0] for row in page.headline.rows]) == ("", ["c", "b", "a"])
    assert page.findings == [
        "c has the highest mean hypervolume ratio on p, 0.750; b has 0.500 and a has 0.250.",
        "Tested against a on each problem, it has 1 win, 0 ties, 0 losses.",
    ]
    tests = page.sections[3].items[1]
    assert dict(zip(tests.header, tests.rows[1]))["chance of beating a (A12)"].value == 1


def test_an_ablation_sorts_the_parts_and_tells_them_by_their_intervals():
    whole = np.array([0.5, 0.7, 0.6, 0.8])
    losses = {"idle": [0.1, -0.1, 0.2, -0.2], "bad": [-0.1] * 4, "good": [0.2, 0.2, 0.3, 0.3]}
    scores = scored(all=whole, **{f"without {k}": whole - loss for k, loss in losses.items()})
    page = ablation_page("", scores, {"good": "It helps."})
    good, *others = page.headline.rows
    assert [good[0], good[-1], *(row[0] for row in others)] == ["good", "It helps.", "idle", "bad"]
    reach = 3.1824 * (0.01 / 3) ** 0.5 / 2
    assert [n.value for n in good[1:4]] == pytest.approx([0.25, 0.25 - reach, 0.25 + reach], 1e-4)
    assert page.findings == [
        "By the 95% intervals of the 3 parts of all, the runs are worse without good (+0.250), and "
        "better without bad (-0.100).",
        "The worth of 1 part cannot be told from nothing.",
    ]


def test_findings_own_up_to_runs_that_raised_or_found_nothing():
    scores = scored(**{"all": [0.5] * 4, "without it": [0.4] * 4})
    runs, nothing = scores.records["p", "without it"], np.empty((0, 2))
    runs[:3] = [RunRecord(nothing, nothing, [], error=error) for error in ("oops", None, None)]
    for page in study_page("", scores), ablation_page("", scores, {}):
        assert page.findings[-1] == (
            "1 run raised an error (without it) and 2 runs found nothing feasible (without it), "
            "which counts as 0."
        )
    scores.records = {pair: [runs[1]] * 4 for pair in scores.records}
    for page in study_page("", scores), ablation_page("", scores, {}):
        assert "nothing to compare" in page.findings[0]


@pytest.mark.usefixtures("no_figures")
def test_too_few_runs_are_said_before_the_first_run_and_at_the_top(tmp_path, capsys):
    def mutate(child):
        said.append(capsys.readouterr().err)

    said = []
    algorithms = {"a": {"preset": "paper", "mutate": mutate}, "b": {"preset": "paper", "evals": 30}}
    report = Study("constr", algorithms, runs=3, ngen=1, pop_size=10).run(tmp_path, workers=None)
    html = report.path.read_text()
    for text in said[0], html[: html.index("<nav>")]:
        assert "too few runs" in text
        assert "needs at least 4" in text
    assert "too few runs" not in report.summary
    assert ">tie<" not in html
    settings = list(csv.reader((tmp_path / "settings.csv").read_text().splitlines()))
    assert settings[2] == ["b", "evaluations = 30; mutate = off"]
