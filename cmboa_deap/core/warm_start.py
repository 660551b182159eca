"""The designs that a run starts from."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..files.cells import Skipped, numbers, summary_rows
from ..files.tables import read_table
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.labels import in_order
from ..results.result import Result

# A spreadsheet keeps about ten digits, so a design on a bound may come back just past it.
SPREADSHEET_ROUNDING = 1e-8


def starting_designs(problem: Problem, x0: Any) -> Array:
    """The rows of `x0`: designs, a `Result`, or the path of a CSV file or of a saved result."""
    if x0 is None:
        return np.empty((0, problem.n_var))
    if isinstance(x0, str | os.PathLike) and Path(x0).suffix == ".cmboa":
        x0 = Result.load(x0)
    if isinstance(x0, str | os.PathLike):
        return _from_file(problem, Path(x0))
    if isinstance(x0, Result):
        x = x0.x if x0.least_infeasible is None else x0.least_infeasible.x[None]
        then = x0.problem.variable_names
        x0 = dict(zip(then, x.T)) if set(then) & set(problem.variable_names) else x
    return checked_designs(problem, x0, "x0")


def _from_file(problem: Problem, path: Path) -> Array:
    names, skipped = problem.variable_names, Skipped()
    try:
        table = read_table(path, names)
        x = numbers(table, names)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    summaries, kept = summary_rows(table, x), []
    for row, (line, _) in enumerate(table.rows):
        missing = np.isnan(x[row])
        if row in summaries:
            skipped.add("the row sums up others", f"line {line}")
        elif missing.all() and len(names) > 1:
            skipped.add("there is no design", f"line {line}")
        elif missing.any():
            skipped.add(f"{names[missing.argmax()]} is empty or not a number", f"line {line}")
        else:
            kept.append(row)
    if not kept:
        why = f". {skipped}" if skipped else ""
        raise ValueError(f"{path}: there are no designs under the header{why}")
    if skipped:
        warnings.warn(f"{path}: {skipped}", stacklevel=5)
    x, inside = x[kept], np.clip(x[kept], problem.low, problem.up)
    x = np.where(np.abs(x - inside) <= SPREADSHEET_ROUNDING * np.abs(inside), inside, x)
    return _inside(problem, x, [f"{path}: row {r + 1} (line {table.rows[r][0]})" for r in kept])


def checked_designs(problem: Problem, designs: Any, argument: str) -> Array:
    """`designs` as rows, if they are in the problem's space. Errors name the `argument`."""
    x = as_rows(problem, designs, argument)
    return _inside(problem, x, [f"{argument} row {row}" for row in range(len(x))])


def as_rows(problem: Problem, designs: Any, argument: str) -> Array:
    """One design or several, as a row each."""
    designs = in_order(designs, problem.variable_names, argument)
    try:
        x = np.array(designs, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{argument} must be rows of numbers, all of one length") from None
    if x.ndim < 2 and (problem.n_var == 1 or x.size in (0, problem.n_var)):
        x = x.reshape(-1, problem.n_var)
    if x.ndim != 2 or x.shape[1] != problem.n_var:
        raise ValueError(f"{argument} must have rows of {problem.n_var} variables, not {x.shape}")
    return x


def _inside(problem: Problem, x: Array, places: list[str]) -> Array:
    for wrong, cause in (
        (~((problem.low <= x) & (x <= problem.up)), "outside its bounds ({low:.15g}, {up:.15g})"),
        (problem.integrality & (x != np.rint(x)), "not a whole number"),
    ):
        for row, column in np.argwhere(wrong)[:1]:
            why = cause.format(low=problem.low[column], up=problem.up[column])
            name = problem.variable_names[column]
            raise ValueError(f"{places[row]}: {name} = {x[row, column]:.15g} is {why}")
    return x
