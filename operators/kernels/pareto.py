"""This module computes dominance and crowding, from rows of minimised objectives."""

from __future__ import annotations

import moocore
import numpy as np

from .arrays import Array, in_every_column

# Up to this many rows of two objectives, numpy is done before a call into moocore has begun.
MAX_SORTED = 1000
# A failure code, such as 9999 or 1e12, is at least this many times any real value.
FAILURE_CODE_RATIO = 100
# A function may have this many different failure codes, or a tenth of its distinct values.
N_FAILURE_CODES = 3


def nondominated(f: Array, *, keep_equal: bool = True) -> Array:
    """Return a mask of the rows that no other dominates, equation (4).

    With `keep_equal` off, it has only one of several equal rows.
    """
    if f.shape[1] != 2 or not 0 < len(f) <= MAX_SORTED:
        return moocore.is_nondominated(f, keep_weakly=keep_equal)
    pairs = _as_complex(f)
    order = pairs.argsort(kind="stable")
    pairs = pairs[order]
    # In this order, a row is non-dominated if its second objective is the lowest so far.
    second = pairs.imag
    is_best = np.empty(len(f), bool)
    is_best[0] = True
    is_best[1:] = second[1:] < np.minimum.accumulate(second)[:-1]
    if keep_equal:
        is_best = is_best[pairs.searchsorted(pairs)]  # as for the first of the equal rows
    mask = np.empty(len(f), bool)
    mask[order] = is_best
    return mask


def ranks(f: Array) -> Array:
    """Return each row's non-dominated front, counted from 0."""
    if not len(f) or (f.shape[1] == 2 and _is_one_front(f)):
        return np.zeros(len(f), dtype=int)
    return moocore.pareto_rank(f)


def _is_one_front(f: Array) -> bool:
    """Return whether no row of two objectives dominates another.

    That is the usual case of an archive, and this tells it in less time than a call into C takes.
    """
    pairs = np.sort(_as_complex(f))
    earlier = pairs[:-1]
    later = pairs[1:]
    return not np.count_nonzero((later.imag >= earlier.imag) & (later != earlier))


def _as_complex(f: Array) -> Array:
    """Return rows of two objectives as numbers that sort by the first, and then by the second."""
    return np.ascontiguousarray(f, dtype=float).view(complex)[:, 0]


def constrained_ranks(f: Array, feasible: Array, violation: Array) -> Array:
    """Return each row's front under constrained domination: feasible first, then by violation."""
    rank = np.empty(len(f), dtype=int)
    rank[feasible] = ranks(f[feasible])
    n_feasible_fronts = rank[feasible].max(initial=-1) + 1
    _, rank_by_violation = np.unique(violation[~feasible], return_inverse=True)
    rank[~feasible] = n_feasible_fronts + rank_by_violation
    return rank


def crowding(f: Array, rank: Array | None = None) -> Array:
    """Return NSGA-II's crowding distance, equation (12), within each front that `rank` names.

    It is infinite at a front's ends, and an objective with no range adds nothing.
    """
    if rank is not None and np.count_nonzero(rank):
        return _crowding_by_front(f, rank)
    if len(f) < 2:
        return np.full(len(f), np.inf)
    # The other objectives break ties, so that the order of the rows does not matter.
    canonical = np.lexsort(f.T)
    distance = np.zeros(len(f))
    for values in f.take(canonical, 0).T:
        order = values.argsort(kind="stable")
        values = values[order]
        rows = canonical[order]
        if values[-1] > values[0]:
            distance[rows[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
            distance[rows[0]] = np.inf
            distance[rows[-1]] = np.inf
    return distance


def _crowding_by_front(f: Array, rank: Array) -> Array:
    """Return `crowding` for all fronts at once. A loop over them would cost a generation's time."""
    # With the rows sorted by rank, these are the places where each row's front starts and ends.
    sorted_ranks = np.sort(rank)
    first = sorted_ranks.searchsorted(sorted_ranks, "left")
    last = sorted_ranks.searchsorted(sorted_ranks, "right") - 1
    place = np.arange(len(f))
    before = np.maximum(place - 1, first)
    after = np.minimum(place + 1, last)
    at_end = (place == first) | (place == last)
    is_alone = first == last
    distance = np.zeros(len(f))
    for values in f.T:
        order = np.lexsort((*f.T, values, rank))
        values = values[order]
        extent = values[last] - values[first]
        gap = (values[after] - values[before]) / np.where(extent > 0, extent, 1.0)
        gap[(at_end & (extent > 0)) | is_alone] = np.inf
        distance[order] += gap
    return distance


def crowded_order(f: Array, rank: Array) -> Array:
    """Return row indices, best first: by front, and within a front the least crowded first."""
    return np.lexsort((-crowding(f, rank), rank))


def scaled(f: Array, like: Array) -> Array:
    """Return `f` in units in which the rows of `like` span 0 to 1.

    Where those rows have one value of an objective, the unit is the size of that value.
    """
    columns = like.T.copy()
    ideal = columns.min(axis=1)
    extent = columns.max(axis=1) - ideal
    if np.count_nonzero(extent) < len(extent):
        extent = np.where(extent > 0, extent, _size_or_one(ideal))
    return (f - ideal) / extent


def spread(f: Array) -> Array:
    """Return each objective's range without its outer tenths, or its size if that range is 0."""
    ordered = np.sort(f, axis=0)
    n_outer = len(f) // 10
    low = ordered[n_outer]
    up = ordered[-1 - n_outer]
    return np.where(up > low, up - low, _size_or_one(low))


def _size_or_one(values: Array) -> Array:
    """Return the absolute values, with 1 in place of 0."""
    return np.abs(values) + (values == 0)


def epsilon_leads(points: Array, over: Array) -> Array:
    """Return how much each of `points` can worsen in every objective until one of `over` covers it.

    This is the additive epsilon indicator. It is negative for a point that is dominated.
    """
    # The objectives are the first axis, since numpy reduces a short last axis slowly.
    differences = over.T.copy()[:, :, None] - points.T.copy()[:, None]
    return differences.max(axis=0).min(axis=0)


def is_failure_code(f: Array) -> Array:
    """Return a mask of the values that look like failure codes.

    These are a few values, at the bad end of a column, that dwarf all the others.
    """
    is_code = np.zeros(f.shape, dtype=bool)
    for column, values in enumerate(f.T):
        distinct = np.unique(values)
        max_codes = max(N_FAILURE_CODES, len(distinct) // 10)
        min_real = max(len(distinct) - max_codes, N_FAILURE_CODES + 1)
        for n_real in range(min_real, len(distinct)):
            smallest_code = distinct[n_real]
            if smallest_code / FAILURE_CODE_RATIO > np.abs(distinct[:n_real]).max():
                is_code[:, column] = values >= smallest_code
                break
    return is_code


def usual_rows(f: Array) -> Array:
    """Return a mask of the rows with no failure code, or of all if each row has one."""
    is_usual = in_every_column(~is_failure_code(f))
    if not is_usual.any():
        return np.ones(len(f), dtype=bool)
    return is_usual
