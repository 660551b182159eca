"""This module has the problems MW1 to MW14 of Ma and Wang (2019).

The first `n_obj - 1` variables give a design's position along the front. The others give its
distance `g`, which is 1 at best.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from . import mw_scalable
from .benchmark import benchmark, require_size
from .tracing import Plane

Pair = tuple[Array, Array]


def mw(number: int, n_var: int = 10, n_obj: int | None = None) -> Problem:
    """Return an MW problem. MW4, MW8 and MW14 take any number of objectives, by default 3."""
    name = f"mw{number}"
    distance = _DISTANCES[number]
    front: Callable[[], Array] | None
    if number in _PLANES:
        n_obj = require_size(name, "n_obj", n_obj, 2)
        function = partial(_on_plane, number)
        up = _PLANES[number].last_position
        front = partial(_traced_front, number)
    else:
        n_obj = whole_number("n_obj", 3 if n_obj is None else n_obj, 2, MAX_VARIABLES)
        values, surface, up = mw_scalable.PROBLEMS[number]
        function = partial(_scalable, values, distance, n_obj)
        front = partial(surface, n_obj) if n_obj <= mw_scalable.MAX_FRONT_OBJECTIVES else None
    n_var = whole_number("n_var", n_var, n_obj, MAX_VARIABLES)
    if n_var == n_obj:
        front = None  # The distance cannot then take every value that the front needs.
    n_ineq = _N_CONSTRAINTS.get(number, 1)
    return benchmark(name, function, [(0, up)] * n_var, n_ineq, front, n_obj)


def _on_plane(number: int, x: Array) -> Any:
    """Return the objectives and the constraints of a problem that has two objectives."""
    plane = _PLANES[number]
    position = x[:, 0] ** x.shape[1] if number == 10 else x[:, 0]
    f = plane.objectives(position, _DISTANCES[number](x, 2))
    return f, tuple(plane.constraints(plane.borders(*f)))


def _scalable(
    values: Callable[..., Any], distance: Callable[..., Any], n_obj: int, x: Array
) -> Any:
    """Return the objectives and the constraint of a problem that has any number of objectives."""
    return values(x[:, : n_obj - 1], distance(x, n_obj))


@cache
def _traced_front(number: int) -> Array:
    return _PLANES[number].front()


# The three distance functions


def _biased(x: Array, n_obj: int) -> Array:
    """Return a distance that hardly changes over most of each variable's range."""
    n_var = x.shape[1]
    optimum = 0.5 + np.arange(n_obj - 1, n_var) / (2 * n_var)
    offset = x[:, n_obj - 1 :] ** (n_var - n_obj) - optimum
    return 1 + (1 - np.exp(-10 * offset**2)).sum(axis=1)


def _multimodal(x: Array, n_obj: int) -> Array:
    """Return a distance that has local minima far from the best one."""
    n_var = x.shape[1]
    offset = x[:, n_obj - 1 :] - np.arange(n_obj - 1, n_var) / n_var
    z = 1 - np.exp(-10 * offset**2)
    return 1 + (0.1 / n_var * z**2 + 1.5 - 1.5 * np.cos(2 * np.pi * z)).sum(axis=1)


def _linked(x: Array, n_obj: int) -> Array:
    """Return a distance in which the best value of each variable depends on the one before."""
    offset = x[:, n_obj - 1 :] + (x[:, n_obj - 2 : -1] - 0.5) ** 2 - 1
    return 1 + 2 * (offset**2).sum(axis=1)


# The objectives, from a position `t` and a distance `g`


def _line(slope: float, t: Array, g: Array) -> Pair:
    return t, g - slope * t


def _circle(squared_radius: float, t: Array, g: Array) -> Pair:
    # At the upper bound, a rounding error can make the difference negative.
    return g * t, g * np.sqrt(np.maximum(squared_radius - t**2, 0))


def _power(exponent: float, t: Array, g: Array) -> Pair:
    return g * t, g * (1 - t**exponent)


def _mw12_objectives(t: Array, g: Array) -> Pair:
    return g * t, g * (0.85 - 0.8 * t - 0.08 * np.abs(np.sin(3.2 * np.pi * t)))


def _mw13_objectives(t: Array, g: Array) -> Pair:
    return g * t, g * (5 - np.exp(t) - 0.5 * np.abs(np.sin(3 * np.pi * t)))


# The borders of the constraints


def _wavy_line(frequency: float, f1: Array, f2: Array) -> list[Array]:
    along = np.sqrt(2) * (f2 - f1)
    return [f1 + f2 - 1 - 0.5 * np.sin(frequency * np.pi * along) ** 8]


def _mw3_borders(f1: Array, f2: Array) -> list[Array]:
    wave = np.sin(0.75 * np.pi * np.sqrt(2) * (f2 - f1))
    return [f1 + f2 - 1.05 - 0.45 * wave**6, 0.85 - f1 - f2 + 0.3 * wave**2]


def _mw5_borders(f1: Array, f2: Array) -> list[Array]:
    squared_radius = f1**2 + f2**2
    angle = np.arctan2(f2, f1)
    wave = np.sin(6 * (np.pi / 2 - 2 * np.abs(angle - np.pi / 4)) ** 3)
    return [
        squared_radius - (1.7 - 0.2 * np.sin(2 * angle)) ** 2,
        (1 + 0.5 * wave) ** 2 - squared_radius,
        (1 - 0.45 * wave) ** 2 - squared_radius,
    ]


def _mw6_borders(f1: Array, f2: Array) -> list[Array]:
    wave = np.cos(6 * np.arctan2(f2, f1) ** 4) ** 10
    return [(f1 / (1 + 0.15 * wave)) ** 2 + (f2 / (1 + 0.75 * wave)) ** 2 - 1]


def _mw7_borders(f1: Array, f2: Array) -> list[Array]:
    squared_radius = f1**2 + f2**2
    wave = np.sin(4 * np.arctan2(f2, f1)) ** 8
    return [squared_radius - (1.2 + 0.4 * wave**2) ** 2, (1.15 - 0.2 * wave) ** 2 - squared_radius]


def _mw9_borders(f1: Array, f2: Array) -> list[Array]:
    return [
        1 - 0.64 * f1**2 - f2,
        1 - 0.36 * f1**2 - f2,
        1.35**2 - (f1 + 0.35) ** 2 - f2,
        1.15**2 - (f1 + 0.15) ** 2 - f2,
    ]


def _parabolas(shapes: Sequence[tuple[float, float]], f1: Array, f2: Array) -> list[Array]:
    return [height - curvature * f1**2 - f2 for height, curvature in shapes]


def _mw12_borders(f1: Array, f2: Array) -> list[Array]:
    # Each line has a height and a slope, and then the wavelength in f1 of its ripple.
    lines = [(1, 0.625, 1.6), (1.4, 0.875, 1.6), (1, 0.8, 1.5), (1.8, 1.125, 1.6)]
    return [
        height - slope * f1 - f2 + 0.08 * np.sin(2 * np.pi * (f2 / height - f1 / wavelength))
        for height, slope, wavelength in lines
    ]


def _mw13_borders(f1: Array, f2: Array) -> list[Array]:
    drops = [1 + f1 + 0.5 * f1**2, 1 + 0.7 * f1, np.exp(f1), 1 + 0.4 * f1]
    ripple = 0.5 * np.sin(3 * np.pi * f1)
    return [5 - drop - ripple - f2 for drop in drops]


# The constraints that are made of several borders


def _bands(signs: Sequence[int], borders: Sequence[Array]) -> list[Array]:
    """Return a constraint for each pair of borders. With 1 it holds between them, -1 outside."""
    pairs = zip(signs, borders[0::2], borders[1::2])
    return [sign * first * second for sign, first, second in pairs]


def _either_band(borders: Sequence[Array]) -> list[Array]:
    """Return one constraint, which holds between the first two borders and the last two."""
    first, second = _bands((1, 1), borders)
    return [np.minimum(first, second)]


# These are the height and the curvature of each parabola of MW10, and of MW11.
_MW10_SHAPES = [(2, 4), (2, 8), (2, 2), (2, 16), (1, 1), (1.2, 1.2)]
_MW11_SHAPES = [
    *[(3, 1), (3, 2), (3, 0.625), (3, 7)],
    *[(1.62, 0.18), (1.125, 0.125), (2.07, 0.23), (0.63, 0.07)],
]
# These are the problems that always have two objectives, by their numbers.
_PLANES = {
    1: Plane(partial(_line, 0.85), partial(_wavy_line, 2)),
    2: Plane(partial(_line, 1), partial(_wavy_line, 3)),
    3: Plane(partial(_line, 1), _mw3_borders),
    5: Plane(partial(_circle, 1), _mw5_borders),
    6: Plane(partial(_circle, 1.1**2), _mw6_borders, last_position=1.1),
    7: Plane(partial(_circle, 1), _mw7_borders),
    9: Plane(partial(_power, 0.6), _mw9_borders, _either_band),
    10: Plane(partial(_power, 2), partial(_parabolas, _MW10_SHAPES), partial(_bands, (-1, 1, 1))),
    11: Plane(
        partial(_circle, 2),
        partial(_parabolas, _MW11_SHAPES),
        partial(_bands, (-1, 1, -1, 1)),
        last_position=2**0.5,
        lone_positions=(1.0,),
    ),
    12: Plane(_mw12_objectives, _mw12_borders, partial(_bands, (-1, 1))),
    13: Plane(_mw13_objectives, _mw13_borders, partial(_bands, (-1, 1)), last_position=1.5),
}
# This is the distance function of each problem.
_DISTANCES = {
    **dict.fromkeys((1, 4, 5, 9, 12), _biased),
    **dict.fromkeys((2, 6, 8, 10, 13), _multimodal),
    **dict.fromkeys((3, 7, 11, 14), _linked),
}
# These problems have more than one constraint.
_N_CONSTRAINTS = {3: 2, 5: 3, 7: 2, 10: 3, 11: 4, 12: 2, 13: 2}
