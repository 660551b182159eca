"""This module reads the arguments of `Optimizer.tell`, `add` and `discard`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.labels import as_dicts
from ..problems.named import NamedSchema
from ..problems.outputs import Row, as_table
from ..problems.readings import Readings, is_given
from ..problems.sameness import compare_outputs
from ..problems.schema import Schema
from ..results.design import Design
from ..search.history import History
from ..search.status import OPEN, PAID, Status
from .answers import find_request

# A logarithm's code comes back with other last digits, for the very same value.
LOG_ROUNDING = 1e-11


def told_readings(history: History, x: Any, f: Any, g: Any, h: Any) -> tuple[Array, Readings]:
    """Return the ids of the open designs that `x` answers, and their readings."""
    schema = history.schema
    told = schema.encode(x, "x")
    ids = history.ids(*OPEN)
    asked = history.get("x", ids)
    if not np.array_equal(told, asked):
        # A design that was never handed out is meant only if no other is.
        rows = _requests_of(schema, asked, told, history.has_status(ids, Status.BRED))
        ids = ids[rows]
        asked = asked[rows]
        is_same_value = schema.is_logarithmic & np.isclose(told, asked, 0, LOG_ROUNDING)
        told = np.where(is_same_value, asked, told)
        told = told.clip(np.minimum(schema.low, asked), np.maximum(schema.up, asked))
    return ids, _readings(schema, told, f, g, h)


def _requests_of(schema: Schema, asked: Array, told: Array, is_last_resort: Array) -> list[int]:
    rank = is_last_resort.astype(float)
    rows = []
    for index, design in enumerate(told):
        row = find_request(schema, asked, design, rank)
        if row is None:
            raise ValueError(
                f"x[{index}] was not asked for, was told, or is rounded too far: "
                f"{schema.design_text(design)}. add() takes any design, and repeated readings"
            )
        rows.append(row)
        rank[row] = np.inf
    return rows


def added_readings(schema: Schema, x: Any, f: Any, g: Any, h: Any) -> Readings:
    codes = schema.encode(x, "x")
    is_wrong = ~np.isfinite(codes) | (schema.must_be_whole & (codes != np.rint(codes)))
    if is_wrong.any():
        row, column = np.argwhere(is_wrong)[0]
        wanted = "a whole number" if schema.integrality[column] else "a number that it can have"
        raise ValueError(f"x row {row}: {schema.variable_names[column]} is not {wanted}")
    return _readings(schema, schema.canonical(codes), f, g, h)


def discarded_ids(history: History, rows: Any) -> Array:
    """Return the ids that the rows mean.

    A row with outputs means that reading. A design alone means the request for it if it is out, and
    otherwise all its readings.
    """
    schema = history.schema
    ids = history.ids(*OPEN, Status.ABANDONED, *PAID)
    designs = history.get("x", ids)
    found: list[int] = []
    for index, (design, outputs) in enumerate(_designs_and_outputs(schema, rows)):
        nearest = find_request(schema, designs, design)
        if nearest is None:
            shown = schema.design_text(design)
            raise ValueError(f"rows[{index}] is neither out nor evaluated: {shown}")
        same = np.setdiff1d(history.with_design(designs[[nearest]], ids), found)
        reading = _reading_with(history, same, outputs) if outputs else None
        out = same[history.has_status(same, Status.PENDING)]
        if reading is not None:
            found.append(reading)
        elif any(map(is_given, outputs.values())):
            stored = _outputs_of(history, same[history.has_status(same, *PAID)])
            shown = repr([{name: row.get(name) for name in outputs} for row in stored])
            raise ValueError(
                f"rows[{index}] has other outputs than its design's readings: {shown:.300}"
            )
        elif len(out):
            found.append(int(out[0]))
        else:
            found += same.tolist()
    return np.array(found, dtype=int)


def _reading_with(history: History, ids: Array, outputs: Row) -> int | None:
    """Return the id that has these outputs. One that is discarded already comes last."""
    ids = ids[history.has_status(ids, *PAID)]
    ids = ids[history.has_status(ids, Status.DISCARDED).argsort(kind="stable")]
    for id_, stored in zip(ids.tolist(), _outputs_of(history, ids)):
        comparison = compare_outputs(outputs, {name: stored.get(name) for name in outputs})
        if not comparison.has_news and not comparison.missing:
            return id_
    return None


def _outputs_of(history: History, ids: Array) -> list[Row]:
    return history.schema.outputs_by_name(history.readings(ids))


def _designs_and_outputs(schema: Schema, rows: Any) -> list[tuple[Array, Row]]:
    """Split the rows of `discard`. One without names has its variables, and perhaps f and g."""
    outputs = schema.measured()
    names = [*schema.variable_names, *outputs]
    rows = np.hstack(rows) if type(rows) is Design else as_dicts(rows)
    has_names = isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
    if not has_names:
        table = np.array(rows, dtype=object)
        is_list_of_values = table.ndim == schema.n_var == 1
        if table.ndim == 0 or table.shape[-1] != len(names) or is_list_of_values:
            return [(design, {}) for design in schema.encode(rows, "rows")]
        rows = [dict(zip(names, row)) for row in table.reshape(-1, len(names))]
    given = [{name: _as_float(row[name]) for name in outputs if name in row} for row in rows]
    return list(zip(schema.encode(rows, "rows"), given))


def _as_float(value: Any) -> float:
    return np.nan if value is None else float(value)


def _readings(schema: Schema, x: Array, f: Any, g: Any, h: Any) -> Readings:
    """Return the readings of the designs `x`. For a named problem, `f` may be their outputs."""
    if isinstance(schema, NamedSchema) and g is None and h is None:
        outputs = as_dicts(f)
        if isinstance(outputs, list | tuple) and all(map(_is_outputs, outputs)):
            if len(outputs) != len(x):
                raise ValueError(
                    f"there are outputs for {len(outputs)} designs, and {len(x)} designs"
                )
            outputs = [np.nan if item is None else item for item in outputs]
            return schema.from_outputs(x, schema.decode(x), outputs)
    return Readings(x, _values(schema, len(x), f, g, h))


def _is_outputs(told: Any) -> bool:
    return hasattr(told, "keys") or _marks_failure(told)


def _marks_failure(told: Any) -> bool:
    return told is None or (isinstance(told, float) and bool(np.isnan(told)))


def _values(schema: Schema, n: int, f: Any, g: Any, h: Any) -> Array:
    layout = schema.layout
    if not n:
        return np.empty((0, sum(layout)))
    if g is None and h is None and _marks_failure(f):
        return layout.read(np.nan, n)
    # Here a tuple is rows, as zip(*outputs) makes them, and not a vectorised function's columns.
    f, g, h = (list(part) if type(part) is tuple else part for part in (f, g, h))
    if layout.n_eq and h is None:  # This is the G of `Problem.evaluate`.
        both = as_table(g, n, layout.n_ineq + layout.n_eq, "n_ineq+n_eq", schema.constraint_names)
        g = both[:, : layout.n_ineq]
        h = both[:, layout.n_ineq :] + schema.eq_tolerance
    return layout.read((f, g, h), n, schema.headings())
