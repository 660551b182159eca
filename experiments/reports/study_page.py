"""This module makes the report of a study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..measures.effects import designs_of
from ..measures.reference import INDICATORS
from ..measures.scores import Scores
from .findings import findings, nothing_found, size_sentence
from .grid_section import grid_findings, grid_section
from .indicator_tables import indicator_table, pairs_table
from .method import method_paragraph, notes_on_trust, remarks
from .page import Page, Section
from .plots import anytime_plot, plots_by_problem, rank_plot, spread_plot
from .study_tables import comparison_tables, effort_tables, ranking_table, settings_table
from .words import capitalised, too_few_runs


def study_page(
    title: str, scores: Scores, levels: Mapping[str, Mapping[str, str]] | None = None
) -> Page:
    """Return the report of a study. `levels` has the levels of each algorithm of a grid."""
    lead = scores.lead_indicator()
    ranking = ranking_table(scores)
    summary: list[Any] = [ranking, *remarks(scores), indicator_table(scores, lead)]
    sections = [Section("Summary", summary)]
    opening = findings(scores)
    designs = [] if nothing_found(scores) else designs_of(scores, levels or {})
    for number, design in enumerate(designs, 1):
        sections.insert(number - 1, grid_section(design, number))
        opening += grid_findings(design)
    diagram = rank_plot(scores, lead) if _has_ranks(scores) else spread_plot(scores)
    shown = {diagram.name, lead}
    sections += detail_sections(scores, list(scores.ranking(lead)), shown)
    caution = study_caution(len(scores.seeds), len(scores.names), len(scores.labels))
    page = Page(title, caution, opening, size_sentence(scores), ranking, sections, diagram)
    page.closing += notes_on_trust(scores)
    return page


def study_caution(runs: int, n_problems: int, n_algorithms: int) -> str:
    """Return a caution if there are too few runs to compare the algorithms, or else no text."""
    return too_few_runs(runs, n_problems) if n_algorithms > 1 else ""


def _has_ranks(scores: Scores) -> bool:
    return len(scores.labels) > 1 and len(scores.names) > 1


def detail_sections(
    scores: Scores, by_interest: list[str], shown: set[str] | None = None
) -> list[Section]:
    """Return the folded sections, without the tables and plots whose names are `shown` already.

    The figures single out the study's first algorithm, and the first few in `by_interest`.
    """
    has_rivals = len(scores.labels) > 1
    contents: dict[str, list[Any]] = {}
    for indicator, title in INDICATORS.items():
        items: list[Any] = [indicator_table(scores, indicator)]
        if _has_ranks(scores):
            items.append(rank_plot(scores, indicator))
        if has_rivals:
            items.append(pairs_table(scores, indicator))
        contents[capitalised(title)] = items
    labels = list(dict.fromkeys((scores.labels[0], *by_interest)))
    if scores.labels_with_history():
        contents["Anytime performance"] = [anytime_plot(scores, labels)]
    contents["Each problem"] = [*plots_by_problem(scores, labels), spread_plot(scores)]
    contents["Feasibility and time"] = effort_tables(scores)
    contents["Tests in full"] = comparison_tables(scores) if has_rivals else []
    contents["Method"] = [method_paragraph(scores), settings_table(scores)]

    sections = []
    for title, items in contents.items():
        new_items = [item for item in items if getattr(item, "name", "") not in (shown or ())]
        if new_items:
            sections.append(Section(title, new_items, is_folded=True))
    return sections
