"""This module fits many small quadratic models at once, by least squares.

The first axis of every array counts the models. Lengths are in units of a model's radius, which is
the median distance from its centre to the samples that it is fitted to.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Array

# This many samples for each term are enough to smooth, and few enough to stay local.
SAMPLES_PER_TERM = 1.7
# With more variables, products of two are expensive, and need more samples than lie near a centre.
MAX_WITH_PRODUCTS = 9
# With more variables still, squares would be too, and one curvature serves for all variables.
MAX_WITH_SQUARES = 200
# Such a model takes this many samples for each variable. So many variables are spanned only by
# samples that vary one at a time, and several of those vary the same one.
SAMPLES_PER_VARIABLE = 5
# The regularisation is small, since samples on a constraint's boundary hardly differ across it.
RIDGE = 1e-9


class Models(NamedTuple):
    """`Models` holds quadratic models of all the outputs, around several centres."""

    # The unit of length of each model.
    radius: Array
    # Each output's gradient.
    slope: Array
    # Each output's Hessian, or only its diagonal if there are many variables.
    curve: Array
    # By how much each output misses its samples, for each radius of their distance.
    error: Array


@cache
def _products(n_var: int) -> tuple[Array, ...]:
    """Return the pairs of variables whose products a model has: all, the squares, or none."""
    if n_var <= MAX_WITH_PRODUCTS:
        return np.triu_indices(n_var)
    squared = np.arange(n_var if n_var <= MAX_WITH_SQUARES else 0)
    return squared, squared


def _n_terms(n_var: int) -> int:
    """Return the number of a model's terms: the slopes, the shared curvature, and the products."""
    return n_var + 1 + len(_products(n_var)[0])


def samples_needed(n_var: int) -> int:
    """Return the number of samples that a model of `n_var` variables is fitted to."""
    if n_var > MAX_WITH_SQUARES:
        return SAMPLES_PER_VARIABLE * n_var
    return int(SAMPLES_PER_TERM * _n_terms(n_var)) + 3


def fit(samples: Array, near: Array, centres: Array, n_var: int) -> Models:
    """Fit a model around each centre, to the samples that its row of `near` lists.

    A sample or a centre holds `n_var` variables and then the outputs.
    """
    n_samples = near.shape[1]
    offsets = samples.take(near, 0) - centres[:, None]
    dx = offsets[:, :, :n_var]
    distance = np.sqrt(np.einsum("ijk,ijk->ij", dx, dx))[:, :, None]
    radius = np.sort(distance, axis=1)[:, n_samples // 2, None] + 1e-12
    dx = dx / radius
    distance = distance / radius

    # Solve the normal equations, in which nearer samples have more weight.
    weight = 1 / (distance + 0.1)
    i, j = _products(n_var)
    terms = np.concatenate((dx, distance**2, dx.take(i, 2) * dx.take(j, 2)), axis=2) * weight
    values = offsets[:, :, n_var:] * weight
    transposed = terms.transpose(0, 2, 1)
    normal = transposed @ terms
    # Products are damped most, so that with few samples the curvature is alike in all directions.
    is_product = np.arange(terms.shape[2]) > n_var
    diagonal = np.einsum("ijj->ij", normal)  # a view, through which `normal` changes
    diagonal += 1e-9 * diagonal + np.where(is_product, 100 * RIDGE, RIDGE)
    solution = np.linalg.solve(normal, transposed @ values)

    residuals = terms @ solution - values
    error = np.sqrt(np.einsum("ijk,ijk->ik", residuals, residuals) / n_samples)
    coefficients = solution.transpose(0, 2, 1)
    slope = coefficients[:, :, :n_var].copy()
    curve = np.ascontiguousarray(_hessians(coefficients, n_var))
    return Models(radius[:, 0], slope, curve, error)


def _hessians(coefficients: Array, n_var: int) -> Array:
    """Return each output's Hessian, or only its diagonal if a model has no mixed products."""
    shared = coefficients[:, :, n_var, None]
    products = coefficients[:, :, n_var + 1 :]
    if n_var > MAX_WITH_SQUARES:
        return 2 * (shared + np.zeros(n_var))
    if n_var > MAX_WITH_PRODUCTS:
        return 2 * (shared + products)
    i, j = _products(n_var)
    upper = shared[..., None] * np.eye(n_var)
    upper[:, :, i, j] += products
    return upper + upper.transpose(0, 1, 3, 2)


def work(n_var: int, n_outputs: int, n_steps: int) -> float:
    """Return about how many arithmetic operations it takes to fit a model and find steps on it."""
    n_terms = _n_terms(n_var)
    n_active = min(n_var, n_outputs) / 2
    fitting = (samples_needed(n_var) + n_terms) * n_terms * (n_terms + 2 * n_outputs)
    stepping = n_steps * n_var * (200 * n_outputs + 10 * n_active**2)
    return fitting + stepping
