"""This module finds the best step on each of many quadratic models, within constraints and bounds.

It is sequential quadratic programming with a fixed, small number of rounds. Each round makes active
the constraints and bounds that are in the way, and releases those that pull. The first axis of
every array counts the steps, and `quadratic` explains the models.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, clipped
from .neighbours import lengths
from .quadratic import Models

# How far an active constraint gives way in each round. Soft ones show which matter without cycling.
SOFTNESS = 1e-1, 1e-2, 1e-4, 1e-8, 1e-8
# Among this few constraints, fewer rounds find out which matter.
FEW_CONSTRAINTS = 2
# The softness in each of those fewer rounds.
QUICK_SOFTNESS = 1e-3, 1e-8
# Where constraints contradict each other their multipliers have no limit, and mean nothing.
MAX_MULTIPLIER = 100
# This keeps a constraint solvable when every variable that it depends on is held at a bound.
MIN_FREEDOM = 1e-3
# A model's least error, as a share of its slope. Even an exact one must aim inside, for rounding.
MIN_ERROR = 1e-5
# With more outputs than this, it pays to pick out those that are active.
FEW_OUTPUTS = 8


class Aims(NamedTuple):
    """`Aims` say what each step is to do, with a column for each output or for each variable."""

    # The step lowers the sum of the outputs with these weights, each output scaled to a slope of 1.
    mix: Array
    # The gradient of a linear term that is added to that sum.
    tilt: Array
    # The step is damped to about this length at most.
    reach: Array
    # The step stays between these bounds.
    low: Array
    up: Array
    # Each output's excess at the centre, which the step is to make negative.
    excess: Array
    # It aims below 0 by this many times the model's error.
    caution: Array
    # It aims no further below 0 than this.
    room: Array


def best_steps(models: Models, aims: Aims) -> Array:
    """Return the step from each model's centre that best meets its aims, in the model's radii."""
    # Scale each output to a slope of 1.
    size = np.sqrt(np.einsum("ijk,ijk->ij", models.slope, models.slope)) + 1e-300
    slope = models.slope / size[:, :, None]
    curve = (models.curve.T / size.T).T
    centre_excess = aims.excess / size

    # Start from the damped Newton step, which ignores the constraints.
    gradient = _weighted_sum(aims.mix, slope)
    damping = (lengths(gradient) / aims.reach)[:, None] + 1e-9
    hessian = _convex(_weighted_sum(aims.mix, curve), damping)
    gradient = gradient + aims.tilt
    is_free = ((aims.low < 0) | (gradient <= 0)) & ((aims.up > 0) | (gradient >= 0))
    unbounded = -_solve_free(hessian, is_free, gradient[:, None])[:, 0]
    step = clipped(unbounded, aims.low, aims.up)
    is_free &= step == unbounded

    n_constraints = np.count_nonzero(aims.excess[0] > -np.inf)
    rounds = QUICK_SOFTNESS if n_constraints <= FEW_CONSTRAINTS else SOFTNESS
    multipliers = np.zeros(size.shape)
    for number, softness in enumerate(rounds):
        is_last = number == len(rounds) - 1
        if is_last:  # the step's length is now known, and with it the models' error
            length = lengths(step)[:, None]
            margin = aims.caution * (models.error / size + MIN_ERROR) * length * (1 + length)
            centre_excess = centre_excess + np.minimum(margin, aims.room / size)
        normals, excess = _linearise(slope, curve, centre_excess, step)
        is_active = (multipliers > 0) | (excess > 0)
        gradient = _weighted_sum(aims.mix, normals) + aims.tilt + damping * step
        if number == 1:  # add the constraints' own curvature, now that their multipliers are known
            weights = aims.mix + clipped(multipliers, 0, MAX_MULTIPLIER)
            hessian = _convex(_weighted_sum(weights, curve), damping)

        move, multipliers = _newton_move(
            hessian, is_free, gradient, normals, excess, is_active, softness, damping
        )
        unbounded = step + move
        step = clipped(unbounded, aims.low, aims.up)
        is_free &= step == unbounded
        if not is_last:  # release the variables that are pulled away from their bound
            force = gradient + _weighted_sum(multipliers, normals)
            is_free |= (move == 0) & np.where(step <= aims.low, force < 0, force > 0)

    # One more move only corrects what is still violated.
    normals, excess = _linearise(slope, curve, centre_excess, step)
    is_active |= excess > 0
    violation = np.maximum(excess, 0)
    no_gradient = np.zeros(step.shape)
    move, _ = _newton_move(
        hessian, is_free, no_gradient, normals, violation, is_active, rounds[-1], damping
    )
    return clipped(step + move, aims.low, aims.up)


def _linearise(
    slope: Array, curve: Array, centre_excess: Array, step: Array
) -> tuple[Array, Array]:
    """Return each output's gradient and its excess at the end of the `step`."""
    if curve.ndim == 3:  # only the Hessians' diagonals
        normals = slope + curve * step[:, None]
    else:
        normals = slope + (curve @ step[:, None, :, None])[..., 0]
    return normals, centre_excess + np.einsum("ijk,ik->ij", slope + normals, step) / 2


def _weighted_sum(weights: Array, parts: Array) -> Array:
    """Return for each step the sum of the `parts` along their second axis, with these weights."""
    return np.einsum("ij,ij...->i...", weights, parts)


def _convex(hessian: Array, damping: Array) -> Array:
    """Return the Hessians without their negative curvature, and with `damping` added."""
    if hessian.ndim == 2:  # only the diagonals
        return np.maximum(hessian, 0) + damping
    values, axes = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0))
    values = np.maximum(values, 1e-12 * values[:, -1:].clip(0)) + damping
    return (axes * values[:, None]) @ axes.transpose(0, 2, 1)


def _solve_free(hessian: Array, is_free: Array, forces: Array) -> Array:
    """Return how the free variables would move under each of `forces`. The others stay."""
    if hessian.ndim == 2:  # only the diagonals
        return forces * (is_free / hessian)[:, None]
    both_free = is_free[:, None] & is_free[:, :, None]
    free_hessian = np.where(both_free, hessian, np.eye(is_free.shape[1]))
    free_forces = (forces * is_free[:, None]).transpose(0, 2, 1)
    return np.linalg.solve(free_hessian, free_forces).transpose(0, 2, 1)


def _newton_move(
    hessian: Array,
    is_free: Array,
    gradient: Array,
    normals: Array,
    excess: Array,
    is_active: Array,
    softness: float,
    damping: Array,
) -> tuple[Array, Array]:
    """Return the Newton move that clears the active constraints' `excess`, and the multipliers."""
    n_steps, n_var = gradient.shape
    included: tuple[slice | Array, ...] = (slice(None),)
    if is_active.shape[1] > FEW_OUTPUTS:  # the work grows with the cube of their number
        n_included = min(is_active.sum(axis=1).max(), 2 * n_var)
        worst = np.argsort(np.where(is_active, -excess, np.inf), axis=1)[:, :n_included]
        included = (np.arange(n_steps)[:, None], worst)
    normals = normals[included] * is_active[included][:, :, None]

    # The first move answers the gradient, and each of the others answers a constraint's normal.
    moves = _solve_free(hessian, is_free, np.concatenate((gradient[:, None], normals), axis=1))
    effects = normals @ moves.transpose(0, 2, 1)
    coupling = effects[:, :, 1:]
    diagonal = np.einsum("ijj->ij", coupling)  # a view, through which `coupling` changes
    diagonal += softness * (diagonal + MIN_FREEDOM / damping)
    to_clear = np.where(is_active, excess, 0)[included] - effects[:, :, 0]
    forces = np.linalg.solve(coupling, to_clear[:, :, None])[:, :, 0]

    multipliers = np.zeros(is_active.shape)
    multipliers[included] = forces
    return -moves[:, 0] - _weighted_sum(forces, moves[:, 1:]), multipliers
