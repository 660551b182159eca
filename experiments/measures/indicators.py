"""This module measures how good a front is.

A front has a row of minimised objectives for each point. An empty front gets the worst score.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...operators.kernels.arrays import Array
from ...operators.kernels.pareto import nondominated
from .reference import Reference, checked_reference_point, require_span

# The cover metric compares this many points at a time, to limit its memory.
CHUNK_SIZE = 256


def cover(front: ArrayLike, other: ArrayLike) -> float:
    """Return the share of `other` that `front` weakly dominates.

    This is the cover metric C(front, other) of equation (33).

    Args:
        front: The covering front, with a row of minimised objectives for each point.
        other: The front to be covered, in the same form.

    Returns:
        A share from 0 to 1. An empty front covers nothing, and any other covers an empty one.

    Example:
        >>> from cmboa_deap.experiments import cover
        >>> cover([(1, 1)], [(2, 2), (0, 3)])
        0.5
    """
    covering = _as_front(front)
    targets = _as_front(other)
    if not len(covering):
        return 0.0
    if not len(targets):
        return 1.0
    chunks = np.array_split(targets, len(targets) // CHUNK_SIZE + 1)
    # The objectives are the first axis, since numpy reduces a short last axis slowly.
    columns = covering.T.copy()[:, None]
    is_covered = [
        np.all(columns <= chunk.T.copy()[..., None], axis=0).any(axis=1) for chunk in chunks
    ]
    return float(np.concatenate(is_covered).mean())


def hypervolume_ratio(
    front: ArrayLike, reference: ArrayLike, *, reference_point: ArrayLike | None = None
) -> float:
    """Return the hypervolume of `front`, divided by that of `reference`.

    The objectives are scaled so that `reference` spans 0 to 1.

    Args:
        front: The front to score, with a row of minimised objectives for each point.
        reference: The true or best known front, in the same form. Dominated rows are left out.
        reference_point: Where both volumes end, in that scale: one number, or one for each
            objective. The default is 1.1.

    Returns:
        The ratio, for which larger is better. It is 0 for an empty front.

    Example:
        >>> from cmboa_deap.experiments import hypervolume_ratio
        >>> reference = [(0, 1), (0.5, 0.5), (1, 0)]
        >>> round(hypervolume_ratio([(0.5, 0.5)], reference), 3)
        0.783
    """
    point = checked_reference_point(reference_point)
    best = _best_of(reference)
    if not len(best):
        return 0.0
    require_span(best, point)
    return Reference(best, point).score("hypervolume", _as_front(front))


def igd(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the mean distance from a point of `reference` to the nearest point of `front`.

    This is the inverted generational distance. The objectives are scaled so that `reference` spans
    0 to 1.

    Args:
        front: The front to score, with a row of minimised objectives for each point.
        reference: The true or best known front, in the same form. Dominated rows are left out.

    Returns:
        The distance, for which smaller is better. It is infinite for an empty front.

    Example:
        >>> from cmboa_deap.experiments import igd
        >>> round(igd([(0.5, 0.5)], [(0, 1), (1, 0)]), 3)
        0.707
    """
    return Reference(_best_of(reference)).score("igd", _as_front(front))


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """Return IGD+, which is `igd` counting only the objectives in which `front` is worse.

    Args:
        front: The front to score, with a row of minimised objectives for each point.
        reference: The true or best known front, in the same form. Dominated rows are left out.

    Returns:
        The distance, for which smaller is better. It is infinite for an empty front.

    Example:
        >>> from cmboa_deap.experiments import igd_plus
        >>> igd_plus([(0.5, 0.5)], [(0, 1), (1, 0)])
        0.5
    """
    return Reference(_best_of(reference)).score("igd_plus", _as_front(front))


def _as_front(front: ArrayLike) -> Array:
    """Convert a front to an array, and check that it has a row for each point."""
    rows = np.asarray(front, dtype=float)
    if rows.size and rows.ndim != 2:
        raise ValueError(f"a front must have one row per point, not shape {rows.shape}")
    return rows


def _best_of(reference: ArrayLike) -> Array:
    """Return the rows of a reference front that no other dominates."""
    rows = _as_front(reference)
    return rows[nondominated(rows)] if rows.size else np.empty((0, 1))
