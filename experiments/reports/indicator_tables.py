"""This module makes the tables that a paper has for each indicator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..measures.ranks import compare_all
from ..measures.reference import INDICATORS
from ..measures.samples import larger_is_better
from ..measures.scores import Scores
from ..measures.significance import LOSS, TIE, TOO_FEW, WIN
from .page import Number, Table, number_text, telling_spec
from .study_tables import variance
from .words import capitalised, outcomes, tally

# Papers in this field mark the outcomes of tests with these signs.
SIGNS = {WIN: "+", LOSS: "\u2212", TIE: "\u2248"}
# No line ends at this space.
NO_BREAK = "\u00a0"
# Each indicator's table says this of it.
MEANINGS = {
    "hypervolume": "Larger is better, and the reference front has 1.",
    "igd": "IGD is the mean distance from the reference front to a run's; smaller is better.",
    "igd_plus": "IGD+ counts only the objectives in which a run is worse; smaller is better.",
}


def indicator_table(scores: Scores, indicator: str) -> Table:
    """Return the table of mean (deviation), with signs against the first algorithm, and a tally."""
    first, *others = scores.labels
    results = {label: outcomes(scores.tests(indicator, label, first).values()) for label in others}
    is_tested = bool(others) and TOO_FEW not in results[others[0]]
    columns = ("mean", "deviation", "outcome")
    data: list[list[Any]] = [
        ["problem", *(f"{label} {column}" for label in scores.labels for column in columns)]
    ]
    rows: list[list[Any]] = []
    for number, name in enumerate(scores.names):
        own_results = {label: results[label][number] for label in others}
        cells, values = _row(scores, indicator, name, own_results)
        rows.append([name, *cells])
        data.append([name, *values])

    caption = (
        f"The mean (standard deviation) of the runs, with the best in bold. {MEANINGS[indicator]}"
    )
    if is_tested:
        counts = ["/".join(str(results[label].count(key)) for key in SIGNS) for label in others]
        rows.append(["/".join(SIGNS.values()), "", *counts])
        tallies = [cell for label in others for cell in ("", "", tally(results[label]))]
        data.append(["tally", "", "", "", *tallies])
        caption += (
            f" The signs {SIGNS[WIN]}, {SIGNS[LOSS]} and {SIGNS[TIE]} say that an algorithm tests "
            f"better than {first}, worse, or neither."
        )
    if indicator != "hypervolume" and not all(map(np.all, scores.has_front.values())):
        caption += (
            " Where only [n] runs were feasible, the numbers are theirs, and cannot be the best."
        )
    title = capitalised(INDICATORS[indicator])
    header = ["problem", *scores.labels]
    return Table(indicator, title, caption, header, rows, data=data, has_total=is_tested)


def _row(
    scores: Scores, indicator: str, name: str, results: dict[str, str]
) -> tuple[list[Number], list[Any]]:
    """Return a problem's cells, and the same as plain values."""
    samples = [scores.values[indicator, name, label] for label in scores.labels]
    merits = [larger_is_better(indicator, sample).mean() for sample in samples]
    # A run that found nothing has an infinite distance, which would hide all the others.
    finite_samples = [sample[np.isfinite(sample)] for sample in samples]
    means = [float(sample.mean()) if len(sample) else math.nan for sample in finite_samples]
    if indicator == "hypervolume":
        spec = telling_spec(means)
        deviation_spec = spec
    else:
        spec = telling_spec(means, least=3, kind="e")
        deviation_spec = ".1e"
    has_best = math.isfinite(max(merits)) and (indicator != "hypervolume" or max(merits) > 0)

    cells = []
    values = []
    for label, sample, mean, merit in zip(scores.labels, finite_samples, means, merits):
        deviation = variance(sample) ** 0.5 if len(sample) else math.nan
        suffix = f" ({number_text(deviation, deviation_spec)})" if len(sample) > 1 else ""
        if 0 < len(sample) < len(scores.seeds):
            suffix += f"{NO_BREAK}[{len(sample)}]"
        if results.get(label) in SIGNS:
            suffix += f"{NO_BREAK}{SIGNS[results[label]]}"
        cells.append(Number(mean, spec, has_best and merit == max(merits), suffix))
        values += [mean, deviation, results.get(label, "")]
    return cells, values


def pairs_table(scores: Scores, indicator: str) -> Table:
    """Return the table of each algorithm's mean rank, and its outcomes against every other."""
    comparisons = compare_all(scores, indicator)
    rows = []
    data: list[list[Any]] = [["algorithm", "mean rank", "against", "wins", "ties", "losses"]]
    for label, rank in comparisons.ranks.items():
        row: list[Any] = [label, Number(rank, ".2f")]
        for other in comparisons.ranks:
            if other == label:
                row.append("")
                continue
            counts = comparisons.outcomes[label, other]
            row.append(f"{counts.wins}/{counts.losses}/{counts.ties}" if any(counts) else "no test")
            data.append([label, rank, other, *counts])
        rows.append(row)
    caption = (
        f"A cell counts the problems, as {'/'.join(SIGNS.values())}, on which the algorithm of its "
        f"row tests better than that of its column, worse, or neither."
    )
    header = ["algorithm", "mean rank", *comparisons.ranks]
    title = f"All pairs, by {INDICATORS[indicator]}"
    return Table(f"{indicator}_pairs", title, caption, header, rows, data=data)
