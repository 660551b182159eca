"""This module writes the sentences with which the report of a study opens."""

from __future__ import annotations

import math
from collections import Counter

from ...problems.checks import counted, joined_by_and
from ..measures.ranks import compare_all
from ..measures.reference import INDICATORS
from ..measures.scores import Scores
from ..measures.significance import ALPHA, TOO_FEW
from .page import telling_spec
from .words import outcomes, p_text, tally

# No front of feasible points can have more than this share of a true front's volume.
MAX_BELIEVABLE_RATIO = 1.02


def size_sentence(scores: Scores) -> str:
    """Return a sentence that counts the study's algorithms, problems and runs."""
    seeds = "" if scores.labels_with("saved") else ", from the same seeds"
    return (
        f"This study has {counted(len(scores.labels), 'algorithm')} on "
        f"{counted(len(scores.names), 'problem')}, with {counted(len(scores.seeds), 'run')} "
        f"for each pair{seeds}."
    )


def findings(scores: Scores) -> list[str]:
    """Return what a study has found, and then what a reader must know before trusting it."""
    sentences = nothing_found(scores)
    if sentences:
        return sentences
    scope = (
        f"on {scores.names[0]}" if len(scores.names) == 1 else f"over {len(scores.names)} problems"
    )
    if len(scores.labels) == 1:
        return _findings_on_one(scores, scope) + cautions(scores)
    return _findings_on_several(scores, scope) + cautions(scores)


def _findings_on_one(scores: Scores, scope: str) -> list[str]:
    """Return the findings of a study that has a single algorithm."""
    indicator = scores.lead_indicator()
    [(label, mean)] = scores.ranking(indicator).items()
    sentences = [f"{label} has a mean {INDICATORS[indicator]} of {mean:.3f} {scope}."]
    if scores.feasible_share(label) == 1:
        worst = min if indicator == "hypervolume" else max
        sentences.append(f"Its worst run has {worst(row[indicator] for row in scores.rows()):.3f}.")
    if scores.pooled():
        sentences.append("Where no true front is known, 1 is just the best of these runs.")
    return sentences


def _findings_on_several(scores: Scores, scope: str) -> list[str]:
    """Return the findings of a study that compares algorithms."""
    indicator = scores.lead_indicator()
    ranking = list(scores.ranking(indicator).items())
    (best, best_mean), (second, second_mean) = ranking[:2]
    if math.isfinite(best_mean):
        spec = telling_spec([mean for _, mean in ranking[:3]], least=3)
        verb = "shares" if second_mean == best_mean else "has"
        extreme = "highest" if indicator == "hypervolume" else "lowest"
        runners_up = joined_by_and(
            [f"{label} has {_mean_text(mean, spec)}" for label, mean in ranking[1:3]]
        )
        sentences = [
            f"{best} {verb} the {extreme} mean {INDICATORS[indicator]} {scope}, "
            f"{best_mean:{spec}}; {runners_up}."
        ]
    else:
        best = max(scores.labels, key=scores.feasible_share)
        second = next(label for label in scores.labels if label != best)
        sentences = [f"No algorithm has more feasible runs than {best} {scope}."]

    rival = second if best == scores.labels[0] else scores.labels[0]
    record = tally(outcomes(scores.tests(indicator, best, rival).values()))
    if record != TOO_FEW:
        sentences.append(f"Tested against {rival} on each problem, {best} has {record}.")
    if len(scores.names) > 1:
        sentences.append(_rank_sentence(scores, indicator))
    elif record == TOO_FEW:
        sentences.append("That order may be chance.")
    return sentences


def _mean_text(mean: float, spec: str) -> str:
    return format(mean, spec) if math.isfinite(mean) else "an infinite one"


def _rank_sentence(scores: Scores, indicator: str) -> str:
    """Return what Friedman's and Nemenyi's tests say of the algorithm with the best mean rank."""
    comparisons = compare_all(scores, indicator)
    friedman = f"Friedman's {p_text(comparisons.p)}"
    if comparisons.p >= ALPHA:
        return f"The mean ranks over the problems cannot be told apart ({friedman})."
    (leader, rank), *others = comparisons.ranks.items()
    close = [label for label, other in others if other - rank < comparisons.critical_difference]
    if close:
        standing = f"but Nemenyi's test cannot tell it from {joined_by_and(close)}"
    else:
        standing = "and Nemenyi's test puts it ahead of every other"
    return f"The mean ranks differ ({friedman}): {leader} has the best, {rank:.2f}, {standing}."


def nothing_found(scores: Scores) -> list[str]:
    """Return the findings of a study in which no run has a front, and otherwise an empty list."""
    if any(row["designs"] for row in scores.rows()):
        return []
    return ["No run has a feasible design, so there is nothing to compare.", *_empty_runs(scores)]


def cautions(scores: Scores) -> list[str]:
    """Return sentences on the runs that have too much hypervolume, none, or no front at all."""
    sentences = []
    names = scores.out_of_reach()
    if names:
        what = (
            "this report goes"
            if scores.lead_indicator() == "igd_plus"
            else "the rank-sum tests there go"
        )
        sentences.append(
            f"No run reaches the reference point's box on {joined_by_and(names)}, so the "
            f"hypervolume cannot tell the runs apart, and {what} by IGD+."
        )
    return _beyond_true_fronts(scores) + sentences + _empty_runs(scores)


def _empty_runs(scores: Scores) -> list[str]:
    """Return a sentence on the runs that score 0 because they have no front, if there are any."""
    empty = [row for row in scores.rows() if not row["designs"]]
    counts_by_cause = {
        "raised an error": Counter(row["algorithm"] for row in empty if row["error"]),
        "found nothing feasible": Counter(row["algorithm"] for row in empty if not row["error"]),
    }
    clauses = []
    for cause, counts in counts_by_cause.items():
        if counts:
            labels = joined_by_and([label for label, _ in counts.most_common()], 3)
            clauses.append(f"{counted(counts.total(), 'run')} {cause} (of {labels})")
    if not clauses:
        return []
    return [f"{' and '.join(clauses)}, which counts as no hypervolume."]


def _beyond_true_fronts(scores: Scores) -> list[str]:
    """Return a note on each algorithm that has scored more than a true front allows."""
    notes = []
    for label in scores.labels:
        names = [
            name
            for name in scores.names
            if scores.values["hypervolume", name, label].max() > MAX_BELIEVABLE_RATIO
        ]
        if names:
            notes.append(
                f"{label} has more hypervolume than the reference front on {joined_by_and(names)}. "
                "Either that front is coarse or not the best, or the points are infeasible, in "
                "other signs, or of another problem."
            )
    return notes
