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


def item(page, name):
    items = [each for section in page.sections for each in section.items]
    return next(each for each in items if getattr(each, "name", "") == name)


def with_runs(scores, records):
    return Scores("", scores.problems, scores.algorithms, scores.seeds, scores.records | records)


def cells(table):
    return [[str(cell).replace("\xa0", " ") for cell in row] for row in table.rows]


def test_the_papers_table_has_means_deviations_signs_and_a_tally():
    base = np.array([0.3, 0.4, 0.4, 0.5])
    page = study_page("", scored(a=base, better=base + 0.3, worse=base - 0.25, same=base[::-1]))
    table = item(page, "hypervolume")
    assert cells(table) == [
        [
            "p",
            "0.4000 (0.0816)",
            "0.7000 (0.0816) +",
            "0.1500 (0.0816) \u2212",
            "0.4000 (0.0816) \u2248",
        ],
        ["+/\u2212/\u2248", "", "1/0/0", "0/1/0", "0/0/1"],
    ]
    assert [cell.bold for cell in table.rows[0][1:]] == [False, True, False, False]
    distances = item(page, "igd_plus")
    assert [cell.bold for cell in distances.rows[0][1:]] == [False, True, False, False]
    assert distances.rows[1] == table.rows[1]


def test_scores_that_differ_late_are_shown_apart():
    page = study_page("", scored(a=[0.500004] * 4, b=[0.500001] * 4))
    assert "0.500004; b has 0.500001." in page.findings[0]
    assert [row[1] for row in cells(page.headline)] == ["0.500004", "0.500001"]
    assert [cell[:8] for cell in cells(item(page, "hypervolume"))[0][1:]] == [
        "0.500004",
        "0.500001",
    ]


def test_if_no_run_reaches_the_box_the_report_goes_by_igd_plus():
    page = study_page("", scored(far=[-140, -141, -142, -143], near=[-50, -51, -52, -53]))
    assert page.findings[0].startswith("near has the lowest mean IGD+ on p")
    assert page.findings[1:] == [
        "Tested against far on each problem, near has 1 win, 0 ties, 0 losses.",
        "No run reaches the reference point's box on p, so the hypervolume cannot tell the runs "
        "apart, and this report goes by IGD+.",
    ]
    assert item(page, "hypervolume").rows[-1][-1] == "1/0/0"


def test_a_pooled_front_is_owned_up_to_and_a_lone_one_gets_a_sound_scale():
    runs = [RunRecord(np.zeros((1, 2)), np.array([[1e6 + gap] * 2]), []) for gap in (0, 1, 2)]
    scores = Scores("", {"p": slope_problem()}, {"a": {}}, [1, 2, 3], {("p", "a"): runs})
    ratios = [row["hypervolume"] for row in scores.rows()]
    assert ratios == pytest.approx([1, 0.36 / 1.21, 0.01 / 1.21])
    assert "pooled from the best of all" in study_page("", scores).sections[0].items[1]


def test_a_study_opens_with_the_best_and_its_record_against_the_first():
    page = study_page("", scored(a=[0.1, 0.2, 0.3, 0.4], b=[0.5] * 4, c=[0.6, 0.7, 0.8, 0.9]))
    assert (page.caution, [row[0] for row in page.headline.rows]) == ("", ["c", "b", "a"])
    assert page.findings == [
        "c has the highest mean hypervolume ratio on p, 0.750; b has 0.500 and a has 0.250.",
        "Tested against a on each problem, c has 1 win, 0 ties, 0 losses.",
    ]
    tests = item(page, "hypervolume_tests")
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
    nothing = np.empty((0, 2))
    runs = [RunRecord(nothing, nothing, [], error=error) for error in ("oops", None, None)]
    pair = "p", "without it"
    scores = with_runs(scores, {pair: [*runs, scores.records[pair][0]]})
    page = study_page("", scores)
    assert cells(item(page, "feasible")) == [["p", "100%", "25%"]]
    assert cells(item(page, "igd"))[0][2].endswith(" [1] \u2212")
    for page in study_page("", scores), ablation_page("", scores, {}):
        assert page.findings[-1] == (
            "1 run raised an error (of without it) and 2 runs found nothing feasible "
            "(of without it), which counts as no hypervolume."
        )
    scores = with_runs(scores, {pair: [runs[1]] * 4 for pair in scores.records})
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
