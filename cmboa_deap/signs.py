"""This module converts between the user's f, g and h and the operators' `Population`.

Operators minimise, and see an equality as two inequalities, h - delta and -h - delta. At most one
of them is violated, by the amount of equation (2), and unlike |h| both are as smooth as h.
"""

from __future__ import annotations

import numpy as np

from .operators.kernels.arrays import Array
from .operators.population import NO_CONSTRAINT, NO_OBJECTIVE, Population
from .problems.schema import Schema


def to_population(schema: Schema, x: Array, values: Array) -> Population:
    """Return designs and their table of f, g and h as the operators see them."""
    f, g, h = schema.layout.split(values)
    if schema.layout.n_eq:
        g = np.hstack((g, h - schema.eq_tolerance, -h - schema.eq_tolerance))
    return Population(x, schema.flipped(f), g)


def to_values(schema: Schema, population: Population) -> Array:
    """Return the table of f, g and h of a population."""
    f, g, above, _ = _in_users_signs(schema, population)
    return np.hstack((f, g, above + schema.eq_tolerance))


def to_result_arrays(schema: Schema, population: Population) -> tuple[Array, Array, Array]:
    """Return the x, f and g of a result, in which an equality is |h| - delta."""
    f, g, above, below = _in_users_signs(schema, population)
    x = population.x.reshape(len(population), schema.n_var).copy()
    return x, f, np.hstack((g, np.maximum(above, below)))


def _in_users_signs(schema: Schema, population: Population) -> tuple[Array, Array, Array, Array]:
    """Return f, g and both sides of each equality, with NaN for the values that a design lacks."""
    n_obj, n_ineq, n_eq = schema.layout
    f = population.f.reshape(len(population), n_obj)
    g = population.g.reshape(len(population), n_ineq + 2 * n_eq)
    f = np.where(f == NO_OBJECTIVE, np.nan, f)
    g = np.where(g == NO_CONSTRAINT, np.nan, g)
    inequalities, above, below = np.hsplit(g, [n_ineq, n_ineq + n_eq])
    return schema.flipped(f), inequalities, above, below
