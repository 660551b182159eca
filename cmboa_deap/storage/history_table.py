"""The command's `history.csv`: the record's evaluations, for those who have only a spreadsheet."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..core.summary import history_of
from ..history.evaluations import (
    DISCARDED,
    DONE,
    SEARCH,
    SOURCES,
    STATUSES,
    Evaluations,
)
from ..io.csv_writing import csv_line, write_csv
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.problem import needed_outputs
from ..results.design import rows_of

ID, MARK = "id", "evaluation"
STRUCK = STATUSES[DISCARDED:]


def own_heading(problem: Problem, heading: str) -> str:
    """For a column of ours. A variable may be called ID, for its inner diameter."""
    taken = {name.casefold() for name in (*problem.variable_names, *needed_outputs(problem))}
    while heading in taken:
        heading = f"row {heading}"
    return heading


class HistoryTable:
    """While a run goes on, new rows are appended, which costs the same however many there are."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._header: list[str] = []
        self._ids: Array = np.zeros(0, dtype=int)
        self._is_unicode = False

    @property
    def is_written(self) -> bool:
        return bool(self._header)

    def update(self, evaluations: Evaluations, afresh: bool) -> None:
        ids = evaluations.table["id"][evaluations.table["status"] >= DONE]
        header, self._header = self._header, []  # a write that fails leaves the file in doubt
        if afresh or not header or not self._append(evaluations, ids, header):
            problem, rows = evaluations.problem, _rows(evaluations, ids)
            ours = [own_heading(problem, heading) for heading in (ID, MARK)]
            names = dict.fromkeys((*problem.variable_names, *needed_outputs(problem)))
            names |= {name: None for row in rows for name in row if name not in ours}
            # Ours come last, so that the others stand where they do in front.csv.
            header = [*names, *ours[: 1 + any(ours[1] in row for row in rows)]]
            self._is_unicode = write_csv(self.path, [header, *(map(r.get, header) for r in rows)])
        self._header, self._ids = header, ids

    def _append(self, evaluations: Evaluations, ids: Array, header: list[str]) -> bool:
        rows = _rows(evaluations, ids[~np.isin(ids, self._ids)])
        text = "".join(csv_line(map(row.get, header)) for row in rows)
        fits = set(header).issuperset(name for row in rows for name in row)
        if not fits or not (self._is_unicode or text.isascii()) or not self.path.exists():
            return False
        with self.path.open("ab") as file:
            file.write(text.encode(errors="replace"))
        return True


def _rows(evaluations: Evaluations, ids: Array) -> list[Row]:
    problem = evaluations.problem
    id_, mark = own_heading(problem, ID), own_heading(problem, MARK)
    rows = rows_of(problem, *history_of(evaluations, ids))
    fields = (evaluations.get(name, ids).tolist() for name in ("id", "status", "source"))
    for row, each, status, source in zip(rows, *fields):
        row |= {f"{name} (output)": row.pop(name) for name in (id_, mark) if name in row}
        row[id_] = each
        if status >= DISCARDED or source != SEARCH:
            row[mark] = STATUSES[status] if status >= DISCARDED else SOURCES[source]
    return rows
