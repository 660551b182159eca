"""This module has designs as the user sees them."""

from __future__ import annotations

from collections.abc import ItemsView, KeysView
from typing import Any, NamedTuple

from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.programs.program import Program
from ..problems.schema import Schema

# A table of the front leaves out a program's unnamed outputs if there are more than this.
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


class DesignTable(NamedTuple):
    """Designs as arrays, with the `rows` that hold what the arrays do not."""

    designs: Design
    rows: list[Row]

    def whole_rows(self, schema: Schema) -> list[Row]:
        """Return a dict of the variables and outputs of each design, all with the same keys."""
        return schema.table_rows(*self.designs, self.rows)

    def one(self, schema: Schema, index: int) -> OneDesign:
        one = OneDesign(*(part[index] for part in self.designs))
        just_it = slice(index, index + 1)
        x, f, g = (part[just_it] for part in self.designs)
        (one._row,) = schema.table_rows(x, f, g, self.rows[just_it])
        return one


def error_names(problem: Problem) -> tuple[dict[str, str], str]:
    """Return the columns of an estimate: each needed output's error, and the count of readings."""
    needed = problem.schema.needed()
    taken = {*problem.variable_names, *needed}

    def unused(name: str) -> str:
        while name in taken:
            name += "_"
        return name

    outputs = [name for name in needed if name not in problem.variable_names]
    return {name: unused(f"{name}_stderr") for name in outputs}, unused("n_readings")


def without_unnamed_outputs(problem: Problem, rows: list[Row]) -> list[Row]:
    """If a program prints many values that its problem file does not name, leave those out."""
    program = problem.function
    if not rows or type(program) is not Program:
        return rows
    schema = problem.schema
    stderr_columns, count_column = error_names(problem)
    named = {*schema.variable_names, *schema.needed(), *schema.measured(), *schema.derived.formulas}
    named |= {*program.outputs.sources, program.folder_name, *stderr_columns.values(), count_column}
    if len(rows[0].keys() - named) <= MAX_UNNAMED:
        return rows
    return [{name: cell for name, cell in row.items() if name in named} for row in rows]
