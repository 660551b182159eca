"""This module tells a search what is new in a laboratory's sheet.

Telling the same sheet twice changes nothing.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..problems.readings import Readings, is_given, rows_to_columns
from ..problems.sameness import Comparison, compare_outputs, find_twins, restore_digits
from ..search.search import Search
from ..search.status import ENDED, STANDING, Status
from .answers import find_request
from .lab_sheet import Entry


class SheetNews:
    """What a sheet's entries mean for the search. `apply` passes it on.

    Attributes:
        counts: How many entries are of each kind.
        warnings: What the user should know of single entries.
        struck_out: The ids of the entries that were told before, and no longer count.
    """

    def __init__(self, search: Search, entries: list[Entry]) -> None:
        self._search = search
        self._history = search.history
        self._schema = search.history.schema
        self._needed = {*self._schema.needed(), *self._schema.measured()}
        self.counts: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.struck_out: list[int] = []
        # By id: whole readings, and the first values of designs that stay out.
        self._told: dict[int, Readings] = {}
        self._begun: dict[int, Readings] = {}
        self._added: list[Readings] = []
        # These ids are accounted for by an entry.
        self._claimed: set[int] = set()

        unmatched = []
        for entry in entries:
            if self._match_by_id(entry):
                continue
            if entry.gaps:
                self.warnings.append(f"{entry.place} has no {entry.gaps[0]} yet, and is not used")
            else:
                unmatched.append(entry)
        if unmatched:
            self._match_by_design(unmatched)

    def apply(self) -> None:
        search = self._search
        for id_ in self._begun.keys() - self._claimed:
            search.amend(np.array([id_]), self._begun[id_])
        if self._told:
            ids = sorted(self._told)
            search.tell(np.array(ids), Readings.joined([self._told[id_] for id_ in ids]))
        if self._added:
            search.add(Readings.joined(self._added))
        search.advance()

    def _match_by_id(self, entry: Entry) -> bool:
        """Return whether the entry is that id's evaluation, and not another reading under it."""
        id_ = entry.id
        if id_ is None or id_ in self._claimed or self._is_withdrawn(id_):
            return False
        if self._has_status(id_, *STANDING):
            return self._match_to_reading(entry, id_, entry.reading)

        reading = self._merged(entry.reading, id_)
        if entry.gaps and np.isnan(reading.values).any():
            self._begun[id_] = reading
            self.warnings.append(
                f"{entry.place} stays out until it has {entry.gaps[0]}; write n/a if none will come"
            )
        else:
            self._tell(id_, reading, "told")
        return True

    def _match_to_reading(self, entry: Entry, id_: int, reading: Readings) -> bool:
        """Take the entry as the reading `id_`, with any corrections, unless it contradicts that."""
        comparison = self._compare(reading, id_)
        # A gap contradicts nothing, but a failure contradicts a value.
        disputed = comparison.changed if entry.gaps else comparison.changed + comparison.missing
        if self._needed.intersection(disputed):
            return False
        has_moved = (reading.x != self._stored(id_).x).any()
        if comparison.has_news or has_moved:
            self._tell(id_, self._merged(reading, id_, comparison), "corrected")
        else:
            self._claimed.add(id_)
            self.counts["told before"] += 1
        if comparison.changed:
            (stored,) = self._schema.outputs_by_name(self._stored(id_))
            cells = ", ".join(f"{name} ({stored[name]!s:.40})" for name in comparison.changed)
            self.warnings.append(f"{entry.place} replaces what id {id_} had for {cells}")
        return True

    def _match_by_design(self, entries: list[Entry]) -> None:
        history = self._history
        ids = np.setdiff1d(history.ids(*ENDED), list(self._claimed)).astype(int)
        stored = history.readings(ids)
        readings = Readings.joined([entry.reading for entry in entries])
        readings = restore_digits(self._schema, readings, stored)
        twins = find_twins(self._schema, readings, stored, may_complete=True)
        # A reading that has a row of its own in the sheet is not what another row corrects.
        self._claimed.update(ids[twins[twins >= 0]].tolist())
        for index, (entry, twin) in enumerate(zip(entries, twins)):
            reading = readings[[index]]
            if twin < 0:
                self._take_new(entry, reading)
            elif self._is_withdrawn(int(ids[twin])):
                self.counts["told before"] += 1
                self.struck_out.append(int(ids[twin]))
            else:
                reading.x = stored.x[[twin]]
                self._match_to_reading(entry, int(ids[twin]), reading)

    def _take_new(self, entry: Entry, reading: Readings) -> None:
        """Take a reading that the history lacks: as a design that is out, or as one more."""
        out = np.setdiff1d(self._history.ids(Status.PENDING), list(self._claimed)).astype(int)
        request = find_request(self._schema, self._history.get("x", out), reading.x[0])
        if entry.id is None and request is not None:
            self._tell(int(out[request]), self._merged(reading, int(out[request])), "told")
            return
        self._added.append(reading)
        self.counts["added"] += 1
        for id_ in self._possibly_corrected(entry, reading):
            self.warnings.append(
                f"{entry.place} has other values than id {id_} had, and both count. "
                f"If it is a correction, discard {id_}"
            )

    def _possibly_corrected(self, entry: Entry, reading: Readings) -> list[int]:
        """Return the reading that an entry with an id contradicts, if one stands."""
        if entry.id is None or entry.id in self._claimed:
            return []
        if not self._is_withdrawn(entry.id):
            return [entry.id]
        # An earlier correction has taken its place, under another id.
        same_design = self._history.with_design(reading.x, self._history.ids(*STANDING))
        return [id_ for id_ in same_design.tolist() if id_ not in self._claimed][-1:]

    def _tell(self, id_: int, reading: Readings, kind: str) -> None:
        self._told[id_] = reading
        self._claimed.add(id_)
        self.counts[kind] += 1

    def _compare(self, reading: Readings, id_: int) -> Comparison:
        (new,) = self._schema.outputs_by_name(reading)
        (stored,) = self._schema.outputs_by_name(self._stored(id_))
        return compare_outputs(new, stored)

    def _merged(
        self, reading: Readings, id_: int, comparison: Comparison | None = None
    ) -> Readings:
        """Return the reading, with the cells of `id_` where it has a gap or says the same."""
        schema = self._schema
        cells = {name: column[0] for name, column in schema.to_columns(self._stored(id_)).items()}
        unchanged = [] if comparison is None else comparison.equal
        for name, (cell,) in schema.to_columns(reading).items():
            if name in schema.variables or (is_given(cell) and name not in unchanged):
                cells[name] = cell
        merged = schema.from_columns(rows_to_columns([cells]), 1)
        merged.x = reading.x
        return merged

    def _stored(self, id_: int) -> Readings:
        return self._history.readings(np.array([id_]))

    def _is_withdrawn(self, id_: int) -> bool:
        return self._has_status(id_, Status.DISCARDED, Status.STALE)

    def _has_status(self, id_: int, *statuses: Status) -> bool:
        return bool(self._history.has_status(np.array([id_]), *statuses)[0])
