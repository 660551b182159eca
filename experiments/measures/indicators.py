"""How good a front is. Fronts are rows of minimised objectives; an empty one scores worst."""

from __future__ import annotations

from collections.abc import Callable

import moocore
import numpy as np
from numpy.typing import ArrayLike

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume_ratios
from ...operators.kernels.pareto import scaled


def _rows(front: ArrayLike) -> Array:
    rows = np.asarray(front, dtype=float)
    if rows.size and rows.ndim != 2:
        raise ValueError(f"a front must have one row per point, not shape {rows.shape}")
    return rows


def cover(front: ArrayLike, other: ArrayLike) -> float:
    """C(front, other), equation (33): the share of `other` that `front` weakly dominates."""
    first, second = _rows(front), _rows(other)
    if not len(first) or not len(second):
        return float(len(first) > 0)
    chunks = np.array_split(second, len(second) // 256 + 1)
    covered = [np.all(first <= chunk[:, None], axis=2).any(axis=1) for chunk in chunks]
    return float(np.concatenate(covered).mean())


def hypervolume_ratio(front: ArrayLike, reference: ArrayLike) -> float:
    """The hypervolume over that of `reference`, which is scaled to [0, 1], up to the point 1.1."""
    return hypervolume_ratios([_rows(front)], _rows(reference))[0]


def igd(front: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from `reference`, scaled to [0, 1], to the nearest point of `front`."""
    return _distance(moocore.igd, _rows(front), _rows(reference))


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """`igd`, counting only the objectives in which `front` is worse."""
    return _distance(moocore.igd_plus, _rows(front), _rows(reference))


def _distance(indicator: Callable[..., float], front: Array, reference: Array) -> float:
    if not len(front):
        return np.inf
    # moocore wants two objectives at least, and a flat one adds no distance.
    front, reference = (np.pad(scaled(f, reference), ((0, 0), (0, 1))) for f in (front, reference))
    return float(indicator(front, ref=reference))
