"""CF1, CF2, CF4 and CF6 of the CEC 2009 competition."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from .benchmark import benchmark, sweep

# Columns of x2..xn: the odd variables from x3, and the even ones from x2.
ODD, EVEN = np.s_[:, 1::2], np.s_[:, 0::2]


def cf(number: int, n_var: int = 10) -> Problem:
    """A CF problem: each variable's best value depends on x1."""
    n_var = whole_number("n_var", n_var, 4, MAX_VARIABLES)
    function, others, n_ineq = {
        1: (_cf1, (0, 1), 1),
        2: (_cf2, (-1, 1), 1),
        4: (_cf4, (-2, 2), 1),
        6: (_cf6, (-2, 2), 2),
    }[number]
    bounds = [(0, 1)] + [others] * (n_var - 1)
    return benchmark(f"cf{number}", function, bounds, n_ineq, partial(_front, number))


def _angles(x: Array) -> Array:
    n = x.shape[1]
    return 6 * np.pi * x[:, :1] + np.arange(2, n + 1) * (np.pi / n)


def _squash(t: Array) -> Array:
    fade = np.exp(-4 * np.abs(t))
    return t * fade / (1 + fade)


def _root(t: Array) -> Array:
    return np.copysign(np.sqrt(np.abs(t)), t)


def _cf1(x: Array) -> Any:
    n = x.shape[1]
    y = x[:, 1:] - x[:, :1] ** (0.5 * (1 + 3 * np.arange(n - 1) / (n - 2)))
    f1 = x[:, 0] + 2 * (y[ODD] ** 2).mean(axis=1)
    f2 = 1 - x[:, 0] + 2 * (y[EVEN] ** 2).mean(axis=1)
    return (f1, f2), 1 + np.abs(np.sin(10 * np.pi * (f1 - f2 + 1))) - f1 - f2


def _cf2(x: Array) -> Any:
    x1, rest, angle = x[:, 0], x[:, 1:], _angles(x)
    f1 = x1 + 2 * ((rest[ODD] - np.sin(angle[ODD])) ** 2).mean(axis=1)
    f2 = 1 - np.sqrt(x1) + 2 * ((rest[EVEN] - np.cos(angle[EVEN])) ** 2).mean(axis=1)
    return (f1, f2), -_squash(f2 + np.sqrt(f1) - np.sin(2 * np.pi * (np.sqrt(f1) - f2 + 1)) - 1)


def _cf4(x: Array) -> Any:
    x1, y = x[:, 0], x[:, 1:] - np.sin(_angles(x))
    y2, h = y[:, 0], y**2
    h[:, 0] = np.where(y2 < 1.5 * (1 - np.sqrt(0.5)), np.abs(y2), 0.125 + (y2 - 1) ** 2)
    return (x1 + h[ODD].sum(axis=1), 1 - x1 + h[EVEN].sum(axis=1)), -_squash(y2 - 0.5 * x1 + 0.25)


def _cf6(x: Array) -> Any:
    x1, rest, angle, reach = x[:, 0], x[:, 1:], _angles(x), 0.8 * x[:, :1]
    odd, even = rest[ODD] - reach * np.cos(angle[ODD]), rest[EVEN] - reach * np.sin(angle[EVEN])
    left = 1 - x1
    f = x1 + np.einsum("ij,ij->i", odd, odd), left**2 + np.einsum("ij,ij->i", even, even)
    g1 = _root(0.5 * left - left**2) - even[:, 0]
    g2 = _root(0.25 * np.sqrt(left) - 0.5 * left) - even[:, 1]
    return f, (g1, g2)


def _front(number: int) -> Array:
    f1 = sweep()
    if number == 1:
        f1 = np.arange(21) / 20
        f2 = 1 - f1
    elif number == 2:
        f1 = np.concatenate(([0.0], sweep(1 / 16, 1 / 4), sweep(9 / 16, 1)))
        f2 = 1 - np.sqrt(f1)
    elif number == 4:
        f2 = np.select([f1 <= 0.5, f1 <= 0.75], [1 - f1, 0.75 - f1 / 2], 1.125 - f1)
    else:
        f2 = np.select([f1 <= 0.5, f1 <= 0.75], [(1 - f1) ** 2, (1 - f1) / 2], np.sqrt(1 - f1) / 4)
    return np.column_stack((f1, f2))
