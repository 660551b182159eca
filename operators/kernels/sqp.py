"""This module does sequential quadratic programming (SQP) in the unit box, a step at a time.

It lowers a smooth Tchebycheff function of the objectives. `values` hold the objectives and then the
constraints, and a `jacobian` has a row for each.
"""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Array, clipped, no_rows
from .neighbours import lengths

# The width of the function's rounded corner, in units of `scale`.
SMOOTHING = 0.1
# The least gain that counts as progress, in the same units.
MIN_GAIN = 1e-3
# Each objective keeps this weight, so that no weakly dominated point is the lowest.
AUGMENTATION = 0.02
# The first limit on a step's length. It doubles with success, and halves with failure.
FIRST_RADIUS = 0.2
# A step goes this share of the way to a bound at most. On a bound, a slope may be infinite.
TO_BOUND = 0.7
# A violation costs this many times its multiplier: any more than 1 makes the penalty exact.
PENALTY = 1.5
# The constraints' force is limited to this many times the slopes of the objectives. Constraints
# that contradict each other have far larger multipliers.
MAX_FORCE = 30
# An update first shrinks the Hessian, to no less than this share, to forget a steep place soon.
MIN_SCALING = 0.5
# It then shrinks the curvature along the step to no less than this share: Powell's damping.
DAMPING = 0.2
# Constraints give way by about its square, so that there is a step even if they cannot all be met.
SOFTNESS = 1e-4


@dataclass
class Sqp:
    """An `Sqp` holds the state of one descent. Call `aim`, and then `tell` and `ask` in turn."""

    # The Tchebycheff function measures the objectives from `target`, in units of `scale`.
    target: Array = field(default_factory=no_rows)
    scale: Array = field(default_factory=no_rows)
    # The latest accepted point, and what was measured there.
    x: Array | None = None
    values: Array = field(default_factory=no_rows)
    jacobian: Array = field(default_factory=no_rows)
    # The Lagrangian's multipliers, one for each value, and its estimated Hessian.
    multipliers: Array = field(default_factory=no_rows)
    hessian: Array = field(default_factory=no_rows)
    # The limit on the length of the next step.
    radius: float = FIRST_RADIUS
    # The number of steps since the aim was set.
    steps: int = 0
    # The number of the latest steps that have gained nothing.
    idle: int = 0

    @property
    def g(self) -> Array:
        """These are the constraints at the accepted point."""
        return self.values[len(self.scale) :]

    def aim(self, target: Array, scale: Array) -> None:
        """Start a descent towards a new `target`."""
        self.target = target
        self.scale = scale
        self.radius = FIRST_RADIUS
        self.steps = 0
        self.idle = 0

    def tchebycheff(self, values: Array) -> tuple[float, Array]:
        """Return about the objectives' largest excess over the target, and each one's weight."""
        excess = (values[: len(self.scale)] - self.target) / self.scale
        soft_maximum = np.logaddexp.reduce(excess / SMOOTHING)
        value = SMOOTHING * soft_maximum + AUGMENTATION * excess.sum()
        weights = np.exp(excess / SMOOTHING - soft_maximum)
        return value, weights

    def ask(self, margin: Array | float) -> Array:
        """Return the next point to try. It aims inside each constraint by its `margin`."""
        n_obj = len(self.scale)
        _, weights = self.tchebycheff(self.values)
        slopes = self.jacobian[:n_obj] / self.scale[:, None]
        gradient = (weights + AUGMENTATION) @ slopes
        if not self.steps:
            self.hessian = np.eye(len(gradient)) * (np.linalg.norm(gradient) / self.radius + 1e-9)
        # The curvature of the rounded corner is known, so the Hessian need not learn it.
        deviations = slopes - weights @ slopes
        corner = (deviations.T * weights) @ deviations / SMOOTHING
        steepness = lengths(self.jacobian[n_obj:])
        room = np.maximum(-self.g - margin, -self.radius * steepness)
        step, forces = self._solve(self.hessian + corner, gradient, room)

        self.steps += 1
        self.multipliers = np.concatenate(((weights + AUGMENTATION) / self.scale, forces))
        force_limit = MAX_FORCE * lengths(slopes).sum() + 1e-9
        self.multipliers /= max(forces @ steepness / force_limit, 1)
        shortening = min(self.radius / np.linalg.norm(step), 1)
        return clipped(self.x + step * shortening, 0, 1)

    def tell(self, x: Array, values: Array, jacobian: Array) -> None:
        """Learn from a point, and go there if it lowers the penalty function or the Lagrangian."""
        if self.x is not None:
            step = x - self.x
            length = float(np.linalg.norm(step))
            gradient_change = self.multipliers @ (jacobian - self.jacobian)
            if self.steps == 1 and step @ gradient_change > 0:
                self.hessian = np.eye(len(x)) * np.linalg.norm(gradient_change) / length
            self.hessian = bfgs_update(self.hessian, step, gradient_change)

            penalty_gain, lagrangian_gain = self._gains(values)
            self.idle = 0 if penalty_gain > MIN_GAIN else self.idle + 1
            if not (penalty_gain > 0 or lagrangian_gain > 0):
                self.radius = length / 2
                return
            self.radius = max(self.radius, 2 * length)
        self.x = x
        self.values = values
        self.jacobian = jacobian

    def _gains(self, values: Array) -> tuple[float, float]:
        """Return how much these `values` lower the penalty function and the Lagrangian."""
        n_obj = len(self.scale)
        forces = self.multipliers[n_obj:]
        g = values[n_obj:]
        fall = self.tchebycheff(self.values)[0] - self.tchebycheff(values)[0]
        penalty_gain = fall + PENALTY * forces @ (np.maximum(self.g, 0) - np.maximum(g, 0))
        lagrangian_gain = fall + forces @ (self.g - g)
        return penalty_gain, lagrangian_gain

    def restored(self, margin: Array | float) -> Array:
        """Return the nearest point that is `margin` inside the constraints, if they are linear."""
        n = self.jacobian.shape[1]
        step, _ = self._solve(np.eye(n), np.zeros(n), -self.g - margin)
        return self.x + step

    def _solve(self, hessian: Array, gradient: Array, room: Array) -> tuple[Array, Array]:
        """Return the best step within the bounds and the constraints' `room`, and their forces."""
        assert self.x is not None
        axes = np.eye(len(self.x))
        normals = np.concatenate((self.jacobian[len(self.scale) :], axes, -axes))
        limits = np.concatenate((room, TO_BOUND * (1 - self.x), TO_BOUND * self.x))
        step, multipliers = solve_qp(hessian, gradient, normals, limits)
        return step, multipliers[: len(room)]


def bfgs_update(hessian: Array, step: Array, change: Array) -> Array:
    """Return the Hessian after a `step` has made this `change` in the gradient.

    It stays positive definite.
    """
    observed_bend = step @ change
    scaling = min(max(observed_bend / (step @ hessian @ step), MIN_SCALING), 1)
    hessian = hessian * scaling
    expected = hessian @ step
    expected_bend = step @ expected
    if observed_bend < DAMPING * expected_bend:
        share = (1 - DAMPING) * expected_bend / (expected_bend - observed_bend)
        change = expected + share * (change - expected)
        observed_bend = DAMPING * expected_bend
    added = change[:, None] * (change / observed_bend)
    removed = expected[:, None] * (expected / expected_bend)
    return hessian + added - removed


def solve_qp(hessian: Array, gradient: Array, normals: Array, room: Array) -> tuple[Array, Array]:
    """Return the lowest point d of a quadratic with `normals @ d <= room`, and the multipliers.

    The point is NaN if the solver fails. The dual problem is one of non-negative least squares, as
    in Lawson and Hanson's book.
    """
    from scipy.linalg.lapack import dtrtri
    from scipy.optimize import nnls

    try:
        # In whitened coordinates, the Hessian is the identity.
        whitener = dtrtri(np.linalg.cholesky(hessian), lower=True)[0]
        white_gradient = whitener @ gradient
        white_normals = normals @ whitener.T
        if (room + white_normals @ white_gradient >= 0).all():  # no constraint is in the way
            return -white_gradient @ whitener, np.zeros(len(room))
        sizes = lengths(white_normals) + 1e-100
        matrix = np.concatenate((white_normals.T / sizes, SOFTNESS * np.eye(len(room))))
        wanted = -np.concatenate((white_gradient, np.minimum(room / sizes, 1e3) / SOFTNESS))
        multipliers = nnls(matrix, wanted)[0] / sizes
    except (ValueError, RuntimeError):  # some values are huge, or not finite
        return np.full(len(gradient), np.nan), np.zeros(len(room))
    return -(white_gradient + multipliers @ white_normals) @ whitener, multipliers
