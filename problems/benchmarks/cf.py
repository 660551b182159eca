"""This module has the problems CF1, CF2, CF4 and CF6 of the CEC 2009 competition."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from .benchmark import benchmark, sweep

# In an array whose columns are x2 to xn, this selects the odd variables x3, x5 and so on.
ODD = np.s_[:, 1::2]
# This selects the even variables x2, x4 and so on.
EVEN = np.s_[:, 0::2]


def cf(number: int, n_var: int = 10) -> Problem:
    """Return a CF problem. The best value of each of its other variables depends on x1."""
    n_var = whole_number("n_var", n_var, 4, MAX_VARIABLES)
    function, other_bounds, n_ineq, front = {
        1: (_cf1, (0, 1), 1, _cf1_front),
        2: (_cf2, (-1, 1), 1, _cf2_front),
        4: (_cf4, (-2, 2), 1, _cf4_front),
        6: (_cf6, (-2, 2), 2, _cf6_front),
    }[number]
    bounds = [(0, 1)] + [other_bounds] * (n_var - 1)
    return benchmark(f"cf{number}", function, bounds, n_ineq, front)


def _angles(x: Array) -> Array:
    """Return 6 pi x1 + j pi / n, with a column for each j from 2 to n."""
    n = x.shape[1]
    return 6 * np.pi * x[:, :1] + np.arange(2, n + 1) * (np.pi / n)


def _squash(t: Array) -> Array:
    """Return t / (1 + exp(4 |t|)), in a form that cannot overflow."""
    decay = np.exp(-4 * np.abs(t))
    return t * decay / (1 + decay)


def _signed_root(t: Array) -> Array:
    """Return sign(t) sqrt(|t|)."""
    return np.copysign(np.sqrt(np.abs(t)), t)


def _cf1(x: Array) -> Any:
    """Return the objectives and the constraint of CF1."""
    n = x.shape[1]
    exponents = 0.5 * (1 + 3 * np.arange(n - 1) / (n - 2))
    y = x[:, 1:] - x[:, :1] ** exponents
    f1 = x[:, 0] + 2 * (y[ODD] ** 2).mean(axis=1)
    f2 = 1 - x[:, 0] + 2 * (y[EVEN] ** 2).mean(axis=1)
    g = 1 + np.abs(np.sin(10 * np.pi * (f1 - f2 + 1))) - f1 - f2
    return (f1, f2), g


def _cf1_front() -> Array:
    """Return the front of CF1, which is 21 separate points."""
    f1 = np.arange(21) / 20
    return np.column_stack((f1, 1 - f1))


def _cf2(x: Array) -> Any:
    """Return the objectives and the constraint of CF2."""
    x1 = x[:, 0]
    others = x[:, 1:]
    angles = _angles(x)
    f1 = x1 + 2 * ((others[ODD] - np.sin(angles[ODD])) ** 2).mean(axis=1)
    f2 = 1 - np.sqrt(x1) + 2 * ((others[EVEN] - np.cos(angles[EVEN])) ** 2).mean(axis=1)
    t = f2 + np.sqrt(f1) - np.sin(2 * np.pi * (np.sqrt(f1) - f2 + 1)) - 1
    return (f1, f2), -_squash(t)


def _cf2_front() -> Array:
    """Return the front of CF2, which is one point and two curves."""
    f1 = np.concatenate(([0.0], sweep(1 / 16, 1 / 4), sweep(9 / 16, 1)))
    return np.column_stack((f1, 1 - np.sqrt(f1)))


def _cf4(x: Array) -> Any:
    """Return the objectives and the constraint of CF4."""
    x1 = x[:, 0]
    y = x[:, 1:] - np.sin(_angles(x))
    y2 = y[:, 0]
    h = y**2
    h[:, 0] = np.where(y2 < 1.5 * (1 - np.sqrt(0.5)), np.abs(y2), 0.125 + (y2 - 1) ** 2)
    f1 = x1 + h[ODD].sum(axis=1)
    f2 = 1 - x1 + h[EVEN].sum(axis=1)
    t = y2 - 0.5 * x1 + 0.25
    return (f1, f2), -_squash(t)


def _cf4_front() -> Array:
    """Return the front of CF4, which is three straight pieces."""
    f1 = sweep()
    f2 = np.select([f1 <= 0.5, f1 <= 0.75], [1 - f1, 0.75 - f1 / 2], 1.125 - f1)
    return np.column_stack((f1, f2))


def _cf6(x: Array) -> Any:
    """Return the objectives and the constraints of CF6."""
    x1 = x[:, 0]
    others = x[:, 1:]
    angles = _angles(x)
    amplitude = 0.8 * x[:, :1]
    y_odd = others[ODD] - amplitude * np.cos(angles[ODD])
    y_even = others[EVEN] - amplitude * np.sin(angles[EVEN])
    complement = 1 - x1
    # Each einsum is the sum of the squares in a row.
    f1 = x1 + np.einsum("ij,ij->i", y_odd, y_odd)
    f2 = complement**2 + np.einsum("ij,ij->i", y_even, y_even)
    g1 = _signed_root(0.5 * complement - complement**2) - y_even[:, 0]
    g2 = _signed_root(0.25 * np.sqrt(complement) - 0.5 * complement) - y_even[:, 1]
    return (f1, f2), (g1, g2)


def _cf6_front() -> Array:
    """Return the front of CF6, which has three pieces."""
    f1 = sweep()
    f2 = np.select([f1 <= 0.5, f1 <= 0.75], [(1 - f1) ** 2, (1 - f1) / 2], np.sqrt(1 - f1) / 4)
    return np.column_stack((f1, f2))
