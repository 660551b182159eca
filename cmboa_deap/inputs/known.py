"""This module reads `known`: designs that come with their values."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..io.tables import read_table
from ..operators.kernels.arrays import Array, in_every_column
from ..operators.population import has_values
from ..problems.checks import counted, prefix_errors
from ..problems.outputs import Row
from ..problems.readings import Readings, columns_to_rows
from ..problems.sameness import design_keys
from ..problems.schema import Schema, as_numbers
from ..problems.warnings import warn
from ..results.design import Design
from ..results.history_table import MARK, WITHDRAWN, own_heading
from ..results.result import Result
from ..screening.screening import Screening
from ..search.status import Source
from ..signs import to_population
from .sheet import Sheet


class RowsOfRun(NamedTuple):
    """The rows of an earlier run, which show the values of that run's formulas too.

    An equality's cell is h or |h|, and never has that run's tolerance taken off.
    """

    schema: Schema
    rows: list[Row]

    @classmethod
    def of_readings(cls, schema: Schema, readings: Readings) -> RowsOfRun:
        return cls(schema, columns_to_rows(schema.to_columns(schema.with_formulas(readings))))

    @classmethod
    def of_result(cls, result: Result) -> RowsOfRun:
        """Take its history, and what is only on its front, which it may itself have been given."""
        schema = result.problem.schema
        rows = [] if result.history is None else result.rows(history=True)
        best = result.rows() if result.least_infeasible is None else [dict(result.least_infeasible)]

        def design_of(row: Row) -> tuple[Any, ...]:
            return tuple(row[name] for name in schema.variable_names)

        listed = set(map(design_of, rows))
        rows += [row for row in best if design_of(row) not in listed]
        if not schema.is_named:
            _, _, equalities = schema.headings()
            rows = [
                row | {name: row[name] + schema.eq_tolerance for name in equalities} for row in rows
            ]
        return cls(schema, rows)

    def measured_for(self, schema: Schema) -> list[Row]:
        """Return the rows without the old values of formulas that `schema` has too."""
        shared = schema.derived.formulas.keys() & self.schema.derived.formulas.keys()
        if not shared:
            return self.rows
        rows = []
        for row in self.rows:
            outdated = shared - self.schema.without_formulas(row).keys()
            rows.append({name: cell for name, cell in row.items() if name not in outdated})
        return rows


def read_known(
    schema: Schema, screening: Screening, source: Any, where: str, is_noisy: bool
) -> tuple[Readings, str]:
    """Return the rows that have a design and a value, and a sentence that counts them.

    It warns of the rows that cannot compete. They are returned too, since the question may change.
    """
    if isinstance(source, Result):
        source = RowsOfRun.of_result(source)
    has_plain_h = isinstance(source, RowsOfRun)
    with prefix_errors(where):
        sheet = _sheet_of(schema, source)
    _skip_withdrawn(sheet)
    _skip_impossible(sheet)
    rows = sheet.kept.nonzero()[0]
    readings = sheet.readings(rows, sheet.x[rows], has_plain_h)
    lacks_values = np.zeros(len(sheet.x), dtype=bool)
    lacks_values[rows] = ~has_values(to_population(schema, readings.x, readings.values))
    _skip_unusable(sheet, screening, lacks_values)
    if sheet.skipped:
        warn(f"{where}: {sheet.skipped}")
    for name in schema.derived.formulas:
        cells = as_numbers([row.get(name) for row in readings.all_rows()])
        n_taken = int(np.isfinite(cells).sum())
        if n_taken:
            warn(
                f"{where}: {name} is taken from its column in {counted(n_taken, 'row')}, since an "
                "input of its formula is missing. Remove the column if it is from another formula"
            )
    return readings[~in_every_column(np.isnan(readings.values))], _count(sheet, is_noisy)


def _sheet_of(schema: Schema, source: Any) -> Sheet:
    is_from_a_run = isinstance(source, RowsOfRun | Design)
    if isinstance(source, RowsOfRun):
        source = source.measured_for(schema)
    elif isinstance(source, Design):
        source = [source] if hasattr(source, "keys") else np.hstack(source)
    # A formula needs no column, since its value is worked out.
    outputs = [name for name in schema.needed() if name not in schema.derived.formulas]
    names = list(dict.fromkeys((*schema.variable_names, *outputs)))
    return Sheet(schema, read_table(source, names), outputs, is_from_a_run)


def _skip_withdrawn(sheet: Sheet) -> None:
    """Leave out the rows that a `history.csv` marks as discarded or stale."""
    table = sheet.table
    heading = own_heading(sheet.schema, MARK)
    if heading not in table.header:
        return
    column = table.header.index(heading)
    marks = table.column(column)
    withdrawn = [status.name.lower() for status in WITHDRAWN]
    our_words = ["", *withdrawn, *(source.name.lower() for source in Source)]
    if all(mark in our_words for mark in marks):  # The column is ours, and is no output.
        table.header[column] = ""
    sheet.skip(np.array([mark in withdrawn for mark in marks], dtype=bool), "it is struck out")


def _skip_impossible(sheet: Sheet) -> None:
    """Leave out the designs that no bounds would allow."""
    schema = sheet.schema
    for name, must_be_whole, codes in zip(schema.variable_names, schema.must_be_whole, sheet.x.T):
        sheet.skip(must_be_whole & (codes != np.rint(codes)), f"{name} is not a whole number")
        sheet.skip(np.isinf(codes), f"{name} is outside its bounds")


def _skip_unusable(sheet: Sheet, screening: Screening, lacks_values: Array) -> None:
    schema = sheet.schema
    is_outside = (sheet.x < schema.low) | (sheet.x > schema.highest_valid)
    for name, column in zip(schema.variable_names, is_outside.T):
        sheet.skip(column, f"{name} is outside its bounds")
    for name, column in zip(sheet.outputs, sheet.values.T):
        sheet.skip(lacks_values & ~np.isfinite(column), f"{name} is empty or not a number")
    sheet.skip(lacks_values, "a formula lacks a value")
    fails = np.zeros(len(sheet.x), dtype=bool)
    fails[sheet.kept] = ~screening.passes(sheet.x[sheet.kept])
    sheet.skip(fails, "the design fails the precheck")


def _count(sheet: Sheet, is_noisy: bool) -> str:
    """Return the sentence of the result's message."""
    n_designs = len(np.unique(design_keys(sheet.schema, sheet.x[sheet.kept])))
    n_repeats = int(sheet.kept.sum()) - n_designs
    parts = [f"Known designs: {n_designs:,} used"]
    if n_repeats and is_noisy:
        parts.append(f"and {counted(n_repeats, 'row')} of repeats")
    elif n_repeats:
        parts.append(f"by their medians where {counted(n_repeats, 'row')} repeated one")
    if sheet.skipped:
        parts.append(str(sheet.skipped))
    return ", ".join(parts) + "."
