"""Drawing fronts. Import this on first use: matplotlib takes a second to load."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..io.files import PathLike
from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import scaled, usual_rows
from ..problems import Problem
from ..problems.problem import flipped

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DvPX*<>"
GREY = "#A0A0A0"
STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
}


def literal(text: str) -> str:
    """`text`, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def projection(n_obj: int) -> str | None:
    return "3d" if n_obj == 3 else None


@contextmanager
def canvas(path: PathLike | None, ax: Any, n_obj: int = 2) -> Iterator[Any]:
    """Axes to draw on, saved afterwards if there is a `path`. A file needs no pyplot or screen."""
    with mpl.rc_context(STYLE):
        if ax is None:
            make: Any = Figure
            if path is None:
                from matplotlib.pyplot import figure as make
            figure = make(figsize=(max(6.4, 0.9 * n_obj), 4.6), layout="constrained")
            ax = figure.add_subplot(projection=projection(n_obj))
        yield ax
        if path is not None:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            ax.figure.savefig(path)


def draw_fronts(
    ax: Any,
    problem: Problem,
    fronts: Mapping[str, Array],
    true: Array | None,
    *,
    legend: bool = True,
) -> list[Any]:
    """Fronts over the true one: as points, or on parallel axes beyond three objectives.

    Returns the legend's handles.
    """
    units = [problem.form and problem.form.unit(name) for name in problem.objective_names]
    names = [
        literal(name + f" [{unit}]" * bool(unit)) + " (maximised)" * bool(maximised)
        for name, unit, maximised in zip(problem.objective_names, units, problem.maximize)
    ]
    usual = {label: f[usual_rows(flipped(problem, f))] for label, f in fronts.items()}
    n_left_out, fronts = sum(map(len, fronts.values())) - sum(map(len, usual.values())), usual
    layers = [("true front", true, GREY, ".")] if true is not None else []
    layers += [
        (*item, *look) for item, look in zip(fronts.items(), zip(cycle(COLOURS), cycle(MARKERS)))
    ]
    everything = np.vstack([f for _, f, _, _ in layers])
    as_points = problem.n_obj == (3 if ax.name == "3d" else 2)
    if as_points:
        handles = [_points(ax, *layer) for layer in layers]
        ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names)))
        if ax.name == "3d":
            ax.view_init(elev=24, azim=40)
            ax.set_box_aspect(None, zoom=0.88)
    else:
        handles = [_lines(ax, *layer[:3], everything) for layer in layers]
        _parallel_axes(ax, names, everything)
    write = getattr(ax, "text2D", ax.text)
    if n_left_out:
        note = f"not shown: {n_left_out} far out, like failure codes"
        write(0.99, 0.99, note, transform=ax.transAxes, ha="right", va="top", size="small")
    if not any(map(len, fronts.values())):
        write(0.5, 0.5, "no feasible design", transform=ax.transAxes, ha="center")
    if legend and len(layers) > 1:
        beside = {} if as_points else {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        ax.legend(handles, [handle.get_label() for handle in handles], **beside)
    return handles


def draw_errors(ax: Any, f: Array, stderr: Array) -> None:
    """Bars of two standard errors each way, on a front of two objectives."""
    ax.errorbar(*f.T, *2 * stderr.T[::-1], fmt="none", color=COLOURS[0], alpha=0.35, linewidth=0.8)


def _points(ax: Any, label: str, f: Array, colour: str, marker: str) -> Any:
    look: dict[str, Any]
    if colour == GREY:
        look = {"markersize": 3 if len(f) > 200 else 7, "markeredgewidth": 0}
    else:
        look = {"markersize": 4, "markeredgewidth": 0.9, "fillstyle": "none"}
    ax.plot(*f.T, marker, color=colour, **look)
    look["markersize"] = 9 if colour == GREY else 5
    return Line2D([], [], linestyle="", marker=marker, color=colour, label=literal(label), **look)


def _lines(ax: Any, label: str, f: Array, colour: str, like: Array) -> Any:
    if len(f):
        shown = scaled(f[:: len(f) // 500 + 1], like)
        ax.plot(shown.T, ".-", color=colour, alpha=0.35 if len(f) > 5 else 1, linewidth=0.8)
    return ax.plot([], [], color=colour, label=literal(label))[0]


def _parallel_axes(ax: Any, names: list[str], like: Array) -> None:
    ax.set_xticks(range(len(names)), names, rotation=30 * (max(map(len, names)) > 8))
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.4, len(names) - 0.6))
    ax.spines[["left", "bottom"]].set_visible(False)
    for place, values in enumerate(like.T if len(like) else ()):
        ax.text(place, -0.03, f"{values.min():.4g}", ha="center", va="top", size="small")
        if values.max() > values.min():
            ax.vlines(place, 0, 1, color="black", linewidth=0.8)
            ax.text(place, 1.03, f"{values.max():.4g}", ha="center", va="bottom", size="small")
