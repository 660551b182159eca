"""A study's figures, a panel for each problem. Import it on first use: it loads matplotlib."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...results.plotting import COLOURS, GREY, draw_fronts, literal, projection
from ..measures.scores import Scores

MAX_COLUMNS = 4


def _grid(
    titles: Sequence[str], n_obj: Iterable[int], columns: int | None = None, height: float = 2.5
) -> tuple[Figure, list[Any]]:
    columns = columns or math.ceil(len(titles) / math.ceil(len(titles) / MAX_COLUMNS))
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
        if problem.n_obj == 3:
            ax.locator_params(nbins=3)
    _legend(figure, handles)
    return figure


def convergence(scores: Scores, labels: Sequence[str]) -> Figure:
    """The median hypervolume ratio against evaluations: of `labels` in colour, with quartiles.

    Each is thinner than the next and lies on it, so that curves that coincide all show.
    """
    figure, axes = _grid(list(scores.problems), cycle([2]))
    handles = []
    for ax, name in zip(axes, scores.problems):
        halfway = []
        for place, (label, colour) in enumerate(zip(labels, COLOURS)):
            evals, curves = scores.convergence(name, label)
            low, median, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0)
            look = {"color": colour, "lw": 1.2 + 0.35 * place, "zorder": 10 - place}
            handles += ax.plot(evals, median, label=literal(label), **look)
            ax.fill_between(evals, low, high, color=colour, alpha=0.12, linewidth=0)
            halfway.append(low[len(low) // 2])
        for label in (label for label in scores.algorithms if label not in labels):
            evals, curves = scores.convergence(name, label)
            handles += ax.plot(evals, np.median(curves, 0), color=GREY, lw=0.5, label="the others")
        # The first few generations would flatten the differences that matter.
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 1 - 4 * (1.001 - min(*halfway, 1)), -0.02))
        ax.set_ylim(top=min(ax.get_ylim()[1], 1 + 0.05 * (1 - ax.get_ylim()[0])))
        ax.set(xlabel="evaluations", ylabel="hypervolume ratio")
        ax.locator_params(axis="x", nbins=4)
    _legend(figure, handles)
    return figure


def boxes(scores: Scores) -> Figure:
    """The final hypervolume ratios of all runs, in the order of the ranking."""
    ranking, n = scores.ranking(), len(scores.algorithms)
    figure, axes = _grid(list(scores.problems), cycle([2]), height=1.0 + 0.2 * n)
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
        labels = [literal(textwrap.fill(label, 36)) for label in ranking]
        ax.set_yticks(range(1, n + 1), labels if ax.get_subplotspec().is_first_col() else [""] * n)
        ax.set(xlabel="hypervolume ratio", ylim=(n + 0.6, 0.4))
        ax.locator_params(axis="x", nbins=4)
    return figure


def intervals(estimates: Mapping[str, tuple[float, float, float]], quantity: str) -> Figure:
    """Each (mean, low, up), from the top down, in colour if the interval leaves out 0."""
    figure = Figure(figsize=(5.6, 1.1 + 0.24 * len(estimates)), layout="constrained")
    ax, handles = figure.add_subplot(), []
    for place, (mean, low, up) in enumerate(estimates.values()):
        label = "helps" if low > 0 else "hurts" if up < 0 else "cannot be told from nothing"
        colour = {"helps": COLOURS[0], "hurts": COLOURS[1]}.get(label, GREY)
        ax.plot([low, up], [place, place], color=colour, lw=2)
        handles += ax.plot(mean, place, "o", color=colour, markersize=5, label=label)
    ax.axvline(0, color="black", lw=0.8, zorder=1)
    ax.set_yticks(range(len(estimates)), [literal(name) for name in estimates])
    ax.set(xlabel=quantity, ylim=(len(estimates) - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=6)
    _legend(figure, handles)
    return figure
