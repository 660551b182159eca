"""A study's figures, a panel for each problem. Import it on first use: it loads matplotlib."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...results.plotting import COLOURS, draw_fronts, literal, projection
from ..measures.scores import Scores

MOST_COLUMNS = 4


def _grid(
    titles: Sequence[str], n_obj: Iterable[int], columns: int | None = None, height: float = 2.5
) -> tuple[Figure, list[Any]]:
    columns = columns or math.ceil(len(titles) / math.ceil(len(titles) / MOST_COLUMNS))
    rows = math.ceil(len(titles) / columns)
    zoom = {1: 2.0, 2: 1.5, 3: 1.2}.get(columns, 1.0)
    size = 2.75 * columns * zoom, height * rows * zoom**0.7 + 0.5
    figure = Figure(figsize=size, layout="constrained")
    axes = [
        figure.add_subplot(rows, columns, place + 1, projection=projection(m))
        for place, m in zip(range(len(titles)), n_obj)
    ]
    for ax, title in zip(axes, titles):
        ax.set_title(literal(textwrap.fill(title, int(32 * zoom))), fontsize=10)
    return figure, axes


def _legend(figure: Figure, handles: Iterable[Any]) -> None:
    by_label = {handle.get_label(): handle for handle in handles}
    fit = figure.get_figwidth() / (0.7 + 0.075 * max(map(len, by_label)))
    columns = min(len(by_label), max(int(fit), 1))
    figure.set_figheight(figure.get_figheight() + 0.2 * (math.ceil(len(by_label) / columns) - 1))
    figure.legend(
        list(by_label.values()), list(by_label), loc="outside lower center", ncols=columns
    )


def fronts(
    scores: Scores, panels: Sequence[tuple[str, str, Sequence[str]]], columns: int | None = None
) -> Figure:
    """Median fronts over the true one. A panel is (title, problem, algorithms)."""
    problems = [scores.problems[name] for _, name, _ in panels]
    figure, axes = _grid([title for title, _, _ in panels], (p.n_obj for p in problems), columns)
    handles = []
    for ax, problem, (_, name, labels) in zip(axes, problems, panels):
        alone = "median run" if len(labels) == 1 else None
        medians = {alone or label: scores.median_front(name, label) for label in labels}
        handles += draw_fronts(ax, problem, medians, problem.pareto_front(), legend=False)
    _legend(figure, handles)
    return figure


def convergence(scores: Scores) -> Figure:
    """The median hypervolume ratio and its quartiles, against evaluations."""
    figure, axes = _grid(list(scores.problems), cycle([2]))
    handles = []
    for ax, name in zip(axes, scores.problems):
        halfway = []
        for place, (label, colour) in enumerate(zip(scores.algorithms, cycle(COLOURS))):
            evals, curves = scores.convergence(name, label)
            low, median, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0)
            dashes = ("-", "--", ":")[place // len(COLOURS) % 3]
            handles += ax.plot(evals, median, dashes, color=colour, label=literal(label), lw=1.3)
            ax.fill_between(evals, low, high, color=colour, alpha=0.15, linewidth=0)
            halfway.append(low[len(low) // 2])
        # The first few generations would flatten the differences that matter.
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 1 - 4 * (1.001 - min(*halfway, 1)), -0.02))
        ax.set_ylim(top=min(ax.get_ylim()[1], 1 + 0.05 * (1 - ax.get_ylim()[0])))
        ax.set(xlabel="evaluations", ylabel="hypervolume ratio")
        ax.locator_params(axis="x", nbins=4)
    _legend(figure, handles)
    return figure


def boxes(scores: Scores) -> Figure:
    """The final hypervolume ratios of all runs."""
    n = len(scores.algorithms)
    figure, axes = _grid(list(scores.problems), cycle([2]), height=1.0 + 0.2 * n)
    for ax, name in zip(axes, scores.problems):
        drawn = ax.boxplot(
            [scores.values["hypervolume", name, label] for label in scores.algorithms],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
        for box, colour in zip(drawn["boxes"], cycle(COLOURS)):
            box.set_facecolor((colour, 0.55))
        labels = [literal(textwrap.fill(label, 36)) for label in scores.algorithms]
        ax.set_yticks(range(1, n + 1), labels if ax.get_subplotspec().is_first_col() else [""] * n)
        ax.set(xlabel="hypervolume ratio", ylim=(n + 0.6, 0.4))
        ax.locator_params(axis="x", nbins=4)
    return figure
