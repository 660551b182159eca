"""This module orders points for survival so that every direction in objective space keeps one."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array
from .pareto import nondominated


def niche_order(f: Array, violation: Array, n_niches: int) -> Array:
    """Return row indices: the best of each niche, then the second best of each, and so on.

    A niche is a cone from the ideal point. Inside it, less violation wins, and then nearness to
    that point. So a dominated or infeasible point survives if it is the best in its direction.
    """
    least_violating = (violation == violation.min()).nonzero()[0]
    front = least_violating[nondominated(f.take(least_violating, 0))]
    place = _from_ideal(f, front)
    niche = _niche_numbers(place, n_niches)

    # Sorting small whole numbers again is far quicker than sorting by three keys twice.
    by_merit = np.lexsort(((place * place).sum(axis=0), violation))
    niche = niche[by_merit]
    by_niche = niche.argsort(kind="stable")
    sorted_niches = niche[by_niche]
    rank_in_niche = np.arange(len(f)) - sorted_niches.searchsorted(sorted_niches)
    turn = np.empty(len(f), dtype=np.int64)
    turn[by_merit[by_niche]] = 2 * rank_in_niche
    turn[front] -= 1  # the front goes first among those of the same rank
    return by_merit[turn[by_merit].argsort(kind="stable")]


def _from_ideal(f: Array, front: Array) -> Array:
    """Return the points as columns, measured from the ideal point in ranges of the rows `front`."""
    columns = f.T.copy()
    ideal = columns.min(axis=1, keepdims=True)
    # The median keeps the cones wide while the front is still a point or two.
    median = np.partition(columns, len(f) // 2, axis=1)[:, len(f) // 2]
    extent = np.maximum(columns.take(front, 1).max(axis=1), median)[:, None] - ideal
    extent[extent == 0] = 1.0
    furthest = 1e12 * np.minimum(extent, 1e290)  # so that nothing overflows
    return np.minimum(columns - ideal, furthest) / extent + 1e-6


def _niche_numbers(place: Array, n_niches: int) -> Array:
    """Return each column's cell in a grid of about `n_niches` cells of directions."""
    n_dimensions = len(place) - 1
    n_cuts = round((n_niches * math.factorial(n_dimensions)) ** (1 / max(n_dimensions, 1)))
    cells = (place[:n_dimensions] * (n_cuts / place.sum(axis=0))).astype(np.int64)
    # With many objectives this number may wrap around, which is harmless.
    return n_cuts ** np.arange(n_dimensions) @ cells
