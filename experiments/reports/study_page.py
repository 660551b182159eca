"""This module makes the report of a study."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Any

from ...problems.checks import joined_by_and
from ..measures.scores import Scores
from ..measures.significance import ALPHA, TOO_FEW
from .page import Page, Plot, Section
from .study_tables import comparison_tables, indicator_table, ranking_table, settings_table
from .words import counted, outcomes, tally, too_few_runs

# Each indicator's table has this title.
TITLES = {"hypervolume": "Hypervolume ratio", "igd": "IGD", "igd_plus": "IGD+"}
# The report explains its tests in these words.
TEST_METHOD = (
    f"A win or a loss is a two-sided rank-sum test with p below {ALPHA}. A corrected p allows for "
    "testing several problems at once, by Holm's method. The chance of beating another algorithm "
    "is Vargha and Delaney's A12: that a random run is better than a random run of that other."
)
# The report explains its scores in these words.
SCORE_METHOD = (
    "Objectives are scaled so that the reference front spans 0 to 1. The hypervolume ratio is the "
    "volume up to the point 1.1, over that of the reference front. A run that finds nothing "
    "feasible is kept, with hypervolume 0 and infinite IGD, and loses to any that finds something."
)
# These operators mark the baselines that we wrote from a description, which the report must say.
REWRITES = {
    "survive_ismoea": "IS-MOEA is our reconstruction from a short description",
    "survive_imtcmo": "IMTCMO is our rewrite from a description",
    "survive_rdex": "RDEx is our rewrite from a description",
}
# More coloured curves than this would hide one another.
MAX_CURVES = 6
# More fronts than this in one panel would hide one another.
MAX_FRONTS = 3


def study_page(title: str, scores: Scores) -> Page:
    """Return the report of a study."""
    ranking = ranking_table(scores)
    sections = [
        Section("Summary", [ranking, *remarks(scores)]),
        *detail_sections(scores, list(scores.ranking())),
    ]
    caution = study_caution(len(scores.seeds), len(scores.problems), len(scores.algorithms))
    return Page(title, caution, _findings(scores), size_sentence(scores), ranking, sections)


def study_caution(runs: int, n_problems: int, n_algorithms: int) -> str:
    """Return a caution if there are too few runs to compare the algorithms, or else no text."""
    return too_few_runs(runs, n_problems) if n_algorithms > 1 else ""


def size_sentence(scores: Scores) -> str:
    """Return a sentence that counts the study's algorithms, problems and runs."""
    return (
        f"This study has {counted(len(scores.algorithms), 'algorithm')} on "
        f"{counted(len(scores.problems), 'problem')}, with {counted(len(scores.seeds), 'run')} "
        "for each pair, from the same seeds."
    )


def _findings(scores: Scores) -> list[str]:
    """Return the sentences with which the report opens."""
    findings = nothing_found(scores)
    if findings:
        return findings
    names = list(scores.problems)
    scope = f"on {names[0]}" if len(names) == 1 else f"over {len(names)} problems"
    if len(scores.algorithms) == 1:
        return _findings_on_one(scores, scope)
    return _findings_on_several(scores, scope)


def _findings_on_one(scores: Scores, scope: str) -> list[str]:
    """Return the findings of a study that has a single algorithm."""
    [(label, mean)] = scores.ranking().items()
    findings = [f"{label} has a mean hypervolume ratio of {mean:.3f} {scope}."]
    note = empty_runs(scores)
    if note:
        findings.append(note)
    else:
        lowest = min(row["hypervolume"] for row in scores.rows())
        findings.append(f"Its worst run has {lowest:.3f}.")
    if _problems_without_true_front(scores):
        findings.append("Where no true front is known, 1 is just the best of these runs.")
    return findings


def _findings_on_several(scores: Scores, scope: str) -> list[str]:
    """Return the findings of a study that compares algorithms."""
    (best, best_mean), *others = scores.ranking().items()
    second, second_mean = others[0]
    verb = "shares" if second_mean == best_mean else "has"
    runners_up = joined_by_and([f"{label} has {mean:.3f}" for label, mean in others[:2]])
    findings = [
        f"{best} {verb} the highest mean hypervolume ratio {scope}, {best_mean:.3f}; {runners_up}."
    ]

    first_listed = next(iter(scores.algorithms))
    rival = second if best == first_listed else first_listed
    record = tally(outcomes(scores.tests("hypervolume", best, rival).values()))
    if record == TOO_FEW:
        findings.append("That order may be chance.")
    else:
        findings.append(f"Tested against {rival} on each problem, it has {record}.")

    leads = {name: float(scores.lead(name, best, rival).mean()) for name in scores.problems}
    name, largest_lead = max(leads.items(), key=lambda item: item[1])
    note = empty_runs(scores)
    if note:
        findings.append(note)
    elif len(leads) > 1 and largest_lead > 0:
        findings.append(f"Its lead over {rival} is largest on {name}, at {largest_lead:.3f}.")
    return findings


def nothing_found(scores: Scores) -> list[str]:
    """Return the findings of a study in which no run has a front, and otherwise an empty list."""
    if any(row["designs"] for row in scores.rows()):
        return []
    return ["No run has a feasible design, so there is nothing to compare.", empty_runs(scores)]


def empty_runs(scores: Scores) -> str:
    """Return a sentence on the runs that score 0 because they have no front, or "" if none do."""
    empty = [row for row in scores.rows() if not row["designs"]]
    counts_by_cause = {
        "raised an error": Counter(row["algorithm"] for row in empty if row["error"]),
        "found nothing feasible": Counter(row["algorithm"] for row in empty if not row["error"]),
    }
    clauses = []
    for cause, counts in counts_by_cause.items():
        if counts:
            labels = joined_by_and([label for label, _ in counts.most_common()], 3)
            clauses.append(f"{counted(counts.total(), 'run')} {cause} ({labels})")
    if not clauses:
        return ""
    return f"{' and '.join(clauses)}, which counts as 0."


def _problems_without_true_front(scores: Scores) -> list[str]:
    return [name for name, problem in scores.problems.items() if problem.pareto_front() is None]


def remarks(scores: Scores) -> list[str]:
    """Return notes on the problems with no true front, and on the baselines that we rewrote."""
    notes = []
    names = _problems_without_true_front(scores)
    if names:
        notes.append(
            f"No true front is known for {'; '.join(names)}. The reference front there is the "
            "best of all this study's runs, so its scores do not compare with another study's."
        )
    # A slot's setting reads like a call, as in "survive_rdex()".
    used_operators = {
        settings["update_archives"].partition("(")[0] for settings in scores.algorithms.values()
    }
    for operator, text in REWRITES.items():
        if operator in used_operators:
            notes.append(f"{text}, not its authors' code.")
    return notes


def detail_sections(scores: Scores, by_interest: list[str]) -> list[Section]:
    """Return the sections that follow the summary.

    The figures single out the study's first algorithm, and the first few in `by_interest`.
    """
    first, *others = scores.algorithms
    labels = list(dict.fromkeys((first, *by_interest)))
    tables = [indicator_table(scores, indicator, title) for indicator, title in TITLES.items()]
    sections = [
        Section("Figures", _plots(scores, labels)),
        Section("Indicators", [SCORE_METHOD, *tables]),
    ]
    if others:
        method = f"{TEST_METHOD} The outcomes here go by the corrected p."
        sections.append(Section("Tests", [method, *comparison_tables(scores)]))
    sections.append(Section("Settings", [settings_table(scores)]))
    return sections


def _plots(scores: Scores, labels: list[str]) -> list[Any]:
    """Return the plots of convergence, spread and fronts, which single out the first `labels`."""
    from . import figures

    shown = labels[:MAX_FRONTS]
    subject = f"each of {joined_by_and(shown)}" if len(labels) > MAX_FRONTS else "each algorithm"
    panels = [figures.Panel(name, name, shown) for name in scores.problems]
    return [
        Plot(
            "convergence",
            "Convergence",
            "The median hypervolume ratio, with the middle half of the runs shaded.",
            partial(figures.convergence, scores, labels[:MAX_CURVES]),
        ),
        Plot("boxes", "Spread", "The final hypervolume ratios.", partial(figures.boxes, scores)),
        Plot(
            "fronts",
            "Median fronts",
            f"For {subject}, the run of median hypervolume.",
            partial(figures.fronts, scores, panels),
        ),
    ]
