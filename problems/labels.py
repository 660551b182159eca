"""Values that come with names, as a DataFrame's do, are taken by those names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def labelled(values: Any) -> list[tuple[Any, Any]]:
    """Each label of a frame with its column, or of one row with its value. None, if it has none.

    A frame is pandas', polars' or a structured array. A row is a mapping, a Series or a namedtuple.
    """
    if isinstance(values, np.ndarray | np.void):
        return [(name, values[name].tolist()) for name in values.dtype.names or ()]
    if is_frame(values):
        if any(getattr(getattr(values, "index", None), "names", ())):
            values = values.reset_index(allow_duplicates=True)
        # Where there is `items`, two columns may have one label.
        pairs = values.items() if hasattr(values, "items") else zip(values.columns, values)
        return [(label, list(map(_gap_as_none, column.to_list()))) for label, column in pairs]
    if hasattr(values, "keys"):
        return [(label, values[label]) for label in values.keys()]  # noqa: SIM118
    return list(zip(values._fields, values)) if hasattr(values, "_fields") else []


def is_frame(values: Any) -> bool:
    return hasattr(type(values), "columns")


def _gap_as_none(cell: Any) -> Any:
    return None if type(cell).__name__ in ("NAType", "NaTType") else cell


def as_dicts(values: Any) -> Any:
    """A list with a dict for each labelled row. Anything that has no labels stays as it is."""
    if is_frame(values) or (isinstance(values, np.ndarray) and values.dtype.names):
        columns = dict(labelled(values))
        return [dict(zip(columns, cells)) for cells in zip(*columns.values())]
    if hasattr(values, "keys") or hasattr(values, "_fields"):
        return [dict(labelled(values))]
    if isinstance(values, list | tuple):
        return [dict(pairs) if (pairs := labelled(row)) else row for row in values]
    return values


def in_order(values: Any, names: Sequence[str], what: str) -> Any:
    """`values`, with its columns in the order of `names` if it, or each of its rows, has labels.

    Labels that have nothing to do with `names`, such as pandas' 0, 1, 2, leave the order as it is.
    """
    if isinstance(values, list) and values and labelled(values[0]):
        return [in_order(row, names, what) for row in values]
    pairs = labelled(values)
    if not pairs:
        return values
    # As people type them, unless that makes two of the names alike.
    is_unambiguous = len({name.strip().casefold() for name in names}) == len(names)
    key = (lambda label: str(label).strip().casefold()) if is_unambiguous else str
    places: dict[str, list[int]] = {}
    for place, (label, _) in enumerate(pairs):
        places.setdefault(key(label), []).append(place)
    found = [places.get(key(name), []) for name in names]
    if not any(found) and not isinstance(values, Mapping):
        return values
    # A namedtuple cannot have every name as a field, so its order counts if no field is against it.
    is_in_place = len(pairs) == len(names) and all(at in ([], [i]) for i, at in enumerate(found))
    if isinstance(values, tuple) and not hasattr(values, "keys") and is_in_place:
        return values
    for name, matches in zip(names, found):
        if len(matches) != 1:
            has = f"{len(matches)} columns" if matches else "no column"
            labels = [label for label, _ in pairs]
            raise ValueError(f"{what} has {has} called {name!r}, among {labels!r:.200}")
    columns = [np.asarray(pairs[place][1], dtype=object) for (place,) in found]
    if not columns[0].ndim:
        return [column[()] for column in columns]
    return np.column_stack(columns)
