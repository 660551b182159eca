"""This module has MW4, MW8 and MW14, which take any number of objectives.

Each constraint is an upper limit on the distance `g`. So a front is the feasible, non-dominated
part of the surface on which `g` is 1.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from ..outputs import Array
from .benchmark import N_SAMPLES, n_surface_points, simplex, sphere

# With more objectives than this, a few thousand points would say too little about a front.
MAX_FRONT_OBJECTIVES = 10


def _objectives(g: Array, kept: Array, shed: Array) -> Array:
    """Return objectives as in DTLZ, where each position splits what the earlier ones have kept."""
    ones = np.ones((len(g), 1))
    shares = np.hstack((ones, kept.cumprod(axis=1))) * np.hstack((shed, ones))
    return g[:, None] * shares[:, ::-1]


def _mw4(positions: Array, g: Array) -> Any:
    f = _objectives(g, 1 - positions, positions)
    along = f[:, -1] - f[:, :-1].sum(axis=1)
    return f, f.sum(axis=1) - 1 - 0.4 * np.sin(2.5 * np.pi * along) ** 8


def _mw8(positions: Array, g: Array) -> Any:
    angles = np.pi / 2 * positions
    f = _objectives(g, np.cos(angles), np.sin(angles))
    return f, g**2 - (1.25 - 0.5 * np.sin(6 * angles[:, 0]) ** 2) ** 2


def _mw8_front(n_obj: int) -> Array:
    """Return the four bands of the unit sphere in which sin(6 elevation)^2 is at most a half."""
    f = sphere(n_obj)
    elevation = np.arcsin(f[:, -1].clip(max=1))
    offset = (elevation + np.pi / 12) % (np.pi / 6) - np.pi / 12
    # A point just beside a band is moved onto its edge, so that the edges are part of the front.
    margin = 0.5 * len(f) ** (-1 / (n_obj - 1))
    is_kept = np.abs(offset) <= np.pi / 24 + margin
    moved = elevation - offset + offset.clip(-np.pi / 24, np.pi / 24)
    others = f[:, :-1] * (np.cos(moved) / np.cos(elevation))[:, None]
    return np.column_stack((others, np.sin(moved)))[is_kept]


def _mw14_height(positions: Array) -> Array:
    return 6 - np.exp(positions) - 1.5 * np.sin(1.1 * np.pi * positions**2)


def _mw14(positions: Array, g: Array) -> Any:
    last = g * _mw14_height(positions).mean(axis=1)
    ceiling = 5.1 - positions - 0.5 * positions**2 - 1.5 * np.sin(1.1 * np.pi * positions**2)
    return np.column_stack((positions, last)), last - ceiling.mean(axis=1)


def _mw14_front(n_obj: int) -> Array:
    """Return a grid of the positions at which the height is lower than at any smaller one."""
    positions = np.linspace(0, 1.5, 10 * N_SAMPLES)
    heights = _mw14_height(positions)
    best = positions[heights == np.minimum.accumulate(heights)]
    per_axis = int(n_surface_points(n_obj) ** (1 / (n_obj - 1)))
    axis = np.quantile(best, np.linspace(0, 1, per_axis), method="nearest")
    grid = np.array(list(product(axis, repeat=n_obj - 1)))
    f, _ = _mw14(grid, np.ones(len(grid)))
    return f


# For each problem, these are its function, its true front, and the variables' upper bound.
PROBLEMS = {4: (_mw4, simplex, 1.0), 8: (_mw8, _mw8_front, 1.0), 14: (_mw14, _mw14_front, 1.5)}
