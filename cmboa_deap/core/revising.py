"""What a user who does the evaluations can tell a search. `Search.advance` is to follow each."""

from __future__ import annotations

import numpy as np

from ..history.evaluations import ADDED, BRED, DISCARDED, DONE, FAILED, PENDING
from ..history.readings import Readings, as_stored, by_design, is_inside, keys_of
from ..operators.kernels.arrays import Array
from ..problems.checks import listed
from ..problems.outputs import Values
from ..problems.warnings import warn
from .learning import changes_a_median, learn, passing, start_over
from .search import Search


def tell(search: Search, ids: Array, readings: Readings) -> None:
    """Take the values of designs, which may have been changed, given up, or told before."""
    state, evaluations = search.state, search.evaluations
    remembers = search.screening.duplicates.remembers
    evaluations.ask(ids)
    if (is_correction := evaluations.get("status", ids) >= DONE).any():
        evaluations.mark(ids[is_correction], PENDING)
    moved = evaluations.move(ids, readings.x, remembers)
    evaluations.finish(ids, Values(readings.values, readings.rows))
    if len(outside := ids[~is_inside(search.problem, readings.x)]):
        state.batch = state.batch.without(outside)
        _warn_of(outside)
    in_batch = np.isin(state.batch.ids, ids)
    state.batch.told |= in_batch

    doubtful = ids if remembers and evaluations.may_have_repeats else moved
    if changes_a_median(search, doubtful) or is_correction.any():
        start_over(search)
    elif np.count_nonzero(in_batch) < len(ids):
        learn(search, np.setdiff1d(ids, state.batch.ids))
    search.reopen()


def amend(search: Search, ids: Array, readings: Readings) -> None:
    """Keep the first few values of designs that stay out."""
    search.evaluations.move(ids, readings.x, search.screening.duplicates.remembers)
    search.evaluations.amend(ids, Values(readings.values, readings.rows))


def add(search: Search, readings: Readings) -> None:
    """Take readings that were not asked for. One of a design that is open is that design's."""
    evaluations = search.evaluations
    stored = evaluations.readings(evaluations.ids(BRED, PENDING, DONE, FAILED, DISCARDED))
    readings, waiting = as_stored(search.problem, readings, stored), evaluations.ids(BRED, PENDING)
    places = by_design(evaluations.get("x", waiting))
    at = np.array([(places.get(key) or [-1]).pop(0) for key in keys_of(readings.x)], dtype=int)
    if (at >= 0).any():
        tell(search, waiting[at[at >= 0]], readings.at(at >= 0))
    ids = evaluations.add(readings.at(at < 0), ADDED)
    learn(search, ids)
    _warn_of(np.setdiff1d(ids, passing(search, evaluations.inside(ids))))
    search.fit_the_budget(BRED)
    search.reopen()


def discard(search: Search, ids: Array) -> None:
    """Give up the designs that are open, and strike out the evaluations."""
    had_values = len(search.evaluations.usable(ids))
    search.state.strike(ids)
    if had_values:
        start_over(search)
    search.reopen()


def _warn_of(outside: Array) -> None:
    if len(outside):
        warn(
            f"id {listed(outside)} is kept, but is on no front: its design is "
            "outside the bounds, is between two steps, or fails the precheck"
        )
