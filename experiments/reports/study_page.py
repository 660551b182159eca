"""The report of a study."""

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

TITLES = {"hypervolume": "Hypervolume ratio", "igd": "IGD", "igd_plus": "IGD+"}
TEST_METHOD = (
    f"A win or a loss is a two-sided rank-sum test with p below {ALPHA}. A corrected p allows for "
    "testing several problems at once, by Holm's method. The chance of beating another algorithm "
    "is Vargha and Delaney's A12: that a random run is better than a random run of that other."
)
SCORE_METHOD = (
    "Objectives are scaled so that the reference front spans 0 to 1. The hypervolume ratio is the "
    "volume up to the point 1.1, over that of the reference front. A run that finds nothing "
    "feasible is kept, with hypervolume 0 and infinite IGD, and loses to any that finds something."
)
REWRITES = {
    "survive_ismoea": "IS-MOEA is our reconstruction from a short description",
    "survive_imtcmo": "IMTCMO is our rewrite from a description",
    "survive_rdex": "RDEx is our rewrite from a description",
}
# More than these would hide one another.
MAX_CURVES, MAX_FRONTS = 6, 3


def study_page(title: str, scores: Scores) -> Page:
    ranking = ranking_table(scores)
    sections = [
        Section("Summary", [ranking, *remarks(scores)]),
        *details(scores, list(scores.ranking())),
    ]
    caution = study_caution(len(scores.seeds), len(scores.problems), len(scores.algorithms))
    return Page(title, caution, _findings(scores), extent(scores), ranking, sections)


def study_caution(runs: int, n_problems: int, n_algorithms: int) -> str:
    return too_few_runs(runs, n_problems) if n_algorithms > 1 else ""


def extent(scores: Scores) -> str:
    return (
        f"This study has {counted(len(scores.algorithms), 'algorithm')} on "
        f"{counted(len(scores.problems), 'problem')}, with {counted(len(scores.seeds), 'run')} "
        "for each pair, from the same seeds."
    )


def _findings(scores: Scores) -> list[str]:
    ranking, names = scores.ranking(), list(scores.problems)
    where = f"on {names[0]}" if len(names) == 1 else f"over {len(names)} problems"
    (best, top), *rest = ranking.items()
    if nothing := nothing_found(scores):
        return nothing
    if not rest:
        lowest = min(row["hypervolume"] for row in scores.rows())
        alone = f"{best} has a mean hypervolume ratio of {top:.3f} {where}."
        is_unknown = any(p.pareto_front() is None for p in scores.problems.values())
        own_best = ["Where no true front is known, 1 is just the best of these runs."] * is_unknown
        return [alone, empty_runs(scores) or f"Its worst run has {lowest:.3f}.", *own_best]

    others = joined_by_and([f"{label} has {mean:.3f}" for label, mean in rest[:2]])
    verb = "shares" if rest[0][1] == top else "has"
    findings = [f"{best} {verb} the highest mean hypervolume ratio {where}, {top:.3f}; {others}."]
    first = next(iter(scores.algorithms))
    rival = rest[0][0] if best == first else first
    if (score := tally(outcomes(scores.tests("hypervolume", best, rival).values()))) == TOO_FEW:
        findings.append("That order may be chance.")
    else:
        findings.append(f"Tested against {rival} on each problem, it has {score}.")
    leads = {name: float(scores.lead(name, best, rival).mean()) for name in names}
    widest = max(names, key=leads.__getitem__)
    if empty := empty_runs(scores):
        findings.append(empty)
    elif names[1:] and leads[widest] > 0:
        findings.append(f"Its lead over {rival} is largest on {widest}, at {leads[widest]:.3f}.")
    return findings


def nothing_found(scores: Scores) -> list[str]:
    """The findings if no run has a front, and otherwise none."""
    if any(row["designs"] for row in scores.rows()):
        return []
    return ["No run has a feasible design, so there is nothing to compare.", empty_runs(scores)]


def empty_runs(scores: Scores) -> str:
    """A sentence on the runs that score 0 for want of a front, if there are any."""
    clauses, empty = [], [row for row in scores.rows() if not row["designs"]]
    for has_error, what in (True, "raised an error"), (False, "found nothing feasible"):
        counts = Counter(row["algorithm"] for row in empty if bool(row["error"]) == has_error)
        if whose := [label for label, _ in counts.most_common()]:
            clauses.append(f"{counted(counts.total(), 'run')} {what} ({joined_by_and(whose, 3)})")
    return f"{' and '.join(clauses)}, which counts as 0." if clauses else ""


def remarks(scores: Scores) -> list[str]:
    notes = []
    if unknown := [n for n, problem in scores.problems.items() if problem.pareto_front() is None]:
        notes.append(
            f"No true front is known for {'; '.join(unknown)}. The reference front there is the "
            "best of all this study's runs, so its scores do not compare with another study's."
        )
    survivals = {s["update_archives"].partition("(")[0] for s in scores.algorithms.values()}
    return notes + [f"{t}, not its authors' code." for s, t in REWRITES.items() if s in survivals]


def details(scores: Scores, by_interest: list[str]) -> list[Section]:
    """All that follows the summary. The figures single out the first of `by_interest`."""
    first, *others = scores.algorithms
    method = f"{TEST_METHOD} The outcomes here go by the corrected p."
    indicators = [indicator_table(scores, *names) for names in TITLES.items()]
    return [
        Section("Figures", _plots(scores, list(dict.fromkeys((first, *by_interest))))),
        Section("Indicators", [SCORE_METHOD, *indicators]),
        *([Section("Tests", [method, *comparison_tables(scores)])] if others else []),
        Section("Settings", [settings_table(scores)]),
    ]


def _plots(scores: Scores, labels: list[str]) -> list[Any]:
    from . import figures

    shown = labels[:MAX_FRONTS]
    whose = f"each of {joined_by_and(shown)}" if labels[MAX_FRONTS:] else "each algorithm"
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
            f"For {whose}, the run of median hypervolume.",
            partial(figures.fronts, scores, [(name, name, shown) for name in scores.problems]),
        ),
    ]
