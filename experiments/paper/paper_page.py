"""This module makes the paper's figures and tables, with our numbers beside the printed ones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...problems.checks import counted
from ..measures.scores import Scores
from ..reports.method import method_paragraph
from ..reports.page import Number, Page, Plot, Section, Table, grouped_header, telling_spec
from ..reports.plots import anytime_plot, attainment_plot, rank_plot
from ..reports.study_tables import A12, ranking_table, settings_table, variance
from ..reports.words import outcomes, tally
from . import protocol as paper
from .claims import METRICS, caution, claims_of, claims_table, findings, printed_outcome
from .protocol import BASELINES, CMBOA, OMEGAS, ORIGINAL, printed, printed_p_values

# The report says in these words what we had to assume.
ASSUMPTIONS = (
    "The paper does not say how many variables CTP has. These runs use 10, a size chosen because "
    "it fits the printed cover values; the usual 2 is among the checks below. IS-MOEA is our "
    "reconstruction from a short description, so a verdict against it says less than one against "
    "NSGA-II."
)


def paper_page(studies: Sequence[Scores]) -> Page:
    """Return the report on the four studies of `protocol.studies`."""
    protocol, equal_budgets, small_ctp, migration = studies
    claims = claims_of(protocol, migration)
    verdicts = claims_table(claims)
    tables: list[Any] = [
        _cover_table(1, protocol, "NSGA-II"),
        _tests_table(2, protocol, "cover", ["NSGA-II"]),
        _tests_table(3, protocol, "cover", ["IS-MOEA"]),
        _cover_table(4, protocol, "IS-MOEA"),
        _hypervolume_table(5, protocol),
        _tests_table(6, protocol, "hypervolume", list(BASELINES)),
    ]
    sections = [
        Section("The paper's claims", [verdicts, ranking_table(protocol), ASSUMPTIONS]),
        Section("Figures", [*_figures(protocol, migration), _migration_table(migration)]),
        Section("Tables", tables),
        Section(
            "Two checks that the paper lacks",
            [_equal_budgets_table(protocol, equal_budgets), _ctp_sizes_table(protocol, small_ctp)],
        ),
        Section("Figures that the paper lacks", _later_figures(protocol), is_folded=True),
        Section(
            "Method", [method_paragraph(protocol), A12, settings_table(protocol)], is_folded=True
        ),
    ]
    runs = len(protocol.seeds)
    lead = (
        f"These are the experiments of {paper.CITATION}, with {counted(runs, 'run')} of "
        f"{paper.GENERATIONS} generations for each algorithm on each problem."
    )
    opening = findings(claims, protocol)
    return Page("Reproducing CMBOA", caution(runs), opening, lead, verdicts, sections)


def _figures(protocol: Scores, migration: Scores) -> list[Plot]:
    """Return the paper's Figures 1 to 3."""
    from ..reports.figures import Panel, fronts

    def migration_fronts(titles: dict[str, str]) -> Any:
        """Return a function that draws a row for each problem, and a column for each label."""
        panels = []
        for name in migration.problems:
            for label, title in titles.items():
                panels.append(Panel(f"{name}, {title}", name, [label]))
        return partial(fronts, migration, panels, len(titles))

    cmboa_panels = [Panel(name, name, [CMBOA]) for name in protocol.problems]
    migration_titles = {CMBOA: "disturbed migration", ORIGINAL: ORIGINAL}
    omega_titles = {label: label for label in OMEGAS}
    drawings = {
        "CMBOA's final front over the true front": partial(fronts, protocol, cmboa_panels),
        "The disturbed and the original migration": migration_fronts(migration_titles),
        "The disturbance with omega fixed": migration_fronts(omega_titles),
    }
    plots = []
    for number, (subject, draw) in enumerate(drawings.items(), 1):
        caption = f"{subject}. Each is the run of median hypervolume."
        plots.append(Plot(f"figure{number}", f"Figure {number}", caption, draw))
    return plots


def _later_figures(protocol: Scores) -> list[Any]:
    """Return the figures that a reviewer would ask for today, from the paper's own protocol."""
    return [
        rank_plot(protocol, "hypervolume"),
        anytime_plot(protocol, protocol.labels),
        attainment_plot(protocol, protocol.labels),
    ]


def _migration_table(scores: Scores) -> Table:
    """Return the table of the mean hypervolume ratios behind Figures 2 and 3."""
    specs = [telling_spec(means) for means in scores.means()]
    rows = []
    for label, means in zip(scores.algorithms, scores.means().T.tolist()):
        rows.append([label, *map(Number, means, specs)])
    caption = "Mean hypervolume ratios of the runs behind Figures 2 and 3."
    header = ["migration", *scores.problems]
    return Table("migration", "The migrations in numbers", caption, header, rows)


def _beside_paper(
    number: int, caption: str, samples: dict[str, dict[str, Any]], titles: list[str]
) -> Table:
    """Return a table with our means and variances next to the paper's.

    `samples` has our values by printed quantity and problem. `titles` has each quantity's heading.
    """
    rows = []
    for name in paper.PROBLEMS:
        our_means = [float(sample[name].mean()) for sample in samples.values()]
        printed_means = [printed(quantity, "mean")[name] for quantity in samples]
        row: list[Any] = [name]
        for quantity, our_mean, printed_mean in zip(samples, our_means, printed_means):
            row += [
                Number(our_mean, telling_spec(our_means), bold=our_mean == max(our_means)),
                Number(printed_mean, bold=printed_mean == max(printed_means)),
                Number(variance(samples[quantity][name]), ".2g"),
                Number(printed(quantity, "variance")[name], ".2g"),
            ]
        rows.append(row)
    columns = ["mean here", "mean in the paper", "variance here", "variance in the paper"]
    header, groups = grouped_header("problem", titles, columns)
    return Table(f"table{number}", f"Table {number}", caption, header, rows, groups)


def _cover_table(number: int, scores: Scores, baseline: str) -> Table:
    """Return the table of the cover metric between CMBOA and a baseline, in both directions."""
    samples = {}
    titles = []
    for first, second in [(CMBOA, baseline), (baseline, CMBOA)]:
        by_problem = {name: scores.covers(name, first, second) for name in scores.problems}
        samples[f"C({first},{second})"] = by_problem
        titles.append(f"share of {second}'s front that {first} covers")
    caption = (
        f"The cover metric against {baseline}. A front covers a point if one of its own points is "
        "no worse in any objective. The larger of the two shares is bold."
    )
    return _beside_paper(number, caption, samples, titles)


def _hypervolume_table(number: int, scores: Scores) -> Table:
    """Return the table of each algorithm's hypervolume."""
    samples = {}
    for label in scores.algorithms:
        by_problem = {name: scores.values["hypervolume", name, label] for name in scores.problems}
        samples[f"HV({label})"] = by_problem
    caption = (
        "Hypervolume. The paper gives no scaling or reference point, so compare which algorithm is "
        "best (bold), and not the values."
    )
    return _beside_paper(number, caption, samples, list(scores.algorithms))


def _tests_table(number: int, scores: Scores, metric: str, baselines: list[str]) -> Table:
    """Return the table of the paper's tests and ours, of CMBOA against the baselines."""
    rows = []
    for name in scores.problems:
        row: list[Any] = [name]
        for baseline in baselines:
            test = scores.tests(metric, CMBOA, baseline)[name]
            row += [
                printed_outcome(metric, baseline, name),
                Number(printed_p_values(metric, baseline)[name], "p"),
                test.uncorrected().outcome,
                Number(test.p, "p"),
                test.outcome,
                Number(test.p_holm, "p"),
                Number(test.a12, ".2f"),
            ]
        rows.append(row)
    columns = [
        "in the paper",
        "p in the paper",
        "here",
        "p here",
        "here, corrected",
        "corrected p",
        "CMBOA's chance of winning (A12)",
    ]
    titles = [f"CMBOA against {baseline}" for baseline in baselines]
    header, groups = grouped_header("problem", titles, columns)
    caption = f"Rank-sum tests on {METRICS[metric]}. The paper's are not corrected."
    return Table(f"table{number}", f"Table {number}", caption, header, rows, groups)


def _leads_table(
    name: str, title: str, caption: str, cases: dict[str, Scores], metric: str
) -> Table:
    """Return a table of CMBOA's lead over each baseline, under two protocols side by side."""
    smaller_study = min(cases.values(), key=lambda scores: len(scores.problems))
    problems = list(smaller_study.problems)
    rows: list[list[Any]] = [[problem] for problem in problems]
    last_row: list[Any] = ["all"]
    titles = []
    for baseline in BASELINES:
        for case, scores in cases.items():
            tests = scores.tests(metric, CMBOA, baseline)
            leads = [_mean_lead(scores, metric, problem, baseline) for problem in problems]
            results = outcomes(tests[problem].uncorrected() for problem in problems)
            for row, lead, outcome in zip(rows, leads, results):
                row += [Number(lead, "+.4f"), outcome]
            last_row += [Number(float(np.mean(leads)), "+.4f"), tally(results)]
            titles.append(f"against {baseline}, {case}")
    header, groups = grouped_header("problem", titles, ["CMBOA's lead", "outcome"])
    caption += " The tests are not corrected."
    return Table(name, title, caption, header, [*rows, last_row], groups)


def _mean_lead(scores: Scores, metric: str, name: str, baseline: str) -> float:
    """Return by how much CMBOA is ahead of a baseline on one problem, as a mean over the seeds."""
    if metric == "cover":
        leads = scores.covers(name, CMBOA, baseline) - scores.covers(name, baseline, CMBOA)
    else:
        leads = scores.lead(name, CMBOA, baseline)
    return float(leads.mean())


def _equal_budgets_table(protocol: Scores, equal_budgets: Scores) -> Table:
    """Return the table that shows whether CMBOA's extra evaluations matter."""
    cmboa_runs = [run for name in protocol.problems for run in protocol.records[name, CMBOA]]
    spent = np.mean([run.n_evals for run in cmboa_runs])
    caption = (
        f"In the paper's protocol CMBOA spent {spent:,.0f} evaluations on average, and the "
        f"baselines {paper.EQUAL_EVALS:,}. The lead is CMBOA's in mean hypervolume ratio."
    )
    cases = {"equal generations": protocol, "equal evaluations": equal_budgets}
    return _leads_table("equal_budgets", "Equal evaluation budgets", caption, cases, "hypervolume")


def _ctp_sizes_table(protocol: Scores, small_ctp: Scores) -> Table:
    """Return the table that shows whether the number of CTP's variables matters."""
    caption = "The lead is the share of the other's front that CMBOA covers, less the reverse."
    cases = {"10 variables": protocol, "2 variables": small_ctp}
    return _leads_table("ctp_sizes", "CTP with 2 variables beside 10", caption, cases, "cover")
