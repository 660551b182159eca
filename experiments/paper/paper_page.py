"""The paper's figures and tables, with our numbers beside the printed ones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..measures.scores import Scores
from ..reports.page import Number, Page, Plot, Section, Table
from ..reports.study_page import (
    OUTCOMES,
    SCORE_METHOD,
    TEST_METHOD,
    settings_table,
    tally,
    variance,
)
from . import protocol as paper
from .claims import METRICS, claims_table, printed_sign
from .protocol import BASELINES, CMBOA, OMEGAS, ORIGINAL, printed

READINGS = (
    "The paper does not say how many variables CTP has. These runs use 10, a size chosen because "
    "it fits the printed cover values; the usual 2 is among the checks below. IS-MOEA is our "
    "reconstruction from a short description, so a verdict against it says less than one against "
    "NSGA-II."
)


def paper_page(studies: Sequence[Scores]) -> Page:
    """The report on the four studies of `protocol.studies`."""
    protocol, equal, small, migration = studies
    claims = claims_table(protocol, migration)
    tables: list[Any] = [
        _cover(1, protocol, "NSGA-II"),
        _tests(2, protocol, "cover", ["NSGA-II"]),
        _tests(3, protocol, "cover", ["IS-MOEA"]),
        _cover(4, protocol, "IS-MOEA"),
        _hypervolume(5, protocol),
        _tests(6, protocol, "hypervolume", list(BASELINES)),
    ]
    sections = [
        Section("The paper's claims", [claims, READINGS]),
        Section("Figures", [*_figures(protocol, migration), _migration(migration)]),
        Section("Tables", tables),
        Section(
            "Two checks that the paper lacks",
            [_equal_budgets(protocol, equal), _sizes(protocol, small)],
        ),
        Section("Method", [SCORE_METHOD, TEST_METHOD, settings_table(protocol)]),
    ]
    lead = (
        f"The experiments of {paper.CITATION}, run again: {len(protocol.seeds)} runs of "
        f"{paper.GENERATIONS} generations for each algorithm on each problem."
    )
    return Page("Reproducing CMBOA", lead, claims, sections)


def _figures(protocol: Scores, migration: Scores) -> list[Plot]:
    from ..reports.figures import fronts

    def variants(titles: dict[str, str]) -> Any:
        panels = [
            (f"{n}, {t}", n, [label]) for n in migration.problems for label, t in titles.items()
        ]
        return partial(fronts, migration, panels, len(titles))

    drawings = {
        "CMBOA's final front over the true front": partial(
            fronts, protocol, [(name, name, [CMBOA]) for name in protocol.problems]
        ),
        "The disturbed and the original migration": variants(
            {CMBOA: "disturbed migration", ORIGINAL: ORIGINAL}
        ),
        "The disturbance with omega fixed": variants({label: label for label in OMEGAS}),
    }
    return [
        Plot(f"figure{n}", f"Figure {n}", f"{text}. Each is the run of median hypervolume.", draw)
        for n, (text, draw) in enumerate(drawings.items(), 1)
    ]


def _migration(scores: Scores) -> Table:
    rows = [
        [label, *(Number(float(mean)) for mean in means)]
        for label, means in zip(scores.algorithms, scores.means().T)
    ]
    caption = "Mean hypervolume ratios of the runs behind Figures 2 and 3."
    return Table("migration", "The migrations in numbers", caption, ["", *scores.problems], rows)


def _beside_paper(number: int, caption: str, samples: dict[str, dict[str, Any]]) -> Table:
    """For each printed quantity, our mean and variance next to the paper's."""
    rows = []
    for name in paper.PROBLEMS:
        ours = [float(sample[name].mean()) for sample in samples.values()]
        theirs = [printed(quantity, "mean")[name] for quantity in samples]
        row: list[Any] = [name]
        for quantity, mine, printed_mean in zip(samples, ours, theirs):
            row += [
                Number(mine, bold=mine == max(ours)),
                Number(printed_mean, bold=printed_mean == max(theirs)),
                Number(variance(samples[quantity][name]), ".1e"),
                Number(printed(quantity, "variance")[name], ".1e"),
            ]
        rows.append(row)
    header = ["mean", "paper", "variance", "paper's"]
    groups = ["", *(quantity for quantity in samples for _ in header)]
    columns = ["problem", *header * len(samples)]
    return Table(f"table{number}", f"Table {number}", caption, columns, rows, groups)


def _cover(number: int, scores: Scores, baseline: str) -> Table:
    samples = {
        f"C({first},{second})": {
            name: scores.covers(name, first, second) for name in scores.problems
        }
        for first, second in ((CMBOA, baseline), (baseline, CMBOA))
    }
    caption = (
        f"The cover metric against {baseline}. C(U,V) is the share of V that U weakly dominates. "
        "Our value comes first, then the paper's; the larger direction is bold."
    )
    return _beside_paper(number, caption, samples)


def _hypervolume(number: int, scores: Scores) -> Table:
    samples = {
        f"HV({label})": {
            name: scores.values["hypervolume", name, label] for name in scores.problems
        }
        for label in scores.algorithms
    }
    caption = (
        "Hypervolume. The paper gives no scaling or reference point, so compare which algorithm is "
        "best (bold), and not the values."
    )
    return _beside_paper(number, caption, samples)


def _tests(number: int, scores: Scores, metric: str, baselines: list[str]) -> Table:
    rows: list[list[Any]] = [[name] for name in scores.problems]
    for baseline in baselines:
        printed_p = printed(f"{'C' if metric == 'cover' else 'HV'}: {CMBOA} vs {baseline}", "p")
        for row, (name, test) in zip(rows, scores.tests(metric, CMBOA, baseline).items()):
            row += [Number(p, ".2e") for p in (test.p, printed_p[name], test.p_holm)]
            row += [Number(test.a12, ".2f"), OUTCOMES[test.sign]]
            row += [OUTCOMES[printed_sign(metric, baseline, name)]]
    header = ["p", "paper's p", "p (Holm)", "A12", "outcome", "paper's"]
    groups = ["", *(f"CMBOA against {baseline}" for baseline in baselines for _ in header)]
    caption = f"Rank-sum tests on {METRICS[metric]}. The paper's outcomes are not corrected."
    columns = ["problem", *header * len(baselines)]
    return Table(f"table{number}", f"Table {number}", caption, columns, rows, groups)


def _margins(name: str, title: str, caption: str, cases: dict[str, Scores], metric: str) -> Table:
    """CMBOA's lead over each baseline, under two protocols side by side."""
    problems = list(min(cases.values(), key=lambda scores: len(scores.problems)).problems)
    rows: list[list[Any]] = [[problem] for problem in (*problems, "all")]
    groups = [""]
    for baseline in BASELINES:
        for case, scores in cases.items():
            tests = scores.tests(metric, CMBOA, baseline)
            leads = [_lead(scores, metric, problem, baseline) for problem in problems]
            outcomes = [OUTCOMES[tests[problem].sign] for problem in problems]
            outcomes.append(tally(tests[problem] for problem in problems))
            for row, lead, outcome in zip(rows, [*leads, float(np.mean(leads))], outcomes):
                row += [Number(lead, "+.4f"), outcome]
            groups += [f"{baseline}, {case}"] * 2
    return Table(name, title, caption, ["problem", *["lead", "outcome"] * 4], rows, groups)


def _lead(scores: Scores, metric: str, name: str, baseline: str) -> float:
    if metric == "cover":
        return float(
            np.mean(scores.covers(name, CMBOA, baseline) - scores.covers(name, baseline, CMBOA))
        )
    return float(
        np.mean(scores.values[metric, name, CMBOA] - scores.values[metric, name, baseline])
    )


def _equal_budgets(protocol: Scores, equal: Scores) -> Table:
    spent = np.mean([run.n_evals for n in protocol.problems for run in protocol.records[n, CMBOA]])
    caption = (
        f"In the paper's protocol CMBOA spent {spent:,.0f} evaluations on average, and the "
        f"baselines {paper.EQUAL_EVALS:,}. The lead is CMBOA's in mean hypervolume ratio."
    )
    cases = {"equal generations": protocol, "equal evaluations": equal}
    return _margins("equal_budgets", "Equal evaluation budgets", caption, cases, "hypervolume")


def _sizes(protocol: Scores, small: Scores) -> Table:
    caption = "The lead is C(CMBOA, baseline) minus C(baseline, CMBOA)."
    cases = {"10 variables": protocol, "2 variables": small}
    return _margins("ctp_sizes", "CTP with 2 variables beside 10", caption, cases, "cover")
