"""This module scores fronts against a reference front, which also scales the objectives."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import moocore
import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import REFERENCE, volume
from ...operators.kernels.pareto import scaled
from ...problems import Problem
from ...problems.checks import positive_number
from ...problems.true_front import is_lone_point

# Every run is scored by these indicators. A report calls them by these titles.
INDICATORS = {"hypervolume": "hypervolume ratio", "igd": "IGD", "igd_plus": "IGD+"}

# A reference point is one number for all objectives, one for each, or None for the default.
Point = float | list[float] | None


class Reference:
    """A `Reference` scores fronts of minimised objectives.

    Args:
        front: The reference front.
        point: Where hypervolumes end, in the scale of `span`.
        span: Rows that are scaled to run from 0 to 1. By default they are those of `front`.
    """

    def __init__(self, front: Array, point: Point = None, span: Array | None = None) -> None:
        self.front = front
        self.point = np.full(front.shape[1], REFERENCE if point is None else point, dtype=float)
        self.span = front if span is None else span
        if len(self.span):
            self.span = np.array([self.span.min(axis=0), self.span.max(axis=0)])

    @cached_property
    def _scaled_front(self) -> Array:
        return scaled(self.front, self.span)

    @cached_property
    def volume(self) -> float:
        """This is the hypervolume of the reference front itself."""
        return volume(self._scaled_front, self.point) if len(self.front) else 0.0

    def score(self, indicator: str, f: Array) -> float:
        """Return an indicator of the front `f`. An empty front gets the worst value."""
        return float(self.scores(indicator, [f])[0])

    def scores(self, indicator: str, fronts: Sequence[Array]) -> Array:
        """Return an indicator of each of several fronts."""
        values = np.full(len(fronts), 0.0 if indicator == "hypervolume" else np.inf)
        found = [number for number, f in enumerate(fronts) if len(f)]
        if not found or not len(self.front):
            return values
        # Scaling them together takes no longer than scaling one.
        points = scaled(np.vstack([fronts[number] for number in found]), self.span)
        start = 0
        for number in found:
            end = start + len(fronts[number])
            values[number] = self._score_scaled(indicator, points[start:end])
            start = end
        return values

    def _score_scaled(self, indicator: str, points: Array) -> float:
        if indicator == "hypervolume":
            return volume(points, self.point) / self.volume if self.volume else 0.0
        distance = moocore.igd if indicator == "igd" else moocore.igd_plus
        return float(distance(_two_wide(points), ref=_two_wide(self._scaled_front)))

    def coarse(self, n_points: int) -> Reference:
        """Return a reference in the same scale, with at most this many of the front's points."""
        ordered = self.front[np.lexsort(self.front.T)]
        rows = np.linspace(0, len(ordered) - 1, min(n_points, len(ordered))).round().astype(int)
        return Reference(ordered[rows], self.point.tolist(), self.span)


def _two_wide(f: Array) -> Array:
    """Return rows with at least the two objectives that moocore wants. Zeros add no distance."""
    return f if f.shape[1] > 1 else np.column_stack((f, np.zeros(len(f))))


def checked_reference_point(given: Any) -> Point:
    """Return a reference point as plain numbers, or refuse it."""
    if given is None:
        return None
    if isinstance(given, list | tuple | np.ndarray):
        return [positive_number("each value of reference_point", value) for value in given]
    return positive_number("reference_point", given)


def require_scale(problem: Problem, point: Point) -> None:
    """Refuse a reference point or a true front with which a problem's runs cannot be scored."""
    _require_length(point, problem.n_obj)
    front = problem.pareto_front()
    if front is not None:
        require_span(problem.schema.flipped(front), point)


def require_span(front: Array, point: Point) -> None:
    """Refuse a reference front that gives the objectives no scale, or that has no volume."""
    _require_length(point, front.shape[1])
    if point is None and is_lone_point(front):
        raise ValueError(
            "the reference front is a lone point, which gives the objectives no scale. Give a "
            "front of several points. Or give reference_point, and each objective is measured from "
            "the lone point, in units of its value there"
        )
    if point is not None and not Reference(front, point).volume:
        raise ValueError(
            f"the reference front has no volume up to the reference_point {point}, which is in the "
            "scale in which that front spans 0 to 1"
        )


def _require_length(point: Point, n_obj: int) -> None:
    if isinstance(point, list) and len(point) != n_obj:
        raise ValueError(f"reference_point has {len(point)} values, for {n_obj} objectives")
