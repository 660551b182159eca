"""Values that come with names, as a DataFrame's do, are taken by those names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def in_order(values: Any, names: Sequence[str], what: str) -> Any:
    """`values`, with its columns in the order of `names` if it is labelled by them.

    It may be a DataFrame, a Series, a structured array, a mapping, or a list of mappings or Series.
    Labels that have nothing to do with `names`, such as pandas' 0, 1, 2, leave the order as it is.
    """
    if isinstance(values, list) and values and _labels(values[0]):
        return [in_order(row, names, what) for row in values]
    labels = _labels(values)
    if not labels:
        return values
    # As people type them, unless that makes two of the names alike.
    is_unambiguous = len({name.strip().casefold() for name in names}) == len(names)
    key = (lambda label: str(label).strip().casefold()) if is_unambiguous else str
    found = [[label for label in labels if key(label) == key(name)] for name in names]
    if not any(found) and not isinstance(values, Mapping):
        return values
    for name, matches in zip(names, found):
        if len(matches) != 1:
            has = f"{len(matches)} columns" if matches else "no column"
            raise ValueError(f"{what} has {has} called {name!r}, among {labels!r:.200}")
    columns = [np.asarray(values[label], dtype=object) for (label,) in found]
    if not columns[0].ndim:
        return [column[()] for column in columns]
    return np.column_stack(columns)


def _labels(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray | np.void):
        return list(values.dtype.names or ())
    if hasattr(values, "columns"):
        return list(values.columns)
    return list(values.keys()) if hasattr(values, "keys") else []
