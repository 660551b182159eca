"""This module reads and writes the record's table `evaluations`.

Each variable and output has a column. A value that a column would not give back as it is goes into
the JSON of `extra`. A formula has a column too, for other programs, but we never read that.
"""

from __future__ import annotations

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.outputs import Row
from ..problems.readings import Columns, is_given
from ..search.history import FIELDS, History
from ..search.status import Source, Status
from .contents import StoredRows
from .database import quoted

OWN_COLUMNS = (*FIELDS, "error", "extra")
# Older builds of SQLite bind 999 values at most.
MAX_COLUMNS = 900
# The record has these two fields as words.
_WORDS: dict[str, list[str]] = {
    "status": [status.name.lower() for status in Status],
    "source": [source.name.lower() for source in Source],
}


def read(db: sqlite3.Connection, formulas: Collection[str]) -> StoredRows:
    """Return all rows, without the columns of `formulas`."""
    names = db.execute("SELECT name, column_name FROM names ORDER BY rowid")
    column_of = {name: column for name, column in names if name not in formulas}
    selected = (*OWN_COLUMNS, *column_of.values())
    # With the table's name before it, a column that is gone is an error, and not a text.
    wanted = ", ".join(f"e.{quoted(column)}" for column in selected)
    rows = db.execute(f"SELECT {wanted} FROM evaluations e ORDER BY id").fetchall()
    cells = [[row[i] for row in rows] for i in range(len(selected))]
    own = dict(zip(OWN_COLUMNS, cells))
    columns = dict(zip(column_of, cells[len(OWN_COLUMNS) :]))

    for index, extra in enumerate(own["extra"]):
        if not extra:
            continue
        for name, value in json.loads(extra).items():
            if name not in columns:
                columns[name] = [None] * len(rows)
            columns[name][index] = value
    for name, words in _WORDS.items():
        numbers = {word: number for number, word in enumerate(words)}
        own[name] = [numbers[word] for word in own[name]]
    fields = {name: np.array(own[name], kind) for name, kind in FIELDS.items()}
    fields["saved"] = np.ones(len(rows), dtype=bool)
    errors = {id_: error for id_, error in zip(own["id"], own["error"]) if error is not None}
    return StoredRows(fields, errors, columns)


def write(db: sqlite3.Connection, history: History, ids: Array) -> None:
    """Insert these rows of the history, in place of any that have their ids."""
    if not len(ids):
        return
    table = {name: history.get(name, ids).tolist() for name in FIELDS}
    for name, words in _WORDS.items():
        table[name] = [words[number] for number in table[name]]
    if history.errors:
        table["error"] = [storable_text(history.errors.get(id_)) for id_ in table["id"]]

    schema = history.schema
    readings = history.readings(ids)
    columns = schema.to_columns(schema.with_formulas(readings))
    column_of = _make_columns(db, columns)
    extra: dict[int, Row] = defaultdict(dict)
    for name, cells in columns.items():
        if name in schema.derived.formulas:
            _keep_measured(name, readings.all_rows(), extra)
            cells = [cell if _fits_column(cell) or type(cell) is bool else None for cell in cells]
        elif name not in column_of or not set(map(type, cells)) <= {float, type(None)}:
            cells = _move_to_extra(name, cells, name in column_of, extra)
        if name in column_of:
            table[column_of[name]] = cells
    if extra:
        table["extra"] = [json.dumps(extra[i]) if i in extra else None for i in range(len(ids))]
    db.executemany(
        f"INSERT OR REPLACE INTO evaluations ({', '.join(map(quoted, table))}) "
        f"VALUES ({', '.join('?' * len(table))})",
        zip(*table.values()),
    )


def storable_text(text: str | None) -> str | None:
    """Return the text with escapes for any characters that UTF-8 cannot hold."""
    return None if text is None else text.encode(errors="backslashreplace").decode()


def _keep_measured(name: str, rows: list[Row], extra: dict[int, Row]) -> None:
    """Put into `extra` the values that were measured under the name of a formula."""
    for index, row in enumerate(rows):
        if is_given(row.get(name)):
            extra[index][name] = row[name]


def _move_to_extra(
    name: str, cells: list[Any], has_column: bool, extra: dict[int, Row]
) -> list[Any]:
    """Put into `extra` the cells that the column cannot hold, and return what it is to have."""
    cells = list(cells)
    for index, cell in enumerate(cells):
        if cell is not None and not (has_column and _fits_column(cell)):
            extra[index][name] = cell
            cells[index] = cell if isinstance(cell, bool) else None
    return cells


def _make_columns(db: sqlite3.Connection, columns: Columns) -> dict[str, str]:
    """Return the table's column for each name, and add those that it lacks."""
    column_of = dict(db.execute("SELECT name, column_name FROM names"))
    taken = {column.casefold() for column in (*OWN_COLUMNS, *column_of.values())}
    for name in columns:
        if name in column_of or len(column_of) >= MAX_COLUMNS:
            continue
        if not _fits_column(name) or "\0" in name:
            continue
        column = name
        while column.casefold() in taken:  # To SQLite, d and D are one name.
            column += "_"
        db.execute(f"ALTER TABLE evaluations ADD COLUMN {quoted(column)}")
        db.execute("INSERT INTO names VALUES (?, ?)", (name, column))
        column_of[name] = column
        taken.add(column.casefold())
    return column_of


def _fits_column(cell: Any) -> bool:
    """Return whether SQLite would give the value back as it is."""
    if type(cell) is str:
        return storable_text(cell) == cell
    return type(cell) is float or (type(cell) is int and abs(cell) < 2**63)
