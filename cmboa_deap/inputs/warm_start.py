"""The designs that a run starts from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.checks import blaming
from ..problems.problem import as_rows, variables_of
from ..problems.variables import is_logarithmic, values_of
from ..problems.warnings import warn
from ..results.result import Result
from .sheets import Sheet, table_of


def starting_designs(problem: Problem, x0: Any) -> Array:
    """The codes of `x0`: designs, a `Result`, or the path of a table or of a saved result."""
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
    with blaming(str(path)):
        sheet = Sheet(problem, table_of(path, problem.variable_names))
        if not sheet.kept.any():
            why = f". {sheet.skipped}" if sheet.skipped else ""
            raise ValueError(f"there are no designs under the header{why}")
    if sheet.skipped:
        warn(f"{path}: {sheet.skipped}")
    kept = sheet.kept.nonzero()[0]
    places = [f"{path}: row {row + 1} ({sheet.table.place(row)})" for row in kept]
    return _inside(problem, sheet.x[kept], places)


def checked_designs(problem: Problem, designs: Any, argument: str) -> Array:
    """`designs` as rows, if they are in the problem's space. Errors name the `argument`."""
    x = as_rows(problem, designs, argument)
    return _inside(problem, x, [f"{argument} row {row}" for row in range(len(x))])


def _inside(problem: Problem, x: Array, places: list[str]) -> Array:
    outside = ~((problem.low <= x) & (x <= problem.up))
    for row, column in np.argwhere(outside | (problem.integrality & (x != np.rint(x))))[:1]:
        name = problem.variable_names[column]
        variable: Any = variables_of(problem)[name]
        code = x[row, column]
        is_coded = is_logarithmic(variable) or variable.step
        value = values_of(variable, [code])[0] if is_coded and np.isfinite(code) else code
        bounds = f"outside its bounds ({variable.low:.15g}, {variable.up:.15g})"
        off = "between two steps" if variable.step else "not a whole number"
        why = off if variable.low <= value <= variable.up else bounds
        raise ValueError(f"{places[row]}: {name} = {value:.13g} is {why}")
    return x
