"""This module has what the built-in problems with a known true front share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np

from ..outputs import Array
from ..problem import Problem

# The number of points along each smooth piece of a true front.
N_SAMPLES = 2001


def benchmark(
    name: str,
    function: Callable[[Array], Any],
    bounds: Any,
    n_ineq: int,
    candidates: Callable[[], Array],
) -> Problem:
    """Return a vectorised problem with two objectives and a known true front.

    `candidates` returns the objectives of feasible points. The true front is those of them that are
    not dominated.
    """
    return Problem(
        function, bounds, 2, n_ineq, vectorized=True, name=name, pareto_front=_Front(candidates)
    )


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
