"""This module writes `history.csv`: every evaluation, for those who have only a spreadsheet."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..io.csv_writing import csv_line, write_csv
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.schema import Schema
from ..search.history import NO_IDS, History
from ..search.status import ENDED, Source, Status
from .tables import table_of_history

# These are the headings of our own two columns.
ID = "id"
MARK = "evaluation"
# The second has one of these words for a row that counts for nothing, or else the row's source.
WITHDRAWN = (Status.DISCARDED, Status.STALE)


def own_heading(schema: Schema, heading: str) -> str:
    """Return the heading of a column of ours. A variable may be called ID, for inner diameter."""
    taken = {name.casefold() for name in (*schema.variable_names, *schema.needed())}
    while heading in taken:
        heading = f"row {heading}"
    return heading


class HistoryTable:
    """While a run goes on, new rows are appended, which costs the same however many there are."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._header: list[str] = []
        self._written_ids = NO_IDS
        self._is_unicode = False

    @property
    def is_written(self) -> bool:
        return bool(self._header)

    def update(self, problem: Problem, history: History, afresh: bool) -> None:
        """Append the evaluations that have ended since the last call, or write them all."""
        ids = history.ids(*ENDED)
        header = self._header
        self._header = []  # A write that fails leaves the file in doubt.
        new_ids = ids[~np.isin(ids, self._written_ids)]
        if afresh or not header or not self._append(_rows(problem, history, new_ids), header):
            header = self._write(problem.schema, _rows(problem, history, ids))
        self._header = header
        self._written_ids = ids

    def _write(self, schema: Schema, rows: list[Row]) -> list[str]:
        id_heading = own_heading(schema, ID)
        mark_heading = own_heading(schema, MARK)
        names = dict.fromkeys((*schema.variable_names, *schema.needed()))
        names |= {name: None for row in rows for name in row}
        # Ours come last, so that the others stand where they do in front.csv.
        header = [name for name in names if name not in (id_heading, mark_heading)]
        header.append(id_heading)
        if mark_heading in names:
            header.append(mark_heading)
        self._is_unicode = write_csv(self.path, [header, *(map(row.get, header) for row in rows)])
        return header

    def _append(self, rows: list[Row], header: list[str]) -> bool:
        """Append the rows if they fit the file as it is, and return whether they did."""
        text = "".join(csv_line(map(row.get, header)) for row in rows)
        has_columns = set(header).issuperset(name for row in rows for name in row)
        has_encoding = self._is_unicode or text.isascii()
        if not (has_columns and has_encoding and self.path.exists()):
            return False
        with self.path.open("ab") as file:
            file.write(text.encode(errors="replace"))
        return True


def _rows(problem: Problem, history: History, ids: Array) -> list[Row]:
    id_heading = own_heading(problem.schema, ID)
    mark_heading = own_heading(problem.schema, MARK)
    rows = table_of_history(problem, history, ids).whole_rows(problem.schema)
    statuses = map(Status, history.get("status", ids).tolist())
    sources = map(Source, history.get("source", ids).tolist())
    for row, id_, status, source in zip(rows, ids.tolist(), statuses, sources):
        for heading in (id_heading, mark_heading):
            if heading in row:
                row[f"{heading} (output)"] = row.pop(heading)
        row[id_heading] = id_
        if status in WITHDRAWN:
            row[mark_heading] = status.name.lower()
        elif source is not Source.SEARCH:
            row[mark_heading] = source.name.lower()
    return rows
