"""This module writes the sheet of `cmboa ask`, and reads it when `cmboa tell` gets it back."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..io.cells import as_value
from ..io.csv_writing import write_csv
from ..io.tables import read_table
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.checks import prefix_errors
from ..problems.readings import Readings, rows_to_columns
from ..problems.sameness import restore_digits
from ..problems.schema import Schema, as_numbers
from ..problems.warnings import warn
from ..results.history_table import ID, own_heading
from ..results.tables import table_of_history
from ..search.history import History
from ..search.status import ASKED, ENDED
from .answers import find_request
from .sheet import Sheet

# These words in an output's cell say that the evaluation has failed.
FAILURE = re.compile(r"fail(ed|ure)?|error|nan|n/a", re.IGNORECASE)
# A cell is also empty if it has a dash, R's gap, or the error of a formula that lacks its inputs.
EMPTY = re.compile(r"|'?[-\u2013\u2014]+|NA|#[A-Z/0]+[!?]?")


def write_sheet(path: Path, problem: Problem, history: History, ids: Array) -> None:
    """Write these designs, with an empty column for each output that is to be measured."""
    schema = problem.schema
    outputs = schema.measured()
    table: list[list[Any]] = [[own_heading(schema, ID), *schema.variable_names, *outputs]]
    designs = table_of_history(problem, history, ids).whole_rows(schema)
    for id_, design in zip(ids.tolist(), designs):
        table.append([id_, *map(design.get, schema.variable_names), *[None] * len(outputs)])
    write_csv(path, table)


class Entry(NamedTuple):
    """A row of the sheet. Its `gaps` are the outputs that are yet to come."""

    place: str
    id: int | None
    reading: Readings
    gaps: list[str]


class FilledSheet:
    """The sheet as it has come back.

    Attributes:
        ids: The id of each row, or None.
        skipped: The places of the rows that hold no design.
        totals: The places of the rows whose label says that they sum up others.
    """

    def __init__(self, schema: Schema, path: Path) -> None:
        self._path = path
        self._outputs = schema.measured()
        heading = own_heading(schema, ID)
        with prefix_errors(str(path)):
            table = read_table(
                path, [*schema.variable_names, *self._outputs], optional_names=[heading]
            )
        self._table = table
        self._labels = [""] * len(table.rows)
        if heading in table.columns:
            column = table.columns.pop(heading)
            self._labels = table.column(column)
            table.header[column] = ""
        self.ids = [as_value(label, table.delimiter) for label in self._labels]
        self.skipped: list[str] = []
        self.totals: list[str] = []

    def entries(self, history: History) -> list[Entry]:
        """Return the rows that have any value. A mistake in any row is refused."""
        # The history's schema also knows the options that were removed while designs were out.
        with prefix_errors(str(self._path)):
            sheet = Sheet(history.schema, self._table, self._outputs)
        asked = set(history.ids(*ASKED).tolist())
        entries = []
        for row, label in enumerate(self.ids):
            place = sheet.table.place(row)
            if label not in asked and _is_blank(sheet, row):
                self.skipped.append(place)
                continue
            if label not in asked and sheet.is_summary[row]:
                self.totals.append(place)
                continue
            with prefix_errors(f"{self._path}: {place}"):
                if label is not None and label not in asked:
                    raise ValueError(
                        f"this run has asked for no id {self._labels[row]!s:.40}. For a design of "
                        "your own, leave the id empty"
                    )
                id_ = None if label is None else int(label)
                x = _design(sheet, row, id_, history)
                gaps = _gaps(sheet, row)
            if len(gaps) < len(self._outputs) or not gaps:
                entries.append(Entry(place, id_, self._reading(sheet, row, x, gaps), gaps))
        return entries

    def _reading(self, sheet: Sheet, row: int, x: Array, gaps: list[str]) -> Readings:
        """Return a row's reading.

        A formula's own cell may be from an earlier formula. So it counts only if the row says that
        an input will never come.
        """
        schema = sheet.schema
        reading = sheet.readings(np.array([row]), x)
        (cells,) = reading.all_rows()
        own_cells = [name for name in schema.derived.formulas if name in cells]
        if not own_cells:
            return reading
        has_failed_output = not gaps and np.isnan(sheet.values[row]).any()
        if not has_failed_output:
            measured = {name: cell for name, cell in cells.items() if name not in own_cells}
            without_formulas = schema.from_columns(rows_to_columns([measured]), 1)
            without_formulas.x = reading.x
            return without_formulas
        for name in own_cells:
            if np.isfinite(as_numbers([cells[name]])).all():
                warn(
                    f"{self._path.name}: {sheet.table.place(row)} takes {name} from its column, "
                    "since an input of its formula is missing"
                )
        return reading


def _is_blank(sheet: Sheet, row: int) -> bool:
    """Return whether a row has no design, as a remark or a line of units has not."""
    codes = zip(sheet.schema.variable_names, sheet.x[row])
    return all(np.isnan(code) or sheet.cell(row, name) == "" for name, code in codes)


def _design(sheet: Sheet, row: int, id_: int | None, history: History) -> Array:
    """Return the design that was asked for, as far as the row does not say otherwise."""
    schema = sheet.schema
    x = sheet.x[row : row + 1]
    is_as_asked = np.zeros(schema.n_var, dtype=bool)
    if id_ is not None:
        ids = np.array([id_])
        asked = history.get("x", ids)
        is_empty = [sheet.cell(row, name) == "" for name in schema.variable_names]
        x = np.where(np.isnan(x) & is_empty, asked, x)
        has_ended = history.has_status(ids, *ENDED)[0]
        if has_ended and find_request(schema, asked, x[0]) is not None:
            return asked
        is_as_asked = np.isclose(x[0], asked[0], rtol=1e-9, atol=0)
        if np.isfinite(x).all():
            x = restore_digits(schema, Readings(x, x), Readings(asked, asked)).x

    is_fraction = schema.must_be_whole & (x[0] != np.rint(x[0]))
    is_wrong = ~np.isfinite(x[0]) | (is_fraction & ~is_as_asked)
    if is_wrong.any():
        name = schema.variable_names[is_wrong.argmax()]
        raise ValueError(f"{name} cannot be {sheet.cell(row, name)!r:.80}")
    return x


def _gaps(sheet: Sheet, row: int) -> list[str]:
    """Return the outputs that are yet to come. There are none once an output has failed."""
    values = zip(sheet.outputs, sheet.values[row])
    cells = {name: str(sheet.cell(row, name)) for name, value in values if np.isnan(value)}
    for name, cell in cells.items():
        if not (EMPTY.fullmatch(cell) or FAILURE.fullmatch(cell)):
            raise ValueError(
                f"{name} is {cell!r:.80}, which is not a number. Leave it empty if it is not "
                "measured yet, or write failed"
            )
    has_failed = any(map(FAILURE.fullmatch, cells.values()))
    return [] if has_failed else list(cells)
