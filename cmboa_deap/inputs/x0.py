"""This module reads `x0`: the designs that a run starts from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..io.tables import read_table
from ..operators.kernels.arrays import Array
from ..problems.checks import prefix_errors
from ..problems.schema import Schema
from ..problems.warnings import warn
from ..results.result import Result
from .sheet import Sheet


def read_x0(schema: Schema, x0: Any) -> Array:
    """Return the codes of designs, of a `Result`, or of the table or saved result at a path."""
    if x0 is None:
        return np.empty((0, schema.n_var))
    if isinstance(x0, str | os.PathLike) and Path(x0).suffix == ".cmboa":
        x0 = Result.load(x0)
    if isinstance(x0, str | os.PathLike):
        return _from_file(schema, Path(x0))
    if isinstance(x0, Result):
        return _from_result(schema, x0)
    return checked_designs(schema, schema.encode(x0, "x0"), "x0")


def checked_designs(schema: Schema, x: Array, argument: str) -> Array:
    """Return the designs if the search can ask for them. An error names the user's `argument`."""
    return _checked(schema, x, [f"{argument} row {row}" for row in range(len(x))])


def _from_result(schema: Schema, result: Result) -> Array:
    designs: Any = result.x
    if result.least_infeasible is not None:
        designs = result.least_infeasible.x[None]
    names = result.problem.variable_names
    if set(names) & set(schema.variable_names):
        designs = dict(zip(names, designs.T))
    x = schema.encode(designs, "x0")
    # A front may have a design that was made between two steps.
    on_steps = np.minimum(np.rint(x), schema.up)
    is_stepped = schema.integrality & ~schema.must_be_whole & schema.is_valid(x)[:, None]
    return checked_designs(schema, np.where(is_stepped, on_steps, x), "x0")


def _from_file(schema: Schema, path: Path) -> Array:
    with prefix_errors(str(path)):
        sheet = Sheet(schema, read_table(path, schema.variable_names))
        if not sheet.kept.any():
            why = f". {sheet.skipped}" if sheet.skipped else ""
            raise ValueError(f"there are no designs under the header{why}")
    if sheet.skipped:
        warn(f"{path}: {sheet.skipped}")
    kept = sheet.kept.nonzero()[0]
    places = [f"{path}: row {row + 1} ({sheet.table.place(row)})" for row in kept]
    return _checked(schema, sheet.x[kept], places)


def _checked(schema: Schema, x: Array, places: list[str]) -> Array:
    is_inside = (schema.low <= x) & (x <= schema.up)
    is_wrong = ~is_inside | (schema.integrality & (x != np.rint(x)))
    if not is_wrong.any():
        return x
    row, column = np.argwhere(is_wrong)[0]
    name = schema.variable_names[column]
    variable = schema.variables[name]
    code = float(x[row, column])
    value = variable.decode([code])[0] if np.isfinite(code) else code
    low, up = variable.bounds()
    if not low <= value <= up:
        fault = f"outside its bounds ({low:.15g}, {up:.15g})"
    elif variable.has_steps:
        fault = "between two steps"
    else:
        fault = "not a whole number"
    raise ValueError(f"{places[row]}: {name} = {value:.13g} is {fault}")
