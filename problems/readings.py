"""`Readings` carries measured designs, from wherever they come to wherever they go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .outputs import Array, Row

Columns: TypeAlias = dict[str, list[Any]]


@dataclass(slots=True)
class Readings:
    """Designs with what was measured for them, one row for each reading.

    Attributes:
        x: The codes of the designs.
        values: f, g and h side by side, with NaN for a value that is missing. For a named problem
            they are worked out from `rows`, under today's objectives, limits and formulas.
        rows: What was measured, by name. For a named problem that is each variable and each
            output, and never the value of a formula. For a problem on arrays it is any further
            columns of a table.
        seconds: How long each evaluation took, if we timed it.
        error: Why the evaluation failed, if it did.
        units: The units that a program printed after its outputs.
        attributes: What the user's `evaluate` has left on each DEAP individual.
    """

    x: Array
    values: Array
    rows: list[Row] | None = None
    seconds: float = math.nan
    error: str | None = None
    units: dict[str, str] | None = None
    attributes: list[dict[str, Any]] | None = None

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, picked: Array | list[int]) -> Readings:
        """Return a copy of the readings that a mask or a list of indices picks."""
        indices = np.asarray(picked)
        if indices.dtype == bool:
            indices = indices.nonzero()[0]
        indices = indices.astype(int)
        rows = None if self.rows is None else [self.rows[i] for i in indices.tolist()]
        return Readings(self.x[indices], self.values[indices], rows)

    @classmethod
    def joined(cls, parts: Sequence[Readings]) -> Readings:
        """Return the readings of one or more parts, in order."""
        x = np.vstack([part.x for part in parts])
        values = np.vstack([part.values for part in parts])
        rows = [row for part in parts for row in part.all_rows()]
        return cls(x, values, rows if any(rows) else None)

    def all_rows(self) -> list[Row]:
        """Return a row for each reading, which is empty if nothing was measured by name."""
        return self.rows or [{} for _ in range(len(self))]


def rows_to_columns(rows: Sequence[Row]) -> Columns:
    """Return a column for each name in any of the rows, with None where a row lacks it."""
    layouts = dict.fromkeys(map(tuple, rows))
    names = dict.fromkeys(name for layout in layouts for name in layout)
    return {name: [row.get(name) for row in rows] for name in names}


def columns_to_rows(columns: Columns) -> list[Row]:
    return [dict(zip(columns, cells)) for cells in zip(*columns.values())]


def is_given(cell: object) -> bool:
    """Return whether a cell has a value, and not None or NaN."""
    return cell is not None and cell == cell
