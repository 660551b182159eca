"""CTP1 to CTP8 (Deb, Pratap and Meyarivan 2001), with a linear g."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from .benchmark import benchmark, sweep


class Wave(NamedTuple):
    """A constraint that is a wave along a line through (0, e), turned by theta."""

    theta: float
    a: float
    b: float
    c: float
    d: float
    e: float

    def height(self, along: Array) -> Array:
        return self.a * np.abs(np.sin(self.b * np.pi * along**self.c)) ** self.d

    def constraint(self, f1: Array, f2: Array) -> Array:
        sin, cos = np.sin(self.theta), np.cos(self.theta)
        return self.height(sin * (f2 - self.e) + cos * f1) - (cos * (f2 - self.e) - sin * f1)

    def boundary(self) -> Array:
        """Points of the wave, with its zeros: a grid would miss those that are cusps."""
        zeros = (np.arange(50) / self.b) ** (1 / self.c)
        along = np.concatenate((zeros, np.linspace(-1, 3, 40_001)))
        height = np.concatenate((np.zeros(len(zeros)), self.height(along[len(zeros) :])))
        sin, cos = np.sin(self.theta), np.cos(self.theta)
        return np.column_stack((cos * along - sin * height, self.e + sin * along + cos * height))


_BANDS = Wave(0.1 * np.pi, 40, 0.5, 1, 2, -2)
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
    """CTP1 to CTP8. The bands of CTP6 and CTP8 lie further out, so their x2.. reach 20."""
    n_var = whole_number("n_var", n_var, 2, MAX_VARIABLES)
    bounds = [(0, 1)] + [(0, 20 if number in (6, 8) else 1)] * (n_var - 1)
    if number == 1:
        return benchmark("ctp1", _ctp1, bounds, 2, _ctp1_front)
    waves = WAVES[number]
    return benchmark(
        f"ctp{number}", partial(_ctp, waves), bounds, len(waves), partial(_front, waves)
    )


def _ctp1_limits(f1: Array) -> tuple[Array, Array]:
    return 0.858 * np.exp(-0.541 * f1), 0.728 * np.exp(-0.295 * f1)


def _ctp1(x: Array) -> Any:
    f1, g = x[:, 0], 1 + x[:, 1:].sum(axis=1)
    f2 = g * np.exp(-f1 / g)
    return (f1, f2), tuple(limit - f2 for limit in _ctp1_limits(f1))


def _ctp1_front() -> Array:
    f1 = sweep()
    return np.column_stack((f1, np.max([np.exp(-f1), *_ctp1_limits(f1)], axis=0)))


def _ctp(waves: list[Wave], x: Array) -> Any:
    f1, g = x[:, 0], 1 + x[:, 1:].sum(axis=1)
    f2 = g * (1 - np.sqrt(f1 / g))
    return (f1, f2), tuple(wave.constraint(f1, f2) for wave in waves)


def _front(waves: list[Wave]) -> Array:
    """The front lies on a wave, on the unconstrained front, or on the edge f1 = 0."""
    t = np.linspace(0, 1, 10_001)
    edge = np.linspace(1, 6, 50_001)
    free = np.column_stack((t**2, 1 - t))
    f = np.vstack([free, np.column_stack((0 * edge, edge)), *(w.boundary() for w in waves)])
    f1, f2 = f[(f[:, 0] >= 0) & (f[:, 0] <= 1)].T
    # The root at a cusp turns a rounding error of 1e-15 into 3e-8.
    feasible = np.all([wave.constraint(f1, f2) <= 1e-7 for wave in waves], axis=0)
    return np.column_stack((f1, f2))[feasible & (f2 >= 1 - np.sqrt(f1) - 1e-12)]
