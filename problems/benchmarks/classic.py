"""OSY, TNK and CONSTR."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..outputs import Array
from ..problem import Problem
from .benchmark import benchmark, sweep


def osy() -> Problem:
    """Osyczka and Kundu: a front of five pieces, each on other constraints."""
    bounds = [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)]
    return benchmark("osy", _osy, bounds, 6, _osy_front)


def _osy(x: Array) -> Any:
    x1, x2, x3, x4, x5, x6 = x.T
    f1 = -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2)
    g = (
        2 - x1 - x2,
        x1 + x2 - 6,
        x2 - x1 - 2,
        x1 - 3 * x2 - 2,
        (x3 - 3) ** 2 + x4 - 4,
        4 - (x5 - 3) ** 2 - x6,
    )
    return (f1, (x**2).sum(axis=1)), g


def _osy_front() -> Array:
    t = sweep()
    pieces: list[Any] = [
        (5, 1, 1 + 4 * t, 0, 5, 0),
        (5, 1, 1 + 4 * t, 0, 1, 0),
        (2 + 3 * t, t, 1, 0, 1, 0),
        (0, 2, 1 + 4 * t, 0, 1, 0),
        (t, 2 - t, 1, 0, 1, 0),
    ]
    x = np.vstack([np.column_stack(np.broadcast_arrays(*piece)) for piece in pieces])
    return np.column_stack(_osy(x)[0])


def tnk() -> Problem:
    """Tanaka: a broken front along a wavy constraint."""
    return benchmark("tnk", _tnk, [(0, np.pi)] * 2, 2, _tnk_front)


def _tnk(x: Array) -> Any:
    x1, x2 = x.T
    wave = 1 + 0.1 * np.cos(16 * np.arctan2(x1, x2)) - x1**2 - x2**2
    return x, (wave, (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 - 0.5)


def _tnk_front() -> Array:
    angle = np.linspace(0, np.pi / 2, 10_001)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    x = np.column_stack((radius * np.sin(angle), radius * np.cos(angle)))
    return x[_tnk(x)[1][1] <= 0]


def constr() -> Problem:
    """Deb's CONSTR: part of the unconstrained front is cut off."""
    return benchmark("constr", _constr, [(0.1, 1), (0, 5)], 2, _constr_front)


def _constr(x: Array) -> Any:
    x1, x2 = x.T
    return (x1, (1 + x2) / x1), (6 - x2 - 9 * x1, 1 + x2 - 9 * x1)


def _constr_front() -> Array:
    x1 = np.concatenate((sweep(7 / 18, 2 / 3), sweep(2 / 3, 1)))
    return np.column_stack(_constr(np.column_stack((x1, np.maximum(6 - 9 * x1, 0))))[0])
