"""A table in memory that grows at its end."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array


class ColumnTable(dict[str, Array]):
    """An array for each name, to be written in place. `blank` has each one's cell in a new row.

    A structured array would do the same, and makes a cheap run a tenth slower.
    """

    def __init__(self, blank: Mapping[str, Array]) -> None:
        super().__init__({name: cell[None][:0] for name, cell in blank.items()})
        self._blank, self._room, self.n_rows, self._most_rows = blank, dict(self), 0, 0

    def append(self, n: int, **columns: Any) -> None:
        """Add `n` rows, which are blank but for `columns`."""
        start, end = self.n_rows, self.n_rows + n
        if end > self._most_rows:
            self._move(self, start + end)
        for name, values in columns.items():
            self._room[name][start:end] = values
        self._show(end)

    def keep(self, rows: Array) -> None:
        """Only these, in this order."""
        kept = {name: column[rows] for name, column in self.items()}
        self._move(kept, self.n_rows)
        self._show(len(next(iter(kept.values()))))

    def _move(self, columns: Mapping[str, Array], most_rows: int) -> None:
        for name, column in columns.items():
            room = self._room[name] = np.empty((most_rows, *column.shape[1:]), column.dtype)
            room[: len(column)], room[len(column) :] = column, self._blank[name]
        self._most_rows = most_rows

    def _show(self, n_rows: int) -> None:
        for name, room in self._room.items():
            self[name] = room[:n_rows]
        self.n_rows = n_rows
