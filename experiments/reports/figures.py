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
from matplotlib.lines import Line2D

from ...operators.kernels.arrays import Array
from ...operators.kernels.pareto import scaled
from ...results.plotting import (
    COLOURS,
    GREY,
    draw_fronts,
    draw_true_front,
    escape_math,
    objective_labels,
    projection,
    set_up_point_axes,
)
from ..measures.reference import INDICATORS
from ..measures.scores import Scores

# A row of a figure has at most this many panels.
MAX_COLUMNS = 4
# With more panels than this, each gets fixed margins. Fitting them would take seconds.
MAX_FITTED_PANELS = 8
# With this few columns, the panels are enlarged by this factor.
ZOOM_BY_COLUMNS = {1: 2.0, 2: 1.5, 3: 1.2}
# Each attainment surface is drawn in this way.
_SURFACE_STYLES: dict[str, dict[str, Any]] = {
    "best": {"lw": 0.7, "linestyle": ":"},
    "median": {"lw": 1.3},
    "worst": {"lw": 0.7, "linestyle": "--"},
}


class Panel(NamedTuple):
    """A `Panel` shows the fronts of the algorithms in `labels` on the problem `name`."""

    title: str
    name: str
    labels: Sequence[str]


def panel_grid(
    titles: Sequence[str],
    n_objectives: Sequence[int] | None = None,
    columns: int | None = None,
    height: float = 2.5,
    label_width: float = 0.7,
) -> tuple[Figure, list[Any]]:
    """Return a figure with a panel for each title, and the panels' axes.

    A panel is three-dimensional if its entry in `n_objectives` is 3. `label_width` is the inches
    that the labels to the left of the first column need.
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
    if len(titles) > MAX_FITTED_PANELS:
        _fix_margins(figure, rows, columns, label_width)
    axes = []
    for number, (title, n_obj) in enumerate(zip(titles, n_objectives), 1):
        ax = figure.add_subplot(rows, columns, number, projection=projection(n_obj))
        # With a height given, matplotlib does not search for one each time that it draws.
        ax.set_title(escape_math(textwrap.fill(title, int(32 * zoom))), fontsize=10, y=1.0)
        axes.append(ax)
    return figure, axes


def _fix_margins(figure: Figure, rows: int, columns: int, label_width: float) -> None:
    """Lay the panels out with room for usual labels, and for a legend of three rows below."""
    width, height = figure.get_size_inches()
    between_columns = 0.7
    between_rows = 0.8
    below = 1.2
    above = 0.45
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=label_width / width,
        right=1 - 0.25 / width,
        bottom=below / height,
        top=1 - above / height,
        wspace=between_columns / ((width - label_width) / columns - between_columns),
        hspace=between_rows / ((height - below - above) / rows - 0.8 * between_rows),
    )


def add_legend(figure: Figure, handles: Iterable[Any]) -> None:
    """Put one legend below the panels, with each label once, and make room for it."""
    by_label = {handle.get_label(): handle for handle in handles}
    entry_width = 0.7 + 0.075 * max(map(len, by_label))
    max_columns = max(int(figure.get_figwidth() / entry_width), 1)
    columns = min(len(by_label), max_columns)
    rows = math.ceil(len(by_label) / columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
    place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
    figure.legend(list(by_label.values()), list(by_label), loc=place, ncols=columns)


def fronts(scores: Scores, panels: Sequence[Panel], columns: int | None = None) -> Figure:
    """Draw the fronts of the median runs over the true front."""
    problems = [scores.problems[panel.name] for panel in panels]
    titles = [panel.title for panel in panels]
    figure, axes = panel_grid(titles, [problem.n_obj for problem in problems], columns)
    handles = []
    for ax, problem, panel in zip(axes, problems, panels):
        medians = {}
        for label in panel.labels:
            legend_label = "median run" if len(panel.labels) == 1 else label
            medians[legend_label] = scores.median_front(panel.name, label)
        handles += draw_fronts(ax, problem, medians, problem.pareto_front(), legend=False)
        if problem.n_obj == 3:
            ax.locator_params(nbins=3)
    add_legend(figure, handles)
    return figure


def convergence(scores: Scores, labels: Sequence[str]) -> Figure:
    """Draw the median hypervolume ratio against the number of evaluations.

    The algorithms in `labels` are in colour, with their quartiles, and the others are grey.
    """
    figure, axes = panel_grid(list(scores.problems))
    other_labels = [label for label in scores.labels_with_history() if label not in labels]
    handles = []
    for ax, name in zip(axes, scores.problems):
        halfway_ratios = [1.0]
        for i, (label, colour) in enumerate(zip(labels, COLOURS)):
            if label not in scores.labels_with_history():
                continue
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
        _zoom_to_late_ratios(ax, min(halfway_ratios))
        ax.set(xlabel="evaluations", ylabel="hypervolume ratio")
        ax.locator_params(axis="x", nbins=4)
    add_legend(figure, handles)
    return figure


def _zoom_to_late_ratios(ax: Any, lowest_halfway: float) -> None:
    """Cut the vertical axis, since the first generations would flatten the later differences."""
    gap = 1.001 - lowest_halfway
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1 - 4 * gap, -0.02))
    bottom, top = ax.get_ylim()
    ax.set_ylim(top=min(top, 1 + 0.05 * (1 - bottom)))


def boxes(scores: Scores, indicator: str) -> Figure:
    """Draw box plots of the final scores, in the order of the ranking."""
    ranking = scores.ranking(indicator)
    n_algorithms = len(ranking)
    tick_labels = [escape_math(textwrap.fill(label, 36)) for label in ranking]
    label_width = 0.3 + 0.075 * min(max(map(len, ranking)), 36)
    height = 1.0 + 0.2 * n_algorithms
    figure, axes = panel_grid(scores.names, height=height, label_width=label_width)
    for ax, name in zip(axes, scores.problems):
        samples = [scores.values[indicator, name, label] for label in ranking]
        ax.boxplot(
            [sample[np.isfinite(sample)] for sample in samples],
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
        ax.set(xlabel=INDICATORS[indicator], ylim=(n_algorithms + 0.6, 0.4))
        ax.locator_params(axis="x", nbins=4)
    return figure


def attainment(
    scores: Scores, surfaces: Mapping[tuple[str, str], Mapping[str, Array]], labels: Sequence[str]
) -> Figure:
    """Draw the attainment `surfaces` of the algorithms in `labels`, over the true front."""
    names = list(dict.fromkeys(name for name, _ in surfaces))
    figure, axes = panel_grid(names)
    handles = []
    for ax, name in zip(axes, names):
        problem = scores.problems[name]
        reference = scores.references[name]
        if not len(reference.front):
            ax.text(0.5, 0.5, "no feasible design", transform=ax.transAxes, ha="center")
            continue
        shown = [corners for label in labels for corners in surfaces[name, label].values()]
        far_corner = _far_corner(reference.span, shown)
        true_front = problem.pareto_front()
        if true_front is not None:
            handles.append(draw_true_front(ax, true_front))
        for place, (label, colour) in enumerate(zip(labels, COLOURS)):
            for kind, corners in surfaces[name, label].items():
                steps = problem.schema.flipped(_staircase(corners, far_corner))
                ax.plot(*steps.T, color=colour, zorder=10 - place, **_SURFACE_STYLES[kind])
            handles.append(Line2D([], [], color=colour, label=escape_math(label)))
        set_up_point_axes(ax, objective_labels(problem))
    for kind, style in _SURFACE_STYLES.items():
        handles.append(Line2D([], [], color="black", label=f"{kind} surface", **style))
    add_legend(figure, handles)
    return figure


def _far_corner(span: Array, surfaces: Sequence[Array]) -> Array:
    """Return where a panel ends, so that it has the reference front and each surface's knee.

    A surface's tails can run so far out that they would flatten all the rest.
    """
    knees = [each[scaled(each, span).max(axis=1).argmin()] for each in surfaces if len(each)]
    points = np.vstack([span, *knees])
    return points.max(axis=0) + 0.15 * np.ptp(points, axis=0)


def _staircase(corners: Array, far_corner: Array) -> Array:
    """Return the edge of the region that sorted corners dominate, up to `far_corner`."""
    corners = corners[(corners <= far_corner).all(axis=1)]
    if not len(corners):
        return corners
    first = np.append(corners[:, 0].repeat(2), far_corner[0])
    second = np.append(far_corner[1], corners[:, 1].repeat(2))
    return np.column_stack((first, second))
