"""`History` is the one table of a run's designs and their readings."""

from __future__ import annotations

import time
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array, in_every_column, is_finite
from ..operators.population import Population, evaluated, has_values
from ..problems.outputs import Row
from ..problems.readings import Readings
from ..problems.sameness import design_keys
from ..problems.schema import Schema
from ..signs import to_population
from .columns import ColumnTable
from .status import OPEN, PAID, STANDING, Source, Status

# What is kept of each evaluation besides its reading, with the type of each.
FIELDS = {"id": "i8", "status": "i1", "source": "i1", "asked": "f8", "ended": "f8", "seconds": "f8"}
# The operators are told of this many of the latest failures.
MAX_FAILURES = 500
# `Samples` has this many of the first readings, and of the latest.
N_FIRST = 50
N_LATEST = 500
NO_IDS: Array = np.zeros(0, dtype=int)

# These are looked up for every evaluation, and an enum's members are slow to look up.
_BRED = Status.BRED.value
_PENDING = Status.PENDING.value
_DONE = Status.DONE.value


class Samples(NamedTuple):
    """Some of a history's readings, to compare with what the function gives later."""

    first: Population
    latest: Population


class History:
    """A history has a row for each design that was bred or given, by rising id.

    Every reading comes in through `enter`. A row may lie outside the problem's bounds, or lack one
    of its outputs.

    Attributes:
        table: The `FIELDS`, the codes `x`, the `values` of f, g and h, and whether each row is
            `saved`, which any change to it makes false.
        rows: By id, a dict of the variables and measured outputs, as in `Readings.rows`.
        errors: By id, why an evaluation failed.
        n_evals: The evaluations that count in the budget. As in the next two, the rows that
            `keep` has dropped still count.
        n_failed: Those of them that failed.
        n_lost: The failures that were not tried again.
    """

    def __init__(self, schema: Schema, exact_keys: bool = False) -> None:
        self.schema = schema
        self.exact_keys = exact_keys
        blank = {
            name: np.array(np.nan if kind == "f8" else 0, kind) for name, kind in FIELDS.items()
        }
        blank["x"] = np.zeros(schema.n_var)
        blank["values"] = np.full(sum(schema.layout), np.nan)
        blank["saved"] = np.array(False)
        blank["key"] = np.array(0, np.uint64)  # It is worked out on first use.
        self.table = ColumnTable(blank)
        self.rows: dict[int, Row] = {}
        self.errors: dict[int, str] = {}
        self.next_id = 1
        self.n_evals = 0
        self.n_failed = 0
        self.n_lost = 0

    @classmethod
    def restored(
        cls, schema: Schema, exact_keys: bool, fields: Mapping[str, Array], readings: Readings
    ) -> History:
        """Return the history that has these `FIELDS`, flags `saved` and readings."""
        history = cls(schema, exact_keys)
        ids = fields["id"]
        history.table.append(len(ids), **{name: fields[name] for name in FIELDS})
        history.next_id = int(ids.max(initial=0)) + 1
        history.enter(ids, readings, ends=False)
        history.mark_saved(ids, fields["saved"])
        history._count(ids, +1)
        return history

    def __len__(self) -> int:
        return self.table.n_rows

    # Questions

    def get(self, field: str, ids: Array) -> Array:
        return self.table[field][self._positions(ids)].copy()

    def ids(self, *statuses: Status, sources: tuple[Source, ...] = ()) -> Array:
        """Return the ids that have one of `statuses` and one of `sources`, if any are given."""
        is_wanted = np.ones(len(self), dtype=bool)
        if statuses:
            is_wanted &= _is_among(statuses)[self.table["status"]]
        if sources:
            is_wanted &= _is_among(sources)[self.table["source"]]
        return self.table["id"][is_wanted]

    def has_status(self, ids: Array, *statuses: Status) -> Array:
        return _is_among(statuses)[self.table["status"][self._positions(ids)]]

    def has_source(self, ids: Array, source: Source) -> Array:
        return self.get("source", ids) == source.value

    def count_open(self, ids: Array) -> tuple[int, int]:
        """Return how many of the ids are bred, and how many are pending."""
        codes = self.table["status"][self._positions(ids)].tobytes()
        return codes.count(_BRED), codes.count(_PENDING)

    def are_pending_at(self, ids: Array, x: Array) -> bool:
        """Return whether all the ids are pending, and have exactly the designs `x`."""
        positions = self._positions(ids)
        if self.table["status"][positions].tobytes().count(_PENDING) < len(ids):
            return False
        return self.table["x"][positions].tobytes() == x.tobytes()

    def population(self, ids: Array) -> Population:
        positions = self._positions(ids)
        x = self.table["x"][positions].copy()
        return to_population(self.schema, x, self.table["values"][positions].copy())

    def readings(self, ids: Array) -> Readings:
        """Return their readings. If only f, g and h were given, a row is made of those."""
        readings = Readings(self.get("x", ids), self.get("values", ids))
        if not self.rows and not self.schema.is_named:
            return readings
        readings.rows = [self.rows.get(id_, {}) for id_ in ids.tolist()]
        bare = [index for index, row in enumerate(readings.rows) if not row]
        if bare:
            made = self.schema.rows_from_values(readings.x[bare], readings.values[bare])
            for index, row in zip(bare, made):
                readings.rows[index] = row
        return readings

    def keys(self, ids: Array) -> Array:
        """Return the keys of their designs."""
        keys = self.get("key", ids)
        is_missing = keys == 0
        if is_missing.any():
            keys[is_missing] = self.keys_of(self.get("x", ids[is_missing]))
            self.table["key"][self._positions(ids)] = keys
        return keys

    def keys_of(self, x: Array) -> Array:
        return design_keys(self.schema, x.reshape(-1, self.schema.n_var), self.exact_keys)

    def with_design(self, x: Array, among: Array | None = None) -> Array:
        """Return the ids, of all or of those `among`, whose design is a row of `x`."""
        ids = self.table["id"] if among is None else among
        return ids[np.isin(self.keys(ids), self.keys_of(x))]

    def valid(self, ids: Array) -> Array:
        """Return the ids whose design may be on the front."""
        return ids[self.schema.is_valid(self.get("x", ids))]

    def askable(self, ids: Array) -> Array:
        """Return the ids whose design the search could ask for."""
        return ids[self.schema.can_be_asked(self.get("x", ids))]

    def usable(self, among: Array | None = None) -> Array:
        """Return the ids of the readings that stand, are of a valid design, and have values."""
        ids = self.table["id"] if among is None else among
        ids = self.valid(ids[self.has_status(ids, *STANDING)])
        return ids[has_values(self.population(ids))]

    def failures(self) -> Array:
        """Return the ids of the latest designs for which every try failed, newest first."""
        if not self.n_lost:
            return NO_IDS
        failed = self.ids(Status.FAILED, sources=(Source.SEARCH, Source.ADDED))
        return self.askable(failed[::-1][:MAX_FAILURES])

    def first_done(self) -> Array:
        """Return the ids of the first readings, which show the outputs' typical sizes."""
        return self.ids(Status.DONE)[:N_FIRST]

    def samples(self, since: float = 0.0) -> Samples:
        """Return the first readings, and the latest that our own function gave after `since`."""
        ids = self.ids(Status.DONE, sources=(Source.SEARCH,))
        ids = ids[np.fmax(self.get("ended", ids), 0) >= since]
        # Rows without objectives go first, so that the slice below prefers complete ones.
        f, _, _ = self.schema.layout.split(self.get("values", ids))
        is_complete = in_every_column(np.isfinite(f))
        ids = np.concatenate((ids[~is_complete], ids[is_complete]))
        latest = self.usable(ids[-N_LATEST:])
        if not len(latest):
            latest = self.usable(ids)[-N_LATEST:]
        first = self.usable(self.table["id"][:N_FIRST])
        return Samples(evaluated(self.population(first)), evaluated(self.population(latest)))

    # Changes

    def append(self, x: Array, source: Source = Source.SEARCH) -> Array:
        """Add a row for each design, which has no reading yet. Return their ids."""
        ids = np.arange(self.next_id, self.next_id + len(x))
        self.table.append(len(x), id=ids, x=x)
        if source is not Source.SEARCH:
            self.table["source"][self._positions(ids)] = source.value
        self.next_id += len(x)
        return ids

    def mark_asked(self, ids: Array) -> None:
        """Note that these designs, which were bred, are now out."""
        positions = self._positions(ids)
        self.table["status"][positions] = _PENDING
        self.table["asked"][positions] = time.time()

    def enter(self, ids: Array, readings: Readings, ends: bool = True) -> None:
        """Put a reading into each of these rows, in place of any that it had.

        Unless `ends` is false, that ends their evaluations: each is then done, or has failed.
        """
        table = self.table
        positions = self._positions(ids)
        table["x"][positions] = readings.x
        table["key"][positions] = 0
        table["values"][positions] = readings.values
        table["saved"][positions] = False
        if readings.rows or self.rows:
            for id_, row in zip(ids.tolist(), readings.all_rows()):
                if row:
                    self.rows[id_] = row
                else:
                    self.rows.pop(id_, None)
        if not ends:
            return

        are_all_pending = table["status"][positions].tobytes().count(_PENDING) == len(ids)
        if are_all_pending:
            table["status"][positions] = _DONE
            self.n_evals += len(ids)
        else:
            self.mark_asked(ids[self.has_status(ids, Status.BRED)])
            self.mark(ids, Status.DONE)
        table["ended"][positions] = time.time()
        table["seconds"][positions] = readings.seconds
        if not is_finite(readings.values):
            self.mark(ids[~has_values(self.population(ids))], Status.FAILED)
        if readings.error is not None:
            self.errors |= dict.fromkeys(ids.tolist(), readings.error)

    def mark(self, ids: Array, status: Status) -> None:
        positions = self._positions(ids)
        self._count(ids, -1)
        self.table["status"][positions] = status.value
        self.table["saved"][positions] = False
        self._count(ids, +1)

    def discard(self, ids: Array) -> None:
        """Cancel the open designs among these ids, and mark the readings as discarded."""
        never_asked = ids[self.has_status(ids, Status.BRED)]
        self.mark(ids[self.has_status(ids, *STANDING)], Status.DISCARDED)
        self.mark(ids[self.has_status(ids, *OPEN)], Status.ABANDONED)
        if len(never_asked):
            # These ids were never shown, so they are used again to avoid gaps.
            self.keep(~np.isin(self.table["id"], never_asked))
            unused = set(never_asked.tolist())
            while self.next_id - 1 in unused:
                self.next_id -= 1

    def mark_stale(self, *sources: Source) -> None:
        """Let these evaluations count for nothing, and not in the budget either."""
        self.mark(self.ids(Status.PENDING, *PAID, sources=sources), Status.STALE)
        self.n_evals = 0
        self.n_failed = 0
        self.n_lost = 0

    def copy_details(self, other: History) -> None:
        """Take the times, rows and errors of another history's evaluations, which this one has."""
        ids = other.ids()
        positions = self._positions(ids)
        for name in ("asked", "ended", "seconds"):
            self.table[name][positions] = other.table[name]
        has_same_status = self.get("status", ids) == other.table["status"]
        self.table["saved"][:] = False
        self.table["saved"][positions] = other.table["saved"] & has_same_status
        self.rows |= other.rows
        self.errors |= other.errors

    def unsaved(self) -> Array:
        """Return the ids that have been asked for, and have changed since `mark_saved`."""
        return self.table["id"][~self.table["saved"] & (self.table["status"] != _BRED)]

    def mark_saved(self, ids: Array, is_saved: Array | bool = True) -> None:
        self.table["saved"][self._positions(ids)] = is_saved

    def keep(self, is_kept: Array) -> None:
        """Drop the other rows."""
        self.table.keep(is_kept)
        if self.rows or self.errors:
            ids = self.table["id"].tolist()
            self.rows = {id_: self.rows[id_] for id_ in ids if id_ in self.rows}
            self.errors = {id_: self.errors[id_] for id_ in ids if id_ in self.errors}

    def _positions(self, ids: Array) -> Array | slice:
        """Return where the ids stand. Recent ones most often stand together, as a fast slice."""
        all_ids = self.table["id"]
        if len(ids):
            start = len(all_ids) - (self.next_id - ids.item(0))
            together = slice(start, start + len(ids))
            if start >= 0 and all_ids[together].tobytes() == ids.tobytes():
                return together
        return all_ids.searchsorted(ids)

    def _count(self, ids: Array, sign: int) -> None:
        """Add these rows to the counts, or take them out."""
        statuses = self.get("status", ids)[~self.has_source(ids, Source.KNOWN)]
        counts = dict(zip(Status, np.bincount(statuses, minlength=len(Status)).tolist()))
        self.n_evals += sign * sum(counts[status] for status in PAID)
        self.n_failed += sign * (counts[Status.FAILED] + counts[Status.RETRIED])
        self.n_lost += sign * counts[Status.FAILED]


@cache
def _is_among(members: tuple[Status, ...] | tuple[Source, ...]) -> Array:
    """Return a table that says, for each stored number, whether it is one of `members`."""
    return np.isin(np.arange(len(Status)), [member.value for member in members])
