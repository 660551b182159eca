"""Cutting a front down to size, dropping the point that is worth least each time."""

from __future__ import annotations

import heapq

import moocore
import numpy as np

from .arrays import Array
from .hypervolume import REFERENCE
from .neighbours import nearest
from .pareto import scaled

SHIFTED_NEIGHBOURS = 12


def thinned(f: Array, n: int) -> Array:
    """The indices of `n` of the distinct, non-dominated rows `f`, with each objective's best."""
    if len(f) <= n:
        return np.arange(len(f))
    f = scaled(f, f)
    return _thin_curve(f, n) if f.shape[1] == 2 and n > 1 else _thin_surface(f, n)


def _thin_curve(f: Array, n: int) -> Array:
    """A point's hypervolume is a rectangle, which can only grow when another point goes."""
    order = f[:, 0].argsort()
    f1, f2 = f.take(order, 0).T
    areas = (f1[2:] - f1[1:-1]) * (f2[:-2] - f2[1:-1])
    heap = list(zip(areas.tolist(), range(1, len(f))))
    heapq.heapify(heap)
    across, down, kept = f1.tolist(), f2.tolist(), np.ones(len(f), dtype=bool)
    left, right = list(range(-1, len(f))), list(range(1, len(f) + 1))
    while len(heap) > n - 2:
        listed, i = heap[0]
        area = (across[right[i]] - across[i]) * (down[left[i]] - down[i])
        if area > listed:  # it has lost a neighbour since
            heapq.heapreplace(heap, (area, i))
        else:
            heapq.heappop(heap)
            right[left[i]], left[right[i]], kept[i] = right[i], left[i], False
    return order[kept]


def _thin_surface(f: Array, n: int) -> Array:
    """In rounds, each of which drops poor points that are not neighbours of a poorer one."""
    kept = np.arange(len(f))
    while len(kept) > n:
        points = f[kept]
        worth = _worth(points)
        worth[points.argmin(axis=0)] = np.inf
        poorest = worth.argsort(kind="stable")[: (len(kept) - n + 1) // 2]
        place = np.full(len(kept), len(kept))
        place[poorest] = np.arange(len(poorest))
        around = place[nearest(points[poorest], points, 4)]
        kept = np.delete(kept, poorest[around.min(axis=1) >= place[poorest]])
    return kept


def _worth(f: Array) -> Array:
    """Hypervolume contributions, or where those cost too much, shifted neighbour distances."""
    if f.shape[1] <= 3:
        return moocore.hv_contributions(f, ref=[REFERENCE] * f.shape[1])
    worse_by = np.maximum(f[nearest(f, f, SHIFTED_NEIGHBOURS)] - f[:, None], 0)
    return np.sort(np.einsum("ijk,ijk->ij", worse_by, worse_by))[:, 1]  # [:, 0] is the point itself
