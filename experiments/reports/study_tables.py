"""This module makes the tables of a study."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..measures.scores import Scores
from ..measures.significance import Comparison, mean_ranks
from .page import Number, Table, grouped_header
from .words import outcomes, tally

# Each indicator's table has this caption.
MEANINGS = {
    "hypervolume": "The mean and the standard deviation over the runs; larger is better.",
    "igd": "The mean distance from the reference front to a run's front; smaller is better.",
    "igd_plus": "IGD, counting only the objectives in which the run is worse; smaller is better.",
}
# The table of settings calls these arguments of `minimize` by these words.
_SIZES = {"max_evals": "evaluations", "ngen": "generations", "pop_size": "population size"}
# Up to this many algorithms always stand side by side in an indicator's table.
FEW_ALGORITHMS = 5


def ranking_table(scores: Scores) -> Table:
    """Return the table that ranks the algorithms by their mean hypervolume ratio."""
    first = next(iter(scores.algorithms))
    ranking = scores.ranking()
    ranks = dict(zip(scores.algorithms, mean_ranks(scores.means()).tolist()))
    has_rivals = len(ranking) > 1
    rows = []
    for label, mean in ranking.items():
        row: list[Any] = [label, Number(mean, bold=mean == max(ranking.values()))]
        if has_rivals:
            row += [Number(ranks[label], ".2f"), _record_against(scores, label, first)]
        runs = [run for name in scores.problems for run in scores.records[name, label]]
        evaluations = [run.n_evals for run in runs if not run.error]
        mean_evaluations = float(np.mean(evaluations)) if evaluations else 0.0
        n_empty = sum(not len(run.f) for run in runs)
        row += [Number(mean_evaluations, ",.0f"), Number(n_empty, "d")]
        rows.append(row)

    header = ["algorithm", "hypervolume ratio"]
    if has_rivals:
        header += ["mean rank", f"against {first}"]
        caption = (
            "Best first, by the mean hypervolume ratio over the problems, where 1 is the reference "
            "front's. Rank 1 is best. Wins, ties and losses count problems, by corrected tests."
        )
    else:
        caption = "The mean hypervolume ratio over the problems."
    header += ["evaluations", "empty runs"]
    caption += " An empty run found nothing feasible."
    return Table("ranking", "Ranking", caption, header, rows, stacks=True)


def _record_against(scores: Scores, label: str, other: str) -> str:
    """Return the wins, ties and losses of `label` against `other`, or "" if they are the same."""
    if label == other:
        return ""
    return tally(outcomes(scores.tests("hypervolume", label, other).values()))


def indicator_table(scores: Scores, indicator: str, title: str) -> Table:
    """Return an indicator's table: problems by algorithms, or the reverse if that is narrower."""
    names = list(scores.problems)
    labels = list(scores.algorithms)
    cells = {name: _indicator_cells(scores, indicator, name) for name in names}
    columns = ["mean", "deviation"] if indicator == "hypervolume" else ["median", "worst"]
    rows: list[list[Any]] = []
    if len(labels) > max(len(names), FEW_ALGORITHMS):
        header, groups = grouped_header("algorithm", names, columns)
        for label in labels:
            rows.append([label, *(cell for name in names for cell in cells[name][label])])
    else:
        header, groups = grouped_header("problem", labels, columns)
        for name in names:
            rows.append([name, *(cell for label in labels for cell in cells[name][label])])
    caption = f"{MEANINGS[indicator]} The best is bold."
    return Table(indicator, title, caption, header, rows, groups)


def _indicator_cells(scores: Scores, indicator: str, name: str) -> dict[str, list[Number]]:
    """Return each algorithm's two cells on one problem: its typical value, and a spread."""
    samples = [scores.values[indicator, name, label] for label in scores.algorithms]
    if indicator == "hypervolume":
        centres = [float(sample.mean()) for sample in samples]
        spreads = [variance(sample) ** 0.5 for sample in samples]
        best = max(centres)
    else:
        # A mean of distances would be infinite after one empty run.
        centres = [float(np.median(sample)) for sample in samples]
        spreads = [float(sample.max()) for sample in samples]
        best = min(centres)
    return {
        label: [Number(centre, bold=centre == best), Number(spread)]
        for label, centre, spread in zip(scores.algorithms, centres, spreads)
    }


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
            lead = Number(float(scores.lead(name, label, first).mean()), "+.4f")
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
            f"The lead is the algorithm's mean hypervolume ratio, less that of {first}.",
            [*left, f"lead over {first}", *right],
            hypervolume_rows,
        ),
        Table(
            "cover",
            "Cover metric",
            "A front covers a point if one of its own points is no worse in any objective.",
            [*left, f"share of {first}'s front covered", f"share covered by {first}", *right],
            cover_rows,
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
        differences = {
            key: value for key, value in settings.items() if first_settings.get(key) != value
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
