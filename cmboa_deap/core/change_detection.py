"""Telling whether a function is still the one that a stored run used, by asking it again."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population, evaluated
from ..problems import Problem
from .signs import inward

# Solvers and matrix products round differently from call to call: by a share of the value, or of
# the output's typical size where the value is a difference near 0.
OF_VALUE, OF_TYPICAL = 1e-6, 1e-9
MOST_DRAWS = 4
# A stored value passes as noise within this many times the spread of the new ones. That is wide,
# since a few draws can lie close together by chance.
NOISE_WIDTHS = 20

Verdict = Literal["same", "noisy", "changed", "no value"]


def typical_sizes(population: Population) -> Array:
    return np.median(np.abs(np.hstack((population.f, population.g))), axis=0)


def witness_of(population: Population, sizes: Array) -> Array:
    """One design of `population`: its x, f and g, and then `sizes`."""
    # A value of 0, as in a corner of the box, hides a change of scale.
    telling = np.count_nonzero(np.hstack((population.x, population.f)), axis=1)
    row = np.lexsort((population.feasible, telling))[-1]
    return np.concatenate((population.x[row], population.f[row], population.g[row], sizes))


def unpacked(problem: Problem, witness: Array) -> tuple[Population, Array]:
    values, sizes = np.split(witness[None, problem.n_var :], 2, axis=1)
    f, g = np.split(values, [problem.n_obj], axis=1)
    return Population(witness[None, : problem.n_var], f, g), sizes[0]


def question(
    problem: Problem, witness: Array, evaluate: Callable[[Array], Array | None]
) -> Verdict:
    """Evaluate the witness again: once if it agrees, and else a few times, to measure noise."""
    then, sizes = unpacked(problem, witness)
    stored, draws = np.hstack((then.f, then.g))[0], []
    for _ in range(MOST_DRAWS):
        values = evaluate(then.x)
        if values is None or not len(now := evaluated(inward(problem, then.x, values))):
            return "no value"
        draws.append(np.hstack((now.f, now.g))[0])
        with np.errstate(invalid="ignore"):  # a constraint may be minus infinity
            noise = np.nan_to_num(np.ptp(draws, axis=0))
            slack = OF_TYPICAL * np.nan_to_num(sizes, posinf=0) + NOISE_WIDTHS * noise
            if np.isclose(stored, draws[-1], OF_VALUE, slack).all():
                return "noisy" if noise.any() else "same"
    return "changed"
