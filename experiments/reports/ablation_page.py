"""This module makes the report of an ablation."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problems.checks import counted, joined_by_and
from ..measures.scores import Scores
from ..measures.significance import mean_interval
from .findings import cautions, nothing_found, size_sentence
from .method import remarks
from .page import Number, Page, Plot, Section, Table, telling_spec
from .study_page import detail_sections
from .study_tables import ranking_table
from .words import outcomes, tally, too_few_runs

# The report defines a part's worth in these words.
WORTH = (
    "A part's worth is the mean hypervolume ratio that is lost without it, over the problems. Its "
    "95% interval comes from the differences between runs of the same seed, and is not corrected "
    "for the number of parts."
)


class Worth(NamedTuple):
    """A `Worth` is the hypervolume ratio that is lost without one part.

    Attributes:
        label: The label of the algorithm that lacks the part.
        mean: The mean loss.
        low: The lower end of its 95% interval.
        up: The upper end of that interval.
    """

    label: str
    mean: float
    low: float
    up: float

    @property
    def part(self) -> str:
        """This is the name of the part."""
        return self.label.removeprefix("without ")


def ablation_page(title: str, scores: Scores, lines: Mapping[str, str]) -> Page:
    """Return the report of an ablation, whose first algorithm is the whole preset.

    `lines` has a description of each part.
    """
    from . import summary_figures

    whole, *variants = scores.algorithms
    worths = [_worth(scores, whole, label) for label in variants]
    worths.sort(key=lambda worth: -worth.mean)
    table = _worth_table(scores, whole, worths, lines)
    estimates = {worth.part: (worth.mean, worth.low, worth.up) for worth in worths}
    draw = partial(summary_figures.intervals, estimates, "hypervolume ratio lost")
    chart = Plot("worth_chart", "What is lost without each part", WORTH, draw)
    sections = [
        Section("Summary", [table, *remarks(scores)]),
        Section("Ranking", [ranking_table(scores)], is_folded=True),
        *detail_sections(scores, [worth.label for worth in worths]),
    ]

    caution = too_few_runs(len(scores.seeds), len(scores.problems))
    findings = nothing_found(scores)
    if not findings:
        findings = _findings(whole, worths, has_too_few_runs=bool(caution))
        findings += cautions(scores)
    return Page(title, caution, findings, size_sentence(scores), table, sections, chart)


def _worth(scores: Scores, whole: str, label: str) -> Worth:
    """Return the worth of the part that the algorithm `label` lacks."""
    loss_by_seed = np.mean([scores.lead(name, whole, label) for name in scores.problems], axis=0)
    low, up = mean_interval(loss_by_seed)
    return Worth(label, float(loss_by_seed.mean()), low, up)


def _findings(whole: str, worths: list[Worth], *, has_too_few_runs: bool) -> list[str]:
    """Return the sentences that say which parts help and which hurt."""
    parts = f"the {counted(len(worths), 'part')} of {whole}"
    if has_too_few_runs:
        best = [worth for worth in worths[:3] if worth.mean > 0]
        if best:
            impression = f"the most worth seems to lie in {_listed(best)}"
        else:
            impression = "none seems to help"
        return [f"Of {parts}, {impression}.", "That may be chance."]

    helping = [worth for worth in worths if worth.low > 0]
    hurting = [worth for worth in reversed(worths) if worth.up < 0]
    clauses = []
    if helping:
        clauses.append(f"worse without {_listed(helping)}")
    if hurting:
        clauses.append(f"better without {_listed(hurting)}")
    if not clauses:
        return [f"For each of {parts}, the 95% interval of its worth includes 0."]

    sentences = [f"By the 95% intervals of {parts}, the runs are {', and '.join(clauses)}."]
    n_unclear = len(worths) - len(helping) - len(hurting)
    if n_unclear:
        sentences.append(f"The worth of {counted(n_unclear, 'part')} cannot be told from nothing.")
    else:
        sentences.append("No part's interval includes 0.")
    return sentences


def _listed(worths: list[Worth]) -> str:
    """List parts with their worth, as in "select (+0.012) and mutate (+0.003)"."""
    spec = telling_spec([0, *(worth.mean for worth in worths)], least=3)
    return joined_by_and([f"{worth.part} ({worth.mean:+{spec}})" for worth in worths])


def _worth_table(
    scores: Scores, whole: str, worths: list[Worth], lines: Mapping[str, str]
) -> Table:
    """Return the table with a row for each part."""
    spec = "+" + telling_spec([0, *(worth.mean for worth in worths)])
    rows = [
        [
            worth.part,
            Number(worth.mean, spec),
            Number(worth.low, spec),
            Number(worth.up, spec),
            tally(outcomes(scores.tests("hypervolume", whole, worth.label).values())),
            _largest_loss(scores, whole, worth.label),
            lines.get(worth.part, ""),
        ]
        for worth in worths
    ]
    caption = (
        "The mean hypervolume ratio that is lost without the part, with its 95% interval. A win is "
        "a problem on which having it passes a rank-sum test, which often takes more runs."
    )
    header = [
        "part",
        "worth",
        "interval from",
        "interval to",
        "record with the part",
        "problem that needs it most",
        "what it is",
    ]
    title = "What each part is worth"
    return Table("worth", title, caption, header, rows, stacks=True, n_printed=5)


def _largest_loss(scores: Scores, whole: str, label: str) -> str:
    """Return the problem on which `label` loses most, with that loss, or "" if it never loses."""
    losses = {name: float(scores.lead(name, whole, label).mean()) for name in scores.problems}
    name, loss = max(losses.items(), key=lambda item: item[1])
    return f"{name} ({loss:+.4f})" if loss > 0 else ""
