"""The report of a study."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ..measures.scores import Scores
from ..measures.significance import ALPHA, Comparison, mean_ranks
from .page import Number, Page, Plot, Section, Table

TITLES = {"hypervolume": "Hypervolume ratio", "igd": "IGD", "igd_plus": "IGD+"}
OUTCOMES = {1: "win", 0: "tie", -1: "loss"}
TEST_METHOD = (
    "A win or a loss is a two-sided rank-sum test that stays below "
    f"p = {ALPHA} after Holm's correction over the problems. A12 is the chance that a run of the "
    "first is better than a run of the second."
)
SCORE_METHOD = (
    "Objectives are scaled so that the reference front spans 0 to 1. The hypervolume ratio is the "
    "volume up to the point 1.1, over that of the reference front. A run that finds nothing "
    "feasible is kept, with hypervolume 0 and infinite IGD, and loses to any that finds something."
)


def tally(tests: Iterable[Comparison]) -> str:
    """Wins, ties and losses. With spaces, or a spreadsheet would see a date."""
    signs = [test.sign for test in tests]
    return f"{signs.count(1)} W, {signs.count(0)} T, {signs.count(-1)} L"


def study_page(title: str, scores: Scores, headline: Table | None = None) -> Page:
    """`headline` takes the place of the ranking at the top."""
    from . import figures

    labels = list(scores.algorithms)
    ranking = _ranking(scores)
    panels = [(name, name, labels) for name in scores.problems]
    plots: list[Any] = [
        Plot(
            "convergence",
            "Convergence",
            "The median hypervolume ratio, with the middle half of the runs shaded.",
            partial(figures.convergence, scores),
        ),
        Plot("boxes", "Spread", "The final hypervolume ratios.", partial(figures.boxes, scores)),
        Plot(
            "fronts",
            "Median fronts",
            "For each algorithm, the run of median hypervolume.",
            partial(figures.fronts, scores, panels),
        ),
    ]
    top: list[Any] = [headline, ranking] if headline else [ranking]
    sections = [
        Section("Summary", top + _warnings(scores)),
        Section("Figures", plots),
        Section(
            "Indicators",
            [SCORE_METHOD, *(_indicator_table(scores, *names) for names in TITLES.items())],
        ),
        *([Section("Tests", [TEST_METHOD, *_test_tables(scores)])] if labels[1:] else []),
        Section("Settings", [settings_table(scores)]),
    ]
    lead = (
        f"Algorithms: {len(labels)}. Problems: {len(scores.problems)}. "
        f"Runs of each on each: {len(scores.seeds)}, with the same seeds."
    )
    return Page(title, lead, headline or ranking, sections)


def _warnings(scores: Scores) -> list[str]:
    notes = []
    if unknown := [n for n, problem in scores.problems.items() if problem.pareto_front() is None]:
        notes.append(
            f"No true front is known for {', '.join(unknown)}. The reference front there is the "
            "best of all this study's runs, so its scores do not compare with another study's."
        )
    if any("survive_ismoea" in s["update_archives"] for s in scores.algorithms.values()):
        notes.append(
            "IS-MOEA is our reconstruction from a short description, not its authors' code."
        )
    return notes


def _ranking(scores: Scores) -> Table:
    first, means = next(iter(scores.algorithms)), scores.means()
    rows = []
    for label, mean, rank in zip(scores.algorithms, means.mean(axis=0), mean_ranks(means)):
        runs = [run for name in scores.problems for run in scores.records[name, label]]
        rows.append(
            [
                label,
                Number(float(mean), bold=mean == means.mean(axis=0).max()),
                Number(float(rank), ".2f"),
                "" if label == first else tally(scores.tests("hypervolume", label, first).values()),
                Number(float(np.mean([run.n_evals for run in runs])), ",.0f"),
                Number(sum(not len(run.f) for run in runs), "d"),
            ]
        )
    caption = (
        f"Means over the problems; rank 1 is best. Wins (W), ties (T) and losses (L) are against "
        f"{first}, by hypervolume. An empty run found nothing feasible."
    )
    header = [
        "algorithm",
        "hypervolume",
        "mean rank",
        "against the first",
        "evaluations",
        "empty runs",
    ]
    return Table("ranking", "Ranking", caption, header, rows)


def _indicator_table(scores: Scores, indicator: str, title: str) -> Table:
    """Problems by algorithms, or the other way round if that is narrower."""
    larger = indicator == "hypervolume"
    # A mean of distances would be infinite after one empty run.
    header = ["mean", "sd"] if larger else ["median", "worst"]
    grid = []
    for name in scores.problems:
        samples = [scores.values[indicator, name, label] for label in scores.algorithms]
        pairs = [
            (s.mean(), variance(s) ** 0.5) if larger else (np.median(s), s.max()) for s in samples
        ]
        best = (max if larger else min)(centre for centre, _ in pairs)
        grid.append(
            [(Number(float(c), bold=c == best), Number(float(other))) for c, other in pairs]
        )

    corner, down, across = "problem", list(scores.problems), list(scores.algorithms)
    if len(across) > max(len(down), 5):
        corner, down, across, grid = "algorithm", across, down, list(map(list, zip(*grid)))
    rows = [[label, *(cell for pair in row for cell in pair)] for label, row in zip(down, grid)]
    groups = ["", *(label for label in across for _ in header)]
    caption = f"{title}: {'larger' if larger else 'smaller'} is better, and the best is bold."
    return Table(indicator, title, caption, [corner, *header * len(across)], rows, groups)


def variance(sample: Any) -> float:
    """The sample variance, and 0 for a single run."""
    return float(np.var(sample, ddof=1)) if len(sample) > 1 else 0.0


def _test_tables(scores: Scores) -> list[Table]:
    first, *others = scores.algorithms
    volumes, covers = [], []
    for label in others:
        for name, test in scores.tests("hypervolume", label, first).items():
            gain = (
                scores.values["hypervolume", name, label]
                - scores.values["hypervolume", name, first]
            )
            volumes.append([label, name, Number(float(gain.mean()), "+.4f"), *_test_cells(test)])
        for name, test in scores.tests("cover", label, first).items():
            both = scores.covers(name, label, first), scores.covers(name, first, label)
            covers.append(
                [label, name, *(Number(float(c.mean())) for c in both), *_test_cells(test)]
            )
    test_header = ["p", "p (Holm)", "A12", "outcome"]
    return [
        Table(
            "hypervolume_tests",
            "Hypervolume tests",
            f"Each algorithm against {first}.",
            ["algorithm", "problem", "difference", *test_header],
            volumes,
        ),
        Table(
            "cover",
            "Cover metric",
            f"C(U, V) is the share of V that U weakly dominates, and the first is {first}.",
            ["algorithm", "problem", "C(it, first)", "C(first, it)", *test_header],
            covers,
        ),
    ]


def _test_cells(test: Comparison) -> list[Any]:
    numbers = Number(test.p, ".2e"), Number(test.p_holm, ".2e"), Number(test.a12, ".2f")
    return [*numbers, OUTCOMES[test.sign]]


def settings_table(scores: Scores) -> Table:
    rows = [
        [label, "; ".join(f"{k} = {str(v).removesuffix('()')}" for k, v in settings.items())]
        for label, settings in scores.algorithms.items()
    ]
    caption = "Each algorithm's budget, and what each slot of its toolbox holds."
    return Table("settings", "Algorithms", caption, ["algorithm", "settings"], rows)
