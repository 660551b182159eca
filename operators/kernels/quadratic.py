"""Many small quadratic models at once: fitting them, and Newton steps on them.

The first axis of every array counts the models. Lengths are in units of a model's radius, which is
the median distance from its centre to the samples that it is fitted to. A `slope` has each output's
gradient, and a `curve` its Hessian: only the diagonal, if there are many variables.
"""

from functools import cache

import numpy as np

from .arrays import Array, clipped
from .neighbours import lengths

# Enough to smooth, and few enough to stay local.
SAMPLES_PER_TERM = 1.7
# With more variables, products of two would need more samples than lie near a centre.
MOST_WITH_PRODUCTS = 9
NEWTON_STEPS = 3


@cache
def _products(n_var: int) -> tuple[Array, ...]:
    """The pairs of variables whose products a model has: all, or the squares only."""
    return np.triu_indices(n_var) if n_var <= MOST_WITH_PRODUCTS else (np.arange(n_var),) * 2


def samples_needed(n_var: int) -> int:
    return int(SAMPLES_PER_TERM * (n_var + 1 + len(_products(n_var)[0]))) + 3


def fit(samples: Array, near: Array, centres: Array, n_var: int) -> tuple[Array, Array, Array]:
    """Each centre's radius, slope and curve, from the samples that its row of `near` lists.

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
    diagonal += 1e-9 * diagonal + np.where(np.arange(n_terms) > n_var, 1e-4, 1e-6)
    fitted = np.linalg.solve(normal, across @ (offsets[:, :, n_var:] * weight)).transpose(0, 2, 1)

    slope, shared, own = fitted[:, :, :n_var], fitted[:, :, n_var, None], fitted[:, :, n_var + 1 :]
    if n_var > MOST_WITH_PRODUCTS:
        return radius[:, 0], slope.copy(), np.ascontiguousarray(2 * (shared + own))
    upper = shared[..., None] * np.eye(n_var)
    upper[:, :, i, j] += own
    return radius[:, 0], slope.copy(), np.ascontiguousarray(upper + upper.transpose(0, 1, 3, 2))


def descent(slope: Array, curve: Array, mix: Array, reach: Array) -> Array:
    """A Newton step, damped to at most `reach`, on a `mix` of outputs scaled to a slope of 1."""
    mix = mix / (np.sqrt(np.einsum("ijk,ijk->ij", slope, slope)) + 1e-300)
    gradient = np.einsum("ij,ijk->ik", mix, slope)
    hessian = np.einsum("ij,ij...->i...", mix, curve)
    damping = (lengths(gradient) / reach)[:, None] + 1e-300
    if hessian.ndim == 2:
        return -gradient / (np.maximum(hessian, 0) + damping)
    values, axes = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0))
    along = np.einsum("ij,ijk->ik", gradient, axes) / (np.maximum(values, 0) + damping)
    return -np.einsum("ijk,ik->ij", axes, along)


def into_constraints(
    step: Array,
    box: tuple[Array, Array],
    g: Array,
    slope: Array,
    curve: Array,
    overshoot: Array,
    room: Array,
) -> Array:
    """Newton's shortest corrections to `step`, holding each bound and constraint that it meets.

    `g` has the constraints at the centre. A correction goes on for a share `overshoot` of its way,
    but no further inside a constraint than its `room`.
    """
    free, held = np.ones(step.shape, dtype=bool), np.zeros(g.shape, dtype=bool)
    for _ in range(NEWTON_STEPS):
        inside = clipped(step, *box)
        free &= inside == step
        step = inside
        bend = curve * step[:, None] if curve.ndim == 3 else np.einsum("ijkl,il->ijk", curve, step)
        excess = np.maximum(g + np.einsum("ijk,ik->ij", slope + bend / 2, step), 0)
        if not excess.any():
            break
        held |= excess > 0
        normals = (slope + bend) * (held[:, :, None] & free[:, None])
        gram = normals @ normals.transpose(0, 2, 1)
        diagonal = np.einsum("ijj->ij", gram)
        diagonal += 1e-8 * diagonal + 1e-30 + ~held
        target = excess + np.minimum(overshoot * excess, room)
        step = step - (np.linalg.solve(gram, target[:, :, None]) * normals).sum(axis=1)
    return step
