"""This module decides what a checkpoint is worth beside a record.

The record is the truth, and a checkpoint is a cache of the search at one of its revisions. After a
kill, the record is usually a few evaluations further. Those are told to the checkpoint's search
again, and it is used only if it then agrees with the record in every row. Otherwise it is dropped.
"""

from __future__ import annotations

import numpy as np

from ..operators.kernels.arrays import Array, in_every_column
from ..operators.population import has_values
from ..problems.sameness import design_keys
from ..problems.schema import Schema
from ..search.history import History
from ..search.search import Search
from ..search.status import ASKED, ENDED, STANDING, Status
from .checkpoint import Checkpoint
from .contents import Revision, StoredRows

# Working a value out again may change it by this share.
ROUNDING = 1e-12


def with_unrecorded_rows(
    rows: StoredRows, revision: Revision, checkpoint: Checkpoint
) -> StoredRows:
    """Return a record's rows, with those of the checkpoint that never reached the record.

    If the record has moved on since the checkpoint, none of its readings is ever replaced. One may
    be discarded, though: no later revision can have undone that.
    """
    history = checkpoint.state.history
    if checkpoint.revision == revision:
        ids = history.unsaved()
        return rows.with_rows(StoredRows.of(history, ids), ids)

    ids = history.ids(*ASKED)
    has_ended = history.has_status(ids, *ENDED)
    is_same_row, lacks_reading = _look_up(rows, history, ids)
    standing = rows.fields["id"][np.isin(rows.fields["status"], [item.value for item in STANDING])]
    lacks_discard = history.has_status(ids, Status.DISCARDED) & np.isin(ids, standing)
    # Under the same id, the record may have another evaluation, if the two went on separately.
    clashes = np.isin(ids, rows.fields["id"]) & ~is_same_row
    is_recorded_elsewhere = np.isin(history.get("ended", ids), rows.fields["ended"])
    needs_new_id = clashes & has_ended & ~is_recorded_elsewhere
    is_newer = (lacks_reading & has_ended) | lacks_discard
    keeps_id = (~is_same_row & ~clashes) | (is_same_row & is_newer)

    first_free_id = max(rows.fields["id"].max(initial=0), ids.max(initial=0)) + 1
    new_ids = ids.copy()
    new_ids[needs_new_id] = first_free_id + np.arange(np.count_nonzero(needs_new_id))
    taken = keeps_id | needs_new_id
    return rows.with_rows(StoredRows.of(history, ids[taken]), new_ids[taken])


def _look_up(rows: StoredRows, history: History, ids: Array) -> tuple[Array, Array]:
    """Return which ids are the same evaluation in the record, and which have not ended there."""
    is_same_row = np.zeros(len(ids), dtype=bool)
    lacks_reading = np.zeros(len(ids), dtype=bool)
    _, here, there = np.intersect1d(ids, rows.fields["id"], return_indices=True)
    # The time at which it was asked tells one evaluation from another.
    asked = np.nan_to_num(history.get("asked", ids[here]))
    is_same_row[here] = asked == np.nan_to_num(rows.fields["asked"][there])
    lacks_reading[here] = ~np.isin(rows.fields["status"][there], [item.value for item in ENDED])
    return is_same_row, lacks_reading


def are_of_different_runs(rows: StoredRows, checkpoint: Checkpoint) -> bool:
    """Return whether a record and a checkpoint both have evaluations, and none in common."""
    history = checkpoint.state.history
    in_checkpoint = np.nan_to_num(history.get("asked", history.ids(*ASKED)))
    in_record = np.nan_to_num(rows.fields["asked"])
    if not len(in_checkpoint) or not len(in_record):
        return False
    return not np.isin(in_checkpoint, in_record).any()


def same_evaluations(history: History, recorded: History) -> Array:
    """Return the ids that stand for the same evaluation in both histories."""
    ids = np.intersect1d(history.ids(), recorded.ids())
    return ids[history.get("asked", ids) == recorded.get("asked", ids)]


def catch_up(search: Search, recorded: History) -> bool:
    """Tell the search what the record has beyond it. Return whether the two then agree."""
    history = search.history
    while True:
        ids = _with_same_design(history, recorded, search.waiting())
        search.ask(int(history.has_status(ids, Status.BRED).sum()))
        ended = ids[recorded.has_status(ids, *STANDING)]
        if not len(ended):
            break
        readings = recorded.readings(ended)
        readings.x = history.get("x", ended)  # A logarithm's last digits are not stored.
        # A failure stays one, even if a limit on a variable would make it a mere violation.
        looks_infeasible = has_values(recorded.population(ended))
        readings.values[recorded.has_status(ended, Status.FAILED) & looks_infeasible] = np.nan
        search.tell(ended, readings)
        search.advance()
    if not _agree(history, recorded):
        return False
    history.copy_details(recorded)
    return True


def _with_same_design(history: History, recorded: History, ids: Array) -> Array:
    ids = ids[np.isin(ids, history.ids()) & np.isin(ids, recorded.ids())]
    keys = design_keys(history.schema, history.get("x", ids))
    return ids[keys == design_keys(recorded.schema, recorded.get("x", ids))]


def _agree(history: History, recorded: History) -> bool:
    ids = recorded.ids()
    if len(_with_same_design(history, recorded, ids)) < len(ids):
        return False
    has_same_status = history.get("status", ids) == recorded.get("status", ids)
    is_just_retried = history.has_status(ids, Status.RETRIED) & recorded.has_status(
        ids, Status.FAILED
    )
    if not (has_same_status | is_just_retried).all():
        return False
    schema = history.schema
    is_same = _are_same_values(schema, history.get("values", ids), recorded.get("values", ids))
    if is_same.all():
        return True
    # A pending or failed row has no values. Read from a record, it has those that need no
    # measuring, such as an objective that is a variable. So these rows are read that way too.
    ids = ids[~is_same]
    as_recorded = schema.from_columns(schema.to_columns(history.readings(ids)), len(ids))
    return bool(_are_same_values(schema, as_recorded.values, recorded.get("values", ids)).all())


def _are_same_values(schema: Schema, first: Array, second: Array) -> Array:
    """Return which rows of two tables of f, g and h are equal."""
    first = schema.outputs_in(first)
    second = schema.outputs_in(second)
    return in_every_column(np.isclose(first, second, rtol=ROUNDING, atol=0, equal_nan=True))
