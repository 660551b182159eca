"""This module gets a run its values: from the problem, or from the user's `toolbox.evaluate`."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from deap.base import Toolbox

from .operators.individuals.attributes import attributes_of, set_attributes
from .operators.individuals.species import Species
from .operators.kernels.arrays import Array
from .operators.population import Population
from .problems import Problem
from .problems.outputs import Layout
from .problems.problem import describe, evaluator_of
from .problems.readings import Readings
from .problems.warnings import warn
from .toolbox import ProblemFunction, species_of


class PortableAttributes(dict[str, Any]):
    """These attributes can pass through any `toolbox.map`: what cannot be pickled stays behind."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        pickles = {}
        for name, value in self.items():
            try:
                pickles[name] = cloudpickle.dumps(value)
            except Exception as error:
                warn(f"the attribute {name!r} of an individual cannot pass through map: {error}")
        return _unpickled, (pickles,)


def _unpickled(pickles: dict[str, bytes]) -> dict[str, Any]:
    return {name: pickle.loads(content) for name, content in pickles.items()}


@dataclass
class WithAttributes:
    """One design `x`, as a table of one row, with the attributes of its individual."""

    x: Array
    attributes: PortableAttributes

    def __len__(self) -> int:
        return len(self.x)


@dataclass
class _UsersEvaluate:
    """The user's `evaluate` and `constraints`, as a function from codes to readings."""

    evaluate: Callable[[Any], Any]
    constraints: Callable[[Any], Any] | None
    species: Species
    layout: Layout
    keeps_attributes: bool

    def __call__(self, designs: Array | WithAttributes) -> Readings:
        if isinstance(designs, WithAttributes):
            return self._reading(designs.x, dict(designs.attributes))
        if len(designs) == 1:
            return self._reading(designs, {})
        return Readings.joined([self._reading(design[None], {}) for design in designs])

    def _reading(self, x: Array, attributes: dict[str, Any]) -> Readings:
        design = Population(x)
        output = self._call(self.evaluate, design, attributes)
        if self.constraints is not None:
            output = output, self._call(self.constraints, design, attributes)
        reading = Readings(x, np.atleast_2d(self.layout.read(output, None)))
        if attributes and self.keeps_attributes:
            reading.attributes = [PortableAttributes(attributes)]
        return reading

    def _call(
        self, function: Callable[[Any], Any], design: Population, attributes: dict[str, Any]
    ) -> Any:
        """Call a function on a new individual, and add what it sets there to `attributes`."""
        (individual,) = self.species.individuals(design)
        set_attributes(individual, attributes)
        output = function(individual)
        attributes |= attributes_of(individual)
        return output


def users_evaluate(toolbox: Toolbox) -> Any:
    """Return the toolbox's `evaluate`, or None if it only evaluates the problem."""
    evaluate = getattr(toolbox, "evaluate", None)
    is_ours = isinstance(getattr(evaluate, "func", None), ProblemFunction)
    return None if is_ours else evaluate


def users_function(problem: Problem, toolbox: Toolbox) -> Any:
    """Return the function, as the user wrote it, that gives a run its values."""
    return users_evaluate(toolbox) or problem.function


def function_of(problem: Problem, toolbox: Toolbox) -> Callable[[Array], Readings]:
    """Return that function, as one from rows of codes to readings."""
    evaluate = users_evaluate(toolbox)
    constraints = getattr(toolbox, "constraints", None)
    if evaluate is None:
        if constraints is not None and problem.function is not None:
            raise ValueError(
                "toolbox.constraints goes with your own toolbox.evaluate: register both"
            )
        return evaluator_of(problem)
    if describe(getattr(toolbox, "problem", problem)) != describe(problem):
        raise ValueError("toolbox.evaluate was replaced or decorated for another problem than this")
    # The store stays here. Each design takes its own attributes to wherever it is evaluated.
    species = species_of(problem, toolbox)
    keeps_attributes = species.attributes is not None
    species = replace(species, attributes=None)
    return _UsersEvaluate(evaluate, constraints, species, problem.layout, keeps_attributes)
