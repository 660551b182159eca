"""This module has the problems CTP1 to CTP8 (Deb, Pratap and Meyarivan 2001).

Their function g, which sets the distance from the front, is linear here: g = 1 + x2 + ... + xn.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from .benchmark import benchmark, sweep


class Wave(NamedTuple):
    """A `Wave` is a constraint whose boundary is a wave along a line in objective space.

    The line passes through (0, e) at the angle theta. At the distance t along it, the height of the
    wave is a |sin(b pi t^c)|^d.
    """

    theta: float
    a: float
    b: float
    c: float
    d: float
    e: float

    def height(self, along: Array) -> Array:
        """Return the height of the wave at distances `along` its line."""
        return self.a * np.abs(np.sin(self.b * np.pi * along**self.c)) ** self.d

    def constraint(self, f1: Array, f2: Array) -> Array:
        """Return how far each point is below the wave. A point on it or above it is feasible."""
        sin = np.sin(self.theta)
        cos = np.cos(self.theta)
        along = sin * (f2 - self.e) + cos * f1
        above = cos * (f2 - self.e) - sin * f1
        return self.height(along) - above

    def boundary(self) -> Array:
        """Return points (f1, f2) of the wave. Its zeros are added, as a grid would miss a cusp."""
        zeros = (np.arange(50) / self.b) ** (1 / self.c)
        grid = np.linspace(-1, 3, 40_001)
        along = np.concatenate((zeros, grid))
        height = np.concatenate((np.zeros(len(zeros)), self.height(grid)))
        sin = np.sin(self.theta)
        cos = np.cos(self.theta)
        f1 = cos * along - sin * height
        f2 = self.e + sin * along + cos * height
        return np.column_stack((f1, f2))


# The constraint that CTP6 and CTP8 share. It leaves only bands of the objective space feasible.
_BANDS = Wave(0.1 * np.pi, 40, 0.5, 1, 2, -2)
# The constraints of CTP2 to CTP8, by the problem's number.
WAVES = {
    2: [Wave(-0.2 * np.pi, 0.2, 10, 1, 6, 1)],
    3: [Wave(-0.2 * np.pi, 0.1, 10, 1, 0.5, 1)],
    4: [Wave(-0.2 * np.pi, 0.75, 10, 1, 0.5, 1)],
    5: [Wave(-0.2 * np.pi, 0.1, 10, 2, 0.5, 1)],
    6: [_BANDS],
    7: [Wave(-0.05 * np.pi, 40, 5, 1, 6, 0)],
    8: [_BANDS, Wave(-0.05 * np.pi, 40, 2, 1, 6, 0)],
}


def ctp(number: int, n_var: int = 2) -> Problem:
    """Return one of the problems CTP1 to CTP8."""
    n_var = whole_number("n_var", n_var, 2, MAX_VARIABLES)
    # The feasible bands of CTP6 and CTP8 lie further out, so their x2 to xn go up to 20.
    upper_bound = 20 if number in (6, 8) else 1
    bounds = [(0, 1)] + [(0, upper_bound)] * (n_var - 1)
    if number == 1:
        return benchmark("ctp1", _ctp1, bounds, 2, _ctp1_front)
    waves = WAVES[number]
    return benchmark(
        f"ctp{number}", partial(_ctp, waves), bounds, len(waves), partial(_front, waves)
    )


def _ctp1_limits(f1: Array) -> tuple[Array, Array]:
    """Return the two lower limits that CTP1 puts on f2."""
    return 0.858 * np.exp(-0.541 * f1), 0.728 * np.exp(-0.295 * f1)


def _ctp1(x: Array) -> Any:
    """Return the objectives and the constraints of CTP1."""
    f1 = x[:, 0]
    g = 1 + x[:, 1:].sum(axis=1)
    f2 = g * np.exp(-f1 / g)
    return (f1, f2), tuple(limit - f2 for limit in _ctp1_limits(f1))


def _ctp1_front() -> Array:
    """Return the front of CTP1, which is the highest of the unconstrained front and the limits."""
    f1 = sweep()
    f2 = np.max([np.exp(-f1), *_ctp1_limits(f1)], axis=0)
    return np.column_stack((f1, f2))


def _ctp(waves: list[Wave], x: Array) -> Any:
    """Return the objectives and the constraints of one of CTP2 to CTP8."""
    f1 = x[:, 0]
    g = 1 + x[:, 1:].sum(axis=1)
    f2 = g * (1 - np.sqrt(f1 / g))
    return (f1, f2), tuple(wave.constraint(f1, f2) for wave in waves)


def _front(waves: list[Wave]) -> Array:
    """Return feasible points among which the front of one of CTP2 to CTP8 lies.

    Each point of the front is on a wave, on the unconstrained front, or on the edge f1 = 0.
    """
    t = np.linspace(0, 1, 10_001)
    unconstrained_front = np.column_stack((t**2, 1 - t))
    edge_f2 = np.linspace(1, 6, 50_001)
    edge = np.column_stack((np.zeros_like(edge_f2), edge_f2))
    boundaries = [wave.boundary() for wave in waves]
    f = np.vstack([unconstrained_front, edge, *boundaries])

    f1, f2 = f[(f[:, 0] >= 0) & (f[:, 0] <= 1)].T
    # The root at a cusp turns a rounding error of 1e-15 into 3e-8.
    is_feasible = np.all([wave.constraint(f1, f2) <= 1e-7 for wave in waves], axis=0)
    is_attainable = f2 >= 1 - np.sqrt(f1) - 1e-12
    return np.column_stack((f1, f2))[is_feasible & is_attainable]
