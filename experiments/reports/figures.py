"""This module draws a study's figures, with a panel for each problem.

Import it on first use, since it loads matplotlib.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...results.plotting import COLOURS, GREY, draw_fronts, escape_math, projection
from ..measures.scores import Scores

# A row of a figure has at most this many panels.
MAX_COLUMNS = 4
# With this few columns, the panels are enlarged by this factor.
ZOOM_BY_COLUMNS = {1: 2.0, 2: 1.5, 3: 1.2}


class Panel(NamedTuple):
    """A `Panel` shows the fronts of the algorithms in `labels` on the problem `name`."""

    title: str
    name: str
    labels: Sequence[str]


def _grid(
    titles: Sequence[str],
    n_objectives: Sequence[int] | None = None,
    columns: int | None = None,
    height: float = 2.5,
) -> tuple[Figure, list[Any]]:
    """Return a figure with a panel for each title, and the panels' axes.

    A panel is three-dimensional if its entry in `n_objectives` is 3.
    """
    if n_objectives is None:
        n_objectives = [2] * len(titles)
    if columns is None:
        fewest_rows = math.ceil(len(titles) / MAX_COLUMNS)
        columns = math.ceil(len(titles) / fewest_rows)
    rows = math.ceil(len(titles) / columns)
    zoom = ZOOM_BY_COLUMNS.get(columns, 1.0)
    size = (2.75 * columns * zoom, height * rows * zoom**0.7 + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    axes = []
    for number, (title, n_obj) in enumerate(zip(titles, n_objectives), 1):
        ax = figure.add_subplot(rows, columns, number, projection=projection(n_obj))
        ax.set_title(escape_math(textwrap.fill(title, int(32 * zoom))), fontsize=10)
        axes.append(ax)
    return figure, axes


def _add_legend(figure: Figure, handles: Iterable[Any]) -> None:
    """Put one legend below the panels, with each label once, and make room for it."""
    by_label = {handle.get_label(): handle for handle in handles}
    entry_width = 0.7 + 0.075 * max(map(len, by_label))
    max_columns = max(int(figure.get_figwidth() / entry_width), 1)
    columns = min(len(by_label), max_columns)
    rows = math.ceil(len(by_label) / columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
    figure.legend(
        list(by_label.values()), list(by_label), loc="outside lower center", ncols=columns
    )


def fronts(scores: Scores, panels: Sequence[Panel], columns: int | None = None) -> Figure:
    """Draw the fronts of the median runs over the true front."""
    problems = [scores.problems[panel.name] for panel in panels]
    titles = [panel.title for panel in panels]
    figure, axes = _grid(titles, [problem.n_obj for problem in problems], columns)
    handles = []
    for ax, problem, panel in zip(axes, problems, panels):
        medians = {}
        for label in panel.labels:
            legend_label = "median run" if len(panel.labels) == 1 else label
            medians[legend_label] = scores.median_front(panel.name, label)
        handles += draw_fronts(ax, problem, medians, problem.pareto_front(), legend=False)
        if problem.n_obj == 3:
            ax.locator_params(nbins=3)
    _add_legend(figure, handles)
    return figure


def convergence(scores: Scores, labels: Sequence[str]) -> Figure:
    """Draw the median hypervolume ratio against the number of evaluations.

    The algorithms in `labels` are in colour, with their quartiles, and the others are grey.
    """
    figure, axes = _grid(list(scores.problems))
    other_labels = [label for label in scores.algorithms if label not in labels]
    handles = []
    for ax, name in zip(axes, scores.problems):
        halfway_ratios = []
        for i, (label, colour) in enumerate(zip(labels, COLOURS)):
            evals, curves = scores.convergence(name, label)
            low, median, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0)
            # Each curve is thinner than the next and lies on it, so that coinciding ones all show.
            style = {"color": colour, "lw": 1.2 + 0.35 * i, "zorder": 10 - i}
            handles += ax.plot(evals, median, label=escape_math(label), **style)
            ax.fill_between(evals, low, high, color=colour, alpha=0.12, linewidth=0)
            halfway_ratios.append(low[len(low) // 2])
        for label in other_labels:
            evals, curves = scores.convergence(name, label)
            handles += ax.plot(evals, np.median(curves, 0), color=GREY, lw=0.5, label="the others")
        _zoom_to_late_ratios(ax, min(*halfway_ratios, 1))
        ax.set(xlabel="evaluations", ylabel="hypervolume ratio")
        ax.locator_params(axis="x", nbins=4)
    _add_legend(figure, handles)
    return figure


def _zoom_to_late_ratios(ax: Any, lowest_halfway: float) -> None:
    """Cut the vertical axis, since the first generations would flatten the later differences."""
    gap = 1.001 - lowest_halfway
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1 - 4 * gap, -0.02))
    bottom, top = ax.get_ylim()
    ax.set_ylim(top=min(top, 1 + 0.05 * (1 - bottom)))


def boxes(scores: Scores) -> Figure:
    """Draw box plots of the final hypervolume ratios, in the order of the ranking."""
    ranking = scores.ranking()
    n_algorithms = len(ranking)
    tick_labels = [escape_math(textwrap.fill(label, 36)) for label in ranking]
    figure, axes = _grid(list(scores.problems), height=1.0 + 0.2 * n_algorithms)
    for ax, name in zip(axes, scores.problems):
        ax.boxplot(
            [scores.values["hypervolume", name, label] for label in ranking],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": (COLOURS[0], 0.45)},
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
        is_first_column = ax.get_subplotspec().is_first_col()
        shown_labels = tick_labels if is_first_column else [""] * n_algorithms
        ax.set_yticks(range(1, n_algorithms + 1), shown_labels)
        ax.set(xlabel="hypervolume ratio", ylim=(n_algorithms + 0.6, 0.4))
        ax.locator_params(axis="x", nbins=4)
    return figure


def intervals(estimates: Mapping[str, tuple[float, float, float]], quantity: str) -> Figure:
    """Draw each (mean, low, up) from the top down, in colour if its interval excludes 0."""
    figure = Figure(figsize=(5.6, 1.1 + 0.24 * len(estimates)), layout="constrained")
    ax = figure.add_subplot()
    handles = []
    for row, (mean, low, up) in enumerate(estimates.values()):
        label, colour = _interval_style(low, up)
        ax.plot([low, up], [row, row], color=colour, lw=2)
        handles += ax.plot(mean, row, "o", color=colour, markersize=5, label=label)
    ax.axvline(0, color="black", lw=0.8, zorder=1)
    ax.set_yticks(range(len(estimates)), [escape_math(name) for name in estimates])
    ax.set(xlabel=quantity, ylim=(len(estimates) - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=6)
    _add_legend(figure, handles)
    return figure


def _interval_style(low: float, up: float) -> tuple[str, str]:
    """Return the legend's label and the colour for an interval."""
    if low > 0:
        return "helps", COLOURS[0]
    if up < 0:
        return "hurts", COLOURS[1]
    return "cannot be told from nothing", GREY
