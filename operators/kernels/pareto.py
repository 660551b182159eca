"""Pareto kernels on arrays of minimised objectives, one row per point."""

from __future__ import annotations

import moocore
import numpy as np

from .arrays import Array, in_every_column

# Up to this many rows of two objectives, numpy is done before a call into moocore has begun.
MAX_SORTED = 1000
# A failure code, such as 9999 or 1e12, is at least this many times any real value,
FAR = 100
# and a function has this many different ones.
FEW_CODES = 3


def nondominated(f: Array, *, keep_equal: bool = True) -> Array:
    """Which rows no other dominates, equation (4); with `keep_equal` off, one of equal rows."""
    if f.shape[1] != 2 or not 0 < len(f) <= MAX_SORTED:
        return moocore.is_nondominated(f, keep_weakly=keep_equal)
    pairs = _as_complex(f)
    order = pairs.argsort(kind="stable")
    pairs = pairs[order]
    is_best, kept, second = np.empty(len(f), bool), np.empty(len(f), bool), pairs.imag
    is_best[0], is_best[1:] = True, second[1:] < np.minimum.accumulate(second)[:-1]
    kept[order] = is_best[pairs.searchsorted(pairs)] if keep_equal else is_best
    return kept


def ranks(f: Array) -> Array:
    """Each row's non-dominated front, counted from 0."""
    if not len(f) or (f.shape[1] == 2 and _is_one_curve(f)):
        return np.zeros(len(f), dtype=int)
    return moocore.pareto_rank(f)


def _is_one_curve(f: Array) -> bool:
    """The usual case of an archive, which is told apart in less time than a call into C takes."""
    pairs = np.sort(_as_complex(f))
    earlier, later = pairs[:-1], pairs[1:]
    return not np.count_nonzero((later.imag >= earlier.imag) & (later != earlier))


def _as_complex(f: Array) -> Array:
    """Rows of two objectives as numbers that sort by the first, and then by the second."""
    return np.ascontiguousarray(f, dtype=float).view(complex)[:, 0]


def constrained_ranks(f: Array, feasible: Array, violation: Array) -> Array:
    """Fronts under constrained domination: feasible fronts first, then by violation."""
    rank = np.empty(len(f), dtype=int)
    rank[feasible] = ranks(f[feasible])
    first = rank[feasible].max(initial=-1) + 1
    rank[~feasible] = first + np.unique(violation[~feasible], return_inverse=True)[1]
    return rank


def crowding(f: Array, rank: Array | None = None) -> Array:
    """NSGA-II's crowding distance, equation (12), within each front that `rank` names.

    It is infinite at a front's ends, and an objective with no range adds nothing.
    """
    if rank is not None and np.count_nonzero(rank):
        return _crowding_by_front(f, rank)
    if len(f) < 2:
        return np.full(len(f), np.inf)
    # Ties fall to the other objectives, so that the order of the rows does not matter.
    canonical = np.lexsort(f.T)
    distance = np.zeros(len(f))
    for values in f.take(canonical, 0).T:
        order = values.argsort(kind="stable")
        values, order = values[order], canonical[order]
        if values[-1] > values[0]:
            distance[order[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
            distance[order[0]] = distance[order[-1]] = np.inf
    return distance


def _crowding_by_front(f: Array, rank: Array) -> Array:
    """`crowding` for all fronts at once: a loop over them would cost more than a generation."""
    in_order = np.sort(rank)
    first = in_order.searchsorted(in_order, "left")
    last = in_order.searchsorted(in_order, "right") - 1
    place = np.arange(len(f))
    before, after = np.maximum(place - 1, first), np.minimum(place + 1, last)
    at_end = (place == first) | (place == last)
    distance = np.zeros(len(f))
    for values in f.T:
        order = np.lexsort((*f.T, values, rank))
        values = values[order]
        extent = values[last] - values[first]
        gap = (values[after] - values[before]) / np.where(extent > 0, extent, 1.0)
        gap[(at_end & (extent > 0)) | (first == last)] = np.inf
        distance[order] += gap
    return distance


def crowded_order(f: Array, rank: Array) -> Array:
    """Row indices, best first: by front, and within a front the least crowded."""
    return np.lexsort((-crowding(f, rank), rank))


def scaled(f: Array, like: Array) -> Array:
    """`f` in units in which the rows of `like` span 0 to 1; where they are flat, of their size."""
    columns = like.T.copy()
    ideal = columns.min(axis=1)
    extent = columns.max(axis=1) - ideal
    if np.count_nonzero(extent) < len(extent):
        extent = np.where(extent > 0, extent, np.abs(ideal) + (ideal == 0))
    return (f - ideal) / extent


def spread(f: Array) -> Array:
    """How far each objective ranges, without its outer tenths; where it is flat, its size."""
    ordered, outer = np.sort(f, axis=0), len(f) // 10
    low, up = ordered[outer], ordered[-1 - outer]
    return np.where(up > low, up - low, np.abs(low) + (low == 0))


def epsilon_leads(points: Array, over: Array) -> Array:
    """By how much each of `points` could worsen in every objective before one of `over` covers it.

    This is the additive epsilon indicator. It is negative for a point that is dominated.
    """
    # Objectives come first, since numpy reduces a short last axis slowly.
    return (over.T.copy()[:, :, None] - points.T.copy()[:, None]).max(axis=0).min(axis=0)


def far_out(f: Array) -> Array:
    """Which values look like failure codes: a few, at the bad end, that dwarf all the others."""
    far = np.zeros(f.shape, dtype=bool)
    for column, values in enumerate(f.T):
        distinct = np.unique(values)
        most = max(FEW_CODES, len(distinct) // 10)
        for first in range(max(len(distinct) - most, FEW_CODES + 1), len(distinct)):
            if distinct[first] / FAR > np.abs(distinct[:first]).max():
                far[:, column] = values >= distinct[first]
                break
    return far


def usual_rows(f: Array) -> Array:
    """Which rows have no value that is `far_out`; all of them, if that would leave none."""
    usual = in_every_column(~far_out(f))
    return usual if usual.any() else ~usual
