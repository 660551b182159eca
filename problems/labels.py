"""This module reads values that have labels, as a DataFrame's do, by those labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def labelled(values: Any) -> list[tuple[Any, Any]]:
    """Return each label of a frame with its column, or each label of one row with its value.

    A frame is from pandas or polars, or is a structured array. A row is a mapping, a Series or a
    namedtuple. Anything else has no labels, and gives an empty list.
    """
    if isinstance(values, np.ndarray | np.void):
        return [(name, values[name].tolist()) for name in values.dtype.names or ()]
    if is_frame(values):
        return _labelled_columns(values)
    if hasattr(values, "keys"):
        # Iterating over a Series would give its values, and not its labels.
        return [(label, values[label]) for label in values.keys()]  # noqa: SIM118
    if hasattr(values, "_fields"):
        return list(zip(values._fields, values))
    return []


def is_frame(values: Any) -> bool:
    """Return whether `values` is a DataFrame, without importing pandas or polars."""
    return hasattr(type(values), "columns")


def _labelled_columns(frame: Any) -> list[tuple[Any, list[Any]]]:
    """Return each label of a DataFrame with its column. An index with a name is a column too."""
    index = getattr(frame, "index", None)
    if any(getattr(index, "names", ())):
        frame = frame.reset_index(allow_duplicates=True)
    # In pandas two columns may have the same label, and `items` gives both. polars has no `items`.
    columns = frame.items() if hasattr(frame, "items") else zip(frame.columns, frame)
    return [(label, list(map(_none_if_missing, column.to_list()))) for label, column in columns]


def _none_if_missing(cell: Any) -> Any:
    """Return None for pandas' `NA` and `NaT`, and any other cell as it is."""
    return None if type(cell).__name__ in ("NAType", "NaTType") else cell


def as_dicts(values: Any) -> Any:
    """Return a list with a dict for each labelled row. Anything without labels stays as it is."""
    if is_frame(values) or (isinstance(values, np.ndarray) and values.dtype.names):
        columns = dict(labelled(values))
        return [dict(zip(columns, cells)) for cells in zip(*columns.values())]
    if hasattr(values, "keys") or hasattr(values, "_fields"):
        return [dict(labelled(values))]
    if isinstance(values, list | tuple):
        rows = []
        for row in values:
            pairs = labelled(row)
            rows.append(dict(pairs) if pairs else row)
        return rows
    return values


def in_order(values: Any, names: Sequence[str], what: str) -> Any:
    """Return `values` with its columns in the order of `names`, if it or its rows have labels.

    Labels that have nothing to do with `names`, such as pandas' 0, 1, 2, leave the order as it is.
    `what` is what an error calls the values.
    """
    if isinstance(values, list) and values and labelled(values[0]):
        return [in_order(row, names, what) for row in values]
    pairs = labelled(values)
    if not pairs:
        return values
    labels = [label for label, _ in pairs]
    positions = _positions_of(names, labels)
    if not any(positions) and not isinstance(values, Mapping):
        return values
    # Not every name can be the field of a namedtuple. So its own order counts, unless one of its
    # fields contradicts that.
    is_namedtuple = isinstance(values, tuple) and not hasattr(values, "keys")
    if is_namedtuple and len(labels) == len(names) and _none_is_misplaced(positions):
        return values

    for name, matches in zip(names, positions):
        if len(matches) != 1:
            how_many = f"{len(matches)} columns" if matches else "no column"
            raise ValueError(f"{what} has {how_many} called {name!r}, among {labels!r:.200}")
    columns = [np.asarray(pairs[position][1], dtype=object) for (position,) in positions]
    is_one_row = columns[0].ndim == 0
    if is_one_row:
        return [column[()] for column in columns]
    return np.column_stack(columns)


def _positions_of(names: Sequence[str], labels: Sequence[Any]) -> list[list[int]]:
    """Return, for each name, the positions of the labels that match it.

    Letter case and outer spaces are ignored, unless that would make two of the names alike.
    """
    is_unambiguous = len({_normalise(name) for name in names}) == len(names)
    key = _normalise if is_unambiguous else str
    positions: dict[str, list[int]] = {}
    for position, label in enumerate(labels):
        positions.setdefault(key(label), []).append(position)
    return [positions.get(key(name), []) for name in names]


def _normalise(label: Any) -> str:
    return str(label).strip().casefold()


def _none_is_misplaced(positions: list[list[int]]) -> bool:
    """Return whether each name matches either no label, or only the label at its own position."""
    return all(matches in ([], [index]) for index, matches in enumerate(positions))
