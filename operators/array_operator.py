"""Operators are written once, on arrays, and can still be called on DEAP individuals."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from .individuals.fitness import plain_type, set_fitness
from .individuals.species import Species, arrays_of
from .parameters import Rule
from .population import Population, evaluated
from .run import ACTIVE, Run

_SOURCE = "_source"
# The toolbox whose slot is being called, for an operator that calls other slots.
CALLER: ContextVar[Any] = ContextVar("toolbox", default=None)


class ArrayOperator:
    """Decorator that makes `function(run, *populations, **parameters)` a toolbox operator.

    The loop hands it `Population` arrays. Anyone else may call it, without `run`, on lists of
    individuals, and gets lists back; or on one individual, and gets a tuple as from DEAP's
    mutations.
    """

    # In slots, because `Toolbox.register` and `functools.wraps` copy a function's `__dict__`.
    __slots__ = ("__dict__", "__signature__", "defaults", "function", "toolbox")

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__name__, self.__doc__ = function.__name__, function.__doc__
        self.function = function
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())[1:]
        self.__signature__ = signature.replace(parameters=parameters)
        self.defaults = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
        self.toolbox: Any = None

    def __repr__(self) -> str:
        return f"<operator {self.__name__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        # The function's own name now leads to this object, so plain pickle cannot find it.
        arguments = type(self), cloudpickle.dumps(self.function)
        return _unpickle, arguments, (None, {"toolbox": self.toolbox})

    def at_home_in(self, toolbox: Any) -> ArrayOperator:
        """A copy that, outside any run, takes its bounds and constraints from `toolbox`."""
        operator = object.__new__(type(self))  # reading the signature again is slow
        vars(operator).update(vars(self))
        operator.__signature__, operator.defaults = self.__signature__, self.defaults
        operator.function, operator.toolbox = self.function, toolbox
        return operator

    def check(self, parameters: Mapping[str, Any]) -> None:
        """Refuse an unknown parameter, or a value that the operator cannot use."""
        for name, value in parameters.items():
            if name not in self.__signature__.parameters:
                close = get_close_matches(name, self.defaults, n=1, cutoff=0)
                hint = f"did you mean {close[0]!r}?" if close else "it takes none"
                raise TypeError(f"{self.__name__} has no parameter {name!r}; {hint}")
            parameter = self.__signature__.parameters[name]
            for rule in getattr(parameter.annotation, "__metadata__", ()):
                applies = isinstance(rule, Rule) and value is not parameter.default
                if applies and not rule.accepts(value):
                    wanted = rule.wanted
                    raise ValueError(f"{self.__name__}: {name} must be {wanted}, not {value!r}")

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        self.check(parameters)
        run = ACTIVE.get() or (self.toolbox.new_run() if self.toolbox else Run())
        token = CALLER.set(self.toolbox or CALLER.get())
        try:
            return self._call_in(run, arguments, parameters)
        finally:
            CALLER.reset(token)

    def _call_in(self, run: Run, arguments: Sequence[Any], parameters: Mapping[str, Any]) -> Any:
        if arguments and isinstance(arguments[0], Population):
            return self._apply(run, arguments, parameters)
        if arguments and hasattr(arguments[0], "fitness"):
            return tuple(self([arguments[0]], *arguments[1:], **parameters))

        originals: list[Any] = []
        converted = [
            self._population(argument, originals) if hasattr(argument, "__len__") else argument
            for argument in arguments
        ]
        species = run.encoding.species
        if originals:
            first = originals[0]
            species = replace(species, container=type(first), fitness=plain_type(first.fitness))

        answer = self._apply(run, converted, parameters)
        if isinstance(answer, tuple):
            return tuple(_individuals(part, species, originals) for part in answer)
        return _individuals(answer, species, originals)

    def _apply(self, run: Run, arguments: Sequence[Any], parameters: Mapping[str, Any]) -> Any:
        return self.function(run, *arguments, **parameters)

    def _population(self, individuals: Any, originals: list[Any]) -> Population:
        """`individuals` as arrays, each row noting its place in `originals`."""
        valid = all(individual.fitness.valid for individual in individuals)
        if valid and hasattr(self.toolbox, "constraints"):
            for individual in individuals:
                if "constraints" not in vars(individual.fitness):
                    constraints = self.toolbox.constraints(individual)
                    set_fitness(individual, individual.fitness.values, constraints)
        population = Population(*arrays_of(individuals, with_fitness=valid))
        population.notes[_SOURCE] = len(originals) + np.arange(len(population), dtype=float)
        originals.extend(individuals)
        return evaluated(population)


class ArchiveOperator(ArrayOperator):
    """An update of the archives that other operators look up in the run.

    Our loop gives the run its new archives. In a loop of the user's own, this does.
    """

    __slots__ = ()

    def _apply(self, run: Run, arguments: Sequence[Any], parameters: Mapping[str, Any]) -> Any:
        run.feasible, run.infeasible = super()._apply(run, arguments, parameters)
        return run.feasible, run.infeasible


def _individuals(population: Population, species: Species, originals: list[Any]) -> list[Any]:
    """Children are new. Survivors are the user's own objects, or copies if they got a new note."""
    notes = dict(population.notes)
    source = notes.pop(_SOURCE, None)
    if source is None or not population.f.size:
        return species.individuals(Population(population.x, population.f, population.g, notes))
    kept = [originals[int(index)] for index in source]
    for row, individual in enumerate(kept):
        own = {name: float(v[row]) for name, v in notes.items() if not np.isnan(v[row])}
        if not own.items() <= getattr(individual, "notes", {}).items():
            kept[row] = copy.deepcopy(individual)
            kept[row].notes = own
    return kept


def _unpickle(kind: type[ArrayOperator], function: bytes) -> ArrayOperator:
    import cloudpickle

    return kind(cloudpickle.loads(function))
