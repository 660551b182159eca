"""This module has the problems CF1 to CF10 of the CEC 2009 competition."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import MAX_VARIABLES, whole_number
from ..outputs import Array
from ..problem import Problem
from .benchmark import EVEN, ODD, benchmark, require_size, sphere, sweep


def cf(number: int, n_var: int = 10, n_obj: int | None = None) -> Problem:
    """Return a CF problem. The first one or two variables decide the best values of the rest."""
    function, other_bounds, n_ineq, front = {
        1: (_cf1, (0, 1), 1, _cf1_front),
        2: (_cf2, (-1, 1), 1, _cf2_front),
        3: (_cf3, (-2, 2), 1, _cf3_front),
        4: (_cf4, (-2, 2), 1, _cf4_front),
        5: (_cf5, (-2, 2), 1, _cf4_front),
        6: (_cf6, (-2, 2), 2, _cf6_front),
        7: (_cf7, (-2, 2), 2, _cf6_front),
        8: (_cf8, (-4, 4), 1, _cf8_front),
        9: (_cf9, (-2, 2), 1, _cf9_front),
        10: (_cf10, (-2, 2), 1, _cf9_front),
    }[number]
    name = f"cf{number}"
    n_obj = require_size(name, "n_obj", n_obj, 3 if number >= 8 else 2)
    # Each objective needs a variable of its own, and the constraints of CF6 and CF7 read x4.
    fewest_variables = 4 if n_ineq == 2 else 2 * n_obj - 1
    n_var = whole_number("n_var", n_var, fewest_variables, MAX_VARIABLES)
    bounds = [(0, 1)] * (n_obj - 1) + [other_bounds] * (n_var - n_obj + 1)
    return benchmark(name, function, bounds, n_ineq, front, n_obj)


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


def _cf3(x: Array) -> Any:
    """Return the objectives and the constraint of CF3."""
    x1 = x[:, 0]
    y = x[:, 1:] - np.sin(_angles(x))
    waves = np.cos(20 * np.pi * y / np.sqrt(np.arange(2, x.shape[1] + 1)))

    def distance(part: Any) -> Array:
        total = 4 * (y[part] ** 2).sum(axis=1) - 2 * waves[part].prod(axis=1) + 2
        return 2 * total / y[part].shape[1]

    f1 = x1 + distance(ODD)
    f2 = 1 - x1**2 + distance(EVEN)
    g = 1 + np.sin(2 * np.pi * (f1**2 - f2 + 1)) - f2 - f1**2
    return (f1, f2), g


def _cf3_front() -> Array:
    """Return the front of CF3, which is one point and two curves."""
    f1 = np.concatenate(([0.0], sweep(0.5, 0.5**0.5), sweep(0.75**0.5, 1)))
    return np.column_stack((f1, 1 - f1**2))


def _kinked(y2: Array) -> Array:
    """Return what x2 adds to the second objective in CF4 and CF5."""
    return np.where(y2 < 1.5 * (1 - np.sqrt(0.5)), np.abs(y2), 0.125 + (y2 - 1) ** 2)


def _rugged(y: Array) -> Array:
    """Return what a variable adds to an objective in CF5 and CF7."""
    return 2 * y**2 - np.cos(4 * np.pi * y) + 1


def _offsets(x: Array, amplitude: Array | float) -> Array:
    """Return how far x2 to xn are from a spiral, which the odd ones follow by the cosine."""
    angles = _angles(x)
    spiral = np.sin(angles)
    spiral[ODD] = np.cos(angles[ODD])
    return x[:, 1:] - amplitude * spiral


def _cf4(x: Array) -> Any:
    """Return the objectives and the constraint of CF4."""
    x1 = x[:, 0]
    y = x[:, 1:] - np.sin(_angles(x))
    y2 = y[:, 0]
    h = y**2
    h[:, 0] = _kinked(y2)
    f1 = x1 + h[ODD].sum(axis=1)
    f2 = 1 - x1 + h[EVEN].sum(axis=1)
    t = y2 - 0.5 * x1 + 0.25
    return (f1, f2), -_squash(t)


def _cf5(x: Array) -> Any:
    """Return the objectives and the constraint of CF5."""
    x1 = x[:, 0]
    y = _offsets(x, 0.8 * x[:, :1])
    y2 = y[:, 0]
    h = _rugged(y)
    h[:, 0] = _kinked(y2)
    f1 = x1 + h[ODD].sum(axis=1)
    f2 = 1 - x1 + h[EVEN].sum(axis=1)
    return (f1, f2), 0.5 * x1 - 0.25 - y2


def _cf4_front() -> Array:
    """Return the front of CF4 and CF5, which is three straight pieces."""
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
    return (f1, f2), _floors(complement, y_even)


def _floors(complement: Array, y_even: Array) -> tuple[Array, Array]:
    """Return the constraints of CF6 and CF7, which hold x2 and x4 above their best values."""
    g1 = _signed_root(0.5 * complement - complement**2) - y_even[:, 0]
    g2 = _signed_root(0.25 * np.sqrt(complement) - 0.5 * complement) - y_even[:, 1]
    return g1, g2


def _cf7(x: Array) -> Any:
    """Return the objectives and the constraints of CF7."""
    x1 = x[:, 0]
    y = _offsets(x, 1.0)
    h = _rugged(y)
    constrained = np.s_[:, [0, 2]]  # These are x2 and x4.
    h[constrained] = y[constrained] ** 2
    f1 = x1 + h[ODD].sum(axis=1)
    f2 = (1 - x1) ** 2 + h[EVEN].sum(axis=1)
    return (f1, f2), _floors(1 - x1, y[EVEN])


def _cf6_front() -> Array:
    """Return the front of CF6 and CF7, which has three pieces."""
    f1 = sweep()
    f2 = np.select([f1 <= 0.5, f1 <= 0.75], [(1 - f1) ** 2, (1 - f1) / 2], np.sqrt(1 - f1) / 4)
    return np.column_stack((f1, f2))


def _on_sphere(x: Array, cost: Any) -> tuple[Array, Array, Array]:
    """Return the objectives of CF8 to CF10. `cost` gives what each of x3 to xn adds to them."""
    n = x.shape[1]
    angles = 2 * np.pi * x[:, :1] + np.arange(3, n + 1) * (np.pi / n)
    h = cost(x[:, 2:] - 2 * x[:, 1:2] * np.sin(angles))
    elevation, azimuth = np.pi / 2 * x[:, :2].T
    f1 = np.cos(elevation) * np.cos(azimuth) + 2 * h[:, 1::3].mean(axis=1)
    f2 = np.cos(elevation) * np.sin(azimuth) + 2 * h[:, 2::3].mean(axis=1)
    f3 = np.sin(elevation) + 2 * h[:, 0::3].mean(axis=1)
    return f1, f2, f3


def _sectors(f: tuple[Array, Array, Array], height: Any) -> Array:
    """Return the constraint of CF8 to CF10. `height` turns a sine into the wall's height."""
    f1, f2, f3 = f
    room = 1 - f3**2
    # The published formula divides by 0 at the pole. Beside it, the constraint has a value.
    room = np.where(room == 0, np.finfo(float).eps, room)
    wave = np.sin(2 * np.pi * ((f1**2 - f2**2) / room + 1))
    return 1 + height(wave) - (f1**2 + f2**2) / room


def _cf8(x: Array) -> Any:
    """Return the objectives and the constraint of CF8."""
    f = _on_sphere(x, np.square)
    return f, _sectors(f, lambda wave: 4 * np.abs(wave))


def _cf9(x: Array) -> Any:
    """Return the objectives and the constraint of CF9."""
    f = _on_sphere(x, np.square)
    return f, _sectors(f, lambda wave: 3 * wave)


def _cf10(x: Array) -> Any:
    """Return the objectives and the constraint of CF10."""
    f = _on_sphere(x, lambda y: 4 * y**2 - np.cos(8 * np.pi * y) + 1)
    return f, _sectors(f, lambda wave: wave)


def _meridians(shares: list[float], n_points: int) -> Array:
    """Return arcs of the unit sphere. On each, f1^2 is a fixed share of f1^2 + f2^2."""
    elevation = np.linspace(0, np.pi / 2, n_points)
    arcs = []
    for share in shares:
        f1 = np.sqrt(share) * np.cos(elevation)
        f2 = np.sqrt(1 - share) * np.cos(elevation)
        arcs.append(np.column_stack((f1, f2, np.sin(elevation))))
    return np.vstack(arcs)


def _cf8_front() -> Array:
    """Return the front of CF8, which is five arcs."""
    return _meridians([0, 0.25, 0.5, 0.75, 1], n_points=500)


def _cf9_front() -> Array:
    """Return the front of CF9 and CF10, which is one arc and two sectors of the unit sphere."""
    f = sphere(3)
    f = f[f[:, 2] < 1]
    share = f[:, 0] ** 2 / (f[:, 0] ** 2 + f[:, 1] ** 2)
    is_inside = ((share > 0.25) & (share < 0.5)) | (share > 0.75)
    edges = _meridians([0, 0.25, 0.5, 0.75], n_points=100)
    return np.vstack((f[is_inside], edges))
