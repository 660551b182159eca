"""The designs that a run starts from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..files.csv_reading import read_columns
from ..operators.kernels.arrays import Array
from ..problems import Problem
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
        x, lines = read_columns(Path(x0), problem.variable_names)
        inside = np.clip(x, problem.low, problem.up)
        x = np.where(np.abs(x - inside) <= SPREADSHEET_ROUNDING * np.abs(inside), inside, x)
        places = [f"{x0}: row {row + 1} (line {line})" for row, line in enumerate(lines)]
        return _inside(problem, x, places)
    return checked_designs(
        problem, _designs_of(problem, x0) if isinstance(x0, Result) else x0, "x0"
    )


def checked_designs(problem: Problem, designs: Any, argument: str) -> Array:
    """`designs` as rows, if they are in the problem's space. Errors name the `argument`."""
    x = as_rows(problem, designs, argument)
    return _inside(problem, x, [f"{argument} row {row}" for row in range(len(x))])


def as_rows(problem: Problem, designs: Any, argument: str) -> Array:
    """One design or several, as a row each."""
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


def _designs_of(problem: Problem, result: Result) -> Array:
    x = result.x if result.least_infeasible is None else result.least_infeasible.x[None]
    then = result.problem.variable_names
    if set(problem.variable_names) == set(then):
        return x[:, [then.index(name) for name in problem.variable_names]]
    return x
