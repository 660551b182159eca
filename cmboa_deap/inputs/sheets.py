"""Designs and their values from tables: files, DataFrames, and rows in memory."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..history.readings import Readings, from_columns
from ..io.cells import Skipped, as_value, numbers, summary_rows
from ..io.tables import Table, find_columns, plain, read_table
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.labels import as_dicts, is_frame, labelled
from ..problems.problem import must_be_whole, variables_of
from ..problems.variables import Choice, codes_of, options_of

# A spreadsheet keeps about ten digits, so a design on a bound may come back just past it.
SPREADSHEET_ROUNDING = 1e-8
_NO_OPTION = object()


def table_of(source: Any, names: Sequence[str]) -> Table:
    """From a file's path, a frame, labelled rows, or rows that have a value for each of `names`."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), names)
    if is_frame(source) or isinstance(source, Mapping):  # of columns, or one row
        pairs = labelled(source)
        header = [str(label) for label, _ in pairs]
        rows: list[Any] = list(zip(*(_cells(column) for _, column in pairs)))
    elif len(rows := list(source)) and _has_labels(rows[0], names):
        dicts = as_dicts(rows)
        labels = list({label: None for row in dicts for label in row})
        header, rows = list(map(str, labels)), [[d.get(k, "") for k in labels] for d in dicts]
    else:
        header, rows = list(names), list(map(_cells, rows))
        if any(len(row) != len(names) for row in rows):
            raise ValueError(f"each row must be a dict, or have {', '.join(names):.200} in order")
    columns = find_columns(header, names, "utf-8")
    if missing := [name for name in names if name not in columns]:
        raise ValueError(f"there is no column for {', '.join(map(repr, missing[:10]))}")
    return Table(header, columns, list(enumerate(map(list, rows))), counts="row")


def _cells(line: Any) -> list[Any]:
    return line if isinstance(line, list) else list(np.atleast_1d(np.array(line, dtype=object)))


def _has_labels(row: Any, names: Sequence[str]) -> bool:
    """A namedtuple's fields count only if they say something other than its order does."""
    if hasattr(row, "keys") or not (pairs := labelled(row)):
        return hasattr(row, "keys")
    found = find_columns([label for label, _ in pairs], names, "utf-8")
    return len(pairs) != len(names) or any(names[at] != name for name, at in found.items())


class Sheet:
    """A table's designs as codes `x`, with the `values` in the columns of `outputs`.

    `kept` says which rows are still in use, and `skipped` why the others are not.
    """

    def __init__(self, problem: Problem, table: Table, outputs: Sequence[str] = ()) -> None:
        self.problem, self.table, self.skipped = problem, table, Skipped()
        self.outputs, self.kept = outputs, np.ones(len(table.rows), dtype=bool)
        self._variables = variables = variables_of(problem)
        choices = [name for name, variable in variables.items() if isinstance(variable, Choice)]
        cells = numbers(table, [*variables, *outputs], choices)
        self.values = cells[:, len(variables) :]
        self.x = np.empty((len(cells), len(variables)))
        for i, (name, variable) in enumerate(variables.items()):
            column = np.where(np.isfinite(cells[:, i]), cells[:, i], np.nan).tolist()
            if isinstance(variable, Choice):
                column = _options(variable, table.column(table.columns[name]), column)
            self.x[:, i] = codes_of(variable, column)
        inside = np.clip(self.x, problem.low, problem.up)
        slack = SPREADSHEET_ROUNDING * np.abs(inside)
        self.x = np.where(np.abs(self.x - inside) <= slack, inside, self.x)
        self.x = problem.form.switches.held(self.x) if problem.form else self.x

        self.is_summary = np.isin(np.arange(len(cells)), list(summary_rows(table, cells)))
        self.skip(self.is_summary, "the row sums up others")
        missing = np.isnan(self.x)
        self.skip(missing.all(axis=1) & (len(variables) > 1), "there is no design")
        for name, variable, column in zip(variables, variables.values(), missing.T):
            wanted = "one of its options" if isinstance(variable, Choice) else "a number"
            self.skip(column, f"{name} is empty or not {wanted}")

    def skip(self, rows: Any, reason: str) -> None:
        for row in (rows & self.kept).nonzero()[0]:
            self.skipped.add(reason, self.table.place(row))
        self.kept &= ~rows

    def skip_impossible(self) -> None:
        """Values that no bounds would allow. They become NaN."""
        for name, is_whole, x in zip(self._variables, must_be_whole(self.problem), self.x.T):
            is_fraction = is_whole & (x != np.rint(x))
            self.skip(is_fraction, f"{name} is not a whole number")
            self.skip(np.isinf(x), f"{name} is outside its bounds")
            x[is_fraction | np.isinf(x)] = np.nan

    def cell(self, row: int, name: str) -> Any:
        cells, column = self.table.rows[row][1], self.table.columns[name]
        return cells[column] if column < len(cells) else ""

    def readings(self, rows: Array, x: Array, *, is_signed: bool = False) -> Readings:
        """Those `rows` at the designs `x`, each with all that the table says of it."""
        problem, table, form = self.problem, self.table, self.problem.form
        x = form.rounded(x) if form else x
        designs = form.designs(x) if form else []
        columns = {name: [design[name] for design in designs] for name in problem.variable_names}
        columns = columns if form else dict(zip(problem.variable_names, x.T.tolist()))
        for name, column in zip(self.outputs, self.values[rows].T.tolist()):
            columns.setdefault(name, column)
        for index, heading in enumerate(table.header):
            if heading and index not in table.columns.values() and heading not in columns:
                cells = table.column(index)
                columns[heading] = [as_value(cells[row], table.delimiter) for row in rows]
        readings = from_columns(problem, columns, len(rows))._replace(x=x)
        if form is None and not is_signed:
            # Our tables have |h| - tolerance, and a user's may have h, which shows by going lower.
            h, all_h = (problem.layout.split(each)[2] for each in (readings.values, self.values))
            h += problem.eq_tolerance * ~(all_h < -problem.eq_tolerance).any(axis=0)
        return readings


def _options(choice: Choice, cells: list[Any], as_numbers: list[float]) -> list[Any]:
    """The option that each cell means: as it is, as a number, or as people type it."""
    options = options_of(choice)
    exact = {option: option for option in options}
    spellings = [plain("" if option is None else str(option)) for option in options]
    loose = {text: option for text, option in zip(spellings, options) if spellings.count(text) == 1}
    # A workbook turns the grade "304" into a number.
    loose |= {f"{text}.0": option for text, option in loose.items() if text.isdigit()}

    def meant(cell: Any, number: float) -> Any:
        if isinstance(cell, str | int | float | None) and cell in exact:
            return exact[cell]
        if isinstance(cell, float) and math.isnan(cell):  # how pandas holds None
            return cell
        is_listed = number == number and not math.isnan(codes_of(choice, [number])[0])
        return number if is_listed else loose.get(plain(str(cell)), _NO_OPTION)

    return list(map(meant, cells, as_numbers))
