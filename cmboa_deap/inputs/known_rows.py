"""Reading `known`: designs with their values."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..core.precheck_repair import PrecheckRepair
from ..history.evaluations import DONE, FAILED, SOURCES
from ..history.readings import Columns, Readings, by_design, to_columns
from ..history.signs import inward
from ..io.archives import kind_of
from ..operators.kernels.arrays import Array, in_every_column
from ..operators.population import has_values
from ..problems import Problem
from ..problems.checks import blaming, counted
from ..problems.outputs import Row
from ..problems.prechecks import precheck_of
from ..problems.problem import needed_outputs
from ..problems.warnings import warn
from ..results.design import Design
from ..results.result import Result
from ..storage import checkpoint
from ..storage.history_table import MARK, STRUCK, own_heading
from ..storage.record import Record
from .sheets import Sheet, table_of


def read_known(problem: Problem, source: Any) -> tuple[Readings, str]:
    """The rows that have a design and a value, and a sentence. It warns of those of no use now."""
    is_file = isinstance(source, str | os.PathLike)
    where, kind = (str(source), kind_of(Path(source))) if is_file else ("known", None)
    if kind == "result":
        source = Result.load(source)
    if kind in ("record", "checkpoint"):
        source = _columns_in(Path(source), kind, problem)
    elif isinstance(source, Result):
        source = _rows_of(source)
    elif isinstance(source, Design):
        source = [source] if hasattr(source, "keys") else np.hstack(source)
    # A formula's value is worked out, or else taken from a column of its name.
    formulas = problem.form.derived.formulas if problem.form else {}
    outputs = [name for name in needed_outputs(problem) if name not in formulas]
    with blaming(where):
        names = list(dict.fromkeys((*problem.variable_names, *outputs)))
        sheet = Sheet(problem, table_of(source, names), outputs)

    if (mark := own_heading(problem, MARK)) in sheet.table.header:
        cells = sheet.table.column(column := sheet.table.header.index(mark))
        if all(cell in ("", *STRUCK, *SOURCES) for cell in cells):  # it is ours, and no output
            sheet.table.header[column] = ""
        sheet.skip(np.array([cell in STRUCK for cell in cells], bool), "it is struck out")
    sheet.skip_impossible()
    rows = sheet.kept.nonzero()[0]
    readings = sheet.readings(rows, sheet.x[rows], is_signed=kind in ("record", "checkpoint"))
    _skip_the_unusable(problem, sheet, rows[~has_values(inward(problem, *readings[:2]))])
    if sheet.skipped:
        warn(f"{where}: {sheet.skipped}")

    n_designs = len(by_design(sheet.x[sheet.kept]))
    note = f"Known designs: {n_designs:,} used"
    if n_repeats := int(sheet.kept.sum()) - n_designs:
        repeats = counted(n_repeats, "row")
        note += (
            f", and {repeats} of repeats"
            if problem.noisy
            else f", by their medians where {repeats} repeated one"
        )
    # Those that cannot compete are kept too, since other bounds or objectives may come.
    readings = readings.at(~in_every_column(np.isnan(readings.values)))
    return (readings, note + f", {sheet.skipped}" * bool(sheet.skipped) + ".")


def _columns_in(path: Path, kind: str, problem: Problem) -> Columns:
    if kind == "checkpoint":
        evaluations = checkpoint.read(path, problem).state.evaluations
    elif stored := Record(path).read():
        evaluations = stored.under(stored.question.problem)
    else:
        return {}
    readings = evaluations.readings(evaluations.ids(DONE, FAILED))
    empty: Columns = {name: [] for name in (*problem.variable_names, *needed_outputs(problem))}
    return to_columns(evaluations.problem, readings) if len(readings.x) else empty


def _rows_of(result: Result) -> list[Row]:
    """Its history, and what is only on its front, which it may itself have been given."""
    rows = result.rows(history=True) if result.history is not None else []
    best = result.rows() if result.least_infeasible is None else [dict(result.least_infeasible)]
    names = result.problem.variable_names
    seen = {tuple(row[name] for name in names) for row in rows}
    return rows + [row for row in best if tuple(row[name] for name in names) not in seen]


def _skip_the_unusable(problem: Problem, sheet: Sheet, lacking: Array) -> None:
    for name, low, up, x in zip(problem.variable_names, problem.low, problem.up, sheet.x.T):
        sheet.skip((x < low) | (x > up), f"{name} is outside its bounds")
    for name, is_whole, x in zip(problem.variable_names, problem.integrality, sheet.x.T):
        sheet.skip(is_whole & (x != np.rint(x)), f"{name} is between two steps")
    lacks_values = np.isin(np.arange(len(sheet.x)), lacking)
    for name, column in zip(sheet.outputs, sheet.values.T):
        sheet.skip(lacks_values & ~np.isfinite(column), f"{name} is empty or not a number")
    sheet.skip(lacks_values, "a formula lacks a value")
    if (check := precheck_of(problem)) is not None:
        fails = np.zeros(len(sheet.x), dtype=bool)
        fails[sheet.kept] = ~PrecheckRepair(problem, check).passes(sheet.x[sheet.kept])
        sheet.skip(fails, "the design fails the precheck")
