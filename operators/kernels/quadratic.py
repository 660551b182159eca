"""Many small quadratic models at once, fitted by least squares.

The first axis of every array counts the models. Lengths are in units of a model's radius, which is
the median distance from its centre to the samples that it is fitted to. A `slope` has each output's
gradient, and a `curve` its Hessian: only the diagonal, if there are many variables.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Array

# Enough to smooth, and few enough to stay local.
SAMPLES_PER_TERM = 1.7
# With more variables, products of two are dear, and need more samples than lie near a centre.
MAX_WITH_PRODUCTS = 9
# With more still, squares would too, and one curvature serves for all variables.
MAX_WITH_SQUARES = 200
# So many are spanned only by samples that vary one at a time, and several of those vary the same.
SAMPLES_PER_VARIABLE = 5
# Small, since samples on a constraint's boundary hardly differ across it.
RIDGE = 1e-9


class Models(NamedTuple):
    """`error` is by how much each output misses its samples, for each radius of their distance."""

    radius: Array
    slope: Array
    curve: Array
    error: Array


@cache
def _products(n_var: int) -> tuple[Array, ...]:
    """The pairs of variables whose products a model has: all, the squares, or none."""
    if n_var <= MAX_WITH_PRODUCTS:
        return np.triu_indices(n_var)
    return (np.arange(n_var if n_var <= MAX_WITH_SQUARES else 0),) * 2


def samples_needed(n_var: int) -> int:
    if n_var > MAX_WITH_SQUARES:
        return SAMPLES_PER_VARIABLE * n_var
    return int(SAMPLES_PER_TERM * (n_var + 1 + len(_products(n_var)[0]))) + 3


def fit(samples: Array, near: Array, centres: Array, n_var: int) -> Models:
    """A model around each centre, from the samples that its row of `near` lists.

    A sample or a centre holds `n_var` variables and then the outputs.
    """
    i, j = _products(n_var)
    n_terms = n_var + 1 + len(i)
    offsets = samples.take(near, 0) - centres[:, None]
    dx = offsets[:, :, :n_var]
    distance = np.sqrt(np.einsum("ijk,ijk->ij", dx, dx))[:, :, None]
    radius = np.sort(distance, axis=1)[:, near.shape[1] // 2, None] + 1e-12
    dx, distance = dx / radius, distance / radius

    weight = 1 / (distance + 0.1)
    terms = np.concatenate((dx, distance**2, dx.take(i, 2) * dx.take(j, 2)), axis=2) * weight
    across = terms.transpose(0, 2, 1)
    normal = across @ terms
    # Products are damped most, so that with few samples the curvature is alike in all directions.
    diagonal = np.einsum("ijj->ij", normal)
    diagonal += 1e-9 * diagonal + np.where(np.arange(n_terms) > n_var, 100 * RIDGE, RIDGE)
    values = offsets[:, :, n_var:] * weight
    fitted = np.linalg.solve(normal, across @ values).transpose(0, 2, 1)

    misses = terms @ fitted.transpose(0, 2, 1) - values
    error = np.sqrt(np.einsum("ijk,ijk->ik", misses, misses) / near.shape[1])

    slope, shared, own = fitted[:, :, :n_var], fitted[:, :, n_var, None], fitted[:, :, n_var + 1 :]
    if n_var > MAX_WITH_PRODUCTS:
        curve = 2 * (shared + (own if own.size else np.zeros(n_var)))
    else:
        upper = shared[..., None] * np.eye(n_var)
        upper[:, :, i, j] += own
        curve = upper + upper.transpose(0, 1, 3, 2)
    return Models(radius[:, 0], slope.copy(), np.ascontiguousarray(curve), error)


def work(n_var: int, n_outputs: int, n_steps: int) -> float:
    """About how many arithmetic operations it takes to fit a model, and to find steps on it."""
    n_terms, n_held = n_var + 1 + len(_products(n_var)[0]), min(n_var, n_outputs) / 2
    fitting = (samples_needed(n_var) + n_terms) * n_terms * (n_terms + 2 * n_outputs)
    return fitting + n_steps * n_var * (200 * n_outputs + 10 * n_held**2)
