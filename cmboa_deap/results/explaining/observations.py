"""Designs as the explanation reads them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.population import Population, has_values
from ...problems import Problem
from ...problems.outputs import Row
from ...problems.problem import flipped, needed_outputs, variables_of
from ...problems.variables import codes_of, values_of


class Observations(NamedTuple):
    """Codes `x`, minimised `f`, constraints `g`, and `y`: the objectives and limited outputs."""

    x: Array
    f: Array
    g: Array
    y: Array

    def at(self, rows: Array | slice) -> Observations:
        return Observations(*(part[rows] for part in self))

    @property
    def failed(self) -> Array:
        return ~has_values(Population(self.x, self.f, self.g))

    @property
    def feasible(self) -> Array:
        return ~self.failed & (self.g <= 0).all(axis=1)


def observed(problem: Problem, x: Array, f: Array, g: Array, rows: list[Row]) -> Observations:
    """From a result's arrays, and the `rows` of a named problem."""
    y = np.hstack((f, g))
    if problem.form is not None:
        x = np.array(
            [codes_of(v, column) for v, column in zip(variables_of(problem).values(), x.T)]
        ).T
        names = needed_outputs(problem)
        y = np.array([[row.get(name) for name in names] for row in rows], float)
        y = y.reshape(len(f), len(names))
    return Observations(x.reshape(len(f), problem.n_var), flipped(problem, f), g, y)


def with_unit(problem: Problem, name: str, value: float) -> str:
    unit = problem.form and problem.form.unit(name)
    return f"{float(f'{value:.3g}'):g}" + (f" {unit}" if unit else "")


def value_of(problem: Problem, column: int, code: float) -> float:
    """A numeric variable's value in the user's terms."""
    return (
        values_of(list(variables_of(problem).values())[column], [code])[0] if problem.form else code
    )


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"
