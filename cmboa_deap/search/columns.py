"""`ColumnTable` is a table in memory that grows at its end."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array


class ColumnTable(dict[str, Array]):
    """A column table has an array for each name, which may be written in place.

    `blank` has each column's cell in a new row. A structured array would do the same job, but it
    makes a cheap run a tenth slower.
    """

    def __init__(self, blank: Mapping[str, Array]) -> None:
        super().__init__({name: cell[None][:0] for name, cell in blank.items()})
        self.n_rows = 0
        self._blank = blank
        # The columns are views of these longer arrays.
        self._buffers = dict(self)
        self._capacity = 0

    def append(self, n: int, **columns: Any) -> None:
        """Add `n` rows, which are blank except in `columns`."""
        start = self.n_rows
        end = start + n
        if end > self._capacity:
            self._reallocate(self, start + end)
        for name, values in columns.items():
            self._buffers[name][start:end] = values
        self._resize(end)

    def keep(self, rows: Array) -> None:
        """Keep only these rows, in this order."""
        kept = {name: column[rows] for name, column in self.items()}
        self._reallocate(kept, self.n_rows)
        self._resize(len(next(iter(kept.values()))))

    def _reallocate(self, columns: Mapping[str, Array], capacity: int) -> None:
        for name, column in columns.items():
            buffer = np.empty((capacity, *column.shape[1:]), column.dtype)
            buffer[: len(column)] = column
            buffer[len(column) :] = self._blank[name]
            self._buffers[name] = buffer
        self._capacity = capacity

    def _resize(self, n_rows: int) -> None:
        for name, buffer in self._buffers.items():
            self[name] = buffer[:n_rows]
        self.n_rows = n_rows
