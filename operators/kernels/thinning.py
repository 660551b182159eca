"""This module cuts a front down to size, and keeps the points that add most hypervolume."""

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
MAX_EXACT_OBJECTIVES = 3
# The number of those rays.
N_RAYS = 2048
# A point needs several rays of its own, so a front that is to keep more is thinned in parts.
MAX_BY_RAYS = 250
# Gains are brought up to date this many at a time, which takes as long as one.
N_REFRESHED = 16
# An end of the front is the point nearest to an axis. Its place along the axis counts with this
# weight, so that the best of equally near points wins.
ALONG_AXIS = 0.05


def thinned(f: Array, n: int) -> Array:
    """Return the indices of `n` of the distinct, non-dominated rows `f`, with the front's ends."""
    if len(f) <= n:
        return np.arange(len(f))
    f = scaled(f, f)
    n_obj = f.shape[1]
    if n_obj == 2 and n > 1:
        return _thin_curve(f, n)
    if n_obj <= MAX_EXACT_OBJECTIVES:
        return _thin_surface(f, n)
    if n <= MAX_BY_RAYS:
        return _choose_by_rays(f, n)
    return _thin_halves(f, n)


def _thin_curve(f: Array, n: int) -> Array:
    """Thin a front of two objectives, by dropping the point that is worth least each time.

    A point's own hypervolume is a rectangle, which can only grow when another point goes.
    """
    order = f[:, 0].argsort()
    first, second = f.take(order, 0).T
    areas = (first[2:] - first[1:-1]) * (second[:-2] - second[1:-1])
    heap = list(zip(areas.tolist(), range(1, len(f))))  # all but the two ends
    heapq.heapify(heap)
    f1 = first.tolist()
    f2 = second.tolist()
    # Each point's neighbours among those that are kept, as a linked list.
    left = list(range(-1, len(f)))
    right = list(range(1, len(f) + 1))
    is_kept = np.ones(len(f), dtype=bool)
    while len(heap) > n - 2:
        listed_area, i = heap[0]
        area = (f1[right[i]] - f1[i]) * (f2[left[i]] - f2[i])
        if area > listed_area:  # it has lost a neighbour since it was listed
            heapq.heapreplace(heap, (area, i))
        else:
            heapq.heappop(heap)
            right[left[i]] = right[i]
            left[right[i]] = left[i]
            is_kept[i] = False
    return order[is_kept]


def _thin_surface(f: Array, n: int) -> Array:
    """Thin a front in rounds. Each drops poor points that are not neighbours of a poorer one."""
    kept = np.arange(len(f))
    while len(kept) > n:
        points = f[kept]
        worth = moocore.hv_contributions(points, ref=[REFERENCE] * f.shape[1])
        worth[points.argmin(axis=0)] = np.inf
        poorest = worth.argsort(kind="stable")[: (len(kept) - n + 1) // 2]
        place = np.full(len(kept), len(kept))
        place[poorest] = np.arange(len(poorest))
        neighbours_places = place[nearest(points[poorest], points, 4)]
        is_poorest_nearby = neighbours_places.min(axis=1) >= place[poorest]
        kept = np.delete(kept, poorest[is_poorest_nearby])
    return kept


def _thin_halves(f: Array, n: int) -> Array:
    """Split a front along the objective that varies most, and thin each half by itself."""
    widest = f.var(axis=0).argmax()
    lower, upper = np.array_split(f[:, widest].argsort(kind="stable"), 2)
    kept_lower = lower[thinned(f[lower], n - n // 2)]
    kept_upper = upper[thinned(f[upper], n // 2)]
    return np.concatenate((kept_lower, kept_upper))


def _choose_by_rays(f: Array, n: int) -> Array:
    """Choose the ends, and then again and again the point that adds most to the hypervolume."""
    volumes = _volumes_on_rays(f)
    ends = (f.sum(axis=1, keepdims=True) - (1 - ALONG_AXIS) * f).argmin(axis=0)
    kept = np.unique(ends)[:n].tolist()
    covered = volumes[kept].max(axis=0)
    # A gain only falls as points are chosen, so one that is out of date is an upper limit.
    gains = np.maximum(volumes - covered, 0).sum(axis=1)
    gains[kept] = -1
    while len(kept) < n:
        n_refreshed = min(N_REFRESHED, len(f) - len(kept))
        top = gains.argsort()[-n_refreshed:]
        gains[top] = np.maximum(volumes[top] - covered, 0).sum(axis=1)
        best = top[gains[top].argmax()]
        if gains[best] >= gains.max():
            kept.append(best)
            gains[best] = -1
            covered = np.maximum(covered, volumes[best])
    return np.array(kept)


def _volumes_on_rays(f: Array) -> Array:
    """Return how much each point dominates of a thin cone around each ray from the ideal point."""
    n_obj = f.shape[1]
    stretch = _stretch(n_obj)
    powers = f**n_obj
    # The volume of each cone before its ray enters the region that the point dominates.
    before_entry = np.zeros((len(f), N_RAYS))
    for objective, along_rays in zip(powers.T, stretch):
        np.maximum(before_entry, objective[:, None] * along_rays, out=before_entry)
    whole_cone = REFERENCE**n_obj * stretch.min(axis=0)
    return np.maximum(whole_cone - before_entry, 0).astype(np.float32)


@cache
def _stretch(n_obj: int) -> Array:
    """Return evenly spread rays' lengths per unit of each objective, to the power `n_obj`."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    uniform = qmc.Sobol(n_obj, seed=0).random(N_RAYS).T.clip(1e-6, 1 - 1e-6)
    rays = ndtri(0.5 + uniform / 2)  # positive normal values point evenly in all directions
    return np.ascontiguousarray((np.linalg.norm(rays, axis=0) / rays) ** n_obj)
