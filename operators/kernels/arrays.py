"""Small steps on arrays. At a population of 100, numpy's cost per call is most of a run's time."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# The square of anything larger would overflow when summed.
LARGEST_VIOLATION = 1e150


def no_rows() -> Array:
    return np.empty((0, 0))


def newest_first(new: Array, old: Array, most: int | None = None) -> Array:
    """The rows of `new` and then those of `old`, cut to `most`."""
    return (np.concatenate((new, old)) if len(old) else new)[:most]


def in_every_column(mask: Array) -> Array:
    """`mask.all(axis=1)`, several times faster on the few columns that we have."""
    return np.logical_and.reduce(mask.T.copy())


def is_finite(table: Array) -> bool:
    """`np.isfinite(table).all()`, at half of its cost per call."""
    return np.count_nonzero(np.isfinite(table)) == table.size


def row_sums(table: Array) -> Array:
    """`table.sum(axis=1)`, several times faster on the few columns that we have."""
    return table.T.copy().sum(axis=0)


def clipped(values: Array, low: Array | float, up: Array | float) -> Array:
    """`np.clip`, at a third of its cost per call."""
    return np.minimum(np.maximum(values, low), up)


def take_rows(rows: Array, *tables: Array) -> list[Array]:
    """`table[rows]` of each, for an array of indices, at a quarter of its cost per call."""
    return [table.take(rows, axis=0) for table in tables]


def take_each(table: Array, *rows: Array) -> list[Array]:
    """`table[r]` for each array of indices, at a quarter of its cost per call."""
    return [table.take(each, axis=0) for each in rows]


def row_keys(table: Array) -> Array:
    """Each row as one item, for `np.unique` and `np.isin`, whose `axis` is ten times slower."""
    table = np.ascontiguousarray(table + 0.0)  # adding 0 turns -0.0 into 0.0
    return table.view(f"V{table.itemsize * table.shape[1]}").ravel()


def is_row_of(rows: Array, table: Array) -> Array:
    """Which of `rows` the `table` has."""
    if not len(rows) or not len(table):
        return np.zeros(len(rows), dtype=bool)
    keys = set(row_keys(table).tolist())
    return np.array([key in keys for key in row_keys(rows).tolist()])
