"""Telling a search what is new in a laboratory's sheet. Telling one twice changes nothing."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..core import revising
from ..core.search import Search
from ..history.evaluations import DISCARDED, DONE, PENDING, STALE
from ..history.readings import (
    Readings,
    as_stored,
    from_columns,
    is_same_number,
    outputs_of,
    twins_in,
)
from .lab_sheet import Entry
from .telling import rounding_of


class Reconciliation:
    """`counts` says how many entries are of each kind, and `warnings` tell of single ones."""

    def __init__(self, search: Search, entries: list[Entry]) -> None:
        self._search, self._evaluations = search, search.evaluations
        self.counts, self.warnings = Counter[str](), list[str]()
        # By id: whole readings, the first values of others, and those that are accounted for.
        self._told: dict[int, Readings] = {}
        self._begun: dict[int, Readings] = {}
        self._claimed: set[int] = set()
        self._added: list[Readings] = []
        others = [entry for entry in entries if not self._match_by_id(entry)]
        for entry in (entry for entry in others if entry.gaps):
            self.warnings.append(f"{entry.place} has no {entry.gaps[0]} yet, and is not used")
        if whole := [entry for entry in others if not entry.gaps]:
            self._match_by_design(whole)

    def apply(self) -> None:
        for each in self._begun.keys() - self._claimed:
            revising.amend(self._search, np.array([each]), self._begun[each])
        if ids := sorted(self._told):
            readings = Readings.joined([self._told[each] for each in ids])
            revising.tell(self._search, np.array(ids), readings)
        if self._added:
            revising.add(self._search, Readings.joined(self._added))
        self._search.advance()

    def _match_by_id(self, entry: Entry) -> bool:
        """Return whether the entry is that id's evaluation, and not another reading under it."""
        if entry.id is None or entry.id in self._claimed or self._status(entry.id) >= DISCARDED:
            return False
        stored, is_open = (
            self._evaluations.readings(np.array([entry.id])),
            self._status(entry.id) < DONE,
        )
        if not is_open and self._contradicts(entry, stored):
            return False
        reading = self._completed(entry.reading, stored)
        if is_open and entry.gaps and np.isnan(reading.values).any():
            self._begun[entry.id] = reading
            self.warnings.append(
                f"{entry.place} stays out until it has {entry.gaps[0]}; write n/a if none will come"
            )
            return True
        self._claimed.add(entry.id)
        if is_open or (reading.x != stored.x).any() or _n_given(reading) > _n_given(stored):
            self._told[entry.id] = reading
            self.counts["told" if is_open else "corrected"] += 1
        else:
            self.counts["told before"] += 1
        return True

    def _match_by_design(self, entries: list[Entry]) -> None:
        evaluations, problem = self._evaluations, self._search.problem
        ids = np.setdiff1d(evaluations.ids(*range(DONE, STALE + 1)), list(self._claimed))
        stored = evaluations.readings(ids)
        readings = as_stored(problem, Readings.joined([each.reading for each in entries]), stored)
        for place, (entry, twin) in enumerate(zip(entries, twins_in(problem, readings, stored))):
            reading = readings.at(np.array([place]))
            out = np.setdiff1d(evaluations.ids(PENDING), list(self._claimed))
            at = rounding_of(problem, evaluations.get("x", out), reading.x[0])
            if twin >= 0:
                self.counts["told before"] += 1
            elif entry.id is None and at is not None:
                self._told[int(out[at])] = reading
                self._claimed.add(int(out[at]))
                self.counts["told"] += 1
            else:
                self._added.append(reading)
                self.counts["added"] += 1
                if (
                    entry.id
                    and entry.id not in self._claimed
                    and self._status(entry.id) < DISCARDED
                ):
                    self.warnings.append(
                        f"{entry.place} has other values than id {entry.id} had, and both count. "
                        f"If it is a correction, discard {entry.id}"
                    )

    def _status(self, id_: int) -> int:
        return int(self._evaluations.get("status", np.array([id_]))[0])

    def _contradicts(self, entry: Entry, stored: Readings) -> bool:
        """A gap contradicts nothing, and a value that was missing may be filled in."""
        (then,), (now,) = (
            outputs_of(self._search.problem, r.values) for r in (stored, entry.reading)
        )
        pairs = [(a, b) for a, b in zip(then, now) if a == a and (b == b or not entry.gaps)]
        return not all(is_same_number(a, b) for a, b in pairs)

    def _completed(self, reading: Readings, stored: Readings) -> Readings:
        """With what an earlier sheet said, where this one has gaps."""
        problem = self._search.problem
        values = np.where(np.isnan(reading.values), stored.values, reading.values)
        (row,), (before,) = reading.rows or [{}], stored.rows or [{}]
        variables = problem.variable_names
        given = {name: cell for name, cell in row.items() if _is_given(cell) or name in variables}
        if problem.form is not None:  # a formula may need a value from each
            _, values, rows = from_columns(
                problem, {n: [c] for n, c in (before | given).items()}, 1
            )
            return Readings(reading.x, values, rows)
        return Readings(reading.x, values, [before | given])


def _is_given(cell: object) -> bool:
    return cell is not None and cell == cell


def _n_given(reading: Readings) -> int:
    return sum(map(_is_given, (*reading.values[0], *(reading.rows or [{}])[0].values())))
