"""This module draws fronts. Import it on first use, since matplotlib takes a second to load."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..io.files import PathLike
from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import scaled, usual_rows
from ..problems import Problem

# These are Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Fronts take these markers in turn.
MARKERS = "os^DvPX*<>"
# The true front, and whatever else belongs in the background, has this colour.
GREY = "#A0A0A0"
# The children of a slot have the same colour in every picture. The first two are for the archives.
SLOT_COLOURS = {
    "migrate_disturb": COLOURS[2],
    "recombine_nearest_feasible": COLOURS[3],
    "de_mutate": COLOURS[4],
    "mutate": COLOURS[5],
    "select": COLOURS[2],
}
# At most this many designs of a front are drawn on parallel axes.
MAX_LINES = 500
# Every figure is drawn with these matplotlib settings.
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


class _Layer(NamedTuple):
    """A `_Layer` is one front, with the way in which it is drawn."""

    label: str
    f: Array
    colour: str
    marker: str


def escape_math(text: str) -> str:
    """Escape `text`, so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def projection(n_obj: int) -> str | None:
    """Return matplotlib's projection for a front with `n_obj` objectives."""
    return "3d" if n_obj == 3 else None


def new_figure(path: PathLike | None, width: float, height: float) -> Figure:
    """Return a figure, which pyplot makes unless it is for a file."""
    make_figure: Any = Figure  # A file needs neither pyplot nor a screen.
    if path is None:
        from matplotlib.pyplot import figure as make_figure
    return make_figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: PathLike | None) -> None:
    if path is not None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path)


@contextmanager
def canvas(path: PathLike | None, ax: Any, n_obj: int = 2) -> Iterator[Any]:
    """Yield `ax` or new axes to draw on, and save the figure afterwards if there is a `path`."""
    with mpl.rc_context(STYLE):
        if ax is None:
            figure = new_figure(path, max(6.4, 0.9 * n_obj), 4.6)
            ax = figure.add_subplot(projection=projection(n_obj))
        yield ax
        save_figure(ax.figure, path)


def draw_fronts(
    ax: Any,
    problem: Problem,
    fronts: Mapping[str, Array],
    true: Array | None,
    *,
    legend: bool = True,
) -> list[Any]:
    """Draw labelled fronts over the `true` one, and return the legend's handles.

    They are drawn as points if `ax` has an axis for each objective, and otherwise on parallel axes.
    """
    shown = {label: f[usual_rows(problem.schema.flipped(f))] for label, f in fronts.items()}
    layers = []
    if true is not None:
        layers.append(_true_layer(true))
    for (label, f), colour, marker in zip(shown.items(), cycle(COLOURS), cycle(MARKERS)):
        layers.append(_Layer(label, f, colour, marker))

    axis_labels = objective_labels(problem)
    n_axes = 3 if ax.name == "3d" else 2
    if problem.n_obj == n_axes:
        handles = [_draw_points(ax, layer) for layer in layers]
        set_up_point_axes(ax, axis_labels)
        legend_position: dict[str, Any] = {}
    else:
        all_points = np.vstack([layer.f for layer in layers])
        handles = [_draw_lines(ax, layer, all_points) for layer in layers]
        set_up_parallel_axes(ax, axis_labels, all_points)
        legend_position = {"loc": "upper left", "bbox_to_anchor": (1, 1)}

    n_shown = sum(map(len, shown.values()))
    n_left_out = sum(map(len, fronts.values())) - n_shown
    _write_notes(ax, n_shown, n_left_out)
    if legend and len(layers) > 1:
        ax.legend(handles, [handle.get_label() for handle in handles], **legend_position)
    return handles


def draw_errors(ax: Any, f: Array, stderr: Array) -> None:
    """Draw bars of two standard errors each way, on a front of two objectives."""
    x_error, y_error = 2 * stderr.T
    ax.errorbar(
        *f.T, xerr=x_error, yerr=y_error, fmt="none", color=COLOURS[0], alpha=0.35, linewidth=0.8
    )


def objective_labels(problem: Problem) -> list[str]:
    """Return each objective's name, with its unit, and a note if it is maximised."""
    labels = []
    for name, is_maximised in zip(problem.objective_names, problem.maximize):
        label = name
        unit = problem.schema.unit(name)
        if unit:
            label += f" [{unit}]"
        if is_maximised:
            label += " (maximised)"
        labels.append(escape_math(label))
    return labels


def _write_notes(ax: Any, n_shown: int, n_left_out: int) -> None:
    """Say on the axes if designs are left out, or if there are none."""
    write = getattr(ax, "text2D", ax.text)
    if n_left_out:
        note = f"not shown: {n_left_out} far out, like failure codes"
        write(0.99, 0.99, note, transform=ax.transAxes, ha="right", va="top", size="small")
    if not n_shown:
        write(0.5, 0.5, "no feasible design", transform=ax.transAxes, ha="center")


def draw_true_front(ax: Any, true: Array) -> Any:
    """Draw a true front as points, and return its handle for a legend."""
    return _draw_points(ax, _true_layer(true))


def _true_layer(true: Array) -> _Layer:
    return _Layer("true front", true, GREY, ".")


def _draw_points(ax: Any, layer: _Layer) -> Any:
    """Draw a front as points, and return a legend handle, which has a larger marker."""
    style: dict[str, Any] = {"color": layer.colour}
    if layer.colour == GREY:
        style |= {"markeredgewidth": 0}
        size = 3 if len(layer.f) > 200 else 7
        legend_size = 9
    else:
        style |= {"markeredgewidth": 0.9, "fillstyle": "none"}
        size = 4
        legend_size = 5
    ax.plot(*layer.f.T, layer.marker, markersize=size, **style)
    label = escape_math(layer.label)
    return Line2D(
        [], [], linestyle="", marker=layer.marker, markersize=legend_size, label=label, **style
    )


def set_up_point_axes(ax: Any, labels: list[str]) -> None:
    """Label two or three axes, and turn three so that the front faces the reader."""
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels)))
    if ax.name == "3d":
        ax.view_init(elev=24, azim=40)
        ax.set_box_aspect(None, zoom=0.88)


def _draw_lines(ax: Any, layer: _Layer, all_points: Array) -> Any:
    """Draw a front on parallel axes that span `all_points`, and return a legend handle."""
    n_designs = len(layer.f)
    if n_designs:
        lines = scaled(layer.f[:: n_designs // MAX_LINES + 1], all_points)
        alpha = 0.35 if n_designs > 5 else 1
        ax.plot(lines.T, ".-", color=layer.colour, alpha=alpha, linewidth=0.8)
    return ax.plot([], [], color=layer.colour, label=escape_math(layer.label))[0]


def set_up_parallel_axes(ax: Any, labels: list[str], all_points: Array) -> None:
    """Draw a vertical axis for each objective, with its least and greatest value at the ends."""
    rotation = 30 if max(map(len, labels)) > 8 else 0
    ax.set_xticks(range(len(labels)), labels, rotation=rotation)
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.4, len(labels) - 0.6))
    ax.spines[["left", "bottom"]].set_visible(False)
    if not len(all_points):
        return
    for position, values in enumerate(all_points.T):
        ax.text(position, -0.03, f"{values.min():.4g}", ha="center", va="top", size="small")
        if values.max() > values.min():
            ax.vlines(position, 0, 1, color="black", linewidth=0.8)
            ax.text(position, 1.03, f"{values.max():.4g}", ha="center", va="bottom", size="small")
