"""This module has the classic problems OSY, TNK and CONSTR."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..outputs import Array
from ..problem import Problem
from .benchmark import benchmark, sweep


def osy() -> Problem:
    """Return Osyczka and Kundu's problem. Its front has five pieces, on different constraints."""
    bounds = [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)]
    return benchmark("osy", _osy, bounds, 6, _osy_front)


def _osy(x: Array) -> Any:
    """Return the objectives and the constraints of OSY."""
    x1, x2, x3, x4, x5, x6 = x.T
    f1 = -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2)
    f2 = (x**2).sum(axis=1)
    g = (
        2 - x1 - x2,
        x1 + x2 - 6,
        x2 - x1 - 2,
        x1 - 3 * x2 - 2,
        (x3 - 3) ** 2 + x4 - 4,
        4 - (x5 - 3) ** 2 - x6,
    )
    return (f1, f2), g


def _osy_front() -> Array:
    """Return the objectives along the five lines of designs on which the front of OSY lies."""
    t = sweep()
    pieces: list[Any] = [
        (5, 1, 1 + 4 * t, 0, 5, 0),
        (5, 1, 1 + 4 * t, 0, 1, 0),
        (2 + 3 * t, t, 1, 0, 1, 0),
        (0, 2, 1 + 4 * t, 0, 1, 0),
        (t, 2 - t, 1, 0, 1, 0),
    ]
    x = np.vstack([np.column_stack(np.broadcast_arrays(*piece)) for piece in pieces])
    f, _ = _osy(x)
    return np.column_stack(f)


def tnk() -> Problem:
    """Return Tanaka's problem. Its front lies in separate pieces along a wavy constraint."""
    return benchmark("tnk", _tnk, [(0, np.pi)] * 2, 2, _tnk_front)


def _tnk(x: Array) -> Any:
    """Return the objectives of TNK, which are its variables, and its constraints."""
    x1, x2 = x.T
    wave = 1 + 0.1 * np.cos(16 * np.arctan2(x1, x2)) - x1**2 - x2**2
    circle = (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 - 0.5
    return x, (wave, circle)


def _tnk_front() -> Array:
    """Return the points of the wavy constraint that satisfy the other constraint."""
    angle = np.linspace(0, np.pi / 2, 10_001)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    x = np.column_stack((radius * np.sin(angle), radius * np.cos(angle)))
    _, (_, circle) = _tnk(x)
    return x[circle <= 0]


def constr() -> Problem:
    """Return Deb's CONSTR. A constraint cuts off part of its unconstrained front."""
    return benchmark("constr", _constr, [(0.1, 1), (0, 5)], 2, _constr_front)


def _constr(x: Array) -> Any:
    """Return the objectives and the constraints of CONSTR."""
    x1, x2 = x.T
    f = (x1, (1 + x2) / x1)
    g = (6 - x2 - 9 * x1, 1 + x2 - 9 * x1)
    return f, g


def _constr_front() -> Array:
    """Return the front of CONSTR, which follows the first constraint and then the bound x2 = 0."""
    x1 = np.concatenate((sweep(7 / 18, 2 / 3), sweep(2 / 3, 1)))
    x2 = np.maximum(6 - 9 * x1, 0)
    f, _ = _constr(np.column_stack((x1, x2)))
    return np.column_stack(f)
