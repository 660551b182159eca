"""This module writes `history.csv`: every evaluation, for those who have only a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..io.csv_writing import csv_line, write_csv
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.schema import Schema
from ..search.history import NO_IDS, History
from ..search.lineage_table import NO_ID, UNKNOWN, LineageTable
from ..search.status import ENDED, Source, Status
from .lineage import Lineage
from .tables import table_of_history

# These are the headings of our own columns, which come last in this order.
LINEAGE = Lineage._fields
ID = "id"
MARK = "evaluation"
# The last has one of these words for a row that counts for nothing, or else the row's source.
WITHDRAWN = (Status.DISCARDED, Status.STALE)


def own_heading(schema: Schema, heading: str, outputs: Iterable[str] = ()) -> str:
    """Return the heading of a column of ours. A variable may be called ID, for inner diameter."""
    taken = {name.casefold() for name in (*schema.variable_names, *schema.needed(), *outputs)}
    while heading in taken:
        heading = f"row {heading}"
    return heading


def lineage_columns(header: list[str]) -> range:
    """Return where a table has the lineage that `HistoryTable` writes, if it has that."""
    names = [re.sub("^(row )+", "", heading) for heading in header]
    ours = [*LINEAGE, ID]
    for start in range(len(names)):
        if names[start : start + len(ours)] == ours:
            return range(start, start + len(LINEAGE))
    return range(0)


class HistoryTable:
    """While a run goes on, new rows are appended, which costs the same however many there are."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # The headings of the variables and outputs, and the names of the columns of ours.
        self._users_names: list[str] = []
        self._own_names: list[str] = []
        self._written_ids = NO_IDS
        self._is_unicode = False
        self.is_written = False

    def update(
        self, problem: Problem, history: History, lineage: LineageTable, afresh: bool
    ) -> None:
        """Append the evaluations that have ended since the last call, or write them all."""
        ids = history.ids(*ENDED)
        can_append = self.is_written and not afresh
        self.is_written = False  # A write that fails leaves the file in doubt.
        new_ids = ids[~np.isin(ids, self._written_ids)]
        if not can_append or not self._append(_lines(problem, history, lineage, new_ids)):
            self._write(problem.schema, _lines(problem, history, lineage, ids))
        self.is_written = True
        self._written_ids = ids

    def _write(self, schema: Schema, lines: list[_Line]) -> None:
        names = dict.fromkeys((*schema.variable_names, *schema.needed()))
        names |= {name: None for line in lines for name in line.users}
        own_names = {name for line in lines for name in line.own} | {ID}
        self._users_names = list(names)
        self._own_names = [name for name in (*LINEAGE, ID, MARK) if name in own_names]
        # Ours come last, so that the others stand where they do in front.csv.
        header = [*names, *(own_heading(schema, name, names) for name in self._own_names)]
        self._is_unicode = write_csv(self.path, [header, *map(self._cells, lines)])

    def _append(self, lines: list[_Line]) -> bool:
        """Append the lines if they fit the file as it is, and return whether they did."""
        text = "".join(csv_line(self._cells(line)) for line in lines)
        users_names = set(self._users_names)
        own_names = set(self._own_names)
        has_columns = all(
            line.users.keys() <= users_names and line.own.keys() <= own_names for line in lines
        )
        has_encoding = self._is_unicode or text.isascii()
        if not (has_columns and has_encoding and self.path.exists()):
            return False
        with self.path.open("ab") as file:
            file.write(text.encode(errors="replace"))
        return True

    def _cells(self, line: _Line) -> list[Any]:
        return [*map(line.users.get, self._users_names), *map(line.own.get, self._own_names)]


class _Line(NamedTuple):
    """One evaluation: the `users` variables and outputs, and the cells of our `own` columns."""

    users: Row
    own: Row


def _lines(problem: Problem, history: History, lineage: LineageTable, ids: Array) -> list[_Line]:
    headings = [own_heading(problem.schema, name) for name in (ID, MARK)]
    rows = table_of_history(problem, history, ids).whole_rows(problem.schema)
    statuses = map(Status, history.get("status", ids).tolist())
    sources = map(Source, history.get("source", ids).tolist())
    origins = _origins(lineage, ids)
    lines = []
    for row, id_, status, source, origin in zip(rows, ids.tolist(), statuses, sources, origins):
        for heading in headings:
            if heading in row:
                row[f"{heading} (output)"] = row.pop(heading)
        own = origin | {ID: id_}
        if status in WITHDRAWN:
            own[MARK] = status.name.lower()
        elif source is not Source.SEARCH:
            own[MARK] = source.name.lower()
        lines.append(_Line(row, own))
    return lines


def _origins(lineage: LineageTable, ids: Array) -> Iterator[Row]:
    """Yield the cells of each evaluation's lineage, or none if its operator is not known."""
    columns = [getattr(lineage, name)[ids].tolist() for name in LINEAGE]
    for generation, operator, parents, kept in zip(*columns):
        if not operator:
            yield {}
            continue
        yield {
            "generation": generation,
            "operator": lineage.names[operator],
            "parents": " ".join(str(id_) for id_ in parents if id_ != NO_ID),
            "kept": None if kept == UNKNOWN else bool(kept),
        }
