"""This module has the problems LIR-CMOP1 to LIR-CMOP14 of Fan et al. (2019).

Their large infeasible regions lie between a first population and the front. The formulas are as
jMetal has them. PlatEMO's problems 2 to 12 have the same fronts, but reach them at other designs.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from .benchmark import EVEN, ODD, benchmark, require_size, sphere, sweep
from .tracing import Plane

# The unconstrained fronts of the problems from 5 on are shifted by this, or scaled by 1 more.
SHIFT = 0.7057
# In these problems the unconstrained front is concave. In the others up to 12 it is convex.
_CONCAVE = (1, 3, 6, 8, 9, 12)
# These are each problem's infeasible ellipses: the centre, and then the two widths.
_ELLIPSES: dict[int, list[tuple[float, float, float, float]]] = {
    5: [(1.6, 1.6, 2, 4), (2.5, 2.5, 2, 8)],
    6: [(1.8, 1.8, 2, 8), (2.8, 2.8, 2, 8)],
    7: [(1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)],
    8: [(1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)],
    9: [(1.4, 1.4, 1.5, 6)],
    10: [(1.1, 1.2, 2, 4)],
    11: [(1.2, 1.2, 1.5, 5)],
    12: [(1.6, 1.6, 1.5, 6)],
}
# These problems also have a wave, which runs this far from the origin.
_WAVES = {9: 2.0, 10: 1.0, 11: 2.1, 12: 2.5}
# These are each problem's infeasible shells, by their inner and outer radius.
_SHELLS: dict[int, list[tuple[float, float]]] = {
    13: [(2, 3), (1.8, 1.9)],
    14: [(2, 3), (1.8, 1.9), (1.6, 1.75)],
}
# These are the radii of their fronts. In LIR-CMOP14, a shell covers the unconstrained one.
_RADII = {13: 1 + SHIFT, 14: 1.75}


def lircmop(number: int, n_var: int = 30, n_obj: int | None = None) -> Problem:
    """Return a LIR-CMOP problem. The last two have three objectives."""
    name = f"lircmop{number}"
    # With fewer variables, a design cannot get far enough from the unconstrained front.
    n_var = whole_number("n_var", n_var, 5, MAX_VARIABLES)
    n_obj = require_size(name, "n_obj", n_obj, 3 if number in _SHELLS else 2)
    if number in _SHELLS:
        function, front = _in_shells, _spherical_front
        n_ineq = len(_SHELLS[number])
    elif number in _ELLIPSES:
        function, front = _among_ellipses, _traced_front
        n_ineq = len(_ELLIPSES[number]) + (number in _WAVES)
    else:
        function, front = _in_strip, _strip_front
        n_ineq = 2 if number <= 2 else 3
    bounds = [(0, 1)] * n_var
    return benchmark(name, partial(function, number), bounds, n_ineq, partial(front, number), n_obj)


def _curve(number: int, t: Array) -> Array:
    """Return the second objective of the unconstrained front, before it is shifted or scaled."""
    return 1 - t**2 if number in _CONCAVE else 1 - np.sqrt(t)


def _in_strip(number: int, x: Array) -> Any:
    """Return the values of the problems 1 to 4, where both distances must be 0.5 to 0.51."""
    t = x[:, 0]
    others = x[:, 1:]
    angle = np.pi / 2 * x[:, :1]
    g1 = ((others[ODD] - np.sin(angle)) ** 2).sum(axis=1)
    g2 = ((others[EVEN] - np.cos(angle)) ** 2).sum(axis=1)
    constraints = [(0.5 - g) * (0.51 - g) for g in (g1, g2)]
    if number > 2:
        constraints.append(0.5 - np.sin(20 * np.pi * t))
    return (t + g1, _curve(number, t) + g2), tuple(constraints)


def _strip_front(number: int) -> Array:
    """Return the curve at the distance 0.5. The problems 3 and 4 have only ten pieces of it."""
    t = sweep()
    if number > 2:
        first_piece = np.linspace(1 / 120, 5 / 120, len(t) // 10)
        t = np.add.outer(np.arange(10) / 10, first_piece).ravel()
    return np.column_stack((t, _curve(number, t))) + 0.5


def _among_ellipses(number: int, x: Array) -> Any:
    """Return the values of the problems 5 to 12."""
    n_var = x.shape[1]
    t = x[:, 0]
    others = x[:, 1:]
    angles = np.pi / 2 * np.arange(1, n_var) / n_var * x[:, :1]
    g1 = 10 * ((others[ODD] - np.sin(angles[ODD])) ** 2).sum(axis=1)
    g2 = 10 * ((others[EVEN] - np.cos(angles[EVEN])) ** 2).sum(axis=1)
    if number in _WAVES:
        f1 = (1 + SHIFT) * t * (1 + g1)
        f2 = (1 + SHIFT) * _curve(number, t) * (1 + g2)
    else:
        f1 = SHIFT + t + g1
        f2 = SHIFT + _curve(number, t) + g2
    return (f1, f2), tuple(_borders(number, f1, f2))


def _borders(number: int, f1: Array, f2: Array) -> Sequence[Array]:
    """Return the constraints of the problems 5 to 12. The ellipses lie at 45 degrees."""
    constraints = []
    for centre1, centre2, width, length in _ELLIPSES[number]:
        across = (f1 - centre1 + f2 - centre2) / np.sqrt(2)
        along = (f2 - centre2 - f1 + centre1) / np.sqrt(2)
        constraints.append(0.1 - (across / width) ** 2 - (along / length) ** 2)
    if number in _WAVES:
        wave = np.sin(4 * np.pi * (f1 - f2) / np.sqrt(2))
        constraints.append(_WAVES[number] - (f1 + f2) / np.sqrt(2) + wave)
    return constraints


def _on_ray(number: int, t: Array, distance: Array) -> tuple[Array, Array]:
    """Return points on the rays from the ideal point through the unconstrained front.

    The two objectives can worsen independently, so some design reaches each such point.
    """
    f1 = distance * t
    f2 = distance * _curve(number, t)
    if number in _WAVES:
        return (1 + SHIFT) * f1, (1 + SHIFT) * f2
    return SHIFT + f1, SHIFT + f2


@cache
def _traced_front(number: int) -> Array:
    return Plane(partial(_on_ray, number), partial(_borders, number)).front()


def _in_shells(number: int, x: Array) -> Any:
    """Return the values of the problems 13 and 14."""
    radius = 1 + SHIFT + 10 * ((x[:, 2:] - 0.5) ** 2).sum(axis=1)
    elevation, azimuth = np.pi / 2 * x[:, :2].T
    f1 = radius * np.cos(elevation) * np.cos(azimuth)
    f2 = radius * np.cos(elevation) * np.sin(azimuth)
    f3 = radius * np.sin(elevation)
    shells = [(radius**2 - outer**2) * (inner**2 - radius**2) for inner, outer in _SHELLS[number]]
    return (f1, f2, f3), tuple(shells)


def _spherical_front(number: int) -> Array:
    return _RADII[number] * sphere(3)
