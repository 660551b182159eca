"""This module draws a run as a GIF, one generation to a picture. Import it on first use."""

from __future__ import annotations

from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from ..io.files import write_atomically
from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import scaled, usual_rows
from ..operators.population import NO_OBJECTIVE, Population
from ..problems import Problem
from ..search.lineage import Frame
from . import plotting
from .design import Design
from .lineage import Lineage
from .plotting import COLOURS, GREY, SLOT_COLOURS

# The whole run takes about this long, within the limits for one picture. All are milliseconds.
RUN_TIME = 5000
MIN_PICTURE_TIME = 60
MAX_PICTURE_TIME = 500
# The last picture stays for this long.
LAST_PICTURE_TIME = 1500
DOTS_PER_INCH = 100
N_COLOURS = 256
# These are fixed, since the axes must not jump when their numbers change.
AXES_EDGES = {"left": 0.13, "right": 0.96, "bottom": 0.22, "top": 0.93}
# The view has a margin of this share of its width on each side.
MARGIN = 0.06
# At most this many earlier designs mark the infeasible region, and this many lines are drawn.
MAX_EARLIER = 20_000
MAX_LINES = 100

_TRUE_FRONT = {"color": "black", "marker": ".", "markeredgewidth": 0, "zorder": 1.9}
_EARLIER = {"color": "#F9E3D3", "marker": "o", "markersize": 4, "markeredgewidth": 0, "zorder": 1}
_FEASIBLE = {"color": COLOURS[0], "marker": "o", "markersize": 6.5, "fillstyle": "none"}
_INFEASIBLE = {"color": COLOURS[1], "marker": "x", "markersize": 6.5, "markeredgewidth": 1.5}
_CHILD = {"marker": "o", "markersize": 3.5, "markeredgewidth": 0, "zorder": 3}
_IN_LEGEND: dict[str, Any] = {"markersize": 7}
_NOT_BRED = {
    "population": "first designs",
    "x0": "given designs",
    "screening": "random designs",
    "": "earlier designs",
}


class _Layer(NamedTuple):
    """A `_Layer` is one entry of the legend, with its points in each picture."""

    label: str
    style: dict[str, Any]
    points: list[Array]


def write_animation(
    path: Path, problem: Problem, history: Design, lineage: Lineage, frames: list[Frame], title: str
) -> None:
    """Write the GIF of `Result.animate`."""
    if path.suffix.lower() != ".gif":
        raise ValueError(f"animate writes a GIF, so its path must end in .gif, not {path.name!r}")
    archives = _archive_layers(problem, frames)
    true_front = _true_front_layers(problem, len(frames))
    layers = [*_history_layers(problem, history, lineage, frames), *archives, *true_front]
    views = _views([*archives, *true_front], MARGIN if problem.n_obj <= 3 else 0)

    with mpl.rc_context(plotting.STYLE):
        figure = Figure(figsize=(max(7.2, 0.9 * problem.n_obj), 5.4), dpi=DOTS_PER_INCH)
        figure.subplots_adjust(**AXES_EDGES)
        canvas = FigureCanvasAgg(figure)
        ax = figure.add_subplot(projection=plotting.projection(problem.n_obj))
        _draw_legend(figure, layers)
        pictures = []
        for index, frame in enumerate(frames):
            _draw_generation(ax, problem, layers, index, views[index])
            ax.set_title(f"{title}, generation {frame.generation}")
            canvas.draw()  # type: ignore[no-untyped-call]
            pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
            pictures.append(Image.fromarray(pixels).convert("RGB").quantize(N_COLOURS))
    _write_gif(path, pictures)


def _write_gif(path: Path, pictures: list[Image.Image]) -> None:
    duration = int(np.clip(RUN_TIME / len(pictures), MIN_PICTURE_TIME, MAX_PICTURE_TIME))
    durations = [duration] * (len(pictures) - 1) + [LAST_PICTURE_TIME]
    content = BytesIO()
    first, *others = pictures
    first.save(content, "GIF", save_all=True, append_images=others, duration=durations, loop=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content.getvalue())


def _points(problem: Problem, f: Array, g: Array) -> Array:
    """Return where designs are drawn. A single objective is drawn against the largest violation."""
    if problem.n_obj > 1:
        return f
    return np.column_stack((f, np.fmax.reduce(g, axis=1, initial=0)))


def _archive_layers(problem: Problem, frames: list[Frame]) -> list[_Layer]:
    def points_of(archive: Population) -> Array:
        if not len(archive):
            return np.empty((0, max(problem.n_obj, 2)))
        shown = archive[(archive.f < NO_OBJECTIVE).all(axis=1) & usual_rows(archive.f)]
        return _points(problem, problem.schema.flipped(shown.f), shown.g)

    return [
        _Layer("infeasible archive", _INFEASIBLE, [points_of(one.infeasible) for one in frames]),
        _Layer("feasible archive", _FEASIBLE, [points_of(one.feasible) for one in frames]),
    ]


def _true_front_layers(problem: Problem, n_pictures: int) -> list[_Layer]:
    true_front = problem.pareto_front()
    if true_front is None or problem.n_obj > 3:
        return []
    points = _points(problem, true_front, true_front[:, :0])
    style = _TRUE_FRONT | {"markersize": 2.5 if len(points) > 200 else 7}
    if problem.n_obj == 3:  # A whole surface would hide the designs.
        style |= {"color": GREY}
    return [_Layer("true front", style, [points] * n_pictures)]


def _history_layers(
    problem: Problem, history: Design, lineage: Lineage, frames: list[Frame]
) -> list[_Layer]:
    """Return the children of each slot, over the earlier designs that were infeasible."""
    points = _points(problem, history.f, history.g)
    generations = [frame.generation for frame in frames]
    layers = []
    is_infeasible = (history.g > 0).any(axis=1)
    if problem.n_obj == 2 and is_infeasible.any():
        rows = np.flatnonzero(is_infeasible)[:: is_infeasible.sum() // MAX_EARLIER + 1]
        earlier = [points[rows[lineage.generation[rows] < now]] for now in generations]
        layers.append(_Layer("earlier infeasible designs", _EARLIER, earlier))

    slots = np.array([operator.partition(":")[0] for operator in lineage.operator])
    for slot in dict.fromkeys(slots[np.isin(lineage.generation, generations)].tolist()):
        children = [points[(slots == slot) & (lineage.generation == now)] for now in generations]
        label = _NOT_BRED.get(slot, f"children of {slot}")
        layers.append(_Layer(label, _CHILD | {"color": SLOT_COLOURS.get(slot, GREY)}, children))
    return layers


def _views(layers: list[_Layer], margin: float) -> Array:
    """Return two corners for each picture. The view holds all that is to come, so it zooms in."""
    n_pictures = len(layers[0].points)
    corners = []
    to_come = layers[0].points[0][:0]
    for index in reversed(range(n_pictures)):
        to_come = np.vstack([to_come, *(layer.points[index] for layer in layers)])
        if len(to_come):
            to_come = np.array([to_come.min(axis=0), to_come.max(axis=0)])
        corners.append(to_come if len(to_come) else np.zeros((2, to_come.shape[1])))
    low, up = np.array(corners[::-1]).transpose(1, 0, 2)
    width = np.where(up > low, up - low, np.abs(low) + (low == 0))
    return np.stack((low - margin * width, up + margin * width), axis=1)


def _draw_legend(figure: Any, layers: list[_Layer]) -> None:
    handles = [
        Line2D([], [], linestyle="", label=layer.label, **layer.style | _IN_LEGEND)
        for layer in layers[::-1]
        if any(map(len, layer.points))
    ]
    figure.legend(handles=handles, loc="lower center", ncols=3, fontsize="small")


def _draw_generation(
    ax: Any, problem: Problem, layers: list[_Layer], index: int, view: Array
) -> None:
    """Draw one picture: as points, or on parallel axes if there are many objectives."""
    for artist in (*ax.lines, *ax.texts, *ax.collections):
        artist.remove()
    labels = plotting.objective_labels(problem)
    for layer in layers:
        points = layer.points[index]
        points = points[((points >= view[0]) & (points <= view[1])).all(axis=1)]
        if problem.n_obj <= 3:
            ax.plot(*points.T, linestyle="", **layer.style)
        elif len(points):
            lines = scaled(points[:: len(points) // MAX_LINES + 1], view)
            ax.plot(lines.T, color=layer.style["color"], alpha=0.4, linewidth=0.8)
    if problem.n_obj > 3:
        plotting.set_up_parallel_axes(ax, labels, view)
        return
    if problem.n_obj == 1:
        labels.append("largest violation")
    plotting.set_up_point_axes(ax, labels)
    ax.set(**dict(zip(("xlim", "ylim", "zlim"), view.T)))
