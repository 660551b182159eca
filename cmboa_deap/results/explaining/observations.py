"""This module puts designs into the form that the explanation reads, and formats its numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.population import Population, has_values
from ...problems import Problem
from ...problems.outputs import Row


class Observations(NamedTuple):
    """`Observations` holds evaluated designs, with one row for each.

    Attributes:
        x: The variables as codes, which are the numbers that operators see.
        f: The objectives, all minimised.
        g: The constraints.
        y: The objectives and the limited outputs, in the user's terms.
    """

    x: Array
    f: Array
    g: Array
    y: Array

    def at(self, rows: Array | slice) -> Observations:
        """Return the observations in the given rows."""
        return Observations(*(part[rows] for part in self))

    @property
    def failed(self) -> Array:
        """This mask marks the designs whose evaluation failed."""
        return ~has_values(Population(self.x, self.f, self.g))

    @property
    def feasible(self) -> Array:
        """This mask marks the designs that have values and meet every constraint."""
        return ~self.failed & (self.g <= 0).all(axis=1)


def observed(problem: Problem, x: Array, f: Array, g: Array, rows: list[Row]) -> Observations:
    """Make observations from a result's arrays. A named problem also needs its output `rows`."""
    y = np.hstack((f, g))
    if problem.schema.is_named:
        variables = problem.schema.variables.values()
        x = np.array([variable.encode(column) for variable, column in zip(variables, x.T)]).T
        names = problem.schema.needed()
        y = np.array([[row.get(name) for name in names] for row in rows], float)
        y = y.reshape(len(f), len(names))
    return Observations(x.reshape(len(f), problem.n_var), problem.schema.flipped(f), g, y)


def with_unit(problem: Problem, name: str, value: float) -> str:
    """Format a value to three significant digits, with the unit of `name` if it has one."""
    rounded = float(f"{value:.3g}")
    unit = problem.schema.unit(name)
    if unit:
        return f"{rounded:g} {unit}"
    return f"{rounded:g}"


def value_of(problem: Problem, column: int, code: float) -> float:
    """Convert the code of a numeric variable to its value in the user's terms."""
    variable = list(problem.schema.variables.values())[column]
    return variable.decode([code])[0]


def percent(share: float) -> str:
    """Format a share as a percentage, with one decimal if it is below 10%."""
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"
