"""This module draws the figures that sum a study up over its problems.

Import it on first use, since it loads matplotlib.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...operators.kernels.arrays import Array
from ...results.plotting import COLOURS, GREY, escape_math
from ..measures.ranks import Comparisons
from .figures import add_legend, panel_grid
from .page import telling_spec

# Curves take the colours in turn, and then the same colours with the next of these styles.
LINE_STYLES = ("-", "--", ":", "-.")
# In a diagram of ranks, a row is this many inches high, and a character this many wide.
ROW_HEIGHT = 0.22
CHARACTER_WIDTH = 0.075
# Its axis is this many inches long.
AXIS_LENGTH = 4.2


def ranks(comparisons: Comparisons) -> Figure:
    """Draw Demsar's critical-difference diagram, with the best rank on the left."""
    n_algorithms = len(comparisons.ranks)
    labels = {
        label: escape_math(f"{textwrap.shorten(label, 70, placeholder='...')} ({rank:.2f})")
        for label, rank in comparisons.ranks.items()
    }
    groups = comparisons.groups()
    n_left = (n_algorithms + 1) // 2
    first_row = 1 + 0.4 * len(groups)
    depth = first_row + n_left
    margin = 0.4 + CHARACTER_WIDTH * max(map(len, labels.values()))
    figure = Figure(figsize=(AXIS_LENGTH + 2 * margin, ROW_HEIGHT * (depth + 3)))
    ax = figure.add_axes((0, 0, 1, 1))
    ranks_per_inch = (n_algorithms - 1) / AXIS_LENGTH
    ax.set_xlim(1 - margin * ranks_per_inch, n_algorithms + margin * ranks_per_inch)
    ax.set_ylim(depth, -3)
    ax.set_axis_off()
    _draw_rank_axis(ax, n_algorithms, comparisons.critical_difference)

    overhang = 0.12 * ranks_per_inch
    for place, (label, rank) in enumerate(comparisons.ranks.items()):
        if place < n_left:
            row, end, side = first_row + place, 1 - overhang, "right"
        else:
            row, end, side = first_row + n_algorithms - 1 - place, n_algorithms + overhang, "left"
        ax.plot([rank, rank, end], [0, row, row], color="#4d5862", lw=0.8)
        ax.text(end, row, f" {labels[label]} ", ha=side, va="center")
    for number, group in enumerate(groups):
        ends = [
            comparisons.ranks[group[0]] - overhang / 3,
            comparisons.ranks[group[-1]] + overhang / 3,
        ]
        ax.plot(ends, [0.5 + 0.4 * number] * 2, color=COLOURS[0], lw=3, solid_capstyle="butt")
    return figure


def _draw_rank_axis(ax: Any, n_algorithms: int, critical_difference: float) -> None:
    """Draw the scale of ranks, and above it a ruler as long as the critical difference."""
    ax.plot([1, n_algorithms], [0, 0], color="black", lw=1)
    for rank in range(1, n_algorithms + 1, 1 + n_algorithms // 20):
        ax.plot([rank, rank], [0, -0.25], color="black", lw=1)
        ax.text(rank, -0.35, str(rank), ha="center", va="bottom")
    text = f"critical difference {critical_difference:.2f}"
    if critical_difference > n_algorithms - 1:
        text += ", which is more than the whole scale"
    else:
        ax.plot([1, 1 + critical_difference], [-1.6, -1.6], "|-", color="black", lw=1)
    ax.text(1, -1.9, text, ha="left", va="bottom")


def anytime(
    evaluations: Array, curves: Mapping[str, Mapping[str, Array]], labels: Sequence[str]
) -> Figure:
    """Draw each algorithm's share of targets, with a panel for each indicator in `curves`."""
    figure, axes = panel_grid(list(curves), height=2.8)
    handles = []
    styles = dict(zip(labels, cycle(product(LINE_STYLES, COLOURS))))
    for ax, shares_by_label in zip(axes, curves.values()):
        for label, shares in shares_by_label.items():
            line_style, colour = styles[label]
            style = {"color": colour, "linestyle": line_style, "lw": 1.3}
            handles += ax.step(evaluations, shares, where="post", label=escape_math(label), **style)
        ax.set(xscale="log", xlabel="evaluations", ylim=(0, 1))
        ax.tick_params(axis="x", which="minor", labelbottom=evaluations[-1] < 5 * evaluations[0])
    axes[0].set_ylabel("share of targets reached")
    add_legend(figure, handles)
    return figure


def heat_maps(
    factors: Mapping[str, Sequence[str]], means: Mapping[tuple[str, str], Array]
) -> Figure:
    """Draw the mean scores for each pair of factors, all on one scale of colours."""
    all_means = np.concatenate([table.ravel() for table in means.values()])
    low = all_means.min()
    up = all_means.max()
    longest = max(map(len, factors.values()))
    titles = [f"{first} and {second}" for first, second in means]
    columns = min(len(titles), 3 if longest < 4 else 2)
    figure, axes = panel_grid(titles, columns=columns, height=1.0 + 0.3 * longest)
    for ax, ((first, second), table) in zip(axes, means.items()):
        image = ax.imshow(table, cmap="viridis", vmin=low, vmax=up, aspect="auto")
        spec = telling_spec(table.ravel(), least=3)
        for (row, column), mean in np.ndenumerate(table):
            colour = "black" if mean > (low + up) / 2 else "white"
            ax.text(column, row, f"{mean:{spec}}", ha="center", va="center", color=colour, size=8)
        across = [escape_math(level) for level in factors[second]]
        is_crowded = len("".join(across)) > 30
        slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if is_crowded else {}
        ax.set_xticks(range(len(across)), across, **slant)
        ax.set_yticks(range(len(table)), [escape_math(level) for level in factors[first]])
        ax.set(xlabel=escape_math(second), ylabel=escape_math(first))
        ax.grid(False)
    figure.colorbar(image, ax=axes, label="hypervolume ratio")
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
    add_legend(figure, handles)
    return figure


def _interval_style(low: float, up: float) -> tuple[str, str]:
    """Return the legend's label and the colour for an interval."""
    if low > 0:
        return "helps", COLOURS[0]
    if up < 0:
        return "hurts", COLOURS[1]
    return "cannot be told from nothing", GREY
