"""Steps on local quadratic models of the objectives and constraints.

A model is fitted to the recent evaluations nearest to a parent, and passes through the parent's own
values. Lengths are in units of the distance to those evaluations.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .neighbours import lengths, nearest
from .population import Array, Population
from .run import Run
from .tolerance import constraint_scale, scaled_constraints

RECENT = 1000
SAMPLES_PER_TERM = 1.7
# With more variables, products of two would need more samples than lie near a parent.
MOST_WITH_PRODUCTS = 9
# With more variables or constraints than these, fitting would be most of a run's time.
MOST_VARIABLES = 100
MOST_CONSTRAINTS = 32
NEWTON_STEPS = 3
STEP = -1, 0.7
OVERSHOOT = 0.1


def remember(run: Run, offspring: Population) -> None:
    """Keep the latest evaluations, as rows of x, f and scaled g."""
    if len(offspring) and offspring.x.shape[1] <= MOST_VARIABLES:
        rows = _table(run, offspring)
        run.memory["recent"] = np.concatenate((rows, run.memory.get("recent", rows[:0])))[:RECENT]


def _table(run: Run, population: Population) -> Array:
    parts = run.to_unit(population.x), population.f, scaled_constraints(run, population)
    return np.concatenate(parts, axis=1)


def model_steps(
    run: Run, members: Population, parents: Array, model: Array, tolerance: Array
) -> Array:
    """Children in the unit box: one for each entry of `model`, which is an index into `parents`.

    A child descends on a random mix of the objectives, and then moves to where the model's
    constraints are within its `tolerance`.
    """
    n_var, n_obj, n_con = members.x.shape[1], members.f.shape[1], members.g.shape[1]
    centres = _table(run, members[parents])
    recent = run.memory["recent"] if "recent" in run.memory else _table(run, members)
    first = n_var + n_obj
    watched = np.s_[:]
    if n_con > MOST_CONSTRAINTS:
        watched = (-recent[:, first:].max(axis=0)).argsort(kind="stable")[:MOST_CONSTRAINTS]
        recent, centres = (
            np.hstack((t[:, :first], t[:, first + watched])) for t in (recent, centres)
        )

    with np.errstate(all="ignore"):  # wild values make a model useless, which shows at the end
        radius, slope, curve = (part.take(model, 0) for part in _fit(recent, centres, n_var))
        centres = centres.take(model, 0)
        x = centres[:, :n_var]
        step = _descent(run, slope[:, :n_obj], curve[:, :n_obj])
        if n_con:
            g = centres[:, first:] - tolerance[:, None]
            room = run.room if run.room.size == n_con else np.inf
            room = (room / constraint_scale(run, members))[watched] + tolerance[:, None]
            box = -x / radius, (1 - x) / radius
            step = _into_constraints(run, step, box, g, room, slope[:, n_obj:], curve[:, n_obj:])
        children = x + step * radius
    return np.where(np.isfinite(children), children, x)


@cache
def _products(n_var: int) -> tuple[Array, ...]:
    """The pairs of variables whose products a model has: all, or the squares only."""
    return np.triu_indices(n_var) if n_var <= MOST_WITH_PRODUCTS else (np.arange(n_var),) * 2


def _fit(recent: Array, centres: Array, n_var: int) -> tuple[Array, Array, Array]:
    """Each centre's radius, and by output its gradient and its Hessian (or just the diagonal)."""
    i, j = _products(n_var)
    n_terms = n_var + 1 + len(i)
    near = nearest(centres[:, :n_var], recent[:, :n_var], int(SAMPLES_PER_TERM * n_terms) + 3)
    offsets = recent.take(near, 0) - centres[:, None]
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
        return radius[:, 0], slope, 2 * (shared + own)
    upper = shared[..., None] * np.eye(n_var)
    upper[:, :, i, j] += own
    return radius[:, 0], slope, upper + upper.transpose(0, 1, 3, 2)


def _descent(run: Run, slope: Array, curve: Array) -> Array:
    """A damped Newton step on a random mix of the objectives, each scaled to a slope of 1."""
    mix = run.rng.standard_normal(slope.shape[:2]) ** 2  # Dirichlet(1/2): it favours the ends
    mix /= np.sqrt(np.einsum("ijk,ijk->ij", slope, slope)) + 1e-300
    gradient = np.einsum("ij,ijk->ik", mix, slope)
    hessian = np.einsum("ij,ij...->i...", mix, curve)
    damping = (lengths(gradient) / 10 ** run.rng.uniform(*STEP, len(mix)))[:, None] + 1e-300
    if hessian.ndim == 2:
        return -gradient / (np.maximum(hessian, 0) + damping)
    values, axes = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0))
    along = np.einsum("ij,ijk->ik", gradient, axes) / (np.maximum(values, 0) + damping)
    return -np.einsum("ijk,ik->ij", axes, along)


def _into_constraints(
    run: Run,
    step: Array,
    box: tuple[Array, Array],
    g: Array,
    room: Array,
    slope: Array,
    curve: Array,
) -> Array:
    """Newton's shortest corrections to `step`, holding each bound and constraint that it meets."""
    free, held = np.ones(step.shape, dtype=bool), np.zeros(g.shape, dtype=bool)
    # Aim a little inside, since half of the aims at the boundary itself would miss.
    overshoot = OVERSHOOT * run.rng.random((len(step), 1))
    for _ in range(NEWTON_STEPS):
        inside = np.minimum(np.maximum(step, box[0]), box[1])
        free &= inside == step
        step = inside
        bend = curve * step[:, None] if curve.ndim == 3 else np.einsum("ijkl,il->ijk", curve, step)
        excess = np.maximum(g + np.einsum("ijk,ik->ij", slope + bend / 2, step), 0)
        if not np.count_nonzero(excess):
            break
        held |= excess > 0
        normals = (slope + bend) * (held[:, :, None] & free[:, None])
        gram = normals @ normals.transpose(0, 2, 1)
        diagonal = np.einsum("ijj->ij", gram)
        diagonal += 1e-8 * diagonal + 1e-30 + ~held
        target = excess + np.minimum(overshoot * excess, room)
        step = step - (np.linalg.solve(gram, target[:, :, None]) * normals).sum(axis=1)
    return step
