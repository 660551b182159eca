"""This module turns arrays into DEAP individuals, and back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Protocol

import numpy as np

from ..kernels.arrays import Array, no_rows
from .attributes import ATTRIBUTES, AttributeStore, copied, set_attributes
from .fitness import fitness_type

# Each message that refuses a kind of individual says this.
SUPPORTED = (
    "individuals must be lists or arrays of numbers, all of one length, such as real vectors, "
    "permutations, or a subset as zeros and ones"
)


class Rows(Protocol):
    """`Rows` are the parts of a `Population` that this folder needs, since it cannot import one."""

    x: Array
    f: Array
    g: Array
    notes: dict[str, Array]


class Individual(list[float]):
    """A user's operator gets individuals of this class if the user has no class for them."""

    fitness: Any


@dataclass(frozen=True)
class Species:
    """A `Species` says how to make individuals."""

    # The class of an individual.
    container: type = Individual
    # The class of its fitness, or the weights of one.
    fitness: type | tuple[float, ...] = (-1.0,)
    # The columns that hold integers.
    integers: tuple[int, ...] = ()
    # What the user has set on the individuals, if the run keeps that.
    attributes: AttributeStore | None = field(default=None, compare=False)

    def individuals(self, population: Rows) -> list[Any]:
        """Return a new individual for each row. Its fitness is invalid if the row has no values."""
        fitness_class = fitness_type(self.fitness)
        values = population.f
        if values.size:
            values = values * _signs(fitness_class.weights)
        notes = {name: column.tolist() for name, column in population.notes.items()}
        notes.pop(ATTRIBUTES, None)
        individuals = []
        rows = zip(population.x.tolist(), values.tolist(), population.g.tolist())
        for row, (x, f, g) in enumerate(rows):
            for column in self.integers:
                x[column] = round(x[column])
            individual = self.container(x)
            individual.fitness = fitness_class()
            if f and not math.isnan(f[0]):
                individual.fitness.values = f
                individual.fitness.constraints = tuple(g)
            if notes:
                individual.notes = {name: column[row] for name, column in notes.items()}
            individuals.append(individual)

        if self.attributes is not None and not self.attributes.is_empty:
            for individual, attributes in zip(
                individuals, _attributes(self.attributes, population)
            ):
                set_attributes(individual, attributes)
        return individuals


def _attributes(store: AttributeStore, population: Rows) -> list[dict[str, Any]]:
    """Return a child's own attributes, or copies of a member's. A child of numbers has none."""
    if ATTRIBUTES in population.notes:
        return store.of_children(population.notes[ATTRIBUTES])
    if population.f.size:
        return list(map(copied, store.of_designs(population.x)))
    return []


def vectors_of(individuals: Sequence[Any]) -> Array:
    """Return a row for each individual, or raise an error that says what individuals may be."""
    if isinstance(individuals[0], Set | Mapping | str):
        raise ValueError(f"{SUPPORTED}: these are sets, mappings or text")
    rows = [list(individual) for individual in individuals]
    lengths = set(map(len, rows))
    if len(lengths) > 1:
        raise ValueError(f"{SUPPORTED}: these have from {min(lengths)} to {max(lengths)} members")
    with suppress(TypeError, ValueError):
        x = np.array(rows, dtype=float)
        if x.ndim == 2:
            return x
    not_numbers = (value for row in rows for value in row if not isinstance(value, Real))
    kind = type(next(not_numbers, None)).__name__
    raise ValueError(f"{SUPPORTED}: these hold a {kind}, as trees and nested lists do")


def arrays_of(
    individuals: Sequence[Any], *, with_fitness: bool
) -> tuple[Array, Array | None, Array | None, dict[str, Array]]:
    """Return the x, f, g and notes of a `Population`. f and g are None unless `with_fitness`."""
    if not len(individuals):
        return no_rows(), None, None, {}
    x = vectors_of(individuals)
    notes = _notes_of(individuals)
    if not with_fitness:
        return x, None, None, notes
    fitnesses = [individual.fitness for individual in individuals]
    if not all(fitness.valid for fitness in fitnesses):
        raise ValueError("an individual has no fitness: evaluate it first")
    constraints = [getattr(fitness, "constraints", ()) for fitness in fitnesses]
    if len(set(map(len, constraints))) > 1:
        raise ValueError("the individuals differ in their number of constraints: use set_fitness")
    f = np.array([fitness.values for fitness in fitnesses]) * _signs(fitnesses[0].weights)
    return x, f, np.array(constraints, dtype=float), notes


def _notes_of(individuals: Sequence[Any]) -> dict[str, Array]:
    """Return a column for each note that any individual has, with NaN for those that lack it."""
    rows = [getattr(individual, "notes", {}) for individual in individuals]
    rows = [row if isinstance(row, dict) else {} for row in rows]  # Other notes are the user's.
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}


def _signs(weights: Sequence[float]) -> Array:
    """Return the factors between DEAP's values and ours. DEAP maximises weighted values."""
    return -np.sign(weights)
