"""This module holds a DEAP fitness that knows its constraints.

DEAP's own `ConstrainedFitness` counts a violation only while the values are invalid, and cannot
order two infeasible points.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from deap import base

from ..kernels.arrays import LARGEST_VIOLATION

# The three classes of a fitness, from the worst to the best.
_FAILED = 0
_INFEASIBLE = 1
_FEASIBLE = 2


class Fitness(base.Fitness):  # type: ignore[misc]
    """A `Fitness` compares the constraints before the objectives.

    Feasible beats infeasible, a smaller violation beats a larger one, and anything beats a failure.
    """

    constraints: tuple[float, ...] = ()

    def setValues(self, values: Any) -> None:
        # New values belong to another design: a clone must not keep its parent's constraints.
        self.__dict__.pop("constraints", None)
        super().setValues(values)

    def delValues(self) -> None:
        self.__dict__.pop("constraints", None)
        super().delValues()

    values = property(base.Fitness.getValues, setValues, delValues)

    @property
    def feasible(self) -> bool:
        """This is true if the evaluation succeeded and every constraint is met."""
        return _standing(self)[0] == _FEASIBLE

    @property
    def violation(self) -> float:
        """This is the sum of the squared violations. It is infinite if the evaluation failed."""
        return -_standing(self)[1]

    def dominates(self, other: Any, obj: slice = slice(None)) -> bool:
        """Return whether this beats `other`: by the objectives `obj` if both are feasible."""
        standing = _standing(self)
        other_standing = _standing(other)
        if not standing[0] == other_standing[0] == _FEASIBLE:
            return standing > other_standing
        if obj == slice(None):  # DEAP's `ConstrainedFitness` takes no slice
            return bool(super().dominates(other))
        return bool(super().dominates(other, obj))

    def __le__(self, other: Any) -> bool:
        return _sort_key(self) <= _sort_key(other)

    def __lt__(self, other: Any) -> bool:
        return _sort_key(self) < _sort_key(other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, base.Fitness) and _sort_key(self) == _sort_key(other)

    def __hash__(self) -> int:
        return hash(_sort_key(self)[1])

    def __deepcopy__(self, memo: dict[int, Any]) -> Fitness:
        return _rebuild(plain_type(self), dict(vars(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        # Classes made at run time cannot be pickled by name.
        return _rebuild, (plain_type(self), dict(vars(self)))


def _standing(fitness: Any) -> tuple[int, float]:
    """Return the class of a fitness, and minus its violation. A larger pair is better."""
    # `not value <= 0` is also true of NaN.
    violations = [value for value in getattr(fitness, "constraints", ()) if not value <= 0]
    if not all(map(math.isfinite, (*fitness.wvalues, *violations))):
        return _FAILED, -math.inf
    total = sum(min(value, LARGEST_VIOLATION) ** 2 for value in violations)
    if violations:
        return _INFEASIBLE, -total
    return _FEASIBLE, -total


def _sort_key(fitness: Any) -> tuple[tuple[int, float], tuple[float, ...]]:
    """Return the standing and then the weighted objectives. All failures are equal."""
    standing = _standing(fitness)
    if standing[0] == _FAILED:
        return standing, ()
    return standing, fitness.wvalues


def plain_type(fitness: Any) -> type | tuple[float, ...]:
    """Return the user's class, or the weights, from which `fitness_type` makes such a fitness."""
    return getattr(fitness, "plain", type(fitness))


@cache
def fitness_type(plain: type | tuple[float, ...]) -> type[Fitness]:
    """Return a subclass of `Fitness` that also extends a user's class, or has these weights."""
    if isinstance(plain, tuple):
        return type("Fitness", (Fitness,), {"weights": plain, "plain": plain})
    # `creator`'s metaclass takes one base only, so go round its constructor.
    namespace = {"plain": plain, "__module__": plain.__module__}
    return type.__new__(type(plain), plain.__name__, (Fitness, plain), namespace)


def _rebuild(plain: type | tuple[float, ...], state: dict[str, Any]) -> Fitness:
    """Rebuild a copied or pickled fitness. Stored pickles refer to this function by its name."""
    fitness: Any = fitness_type(plain)()
    vars(fitness).update(state)
    return fitness


def set_fitness(
    individual: Any, values: Iterable[float] | float, constraints: Iterable[float] | float = ()
) -> None:
    """Give an individual its objective values and its constraint values.

    Its fitness stays an instance of its own class, and from now on compares feasible first. It also
    gains the attributes `constraints`, `feasible` and `violation`.

    Args:
        individual: A DEAP individual, which is changed in place.
        values: The objective values, one for each weight of its fitness.
        constraints: The constraint values. Each is a number that is <= 0 if the constraint is met.

    Raises:
        ValueError: A constraint is True or False, and not a number.

    Returns:
        None. The individual is changed in place.

    Example:
        >>> from deap import base
        >>> from cmboa_deap.operators import set_fitness
        >>> class Cost(base.Fitness):
        ...     weights = (-1.0,)
        >>> class Design(list):
        ...     fitness = Cost()
        >>> cheap, safe = Design([0.1]), Design([0.9])
        >>> set_fitness(cheap, [1.0], constraints=[0.5])
        >>> set_fitness(safe, [9.0], constraints=[-0.5])
        >>> cheap.fitness.feasible, safe.fitness > cheap.fitness
        (False, True)
    """
    if any(isinstance(g, bool | np.bool_) for g in np.asarray(constraints, dtype=object).flat):
        raise ValueError("constraints must be numbers, <= 0 if feasible, and not True or False")
    fitness = fitness_type(plain_type(individual.fitness))()
    fitness.values = _floats(values)
    fitness.constraints = _floats(constraints)
    individual.fitness = fitness


def _floats(values: Any) -> tuple[float, ...]:
    return tuple(np.asarray(values, dtype=float).ravel().tolist())
