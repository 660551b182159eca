"""This module draws what each operator has done over a run. Import it on first use."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..io.files import PathLike
from ..operators.kernels.arrays import Array
from ..search.lineage import Frame
from .lineage import Lineage
from .plotting import COLOURS, GREY, SLOT_COLOURS, STYLE, escape_math, new_figure, save_figure

# Generations are pooled into at most this many bars, so that luck does not hide a trend.
MAX_BARS = 40
INCHES_PER_LABEL = 0.36
# An operator has the colour of its move, or else of its slot.
BAR_COLOURS = (*COLOURS[:-1], "#F0E442", "#8C6D31", "#7B68A6", "#444444")
# Operators with one colour have these hatches in turn.
HATCHES = ("", "////", "....", "xxxx")
# These designs are drawn at random or given, and not bred.
NOT_BRED = ("population", "x0")


def plot_operators(
    lineage: Lineage, frames: list[Frame], title: str, path: PathLike | None
) -> Figure:
    """Return the figure of `Result.plot_operators`, and save it if there is a `path`."""
    is_known = (lineage.operator != "") & (lineage.generation >= 0)
    is_shown = is_known & (lineage.generation > 0)
    if not is_shown.any():  # The run has only its first generation.
        is_shown = is_known
    styles = _styles(lineage.operator[is_shown])
    edges = _bar_edges(lineage.generation[is_shown])
    with mpl.rc_context(STYLE):
        figure = new_figure(path, 8.4, max(6.4, INCHES_PER_LABEL * len(styles)))
        of_children, of_kept, of_sizes = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
        _draw_shares(of_children, lineage, is_shown, edges, styles)
        _draw_shares(of_kept, lineage, is_shown & lineage.kept, edges, styles)
        _draw_sizes(of_sizes, frames)

        of_children.set(title=title, ylabel="share of the children")
        of_kept.set(ylabel="share of those kept")
        handles = [
            Patch(label=_label(operator, lineage, is_shown), **style)
            for operator, style in styles.items()
        ]
        # The legend is in the order of the bars, which stack upwards.
        figure.legend(handles=handles[::-1], loc="outside right upper", fontsize="small")
        save_figure(figure, path)
    return figure


def _styles(operators: Array) -> dict[str, dict[str, Any]]:
    """Return how to fill each operator's bars. Those with most children come first."""
    names, counts = np.unique(operators.astype(str), return_counts=True)
    colours = dict.fromkeys(NOT_BRED, GREY)
    colours |= {slot: colour for slot, colour in SLOT_COLOURS.items() if slot in names}
    free_colours = cycle([colour for colour in BAR_COLOURS if colour not in colours.values()])
    styles: dict[str, dict[str, Any]] = {}
    for name in names[(-counts).argsort(kind="stable")].tolist():
        move = name.rpartition(":")[2]
        if move not in colours:
            colours[move] = next(free_colours)
        n_alike = sum(style["facecolor"] == colours[move] for style in styles.values())
        hatch = HATCHES[n_alike % len(HATCHES)]
        styles[name] = {"facecolor": colours[move], "hatch": hatch, "edgecolor": "white", "lw": 0}
    return styles


def _bar_edges(generations: Array) -> Array:
    """Return the edges of bars that each pool a whole number of generations."""
    first = generations.min() if len(generations) else 0
    n_generations = generations.max(initial=0) - first + 1
    width = math.ceil(n_generations / MAX_BARS)
    edges = np.append(np.arange(0, n_generations, width), n_generations)
    return first + edges - 0.5


def _draw_shares(
    ax: Any, lineage: Lineage, rows: Array, edges: Array, styles: dict[str, dict[str, Any]]
) -> None:
    """Stack each operator's share of these rows. A bar with no rows stays empty."""
    totals = np.maximum(np.histogram(lineage.generation[rows], edges)[0], 1)
    bottom = np.zeros(len(totals))
    for operator, style in styles.items():
        counts = np.histogram(lineage.generation[rows & (lineage.operator == operator)], edges)[0]
        top = bottom + counts / totals
        ax.stairs(top, edges, baseline=bottom, fill=True, label=operator, **style)
        bottom = top
    ax.set_ylim(0, 1)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(False)


def _draw_sizes(ax: Any, frames: list[Frame]) -> None:
    generations = [frame.generation for frame in frames]
    for archive, line in (("feasible", "-"), ("infeasible", "--")):
        sizes = [len(getattr(frame, archive)) for frame in frames]
        marker = "o" if len(frames) == 1 else ""
        label = f"{archive} archive"
        ax.plot(generations, sizes, linestyle=line, marker=marker, color="black", label=label)
    ax.set(xlabel="generation", ylabel="members")
    ax.set_ylim(bottom=0, top=1.35 * ax.get_ylim()[1])  # This leaves room for the legend.
    ax.margins(x=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(
            MaxNLocator("auto", steps=(1, 2, 5, 10), integer=True, min_n_ticks=1)
        )
    ax.legend(loc="upper left", ncols=2, fontsize="small", borderaxespad=0.1)


def _label(operator: str, lineage: Lineage, is_shown: Array) -> str:
    kept = lineage.kept[is_shown & (lineage.operator == operator)]
    return f"{escape_math(operator)}\n{kept.mean():.0%} of {len(kept):,} kept"
