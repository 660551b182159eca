"""What the built-in problems share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np

from ..outputs import Array
from ..problem import Problem

# Points along each smooth piece of a true front.
SAMPLES = 2001


def benchmark(
    name: str,
    function: Callable[[Array], Any],
    bounds: Any,
    n_ineq: int,
    candidates: Callable[[], Array],
) -> Problem:
    """A vectorised two-objective problem whose front is the best of the feasible `candidates`."""
    return Problem(
        function, bounds, 2, n_ineq, vectorized=True, name=name, pareto_front=_Front(candidates)
    )


class _Front:
    """A class and not a closure, so that a problem can be pickled."""

    def __init__(self, candidates: Callable[[], Array]) -> None:
        self.candidates = candidates

    def __call__(self) -> Array:
        # Rounding errors would let the far end of a flat stretch pass as non-dominated.
        f = moocore.filter_dominated(self.candidates().round(12))
        return f[f[:, 0].argsort()]


def sweep(start: float = 0.0, stop: float = 1.0) -> Array:
    """Evenly spaced values of a curve's parameter."""
    return np.linspace(start, stop, SAMPLES)
