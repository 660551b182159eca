"""`Batch` is the generation that is under way."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..operators.kernels.arrays import Array
from .history import NO_IDS


@dataclass
class Batch:
    """The evaluations that the archives have not seen yet. Their statuses are in the history.

    Attributes:
        ids: Their ids, which rise.
        origin: For each, the id of its design's first try. A retry gets another id.
        notes: The operators' notes on the designs.
    """

    ids: Array
    origin: Array
    notes: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, ids: Array = NO_IDS, notes: dict[str, Array] | None = None) -> Batch:
        """Return a batch of first tries."""
        return cls(ids, ids, notes or {})

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array) -> Batch:
        notes = {name: values[rows] for name, values in self.notes.items()}
        return Batch(self.ids[rows], self.origin[rows], notes)

    def __add__(self, other: Batch) -> Batch:
        if not len(self):
            return other
        names = self.notes | other.notes
        notes = {name: np.concatenate((self._note(name), other._note(name))) for name in names}
        return Batch(np.append(self.ids, other.ids), np.append(self.origin, other.origin), notes)

    def _note(self, name: str) -> Array:
        return self.notes.get(name, np.full(len(self), np.nan))

    def without(self, ids: Array) -> Batch:
        return self[~np.isin(self.ids, ids)]

    def count_tries(self, rows: Array) -> Array:
        """Return how many tries the design of each of `rows` has had."""
        return (self.origin == self.origin[rows, None]).sum(axis=1)
