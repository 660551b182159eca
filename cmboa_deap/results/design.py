"""Designs as the user sees them."""

from __future__ import annotations

from collections.abc import ItemsView, KeysView
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.problem import needed_outputs
from ..problems.programs.program import Program
from ..problems.variables import options_of

MAX_UNNAMED = 20


class Design(NamedTuple):
    """Variables, objectives in your own signs, and constraints: of one design, or a row each."""

    x: Array
    f: Array
    g: Array


class OneDesign(Design):
    """A design as `(x, f, g)`, which can also be read by name, and made into a `dict`."""

    _row: Row

    def __getitem__(self, key: Any) -> Any:
        return self._row[key] if isinstance(key, str) else super().__getitem__(key)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_row", ()):
            raise AttributeError(f"the design has no {name!r}")
        return self._row[name]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._row

    def __repr__(self) -> str:
        return f"Design({', '.join(f'{name}={value!r}' for name, value in self.items())})"

    def keys(self) -> KeysView[str]:
        return vars(self).get("_row", {}).keys()

    def items(self) -> ItemsView[str, Any]:
        return vars(self).get("_row", {}).items()


def rows_of(problem: Problem, designs: Design, named_rows: list[Row]) -> list[Row]:
    """A dict for each design, all with the same keys.

    A named problem brings its own rows, and another may bring more columns.
    """
    if problem.form is not None:
        blank = dict.fromkeys(name for row in named_rows for name in row)
        return [blank | row for row in named_rows]
    names = problem.variable_names + problem.objective_names + problem.constraint_names
    rows = [dict(zip(names, values)) for values in np.hstack(designs).tolist()]
    for column in problem.integrality.nonzero()[0]:
        for row in rows:
            if row[names[column]].is_integer():  # it may be from before the variable was whole
                row[names[column]] = int(row[names[column]])
    return list(map(dict.__or__, rows, named_rows)) if named_rows else rows


def error_names(problem: Problem) -> tuple[dict[str, str], str]:
    """The columns of an estimate: each needed output's error, and the count of readings."""
    taken = {*problem.variable_names, *needed_outputs(problem)}

    def free(name: str) -> str:
        return free(f"{name}_") if name in taken else name

    outputs = [name for name in needed_outputs(problem) if name not in problem.variable_names]
    return {name: free(f"{name}_stderr") for name in outputs}, free("n_readings")


def one_of(problem: Problem, designs: Design, named_rows: list[Row], row: int) -> OneDesign:
    one = OneDesign(*(part[row] for part in designs))
    just = Design(*(part[row : row + 1] for part in designs))
    (one._row,) = rows_of(problem, just, named_rows[row : row + 1])
    return one


def values_array(problem: Problem, rows: list[Row]) -> Array:
    """A named problem's `x`: of numbers, or of objects if some option is not a number."""
    assert problem.form is not None
    options = [option for kind in problem.form.variables.values() for option in options_of(kind)]
    values = [[row[name] for name in problem.variable_names] for row in rows]
    # The history may hold an option that the problem no longer has.
    is_numeric = set(map(type, chain(options, *values))) <= {int, float}
    return np.array(values, dtype=float if is_numeric else object).reshape(-1, problem.n_var)


def without_chatter(problem: Problem, rows: list[Row]) -> list[Row]:
    """If a program prints many values that its problem file does not name, without those."""
    if problem.form is None or not rows or type(program := problem.function) is not Program:
        return rows
    named = {*problem.variable_names, *needed_outputs(problem), *problem.form.measured()}
    named |= {*problem.form.derived.formulas, *program.outputs.sources, program.folder_name}
    stderrs, count = error_names(problem)
    named |= {*stderrs.values(), count}
    if len(rows[0].keys() - named) <= MAX_UNNAMED:
        return rows
    return [{name: cell for name, cell in row.items() if name in named} for row in rows]
