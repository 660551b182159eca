"""This module gives a study's figures their captions and their data. They are drawn later.

An algorithm has one colour in all of them, by its place in the list `by_interest`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...problems.checks import joined_by_and
from ..measures.anytime import TARGETS, hitting_times, share_reached
from ..measures.attainment import attainment_surfaces
from ..measures.ranks import compare_all
from ..measures.reference import INDICATORS
from ..measures.scores import Scores
from .page import Plot
from .words import p_text

# More coloured curves than this would hide one another.
MAX_CURVES = 6
# More fronts than this in one panel would hide one another.
MAX_FRONTS = 3
# An anytime curve has this many points.
ANYTIME_POINTS = 200


def rank_plot(scores: Scores, indicator: str) -> Plot:
    """Return the critical-difference diagram of an indicator."""
    from . import summary_figures

    comparisons = compare_all(scores, indicator)
    caption = (
        f"A bar joins algorithms that cannot be told apart. Friedman's test gives "
        f"{p_text(comparisons.p)}, and Nemenyi's critical difference is "
        f"{comparisons.critical_difference:.2f}."
    )
    title = f"Mean ranks by {INDICATORS[indicator]}"
    return Plot(f"{indicator}_ranks", title, caption, partial(summary_figures.ranks, comparisons))


def anytime_plot(scores: Scores, by_interest: Sequence[str]) -> Plot:
    """Return the share of targets that is reached against the evaluations, for each indicator."""
    from . import summary_figures

    labels = scores.labels_with_history()
    counts = [
        count for label in labels for run in scores.runs_of(label) for count, _ in run.snapshots
    ]
    spread = np.geomspace(max(min(counts, default=1), 1), max([2, *counts]), ANYTIME_POINTS)
    evaluations = np.unique(spread.round())
    curves: dict[str, dict[str, Any]] = {}
    data: list[list[Any]] = [["indicator", "algorithm", "evaluations", "share of targets"]]
    for indicator, title in INDICATORS.items():
        times = hitting_times(scores, indicator)
        curves[title] = {label: share_reached(times[label], evaluations) for label in labels}
        for label, shares in curves[title].items():
            data += (
                [indicator, label, int(n), share] for n, share in zip(evaluations, shares.tolist())
            )
    caption = (
        f"The share of targets reached, over all problems and runs. Each run has {len(TARGETS)} "
        f"targets, from {TARGETS[0]:.1f} to {TARGETS[-1]:g} short of the reference front's score."
    )
    if len(labels) < len(scores.labels):
        caption += " Saved fronts have no history, and are left out."
    draw = partial(summary_figures.anytime, evaluations, curves, by_interest)
    return Plot("anytime", "Anytime performance", caption, draw, data)


def attainment_plot(scores: Scores, by_interest: Sequence[str]) -> Plot:
    """Return the attainment surfaces on the problems that have two objectives."""
    from . import figures

    surfaces = {}
    data: list[list[Any]] = [["problem", "algorithm", "surface", "objective 1", "objective 2"]]
    for (name, label), runs in scores.records.items():
        problem = scores.problems[name]
        if problem.n_obj == 2:
            surfaces[name, label] = attainment_surfaces([run.f for run in runs])
            for kind, corners in surfaces[name, label].items():
                data += (
                    [name, label, kind, *row] for row in problem.schema.flipped(corners).tolist()
                )
    shown = by_interest[:MAX_FRONTS]
    caption = (
        "The best surface bounds what any run dominates, the median what half of the runs do, and "
        "the worst what every run does. A surface is missing if too few runs were feasible."
    )
    if len(shown) < len(by_interest):
        caption += " The CSV file has the other algorithms too."
    draw = partial(figures.attainment, scores, surfaces, shown)
    return Plot("attainment", "Attainment surfaces", caption, draw, data)


def spread_plot(scores: Scores) -> Plot:
    """Return the box plots of the final scores."""
    from . import figures

    indicator = scores.lead_indicator()
    caption = f"The final {INDICATORS[indicator]} of the runs."
    return Plot("boxes", "Spread", caption, partial(figures.boxes, scores, indicator))


def plots_by_problem(scores: Scores, by_interest: Sequence[str]) -> list[Plot]:
    """Return the plots of fronts and of convergence, which single out the first algorithms."""
    from . import figures

    plots = []
    if any(problem.n_obj == 2 for problem in scores.problems.values()):
        plots.append(attainment_plot(scores, by_interest))
    shown = by_interest[:MAX_FRONTS]
    subject = (
        f"each of {joined_by_and(shown)}" if len(shown) < len(by_interest) else "each algorithm"
    )
    panels = [figures.Panel(name, name, shown) for name in scores.names]
    caption = f"For {subject}, the run of median hypervolume."
    plots.append(Plot("fronts", "Median fronts", caption, partial(figures.fronts, scores, panels)))
    if scores.labels_with_history():
        caption = "The median hypervolume ratio, with the middle half of the runs shaded."
        draw = partial(figures.convergence, scores, by_interest[:MAX_CURVES])
        plots.append(Plot("convergence", "Convergence", caption, draw))
    return plots
