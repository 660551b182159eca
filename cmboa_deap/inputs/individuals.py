"""This module reads a DEAP user's individuals and toolbox: the problem, and any values."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from deap.base import Toolbox

from ..operators.individuals.attributes import attributes_of, copied, set_attributes
from ..operators.individuals.species import vectors_of
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.schema import Schema
from ..signs import to_values
from ..toolbox import traits_of


def problem_of(
    population: Sequence[Any], toolbox: Toolbox, skips_errors: bool, trusts_fitness: bool
) -> Problem:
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
        n_ineq=_count_constraints(population, toolbox, skips_errors, trusts_fitness),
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


def _count_constraints(
    population: Sequence[Any], toolbox: Toolbox, skips_errors: bool, trusts_fitness: bool
) -> int:
    if not hasattr(toolbox, "constraints"):
        return 0
    if trusts_fitness:
        for individual in filter(_has_objectives, population):
            if getattr(individual.fitness, "constraints", ()):
                return len(individual.fitness.constraints)

    def count(individual: Any) -> int:
        individual = _clone(individual)
        try:
            return int(np.size(toolbox.constraints(individual)))
        except (AttributeError, LookupError, TypeError):  # It may read what `evaluate` sets.
            toolbox.evaluate(individual)
            return int(np.size(toolbox.constraints(individual)))

    if skips_errors:
        for individual in population[:-1]:
            with suppress(Exception):
                return count(individual)
    return count(population[-1])


def _clone(individual: Any) -> Any:
    clone = type(individual)(individual)
    clone.fitness = copy.deepcopy(individual.fitness)
    set_attributes(clone, copied(attributes_of(individual)))
    return clone


def _has_objectives(individual: Any) -> bool:
    return individual.fitness.valid and bool(np.isfinite(individual.fitness.values).all())


def stored_values(
    population: Sequence[Any], toolbox: Toolbox, schema: Schema
) -> tuple[Array, Array]:
    """Return which individuals need no evaluation, and the table of f, g and h of those.

    If a fitness has only its objectives, `toolbox.constraints` is asked for the rest.
    """
    n_constraints = schema.layout.n_ineq + 2 * schema.layout.n_eq
    is_evaluated = np.zeros(len(population), dtype=bool)
    tables = [np.empty((0, sum(schema.layout)))]
    for index, individual in enumerate(population):
        if not _has_objectives(individual):
            continue
        f = individual.fitness.values
        g = getattr(individual.fitness, "constraints", ())
        if len(g) == n_constraints:
            member = Population(
                vectors_of([individual]), schema.flipped(np.array([f])), np.array([g])
            )
            tables.append(to_values(schema, member))
            is_evaluated[index] = True
        elif hasattr(toolbox, "constraints"):
            # If it raises, the individual is evaluated, which may set what it reads.
            with suppress(Exception):
                tables.append(
                    schema.layout.read((f, toolbox.constraints(_clone(individual))), None)
                )
                is_evaluated[index] = True
    return is_evaluated, np.vstack(tables)


def _single_within(bound: Array, other: Array) -> Array:
    """Return the bound in single precision, rounded towards the `other` if it would lie outside."""
    single = bound.astype(np.float32)
    is_outside = (single - bound) * (other - bound) < 0
    return np.where(is_outside, np.nextafter(single, other.astype(np.float32)), single)
