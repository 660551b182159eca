"""This module holds small steps on arrays, in forms that cost little for each call.

At a population of 100, numpy's cost per call is most of a run's time.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A violation is cut to this. The square of anything larger would overflow when summed.
LARGEST_VIOLATION = 1e150


def no_rows() -> Array:
    """Return a table with no rows and no columns."""
    return np.empty((0, 0))


def newest_first(new: Array, old: Array, most: int | None = None) -> Array:
    """Return the rows of `new` and then those of `old`, but no more than `most`."""
    if not len(old):
        return new[:most]
    return np.concatenate((new, old))[:most]


def in_every_column(mask: Array) -> Array:
    """Return `mask.all(axis=1)`, several times faster on the few columns that we have."""
    return np.logical_and.reduce(mask.T.copy())


def is_finite(table: Array) -> bool:
    """Return `np.isfinite(table).all()`, at half of its cost per call."""
    return np.count_nonzero(np.isfinite(table)) == table.size


def row_sums(table: Array) -> Array:
    """Return `table.sum(axis=1)`, several times faster on the few columns that we have."""
    return table.T.copy().sum(axis=0)


def clipped(values: Array, low: Array | float, up: Array | float) -> Array:
    """Return `np.clip(values, low, up)`, at a third of its cost per call."""
    return np.minimum(np.maximum(values, low), up)


def take_rows(rows: Array, *tables: Array) -> list[Array]:
    """Return `table[rows]` of each table, for an array of indices, at a quarter of its cost."""
    return [table.take(rows, axis=0) for table in tables]


def take_each(table: Array, *rows: Array) -> list[Array]:
    """Return `table[indices]` for each array of indices, at a quarter of its cost per call."""
    return [table.take(indices, axis=0) for indices in rows]


def row_keys(table: Array) -> Array:
    """Return each row as one item, for `np.unique` and `np.isin`: `axis` is ten times slower."""
    table = np.ascontiguousarray(table + 0.0)  # adding 0 turns -0.0 into 0.0
    return table.view(f"V{table.itemsize * table.shape[1]}").ravel()


def is_row_of(rows: Array, table: Array) -> Array:
    """Return a mask of those `rows` that the `table` has."""
    if not len(rows) or not len(table):
        return np.zeros(len(rows), dtype=bool)
    keys = set(row_keys(table).tolist())
    return np.array([key in keys for key in row_keys(rows).tolist()])
