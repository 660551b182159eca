"""The sheet of `cmboa ask`, and its rows as `cmboa tell` gets them back."""

from __future__ import annotations

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.summary import history_of
from ..history.evaluations import DONE, PENDING, STALE, Evaluations
from ..history.readings import Readings, as_stored
from ..io.cells import as_value
from ..io.csv_writing import write_csv
from ..io.tables import read_table
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.checks import blaming
from ..problems.problem import measured
from ..results.design import rows_of
from ..storage.history_table import ID, own_heading
from .sheets import Sheet
from .telling import rounding_of

FAILURE = re.compile(r"fail(ed|ure)?|error|nan|n/a", re.IGNORECASE)
# A dash, R's gap, or the error of a formula whose inputs are still empty.
EMPTY = re.compile(r"|'?[-\u2013\u2014]+|NA|#[A-Z/0]+[!?]?")


def write_sheet(path: Path, evaluations: Evaluations, ids: Array) -> None:
    problem = evaluations.problem
    names, outputs = problem.variable_names, measured(problem)
    designs = zip(ids.tolist(), rows_of(problem, *history_of(evaluations, ids)))
    rows = ([each, *map(row.get, names), *[None] * len(outputs)] for each, row in designs)
    write_csv(path, [[own_heading(problem, ID), *names, *outputs], *rows])


class Entry(NamedTuple):
    """A row of the sheet. Its `gaps` are the outputs that are yet to come."""

    place: str
    id: int | None
    reading: Readings
    gaps: list[str]


class FilledSheet:
    """`skipped` has the places of the rows that hold no design."""

    def __init__(self, problem: Problem, path: Path) -> None:
        self.problem, self.path, self._outputs = problem, path, measured(problem)
        with blaming(str(path)):
            heading = own_heading(problem, ID)
            table = read_table(path, [*problem.variable_names, *self._outputs], spare=[heading])
            self._labels = [""] * len(table.rows)
            if (column := table.columns.pop(heading, None)) is not None:
                self._labels, table.header[column] = table.column(column), ""
            self._sheet = Sheet(problem, table, self._outputs)
            self._sheet.skip_impossible()
        self.ids = [as_value(cell, table.delimiter) for cell in self._labels]
        self.skipped: list[str] = []

    def entries(self, evaluations: Evaluations) -> list[Entry]:
        """The rows that have any value. It refuses a mistake in any row."""
        sheet, entries = self._sheet, []
        asked = set(evaluations.ids(*range(PENDING, STALE + 1)).tolist())
        for row, each in enumerate(self.ids):
            place = sheet.table.place(row)
            if each not in asked and (sheet.is_summary[row] or self._is_blank(row)):
                self.skipped.append(place)
                continue
            with blaming(f"{self.path}: {place}"):
                if each is not None and each not in asked:
                    raise ValueError(
                        f"this run has asked for no id {self._labels[row]!s:.40}. For a design of "
                        "your own, leave the id empty"
                    )
                each = None if each is None else int(each)
                x, gaps = self._design(row, each, evaluations), self._gaps(row)
            if len(gaps) < len(self._outputs) or not gaps:
                entries.append(Entry(place, each, sheet.readings(np.array([row]), x), gaps))
        return entries

    def _is_blank(self, row: int) -> bool:
        """Whether it has no design: it is a remark, or the units."""
        codes = zip(self.problem.variable_names, self._sheet.x[row])
        return all(np.isnan(code) or self._sheet.cell(row, name) == "" for name, code in codes)

    def _design(self, row: int, id_: int | None, evaluations: Evaluations) -> Array:
        """The one that was asked for, as far as the row does not say otherwise."""
        problem, sheet, x = self.problem, self._sheet, self._sheet.x[row : row + 1]
        if id_ is not None:
            stored = evaluations.readings(ids := np.array([id_]))
            is_empty = [sheet.cell(row, name) == "" for name in problem.variable_names]
            x = np.where(np.isnan(x) & is_empty, stored.x, x)
            has_ended = evaluations.get("status", ids)[0] >= DONE
            if has_ended and rounding_of(problem, stored.x, x[0]) is not None:
                return stored.x
        for name in compress(problem.variable_names, np.isnan(x[0])):
            raise ValueError(f"{name} cannot be {sheet.cell(row, name)!r:.80}")
        return x if id_ is None else as_stored(problem, Readings(x, x), stored).x

    def _gaps(self, row: int) -> list[str]:
        """There are none once an output has failed."""
        values = zip(self._outputs, self._sheet.values[row])
        lacking = [name for name, value in values if np.isnan(value)]
        cells = {name: str(self._sheet.cell(row, name)) for name in lacking}
        for name, cell in cells.items():
            if not (EMPTY.fullmatch(cell) or FAILURE.fullmatch(cell)):
                raise ValueError(
                    f"{name} is {cell!r:.80}, which is not a number. Leave it empty if it is not "
                    "measured yet, or write failed"
                )
        return [] if any(map(FAILURE.fullmatch, cells.values())) else lacking
