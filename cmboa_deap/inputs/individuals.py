"""This module works out the problem from a DEAP user's individuals and toolbox."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from deap.base import Toolbox

from ..operators.individuals.species import vectors_of
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..toolbox import traits_of


def problem_of(population: Sequence[Any], toolbox: Toolbox, skips_errors: bool) -> Problem:
    """Return the problem that the individuals, their weights and the toolbox describe."""
    if not len(population) or not hasattr(population[0], "fitness"):
        raise ValueError("population must be a list of individuals, each with a fitness attribute")
    if not hasattr(toolbox, "box"):
        raise ValueError("the toolbox is not ready: call register_operators first")
    if not hasattr(toolbox, "evaluate"):
        raise ValueError("the toolbox is not ready: register evaluate first")
    n_var = vectors_of(population).shape[1]
    if hasattr(toolbox, "problem"):
        return toolbox.problem

    first = population[0]
    box = toolbox.box
    if box.n_var not in (1, n_var):
        raise ValueError(f"low and up have {box.n_var} values, for {n_var} variables")
    weights = np.array(first.fitness.weights, dtype=float)
    if not weights.all():
        raise ValueError(f"a weight of 0 neither minimises nor maximises: {first.fitness.weights}")
    integrality = _integrality(population, toolbox)
    bounds = np.column_stack((box.low, box.up))
    if getattr(first, "typecode", None) == "f":
        bounds = np.column_stack((_single_within(box.low, box.up), _single_within(box.up, box.low)))
    return Problem(
        None,
        np.broadcast_to(bounds, (n_var, 2)),
        n_obj=len(weights),
        n_ineq=_count_constraints(population, toolbox, skips_errors),
        maximize=(weights > 0).tolist(),
        integrality=np.broadcast_to(integrality, n_var).tolist(),
    )


def _integrality(population: Sequence[Any], toolbox: Toolbox) -> Array:
    are_all_whole = all(isinstance(value, Integral) for member in population for value in member)
    if are_all_whole and traits_of(toolbox).breeds_own:
        return np.array(True)
    if are_all_whole and not toolbox.box.integrality.any():
        raise ValueError(
            "the individuals hold only integers: give register_operators integrality=True, "
            "start from floats, or keep your own mate and mutate with preset='own'"
        )
    return toolbox.box.integrality


def _count_constraints(population: Sequence[Any], toolbox: Toolbox, skips_errors: bool) -> int:
    if not hasattr(toolbox, "constraints"):
        return 0

    def count(individual: Any) -> int:
        return int(np.size(toolbox.constraints(copy.deepcopy(individual))))

    if skips_errors:
        for individual in population[:-1]:
            with suppress(Exception):
                return count(individual)
    return count(population[-1])


def _single_within(bound: Array, other: Array) -> Array:
    """Return the bound in single precision, rounded towards the `other` if it would lie outside."""
    single = bound.astype(np.float32)
    is_outside = (single - bound) * (other - bound) < 0
    return np.where(is_outside, np.nextafter(single, other.astype(np.float32)), single)
