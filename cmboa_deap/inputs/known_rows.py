"""Reading `known`: designs with their values."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..core.duplicates import keys_of
from ..core.known import Known
from ..core.precheck_repair import PrecheckRepair
from ..core.signs import inward
from ..files.cells import as_value
from ..operators.kernels.arrays import Array
from ..operators.population import has_values
from ..problems import Problem
from ..problems.checks import blaming
from ..problems.outputs import Row
from ..problems.prechecks import precheck_of
from ..problems.variables import Real
from ..results.design import Design
from ..results.result import Result
from .sheets import Sheet, table_of


def read_known(problem: Problem, source: Any) -> Known:
    """The rows of `source` that can be used. It warns of the others."""
    is_file = isinstance(source, str | os.PathLike)
    where = str(source) if is_file else "known"
    if is_file and Path(source).suffix == ".cmboa":
        source = Result.load(source)
    if isinstance(source, Result):
        source = _rows_of(source)
    elif isinstance(source, Design):
        source = [source] if hasattr(source, "keys") else np.hstack(source)
    form = problem.form
    limited = list(form.limits) if form else list(problem.constraint_names)
    outputs = [*problem.objective_names, *limited]
    with blaming(where):
        names = list(dict.fromkeys((*problem.variable_names, *outputs)))
        sheet = Sheet(problem, table_of(source, names), outputs)

    f, limits = np.split(sheet.values, [problem.n_obj], axis=1)
    values = form.table(f, limits) if form else _with_equalities(problem, sheet.values)
    _skip_the_unusable(problem, sheet, values, outputs)
    kept = sheet.kept.nonzero()[0]
    if sheet.skipped:
        warnings.warn(f"{where}: {sheet.skipped}", stacklevel=4)
    note = f"Known designs: {len(kept):,} used" + f", {sheet.skipped}" * bool(sheet.skipped)
    x = form.rounded(sheet.x[kept]) if form else sheet.x[kept]
    return Known(x, values[kept], _rows(problem, sheet, outputs), f"{note}.")


def _rows_of(result: Result) -> list[Row]:
    """Its history, and what is only on its front, which it may itself have been given."""
    rows = result.rows(history=True) if result.history is not None else []
    best = result.rows() if result.least_infeasible is None else [dict(result.least_infeasible)]
    names = result.problem.variable_names
    seen = {tuple(row[name] for name in names) for row in rows}
    return rows + [row for row in best if tuple(row[name] for name in names) not in seen]


def _with_equalities(problem: Problem, values: Array) -> Array:
    """Our files have |h| - tolerance, and a user's may have h, which shows by going lower."""
    values = values.copy()
    h = problem.layout.split(values)[2]
    h += problem.eq_tolerance * ~(h < -problem.eq_tolerance).any(axis=0)
    return values


def _skip_the_unusable(problem: Problem, sheet: Sheet, values: Array, outputs: list[str]) -> None:
    for name, whole, low, up, x in zip(
        problem.variable_names, problem.integrality, problem.low, problem.up, sheet.x.T
    ):
        sheet.skip((x < low) | (x > up), f"{name} is outside its bounds")
        sheet.skip(whole & (x != np.rint(x)), f"{name} is not a whole number")
    lacks_values = ~has_values(inward(problem, sheet.x, values))
    for name, column in zip(outputs, sheet.values.T):
        sheet.skip(lacks_values & ~np.isfinite(column), f"{name} is empty or not a number")

    rows, repeats = sheet.kept.nonzero()[0], np.ones(len(sheet.x), dtype=bool)
    repeats[rows[np.unique(np.array(keys_of(sheet.x[rows]), np.uint64), return_index=True)[1]]] = (
        False
    )
    sheet.skip(repeats, "an earlier row has the same design")
    if (check := precheck_of(problem)) is not None:
        fails = np.zeros(len(sheet.x), dtype=bool)
        fails[sheet.kept] = ~PrecheckRepair(problem, check).passes(sheet.x[sheet.kept])
        sheet.skip(fails, "the design fails the precheck")


def _rows(problem: Problem, sheet: Sheet, outputs: list[str]) -> list[Row] | None:
    """Each design with all that its row says."""
    if problem.form is None:
        return None
    table, kept = sheet.table, sheet.kept.nonzero()[0]
    rows = problem.form.designs(sheet.x[kept])
    # A logarithm's code has lost the last digits.
    columns: dict[str, list[Any]] = {
        name: np.clip(sheet.numbers[kept, i], variable.low, variable.up).tolist()
        for i, (name, variable) in enumerate(problem.form.variables.items())
        if isinstance(variable, Real) and variable.log
    }
    for name, column in zip(outputs, sheet.values[kept].T.tolist()):
        columns |= {} if name in problem.variable_names else {name: column}
    used = set(table.columns.values())
    for index, heading in enumerate(table.header):
        if heading and index not in used and heading not in table.columns:
            cells = table.column(index)
            columns[heading] = [as_value(cells[row], table.delimiter) for row in kept]
    return [row | dict(zip(columns, cells)) for row, *cells in zip(rows, *columns.values())]
