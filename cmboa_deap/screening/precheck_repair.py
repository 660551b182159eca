"""This module moves designs to where the precheck passes.

It uses only the precheck's own values, so it costs none of the budget of evaluations.
"""

from __future__ import annotations

import numpy as np

from ..operators.kernels.arrays import Array, clipped
from ..operators.run import Run
from ..problems import Problem
from ..problems.prechecks import Check

# Each Newton step roughly halves the way to a small round region, so these cross nine decades.
MAX_NEWTON_STEPS = 30
# The step of a finite difference, as a share of the variable's range.
DIFFERENCE_STEP = 1e-7
# Aim up to this share of the violation further inside, since a curved boundary would be missed.
OVERSHOOT = 0.1
# Newton's method gives a design up once its steps have been shortened to this share.
MIN_DAMPING = 0.01
# A walk ends after this many tries for each variable without a gain.
WALK_PATIENCE = 8
# A walk ends after this many steps in any case.
MAX_WALK_STEPS = 3000
# The chance that a step of a walk changes a second variable.
SECOND_CHANGE_RATE = 0.3


class PrecheckRepair:
    """A `PrecheckRepair` applies a problem's precheck, and moves the designs that fail it.

    Attributes:
        nearest_miss: The precheck's values at the best design that could not be made to pass.
    """

    def __init__(self, problem: Problem, check: Check) -> None:
        self._check = check
        self._schema = problem.schema
        self._is_integer = problem.integrality
        self._low = problem.low
        self._up = problem.up
        self._width = problem.up - problem.low
        # The variables that are not fixed by their bounds, and the real ones among them.
        self._free_columns = (self._width > 0).nonzero()[0]
        self._real_columns = self._free_columns[~self._is_integer[self._free_columns]]
        self.nearest_miss: Array = np.array([np.inf])

    def values(self, x: Array) -> Array:
        """Return the precheck's values, made finite. NaN counts as a gross violation."""
        return clipped(np.nan_to_num(self._check(x), nan=np.inf), -1e100, 1e100)

    def passes(self, x: Array) -> Array:
        """Return whether each design passes the precheck."""
        if not len(x):
            return np.ones(0, bool)
        return np.logical_and.reduce(self.values(x) <= 0, axis=1)

    def repair(self, run: Run, x: Array) -> tuple[Array, Array]:
        """Return the designs, each moved as little as we can to pass, and which of them now do."""
        x = self._schema.rounded(x)
        g = self.values(x)
        for search in (self._newton, self._random_walk, self._newton):
            failing = _violation(g).nonzero()[0]
            if len(failing) and len(self._free_columns):
                x[failing], g[failing] = search(run, x[failing], g[failing])
        passes = _violation(g) == 0
        misses = _violation(g[~passes])
        if len(misses) and misses.min() < _violation(self.nearest_miss[None])[0]:
            self.nearest_miss = g[~passes][misses.argmin()]
        return x, passes

    def repair_for_precheck(self, run: Run, x: Array) -> Array:
        """Return the designs of `repair`, without those that still fail."""
        x, passes = self.repair(run, x)
        return x[passes]

    def _newton(self, run: Run, x: Array, g: Array) -> tuple[Array, Array]:
        """Move the real variables by a damped Newton's method, and return the new `x` and `g`."""
        real = self._real_columns
        if not len(real):
            return x, g
        moving = np.arange(len(x))
        # A constraint is active for a design from the first time that the design violates it.
        active = np.zeros(g.shape, dtype=bool)
        damping = np.ones(len(x))
        for _ in range(MAX_NEWTON_STEPS):
            if not len(moving):
                break
            trial = x[moving]
            excess = np.maximum(g[moving], 0)
            active[moving] |= excess > 0
            slopes = self._slopes(trial, g[moving]) * active[moving][:, :, None]
            decrease = excess * (1 + OVERSHOOT * run.rng.random((len(moving), 1)))
            step = self._step_within_bounds(trial, slopes, decrease)
            trial[:, real] += damping[moving, None] * step * self._width[real]
            trial = clipped(trial, self._low, self._up)
            trial_g = self.values(trial)

            # Only the active constraints judge a step. The next step sees to any new violation.
            improved = _violation(trial_g * active[moving]) < _violation(g[moving])
            x[moving[improved]] = trial[improved]
            g[moving[improved]] = trial_g[improved]
            damping[moving] = np.where(improved, 1.0, damping[moving] / 4)
            still_fails = (g[moving] > 0).any(axis=1)
            moving = moving[still_fails & (damping[moving] > MIN_DAMPING)]
        return x, g

    def _step_within_bounds(self, x: Array, slopes: Array, decrease: Array) -> Array:
        """Return the shortest steps, without the variables that would push against their bound."""
        real = self._real_columns
        step = _shortest_steps(slopes, decrease)
        at_low = x[:, real] <= self._low[real]
        at_up = x[:, real] >= self._up[real]
        blocked = np.where(step < 0, at_low, at_up)
        if blocked.any():
            return _shortest_steps(slopes * ~blocked[:, None], decrease)
        return step

    def _slopes(self, x: Array, g: Array) -> Array:
        """Return finite differences by design, constraint and real variable, per whole range."""
        slopes = np.empty((*g.shape, len(self._real_columns)))
        for index, column in enumerate(self._real_columns):
            size = DIFFERENCE_STEP * self._width[column]
            sign = np.where(x[:, column] + size > self._up[column], -1, 1)
            shifted = x.copy()
            shifted[:, column] += sign * size
            slopes[:, :, index] = (self.values(shifted) - g) / (DIFFERENCE_STEP * sign[:, None])
        return slopes

    def _random_walk(self, run: Run, x: Array, g: Array) -> tuple[Array, Array]:
        """Make random changes, keep those that are no worse, and return the new `x` and `g`.

        Unlike Newton's method, this works for integers, and for values that have no slope.
        """
        moving = np.arange(len(x))
        steps_without_gain = np.zeros(len(x))
        patience = WALK_PATIENCE * (len(self._free_columns) + 1)
        for _ in range(MAX_WALK_STEPS):
            trial = x[moving]
            changed_twice = (run.rng.random(len(moving)) < SECOND_CHANGE_RATE).nonzero()[0]
            self._change_one_variable(run, trial, np.arange(len(moving)))
            self._change_one_variable(run, trial, changed_twice)
            trial = clipped(trial, self._low, self._up)
            trial_g = self.values(trial)

            before = _violation(g[moving])
            after = _violation(trial_g)
            kept = after <= before
            x[moving[kept]] = trial[kept]
            g[moving[kept]] = trial_g[kept]
            gained = after < 0.99 * before
            steps_without_gain[moving] = np.where(gained, 0, steps_without_gain[moving] + 1)
            moving = moving[(after > 0) & (steps_without_gain[moving] < patience)]
            if not len(moving):
                break
        return x, g

    def _change_one_variable(self, run: Run, x: Array, rows: Array) -> None:
        """Move a random variable in each of these rows of `x`, by 0.01 to 2 times its range."""
        columns = self._free_columns[run.indices(len(self._free_columns), len(rows))]
        size = self._width[columns] * 10 ** run.rng.uniform(-2, 0.3, len(rows))
        size = np.where(self._is_integer[columns], np.ceil(size), size)
        x[rows, columns] += np.where(run.rng.random(len(rows)) < 0.5, size, -size)


def _violation(g: Array) -> Array:
    return np.maximum(g, 0).sum(axis=1)


def _shortest_steps(slopes: Array, decrease: Array) -> Array:
    """Return the shortest steps that would lower linear constraints by `decrease`.

    Each constraint is divided by the norm of its slopes, so that its unit does not matter.
    """
    norms = np.linalg.norm(slopes, axis=2, keepdims=True)
    norms[norms == 0] = np.inf
    inverse = np.linalg.pinv(slopes / norms, 1e-6)
    return -(inverse @ (decrease[:, :, None] / norms))[:, :, 0]
