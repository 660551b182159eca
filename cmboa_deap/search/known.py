"""This module takes the known designs into a history, which may have some of them already."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.readings import Readings
from ..problems.sameness import compare_outputs, find_twins, restore_digits
from .history import NO_IDS, History
from .state import State
from .status import OPEN, PAID, STANDING, Source, Status


class KnownNews(NamedTuple):
    """What the known table has brought, as ids.

    Attributes:
        new: The readings that the archives have not seen.
        disputed: Earlier known rows whose design the table now has with other values.
        corrected: Earlier known rows in which a further output has changed.
    """

    new: Array = NO_IDS
    disputed: Array = NO_IDS
    corrected: Array = NO_IDS


def take_known(state: State, known: Readings | None) -> KnownNews:
    """Add the known rows that the history lacks. Open designs among them are not evaluated."""
    if known is None:
        return KnownNews()
    history = state.history
    waiting = history.ids(*OPEN)
    ended = history.ids(*PAID)
    known = restore_digits(history.schema, known, history.readings(history.ids(*OPEN, *PAID)))
    twins = find_twins(history.schema, known, history.readings(ended), may_complete=False)
    twin_ids = ended[twins[twins >= 0]]
    corrected = _update_further_outputs(history, twin_ids, known[twins >= 0])

    new = known[twins < 0]
    no_longer_listed = np.setdiff1d(history.ids(Status.DONE, sources=(Source.KNOWN,)), twin_ids)
    disputed = history.with_design(new.x, no_longer_listed)
    # A run with no history has dropped the rows of some designs that it has already learnt.
    dropped = state.tried.difference(history.keys(history.ids()).tolist())
    ids = history.append(new.x, Source.KNOWN)
    history.enter(ids, new)
    state.remember(ids)
    state.discard(history.with_design(history.get("x", history.usable(ids)), waiting))
    is_news = np.array([key not in dropped for key in history.keys(ids).tolist()], dtype=bool)
    return KnownNews(ids[is_news], disputed, corrected)


def _update_further_outputs(history: History, ids: Array, known: Readings) -> Array:
    """Bring earlier known rows up to date with the table. Return those in which a cell changed."""
    is_from_table = history.has_source(ids, Source.KNOWN) & history.has_status(ids, *STANDING)
    ids = ids[is_from_table]
    known = known[is_from_table]
    stored = history.readings(ids)
    new_outputs = history.schema.outputs_by_name(known)
    stored_outputs = history.schema.outputs_by_name(stored)
    rows = stored.all_rows()
    corrected = []
    for index, (new, old) in enumerate(zip(new_outputs, stored_outputs)):
        comparison = compare_outputs(new, old)
        if comparison.has_news:
            reading = stored[[index]]
            news = {name: new[name] for name in comparison.changed + comparison.added}
            reading.rows = [rows[index] | news]
            history.enter(ids[[index]], reading, ends=False)
        if comparison.changed:
            corrected.append(ids[index])
    return np.array(corrected, dtype=int)
