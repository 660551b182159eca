"""The best step on each of many quadratic models, within its constraints and bounds.

It is sequential quadratic programming with a fixed, small number of rounds. Each round holds the
constraints and bounds that are in the way, and lets go of those that pull. The first axis of every
array counts the steps, and `quadratic` explains the models.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, clipped
from .neighbours import lengths
from .quadratic import Models

# How far a held constraint gives way, round by round. Soft ones show which matter, without cycling.
SOFTNESS = 1e-1, 1e-2, 1e-4, 1e-8, 1e-8
# Among this few constraints, fewer rounds find out.
FEW_CONSTRAINTS, QUICK_SOFTNESS = 2, (1e-3, 1e-8)
# Where constraints contradict each other their multipliers have no limit, and mean nothing.
MAX_MULTIPLIER = 100
# Keeps a constraint solvable when every variable that it depends on is held at a bound.
MIN_FREEDOM = 1e-3
# As a share of its slope. Even an exact model must aim inside by more than rounding.
MIN_ERROR = 1e-5
# With more outputs than this it pays to pick out those that are held.
FEW_OUTPUTS = 8


class Aims(NamedTuple):
    """What each step is to do, with a column for each of a model's outputs or variables.

    It lowers a `mix` of the outputs, each scaled to a slope of 1, plus a linear `tilt`. It is
    damped to about `reach` at most, and stays between `low` and `up`. An output's `excess` at the
    centre is to become negative, by `caution` times the model's error, but no more than `room`.
    """

    mix: Array
    tilt: Array
    reach: Array
    low: Array
    up: Array
    excess: Array
    caution: Array
    room: Array


def best_steps(models: Models, aims: Aims) -> Array:
    size = np.sqrt(np.einsum("ijk,ijk->ij", models.slope, models.slope)) + 1e-300
    slope, curve = models.slope / size[:, :, None], (models.curve.T / size.T).T
    at_centre, pull = aims.excess / size, _mixed(aims.mix, slope)
    damping = (lengths(pull) / aims.reach)[:, None] + 1e-9
    hessian, pull = _convex(_mixed(aims.mix, curve), damping), pull + aims.tilt

    free = ((aims.low < 0) | (pull <= 0)) & ((aims.up > 0) | (pull >= 0))
    wanted = -_solved(hessian, free, pull[:, None])[:, 0]
    step, multipliers = clipped(wanted, aims.low, aims.up), np.zeros(size.shape)
    free &= step == wanted
    has_few = np.count_nonzero(aims.excess[0] > -np.inf) <= FEW_CONSTRAINTS
    rounds = QUICK_SOFTNESS if has_few else SOFTNESS
    for number, softness in enumerate((*rounds, rounds[-1])):
        bend = (
            curve * step[:, None] if curve.ndim == 3 else (curve @ step[:, None, :, None])[..., 0]
        )
        if number == len(rounds) - 1:  # the step's length is now known, and with it the error
            length = lengths(step)[:, None]
            margin = aims.caution * (models.error / size + MIN_ERROR) * length * (1 + length)
            at_centre = at_centre + np.minimum(margin, aims.room / size)
        normals = slope + bend
        excess = at_centre + np.einsum("ijk,ik->ij", slope + normals, step) / 2
        if number < len(rounds):
            held = (multipliers > 0) | (excess > 0)
            pull = _mixed(aims.mix, normals) + aims.tilt + damping * step
        else:  # the last round only corrects
            held, excess, pull = held | (excess > 0), np.maximum(excess, 0), np.zeros(step.shape)
        if number == 1:  # the constraints' own curvature, now that their multipliers are known
            weights = aims.mix + clipped(multipliers, 0, MAX_MULTIPLIER)
            hessian = _convex(_mixed(weights, curve), damping)

        move, multipliers = _held_move(
            hessian, free, pull, normals, excess, held, softness, damping
        )
        wanted = step + move
        step = clipped(wanted, aims.low, aims.up)
        free &= step == wanted
        if number < len(rounds) - 1:
            force = pull + _mixed(multipliers, normals)
            free |= (move == 0) & np.where(step <= aims.low, force < 0, force > 0)
    return step


def _mixed(weights: Array, parts: Array) -> Array:
    return np.einsum("ij,ij...->i...", weights, parts)


def _convex(hessian: Array, damping: Array) -> Array:
    if hessian.ndim == 2:
        return np.maximum(hessian, 0) + damping
    values, axes = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0))
    values = np.maximum(values, 1e-12 * values[:, -1:].clip(0)) + damping
    return (axes * values[:, None]) @ axes.transpose(0, 2, 1)


def _solved(hessian: Array, free: Array, forces: Array) -> Array:
    """How the `free` variables would move under each of `forces`."""
    if hessian.ndim == 2:
        return forces * (free / hessian)[:, None]
    among_free = np.where(free[:, None] & free[:, :, None], hessian, np.eye(free.shape[1]))
    return np.linalg.solve(among_free, (forces * free[:, None]).transpose(0, 2, 1)).transpose(
        0, 2, 1
    )


def _held_move(
    hessian: Array,
    free: Array,
    pull: Array,
    normals: Array,
    excess: Array,
    held: Array,
    softness: float,
    damping: Array,
) -> tuple[Array, Array]:
    """The Newton move against `pull` that clears the `held`'s `excess`, and their multipliers."""
    n_steps, n_var = pull.shape
    watched: tuple[slice | Array, ...] = (slice(None),)
    if held.shape[1] > FEW_OUTPUTS:  # the work grows with the cube of their number
        most = min(held.sum(axis=1).max(), 2 * n_var)
        worst = np.argsort(np.where(held, -excess, np.inf), axis=1)[:, :most]
        watched = np.arange(n_steps)[:, None], worst
    normals = normals[watched] * held[watched][:, :, None]
    moves = _solved(hessian, free, np.concatenate((pull[:, None], normals), axis=1))
    effects = normals @ moves.transpose(0, 2, 1)
    diagonal = np.einsum("ijj->ij", effects[:, :, 1:])
    diagonal += softness * (diagonal + MIN_FREEDOM / damping)
    to_clear = np.where(held, excess, 0)[watched] - effects[:, :, 0]
    found = np.linalg.solve(effects[:, :, 1:], to_clear[:, :, None])[:, :, 0]
    multipliers = np.zeros(held.shape)
    multipliers[watched] = found
    return -moves[:, 0] - _mixed(found, moves[:, 1:]), multipliers
