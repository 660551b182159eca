"""Cutting a front down to size, dropping the point that is worth least each time."""

from __future__ import annotations

import heapq
from functools import cache

import moocore
import numpy as np

from .arrays import Array
from .hypervolume import REFERENCE
from .neighbours import nearest
from .pareto import scaled

# With more objectives, exact hypervolume contributions cost too much, and rays estimate them.
MAX_EXACT = 3
# A point needs several rays of its own, so a larger front is thinned in parts.
RAYS = 2048
MAX_BY_RAYS = 250
# Gains are brought up to date this many at a time, which takes as long as one.
REFRESHED = 16
# An end of the front is nearest to an axis, and of those that are as near, the best along it.
ALONG_AXIS = 0.05


def thinned(f: Array, n: int) -> Array:
    """The indices of `n` of the distinct, non-dominated rows `f`, with the front's ends."""
    if len(f) <= n:
        return np.arange(len(f))
    f = scaled(f, f)
    if f.shape[1] > MAX_EXACT:
        return _chosen_by_rays(f, n) if n <= MAX_BY_RAYS else _thin_halves(f, n)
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
        worth = moocore.hv_contributions(points, ref=[REFERENCE] * f.shape[1])
        worth[points.argmin(axis=0)] = np.inf
        poorest = worth.argsort(kind="stable")[: (len(kept) - n + 1) // 2]
        place = np.full(len(kept), len(kept))
        place[poorest] = np.arange(len(poorest))
        around = place[nearest(points[poorest], points, 4)]
        kept = np.delete(kept, poorest[around.min(axis=1) >= place[poorest]])
    return kept


def _thin_halves(f: Array, n: int) -> Array:
    lower, upper = np.array_split(f[:, f.var(axis=0).argmax()].argsort(kind="stable"), 2)
    return np.concatenate((lower[thinned(f[lower], n - n // 2)], upper[thinned(f[upper], n // 2)]))


def _chosen_by_rays(f: Array, n: int) -> Array:
    """The ends, and then again and again the point that adds most to the hypervolume."""
    volumes = _volumes_on_rays(f)
    ends = (f.sum(axis=1, keepdims=True) - (1 - ALONG_AXIS) * f).argmin(axis=0)
    kept = np.unique(ends)[:n].tolist()
    covered = volumes[kept].max(axis=0)
    # A gain only falls as points are chosen, so one that is out of date is an upper limit.
    gains = np.maximum(volumes - covered, 0).sum(axis=1)
    gains[kept] = -1
    while len(kept) < n:
        top = gains.argsort()[-min(REFRESHED, len(f) - len(kept)) :]
        gains[top] = np.maximum(volumes[top] - covered, 0).sum(axis=1)
        best = top[gains[top].argmax()]
        if gains[best] >= gains.max():
            kept.append(best)
            gains[best], covered = -1, np.maximum(covered, volumes[best])
    return np.array(kept)


def _volumes_on_rays(f: Array) -> Array:
    """What each point dominates of a thin cone around each ray from the ideal point."""
    stretch, powers = _stretch(f.shape[1]), f ** f.shape[1]
    before_entry = np.zeros((len(f), RAYS))
    for objective, along_rays in zip(powers.T, stretch):
        np.maximum(before_entry, objective[:, None] * along_rays, out=before_entry)
    whole = REFERENCE ** f.shape[1] * stretch.min(axis=0)
    return np.maximum(whole - before_entry, 0).astype(np.float32)


@cache
def _stretch(n_obj: int) -> Array:
    """For evenly spread rays: the length per unit of each objective, to the power `n_obj`."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    rays = ndtri(0.5 + qmc.Sobol(n_obj, seed=0).random(RAYS).T.clip(1e-6, 1 - 1e-6) / 2)
    return np.ascontiguousarray((np.linalg.norm(rays, axis=0) / rays) ** n_obj)
