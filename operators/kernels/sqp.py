"""Sequential quadratic programming (SQP) in the unit box, a step at a time.

It lowers a smooth Tchebycheff function of the objectives. `values` hold the objectives and then the
constraints, and a `jacobian` has a row for each.
"""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Array, clipped, no_rows
from .neighbours import lengths

# In units of `scale`: the width of the function's rounded corner, and the least gain that counts.
SMOOTHING, MIN_GAIN = 0.1, 1e-3
# Each objective keeps this weight, so that no weakly dominated point is the lowest.
AUGMENTATION = 0.02
# The first limit on a step's length. It doubles with success, and halves with failure.
FIRST_RADIUS = 0.2
# A step goes this share of the way to a bound at most. On one, a slope may be infinite.
TO_BOUND = 0.7
# A violation costs this many times its multiplier: any more than 1 makes the penalty exact.
PENALTY = 1.5
# In slopes of the objectives. Constraints that contradict each other have far larger multipliers.
MAX_FORCE = 30
# An update first shrinks the Hessian to this share at most, to forget a steep place soon,
MIN_SCALING = 0.5
# and then the curvature along the step to this share at most: Powell's damping.
DAMPING = 0.2
# Constraints give way by about its square, so that there is a step even if they cannot all be met.
SOFTNESS = 1e-4


@dataclass
class Sqp:
    """The aim, the latest accepted point `x`, and the Lagrangian's `multipliers` and `hessian`.

    `steps` counts all since the aim was set, and `idle` the last ones that have gained nothing.
    """

    target: Array = field(default_factory=no_rows)
    scale: Array = field(default_factory=no_rows)
    x: Array | None = None
    values: Array = field(default_factory=no_rows)
    jacobian: Array = field(default_factory=no_rows)
    multipliers: Array = field(default_factory=no_rows)
    hessian: Array = field(default_factory=no_rows)
    radius: float = FIRST_RADIUS
    steps: int = 0
    idle: int = 0

    @property
    def g(self) -> Array:
        return self.values[len(self.scale) :]

    def aim(self, target: Array, scale: Array) -> None:
        self.target, self.scale, self.radius, self.steps, self.idle = (
            target,
            scale,
            FIRST_RADIUS,
            0,
            0,
        )

    def tchebycheff(self, values: Array) -> tuple[float, Array]:
        """About the largest excess of an objective over the target, and each one's weight in it."""
        excess = (values[: len(self.scale)] - self.target) / self.scale
        top = np.logaddexp.reduce(excess / SMOOTHING)
        return SMOOTHING * top + AUGMENTATION * excess.sum(), np.exp(excess / SMOOTHING - top)

    def ask(self, margin: Array | float) -> Array:
        """The next point to try. It aims inside each constraint by its `margin`."""
        n_obj, weights = len(self.scale), self.tchebycheff(self.values)[1]
        slopes, normals = self.jacobian[:n_obj] / self.scale[:, None], self.jacobian[n_obj:]
        gradient, apart = (weights + AUGMENTATION) @ slopes, slopes - weights @ slopes
        if not self.steps:
            self.hessian = np.eye(len(gradient)) * (np.linalg.norm(gradient) / self.radius + 1e-9)
        corner, steepness = (apart.T * weights) @ apart / SMOOTHING, lengths(normals)
        room = np.maximum(-self.g - margin, -self.radius * steepness)
        step, forces = self._solve(self.hessian + corner, gradient, room)

        self.steps += 1
        self.multipliers = np.concatenate(((weights + AUGMENTATION) / self.scale, forces))
        self.multipliers /= max(forces @ steepness / (MAX_FORCE * lengths(slopes).sum() + 1e-9), 1)
        return clipped(self.x + step * min(self.radius / np.linalg.norm(step), 1), 0, 1)

    def tell(self, x: Array, values: Array, jacobian: Array) -> None:
        """Learn from a point, and go there if it lowers the penalty function or the Lagrangian."""
        if self.x is not None:
            step, change = x - self.x, self.multipliers @ (jacobian - self.jacobian)
            length, n_obj = float(np.linalg.norm(step)), len(self.scale)
            if self.steps == 1 and step @ change > 0:
                self.hessian = np.eye(len(x)) * np.linalg.norm(change) / length
            self.hessian = bfgs_update(self.hessian, step, change)

            fall = self.tchebycheff(self.values)[0] - self.tchebycheff(values)[0]
            forces, g = self.multipliers[n_obj:], values[n_obj:]
            gain = fall + PENALTY * forces @ (np.maximum(self.g, 0) - np.maximum(g, 0))
            self.idle = 0 if gain > MIN_GAIN else self.idle + 1
            if not (gain > 0 or fall + forces @ (self.g - g) > 0):
                self.radius = length / 2
                return
            self.radius = max(self.radius, 2 * length)
        self.x, self.values, self.jacobian = x, values, jacobian

    def restored(self, margin: Array | float) -> Array:
        """The nearest point that would be `margin` inside the constraints, were they linear."""
        n = self.jacobian.shape[1]
        return self.x + self._solve(np.eye(n), np.zeros(n), -self.g - margin)[0]

    def _solve(self, hessian: Array, gradient: Array, room: Array) -> tuple[Array, Array]:
        assert self.x is not None
        axes = np.eye(len(self.x))
        normals = np.concatenate((self.jacobian[len(self.scale) :], axes, -axes))
        limits = np.concatenate((room, TO_BOUND * (1 - self.x), TO_BOUND * self.x))
        step, multipliers = solve_qp(hessian, gradient, normals, limits)
        return step, multipliers[: len(room)]


def bfgs_update(hessian: Array, step: Array, change: Array) -> Array:
    """The Hessian after a `step` has made this `change` in the gradient. It stays positive."""
    hessian = hessian * min(max(step @ change / (step @ hessian @ step), MIN_SCALING), 1)
    expected = hessian @ step
    bend, seen = step @ expected, step @ change
    if seen < DAMPING * bend:
        change = expected + (1 - DAMPING) * bend / (bend - seen) * (change - expected)
        seen = DAMPING * bend
    return hessian + change[:, None] * (change / seen) - expected[:, None] * (expected / bend)


def solve_qp(hessian: Array, gradient: Array, normals: Array, room: Array) -> tuple[Array, Array]:
    """The lowest point d of a quadratic with `normals @ d <= room`, and the multipliers; or NaN.

    The dual problem is one of non-negative least squares, as in Lawson and Hanson's book.
    """
    from scipy.linalg.lapack import dtrtri
    from scipy.optimize import nnls

    try:
        whiten = dtrtri(np.linalg.cholesky(hessian), lower=True)[0]
        pull, pushes = whiten @ gradient, normals @ whiten.T
        if (room + pushes @ pull >= 0).all():
            return -pull @ whiten, np.zeros(len(room))
        sizes = lengths(pushes) + 1e-100
        matrix = np.concatenate((pushes.T / sizes, SOFTNESS * np.eye(len(room))))
        wanted = -np.concatenate((pull, np.minimum(room / sizes, 1e3) / SOFTNESS))
        multipliers = nnls(matrix, wanted)[0] / sizes
    except (ValueError, RuntimeError):  # values that are wild, or not finite
        return np.full(len(gradient), np.nan), np.zeros(len(room))
    return -(pull + multipliers @ pushes) @ whiten, multipliers
