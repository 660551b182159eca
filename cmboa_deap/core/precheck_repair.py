"""Bringing designs to where the precheck passes, by its values alone, at no cost in budget."""

from __future__ import annotations

import numpy as np

from ..operators.kernels.arrays import Array, clipped
from ..operators.run import Run
from ..problems import Problem
from ..problems.prechecks import Check

# Each roughly halves the way to a small round region, so these cross nine decades.
NEWTON_STEPS = 30
# A finite difference, as a share of the range.
NUDGE = 1e-7
# Aim up to this share of the violation further inside, since a curved boundary would be missed.
OVERSHOOT = 0.1
# A walk ends after this many tries for each variable without a gain.
WALK_PATIENCE = 8
MAX_WALK_STEPS = 3000


class PrecheckRepair:
    """A problem's precheck. `nearest_miss` has the values of the best design that has failed it."""

    def __init__(self, problem: Problem, check: Check) -> None:
        self._check, self._whole = check, problem.integrality
        self._low, self._up, self._width = problem.low, problem.up, problem.up - problem.low
        self._free = (self._width > 0).nonzero()[0]
        self._real = self._free[~self._whole[self._free]]
        self.nearest_miss: Array = np.array([np.inf])

    def values(self, x: Array) -> Array:
        """Finite, with NaN as a gross violation."""
        return clipped(np.nan_to_num(self._check(x), nan=np.inf), -1e100, 1e100)

    def passes(self, x: Array) -> Array:
        return np.logical_and.reduce(self.values(x) <= 0, axis=1) if len(x) else np.ones(0, bool)

    def moved_in(self, run: Run, x: Array) -> tuple[Array, Array]:
        """The designs, each moved as little as we can to pass, and which of them now do."""
        x = np.where(self._whole, np.rint(x), x)
        g = self.values(x)
        for search in (self._newton, self._walk, self._newton):
            if len(failing := _violation(g).nonzero()[0]) and len(self._free):
                x[failing], g[failing] = search(run, x[failing], g[failing])
        passes = _violation(g) == 0
        misses = _violation(g[~passes])
        if len(misses) and misses.min() < _violation(self.nearest_miss[None])[0]:
            self.nearest_miss = g[~passes][misses.argmin()]
        return x, passes

    def made_to_pass(self, run: Run, x: Array) -> Array:
        x, passes = self.moved_in(run, x)
        return x[passes]

    def _newton(self, run: Run, x: Array, g: Array) -> tuple[Array, Array]:
        """The shortest steps in the real variables that would pass if the precheck were linear."""
        real = self._real
        going, held = np.arange(len(x) if len(real) else 0), np.zeros(g.shape, dtype=bool)
        damping = np.ones(len(x))
        for _ in range(NEWTON_STEPS):
            if not len(going):
                break
            here, excess = x[going], np.maximum(g[going], 0)
            held[going] |= excess > 0
            slopes = self._slopes(here, g[going]) * held[going][:, :, None]
            target = excess * (1 + OVERSHOOT * run.rng.random((len(going), 1)))
            step = _shortest(slopes, target)
            at_low, at_up = here[:, real] <= self._low[real], here[:, real] >= self._up[real]
            if (blocked := np.where(step < 0, at_low, at_up)).any():
                step = _shortest(slopes * ~blocked[:, None], target)
            here[:, real] += damping[going, None] * step * self._width[real]
            here = clipped(here, self._low, self._up)
            values = self.values(here)
            # By the constraints that it knew of: the next step sees to those that it has met.
            gained = _violation(values * held[going]) < _violation(g[going])
            x[going[gained]], g[going[gained]] = here[gained], values[gained]
            damping[going] = np.where(gained, 1.0, damping[going] / 4)
            going = going[(g[going] > 0).any(axis=1) & (damping[going] > 0.01)]
        return x, g

    def _slopes(self, x: Array, g: Array) -> Array:
        """For each design, of each value, per range of each real variable."""
        slopes = np.empty((*g.shape, len(self._real)))
        for place, column in enumerate(self._real):
            nudged, size = x.copy(), NUDGE * self._width[column]
            sign = np.where(x[:, column] + size > self._up[column], -1, 1)
            nudged[:, column] += sign * size
            slopes[:, :, place] = (self.values(nudged) - g) / (NUDGE * sign[:, None])
        return slopes

    def _walk(self, run: Run, x: Array, g: Array) -> tuple[Array, Array]:
        """Random changes, kept if no worse: for whole numbers, and for values with no slope."""
        going, idle = np.arange(len(x)), np.zeros(len(x))
        for _ in range(MAX_WALK_STEPS):
            trial, n = x[going], len(going)
            for rows in (np.arange(n), (run.rng.random(n) < 0.3).nonzero()[0]):
                columns = self._free[run.indices(len(self._free), len(rows))]
                size = self._width[columns] * 10 ** run.rng.uniform(-2, 0.3, len(rows))
                size = np.where(self._whole[columns], np.ceil(size), size)
                trial[rows, columns] += np.where(run.rng.random(len(rows)) < 0.5, size, -size)
            trial = clipped(trial, self._low, self._up)
            values = self.values(trial)
            before, after = _violation(g[going]), _violation(values)
            kept = after <= before
            x[going[kept]], g[going[kept]] = trial[kept], values[kept]
            idle[going] = np.where(after < 0.99 * before, 0, idle[going] + 1)
            going = going[(after > 0) & (idle[going] < WALK_PATIENCE * (len(self._free) + 1))]
            if not len(going):
                break
        return x, g


def _violation(g: Array) -> Array:
    return np.maximum(g, 0).sum(axis=1)


def _shortest(slopes: Array, target: Array) -> Array:
    """The shortest steps that lower the values by `target`, whatever units those are in."""
    sizes = np.linalg.norm(slopes, axis=2, keepdims=True)
    sizes[sizes == 0] = np.inf
    return -(np.linalg.pinv(slopes / sizes, 1e-6) @ (target[:, :, None] / sizes))[:, :, 0]
