"""This module makes the tables of a study."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..measures.ranks import problem_ranks
from ..measures.reference import INDICATORS
from ..measures.samples import larger_is_better
from ..measures.scores import Scores
from ..measures.significance import Comparison
from ..studies.jobs import RunRecord
from .page import Number, Table, telling_spec
from .words import outcomes, tally

# A table of tests explains its effect size in these words.
A12 = "Vargha and Delaney's A12 is the chance that a random run beats a random run of the other."
# The table of settings calls these arguments of `minimize` by these words.
_SIZES = {"max_evals": "evaluations", "ngen": "generations", "pop_size": "population size"}


def ranking_table(scores: Scores) -> Table:
    """Return the table that ranks the algorithms by their mean score."""
    indicator = scores.lead_indicator()
    first = scores.labels[0]
    ranking = scores.ranking(indicator)
    best_mean = next(iter(ranking.values()))
    spec = telling_spec(ranking.values())
    ranks = problem_ranks(larger_is_better(indicator, scores.means(indicator))).mean(axis=0)
    has_rivals = len(ranking) > 1
    rows = []
    for label, mean in ranking.items():
        row: list[Any] = [label, Number(mean, spec, bold=mean == best_mean)]
        if has_rivals:
            rank = float(ranks[scores.labels.index(label)])
            row += [Number(rank, ".2f"), _record_against(scores, indicator, label, first)]
        runs = scores.runs_of(label)
        evaluations = [run.n_evals for run in runs if run.seconds is not None]
        row += [
            Number(float(np.mean(evaluations)), ",.0f") if evaluations else "",
            _share(scores.feasible_share(label)),
            _median_seconds(runs),
        ]
        rows.append(row)

    header = ["algorithm", INDICATORS[indicator]]
    caption = f"The mean {INDICATORS[indicator]} over the problems, and a run's median seconds."
    if has_rivals:
        header += ["mean rank", f"against {first}"]
        caption += " Rank 1 is best. Wins, ties and losses count problems."
    header += ["evaluations", "feasible runs", "seconds"]
    # A terminal leaves out the seconds, so that the same study prints the same text.
    return Table(
        "ranking", "Ranking", caption, header, rows, stacks=True, n_printed=len(header) - 1
    )


def _record_against(scores: Scores, indicator: str, label: str, other: str) -> str:
    """Return the wins, ties and losses of `label` against `other`, or "" if they are the same."""
    if label == other:
        return ""
    return tally(outcomes(scores.tests(indicator, label, other).values()))


def _share(share: float) -> Number:
    """Return a share as a percentage, which reads 0% or 100% only if that is exact."""
    rounds_to_an_end = 0 < share < 0.005 or 0.995 <= share < 1
    return Number(share, ".2%" if rounds_to_an_end else ".0%")


def _median_seconds(runs: list[RunRecord]) -> Number | str:
    """Return the median time of the runs that were timed, or "" if none were."""
    seconds = [run.seconds for run in runs if run.seconds is not None]
    if not seconds:
        return ""
    median = float(np.median(seconds))
    return Number(median, ".3f" if median < 10 else ",.0f")


def effort_tables(scores: Scores) -> list[Table]:
    """Return the tables of the feasible runs and of the seconds, for each problem."""
    feasible: list[list[Any]] = []
    seconds: list[list[Any]] = []
    for name in scores.names:
        pairs = [(name, label) for label in scores.labels]
        feasible.append([name, *(_share(float(scores.has_front[pair].mean())) for pair in pairs)])
        seconds.append([name, *(_median_seconds(scores.records[pair]) for pair in pairs)])
    header = ["problem", *scores.labels]
    of_feasible = "The share of the runs that ended with a feasible design."
    of_seconds = (
        "The median seconds of a run, with its evaluations. runs.csv has those of each run."
    )
    return [
        Table("feasible", "Feasible runs", of_feasible, header, feasible),
        Table("seconds", "Seconds", of_seconds, header, seconds),
    ]


def variance(sample: Any) -> float:
    """Return the sample variance, or 0 for a single run."""
    return float(np.var(sample, ddof=1)) if len(sample) > 1 else 0.0


def comparison_tables(scores: Scores) -> list[Table]:
    """Return the tables that test each algorithm against the first, on hypervolume and on cover."""
    first, *others = scores.algorithms
    hypervolume_rows = []
    cover_rows = []
    for label in others:
        for name, test in scores.tests("hypervolume", label, first).items():
            mean_lead = float(scores.lead(name, label, first).mean())
            lead = Number(mean_lead, "+" + telling_spec([0, abs(mean_lead)]))
            hypervolume_rows.append([label, name, test.outcome, lead, *_test_cells(test)])
        for name, test in scores.tests("cover", label, first).items():
            covering = Number(float(scores.covers(name, label, first).mean()))
            covered = Number(float(scores.covers(name, first, label).mean()))
            cover_rows.append([label, name, test.outcome, covering, covered, *_test_cells(test)])
    left = ["algorithm", "problem", f"against {first}"]
    right = ["p", "corrected p", f"chance of beating {first} (A12)"]
    return [
        Table(
            "hypervolume_tests",
            "Hypervolume tests",
            f"The lead is the algorithm's mean hypervolume ratio, less that of {first}. {A12}",
            [*left, f"lead over {first}", *right],
            hypervolume_rows,
            n_keys=2,
        ),
        Table(
            "cover",
            "Cover metric",
            "A front covers a point if one of its own points is no worse in any objective.",
            [*left, f"share of {first}'s front covered", f"share covered by {first}", *right],
            cover_rows,
            n_keys=2,
        ),
    ]


def _test_cells(test: Comparison) -> list[Number]:
    """Return the cells for a test's p-value, its corrected p-value and its effect size."""
    return [Number(test.p, "p"), Number(test.p_holm, "p"), Number(test.a12, ".2f")]


def settings_table(scores: Scores) -> Table:
    """Return the table of the first algorithm's settings, and of how each other one differs."""
    (first, first_settings), *others = scores.algorithms.items()
    rows = [[first, _settings_text(first_settings)]]
    for label, settings in others:
        is_same_kind = settings.keys() - _SIZES == first_settings.keys() - _SIZES
        differences = {
            key: value
            for key, value in settings.items()
            if first_settings.get(key) != value or not is_same_kind
        }
        if differences:
            rows.append([label, _settings_text(differences)])
        else:
            rows.append([label, "no budget, name or parameter differs"])
    caption = f"The budget and the slots of {first}, and for each other algorithm what differs."
    return Table("settings", "Algorithms", caption, ["algorithm", "settings"], rows, stacks=True)


def _settings_text(settings: dict[str, Any]) -> str:
    """Format settings as in "evaluations = 30; mutate = off"."""
    return "; ".join(
        f"{_SIZES.get(key, key)} = {str(value).removesuffix('()')}"
        for key, value in settings.items()
    )
