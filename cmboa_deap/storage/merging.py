"""Reconciling a checkpoint with a record. Either may have been written later than the other."""

from __future__ import annotations

import numpy as np

from ..core.search import Search
from ..history.evaluations import BRED, DONE, FIELDS, RETRIED, Evaluations
from ..history.readings import from_columns, to_columns
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import Values
from ..problems.problem import describe
from .checkpoint import Saved
from .record import Stored


def _under(problem: Problem, evaluations: Evaluations) -> Evaluations:
    """A copy, as another problem sees it."""
    ids = evaluations.table["id"]
    columns = to_columns(evaluations.problem, evaluations.readings(ids))
    fields = {name: evaluations.table[name] for name in FIELDS}
    copy = Evaluations.of(problem, fields, from_columns(problem, columns, len(ids)))
    copy.errors, copy.function = dict(evaluations.errors), evaluations.function
    copy.trusted_until = evaluations.trusted_until
    return copy


def _shared(first: Evaluations, second: Evaluations) -> Array:
    """The ids under which both have the same evaluation, as the time of its asking shows."""
    ids = np.intersect1d(first.table["id"], second.table["id"], assume_unique=True)
    one, other = (np.nan_to_num(each.get("asked", ids)) for each in (first, second))
    return ids[one == other]


def are_unrelated(stored: Stored, saved: Saved) -> bool:
    """Whether both have evaluations, and none in common."""
    table = saved.state.evaluations.table
    ours, theirs = np.nan_to_num(table["asked"][table["status"] != BRED]), stored.fields["asked"]
    return bool(len(ours) and len(theirs) and not np.isin(ours, np.nan_to_num(theirs)).any())


def merge(stored: Evaluations, saved: Evaluations) -> None:
    """Add to the record's evaluations what only the checkpoint has, under new ids if need be."""
    if describe(saved.problem) != describe(stored.problem):
        saved = _under(stored.problem, saved)
    both = _shared(stored, saved)
    further = both[saved.get("status", both) > stored.get("status", both)]
    only = np.setdiff1d(saved.table["id"][saved.table["status"] != BRED], both)
    clashes = np.isin(only, stored.table["id"])
    moved = only[clashes & (saved.get("status", only) >= DONE)]
    ids = np.concatenate((further, only[~clashes], moved))
    new_ids = ids.copy()
    new_ids[len(ids) - len(moved) :] = max(stored.next_id, saved.next_id) + np.arange(len(moved))
    stored.copy_from(saved, ids, new_ids)
    if saved.trusted_until > stored.trusted_until or not stored.function:
        stored.function, stored.trusted_until = saved.function, saved.trusted_until


def catch_up(search: Search, stored: Evaluations) -> bool:
    """Replay what the record has got since the checkpoint. Return whether that explains it all."""
    ours = search.evaluations
    while len(ids := _alike(ours, stored, search.waiting().ids)):
        ours.ask(ids)
        ours.table["asked"][ours.at(ids)] = stored.get("asked", ids)
        status = stored.get("status", ids)
        if not len(ids := ids[(status >= DONE) & (status <= RETRIED)]):
            break
        readings = stored.readings(ids)
        search.accept(ids, Values(readings.values, readings.rows))
        for name in ("ended", "seconds"):
            ours.table[name][ours.at(ids)] = stored.get(name, ids)
        ours.errors |= {each: stored.errors[each] for each in ids.tolist() if each in stored.errors}
        search.advance()

    ids = _alike(ours, stored, stored.table["id"])
    mine, theirs = ours.get("status", ids), stored.get("status", ids)
    ours.table["saved"][ours.at(ids)] = (mine == theirs) & stored.get("saved", ids)
    ours.function, ours.trusted_until = stored.function, stored.trusted_until
    return len(ids) == len(stored) and bool((mine >= theirs).all())


def _alike(first: Evaluations, second: Evaluations, ids: Array) -> Array:
    """Those of `ids` under which both have the same design. A logarithm loses its last digits."""
    ids = ids[np.isin(ids, first.table["id"]) & np.isin(ids, second.table["id"])]
    slack = 1e-11 * np.minimum(first.problem.up - first.problem.low, 1)
    x, other = first.get("x", ids), second.get("x", ids)
    return ids[np.isclose(x, other, 1e-12, slack, equal_nan=True).all(axis=1)]
