"""This module has what the built-in problems with a known true front share."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any

import moocore
import numpy as np

from ..outputs import Array
from ..problem import Problem

# The number of points along each smooth piece of a true front.
N_SAMPLES = 2001
# A front of three or more objectives has at most this many points.
N_SURFACE_POINTS = 5050
# In an array whose columns are x2 to xn, this selects the odd variables x3, x5 and so on.
ODD = np.s_[:, 1::2]
# This selects the even variables x2, x4 and so on.
EVEN = np.s_[:, 0::2]


def benchmark(
    name: str,
    function: Callable[[Array], Any],
    bounds: Any,
    n_ineq: int,
    candidates: Callable[[], Array] | None,
    n_obj: int = 2,
) -> Problem:
    """Return a vectorised problem with its true front.

    `candidates` returns the objectives of feasible points. The true front is those of them that are
    not dominated. It is None at a size for which the front is not known.
    """
    front = None if candidates is None else _Front(candidates)
    return Problem(function, bounds, n_obj, n_ineq, vectorized=True, name=name, pareto_front=front)


def require_size(name: str, option: str, given: int | None, fixed: int) -> int:
    """Return a size that the problem `name` has fixed, and refuse any other that is given."""
    if given not in (None, fixed):
        raise ValueError(f"{name} has a fixed {option} of {fixed}")
    return fixed


class _Front:
    """A `_Front` computes a true front when it is called. Unlike a closure, it can be pickled."""

    def __init__(self, candidates: Callable[[], Array]) -> None:
        self.candidates = candidates

    def __call__(self) -> Array:
        # Rounding errors would let the far end of a flat stretch pass as non-dominated.
        f = moocore.filter_dominated(self.candidates().round(12))
        return f[f[:, 0].argsort()]


def sweep(start: float = 0.0, stop: float = 1.0) -> Array:
    """Return evenly spaced values for the parameter of a curve."""
    return np.linspace(start, stop, N_SAMPLES)


def n_surface_points(n_obj: int) -> int:
    """Return the most points that a front of this many objectives may have."""
    return N_SAMPLES if n_obj == 2 else N_SURFACE_POINTS


def simplex(n_obj: int) -> Array:
    """Return Das and Dennis's even lattice of the points whose objectives sum to 1."""
    n_steps = 1
    while math.comb(n_steps + n_obj, n_obj - 1) <= n_surface_points(n_obj):
        n_steps += 1
    # Each point shares out the steps by putting dividers between them.
    n_places = n_steps + n_obj - 1
    dividers = np.array(list(combinations(range(n_places), n_obj - 1)))
    return (np.diff(dividers, axis=1, prepend=-1, append=n_places) - 1) / n_steps


def sphere(n_obj: int) -> Array:
    """Return points that are spread over the positive part of the unit sphere."""
    # The sine evens out the lattice, which would be sparse at the centre.
    points = np.sin(np.pi / 2 * simplex(n_obj))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def is_benchmark(function: Any) -> bool:
    """Return whether `function` is that of a built-in problem."""
    function = getattr(function, "func", function)
    return str(getattr(function, "__module__", "")).startswith(f"{__package__}.")


def has_built_in_front(problem: Problem) -> bool:
    """Return whether a problem's true front is one that we have worked out."""
    return isinstance(problem._given_front, _Front)
