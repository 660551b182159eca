"""`Sheet` reads the cells of a table as a problem's designs and outputs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..io.cells import Skipped, as_value, numbers, summary_rows
from ..io.tables import Table, plain
from ..operators.kernels.arrays import Array, in_every_column
from ..problems.readings import Columns, Readings, columns_to_rows, rows_to_columns
from ..problems.schema import Schema
from ..problems.variables import Choice, options_of
from ..results.history_table import lineage_columns

# A spreadsheet keeps about ten digits, so a design on a bound may come back this far past it.
SPREADSHEET_ROUNDING = 1e-8
_NO_OPTION = object()


class Sheet:
    """The designs of a table, with the values of some `outputs`.

    Args:
        is_from_a_run: Whether we made the table from a run's own rows. It then has no totals.

    Attributes:
        x: The codes of each row, with NaN where a cell has none.
        values: The numbers in the columns of `outputs`.
        is_summary: Which rows sum up others.
        kept: Which rows are still in use.
        skipped: Why the others are not.
    """

    def __init__(
        self, schema: Schema, table: Table, outputs: Sequence[str] = (), is_from_a_run: bool = False
    ) -> None:
        self.schema = schema
        self.table = table
        for column in lineage_columns(table.header):  # They are ours, and are no outputs.
            table.header[column] = ""
        self.outputs = outputs
        self.skipped = Skipped()
        self.kept = np.ones(len(table.rows), dtype=bool)
        variables = schema.variables
        choices = [name for name, variable in variables.items() if isinstance(variable, Choice)]
        cells = numbers(table, [*variables, *outputs], choices)
        self.values = cells[:, len(variables) :]
        self.x = self._codes(cells[:, : len(variables)])
        self.is_summary = np.zeros(len(cells), dtype=bool)
        if not is_from_a_run:
            self.is_summary[list(summary_rows(table, cells))] = True

        self.skip(self.is_summary, "the row sums up others")
        is_missing = np.isnan(self.x)
        if len(variables) > 1:
            self.skip(in_every_column(is_missing), "there is no design")
        for name, column in zip(variables, is_missing.T):
            wanted = "one of its options" if name in choices else "a number"
            self.skip(column, f"{name} is empty or not {wanted}")

    def _codes(self, cells: Array) -> Array:
        schema = self.schema
        x = np.empty(cells.shape)
        for i, (name, variable) in enumerate(schema.variables.items()):
            column = np.where(np.isfinite(cells[:, i]), cells[:, i], np.nan).tolist()
            if isinstance(variable, Choice):
                column = _options(variable, self.table.column(self.table.columns[name]), column)
            x[:, i] = variable.encode(column)
        inside = np.clip(x, schema.low, schema.highest_valid)
        is_on_bound = np.abs(x - inside) <= SPREADSHEET_ROUNDING * np.abs(inside)
        return schema.switches.reset_inactive(np.where(is_on_bound, inside, x))

    def skip(self, is_skipped: Array, reason: str) -> None:
        """Take these rows out of use, unless they are so already."""
        for row in (is_skipped & self.kept).nonzero()[0]:
            self.skipped.add(reason, self.table.place(row))
        self.kept &= ~is_skipped

    def cell(self, row: int, name: str) -> Any:
        _, cells = self.table.rows[row]
        column = self.table.columns[name]
        return cells[column] if column < len(cells) else ""

    def columns(self, rows: Array, x: Array) -> Columns:
        """Return all that the table says of those `rows`, at the designs `x`, by name."""
        table = self.table
        designs = self.schema.decode(x)
        columns = {name: [design[name] for design in designs] for name in self.schema.variables}
        for name, column in zip(self.outputs, self.values[rows].T.tolist()):
            columns.setdefault(name, column)
        for index, heading in enumerate(table.header):
            if heading and index not in table.columns.values() and heading not in columns:
                cells = table.column(index)
                columns[heading] = [as_value(cells[row], table.delimiter) for row in rows]
        return columns

    def readings(self, rows: Array, x: Array, has_plain_h: bool = False) -> Readings:
        """Return the readings of those `rows`, at the designs `x`."""
        schema = self.schema
        x = schema.canonical(x)
        columns = self.columns(rows, x)
        if len(rows) and any(name in columns for name in schema.derived.formulas):
            columns = rows_to_columns(list(map(schema.without_formulas, columns_to_rows(columns))))
        readings = schema.from_columns(columns, len(rows))
        readings.x = x
        if not schema.is_named and not has_plain_h:
            # Our tables have |h| - tolerance. A user's may have h, which shows by going lower.
            _, _, h = schema.layout.split(readings.values)
            _, _, h_of_all_rows = schema.layout.split(self.values)
            is_signed = (h_of_all_rows < -schema.eq_tolerance).any(axis=0)
            h += schema.eq_tolerance * ~is_signed
        return readings


def _options(choice: Choice, cells: list[Any], as_numbers: list[float]) -> list[Any]:
    """Return the option that each cell means: as it is, as a number, or as people type it."""
    options = options_of(choice)
    exact = {option: option for option in options}
    spellings = [plain("" if option is None else str(option)) for option in options]
    loose = {text: option for text, option in zip(spellings, options) if spellings.count(text) == 1}
    # A workbook turns the grade "304" into a number.
    loose |= {f"{text}.0": option for text, option in loose.items() if text.isdigit()}

    def meant(cell: Any, number: float) -> Any:
        if isinstance(cell, str | int | float | None) and cell in exact:
            return exact[cell]
        if isinstance(cell, float) and math.isnan(cell):  # This is how pandas holds None.
            return cell
        if not math.isnan(number) and not math.isnan(choice.encode([number])[0]):
            return number
        return loose.get(plain(str(cell)), _NO_OPTION)

    return list(map(meant, cells, as_numbers))
