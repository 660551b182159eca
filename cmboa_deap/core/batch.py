"""The generation that is under way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..operators.kernels.arrays import Array

COLUMNS = ("ids", "origin", "told", "out")


@dataclass
class Batch:
    """The rising `ids` of evaluations that the archives have not seen, and the operators' `notes`.

    A failed design that is tried again gets another id, whose `origin` is that of its first try. A
    row is `out` once it has been handed out, and `told` once it has come back.
    """

    ids: Array
    origin: Array
    told: Array
    out: Array
    notes: dict[str, Array]

    @classmethod
    def of(cls, ids: Array | None = None, notes: dict[str, Array] | None = None) -> Batch:
        ids = np.zeros(0, dtype=int) if ids is None else ids
        no = np.zeros(len(ids), dtype=bool)
        return cls(ids, ids, no, no.copy(), notes or {})

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array) -> Batch:
        notes = {name: values[rows] for name, values in self.notes.items()}
        return Batch(self.ids[rows], self.origin[rows], self.told[rows], self.out[rows], notes)

    def __add__(self, other: Batch) -> Batch:
        if not len(self):
            return other
        columns = {n: np.concatenate((getattr(self, n), getattr(other, n))) for n in COLUMNS}
        names = {**self.notes, **other.notes}
        notes = {name: np.concatenate((self._note(name), other._note(name))) for name in names}
        return Batch(**columns, notes=notes)

    def _note(self, name: str) -> Array:
        return self.notes.get(name, np.full(len(self), np.nan))

    @property
    def n_open(self) -> int:
        return len(self) - int(np.count_nonzero(self.told))

    def without(self, ids: Array) -> Batch:
        return self[~np.isin(self.ids, ids)]

    def settled(self) -> Array:
        """The rows of those designs that have no try under way."""
        return ~np.isin(self.origin, self.origin[~self.told])

    def tries(self, rows: Array) -> Array:
        """How many the design of each of `rows` has had."""
        return (self.origin == self.origin[rows, None]).sum(axis=1)
