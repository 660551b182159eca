"""Designs and their values from tables: files, DataFrames, and rows in memory."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..files.cells import Skipped, numbers, summary_rows
from ..files.tables import Table, find_columns, plain, read_table
from ..problems import Problem
from ..problems.problem import variables_of
from ..problems.variables import Choice, codes_of, options_of

# A spreadsheet keeps about ten digits, so a design on a bound may come back just past it.
SPREADSHEET_ROUNDING = 1e-8


def table_of(source: Any, names: Sequence[str]) -> Table:
    """From a file's path, a DataFrame, dicts, or rows that have a value for each of `names`."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), names)
    if hasattr(source, "columns"):
        source = source.reset_index() if any(getattr(source.index, "names", ())) else source
        header, rows = list(source.columns), source.to_numpy(dtype=object).tolist()
    elif isinstance(source, Mapping):  # of columns, or one row
        header = list(source)
        rows = list(zip(*(np.atleast_1d(np.array(v, dtype=object)) for v in source.values())))
    elif len(source := list(source)) and hasattr(source[0], "keys"):
        header = list({name: None for row in source for name in row.keys()})  # noqa: SIM118
        rows = [[row.get(name, "") for name in header] for row in map(dict, source)]
    else:
        header, rows = list(names), [list(np.atleast_1d(np.array(r, dtype=object))) for r in source]
        if any(len(row) != len(names) for row in rows):
            raise ValueError(f"each row must be a dict, or have {', '.join(names):.200} in order")
    header = list(map(str, header))
    columns = find_columns(header, names, "utf-8")
    if missing := [name for name in names if name not in columns]:
        raise ValueError(f"there is no column for {', '.join(map(repr, missing[:10]))}")
    return Table(header, columns, list(enumerate(map(list, rows))), counts="row")


class Sheet:
    """A table's designs as codes `x`, with the `values` in the columns of `outputs`.

    `kept` says which rows are still in use, and `skipped` why the others are not.
    """

    def __init__(self, problem: Problem, table: Table, outputs: Sequence[str] = ()) -> None:
        self.table, self.skipped = table, Skipped()
        self.kept = np.ones(len(table.rows), dtype=bool)
        variables = variables_of(problem)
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
        self.numbers = cells[:, : len(variables)]

        summaries = np.isin(np.arange(len(cells)), list(summary_rows(table, cells)))
        self.skip(summaries, "the row sums up others")
        missing = np.isnan(self.x)
        self.skip(missing.all(axis=1) & (len(variables) > 1), "there is no design")
        for name, variable, column in zip(variables, variables.values(), missing.T):
            wanted = "one of its options" if isinstance(variable, Choice) else "a number"
            self.skip(column, f"{name} is empty or not {wanted}")

    def skip(self, rows: Any, reason: str) -> None:
        for row in (rows & self.kept).nonzero()[0]:
            self.skipped.add(reason, self.table.place(row))
        self.kept &= ~rows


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
        return exact[number] if number in exact else loose.get(plain(str(cell)), math.nan)

    return list(map(meant, cells, as_numbers))
