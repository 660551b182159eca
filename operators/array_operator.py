"""This module lets an operator that is written on arrays be called on DEAP individuals too."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from .individuals.attributes import Constructor, attributes_of, copied, set_attributes
from .individuals.fitness import plain_type, set_fitness
from .individuals.species import Species, arrays_of
from .parameters import Rule
from .population import Population, evaluated
from .run import ACTIVE, Run

# The name of the note that says which of the user's individuals a row was made from.
_SOURCE = "_source"
# The toolbox whose slot is being called, for an operator that calls other slots.
CALLER: ContextVar[Any] = ContextVar("toolbox", default=None)


class ArrayOperator:
    """This decorator turns `function(run, *populations, **parameters)` into a toolbox operator.

    The loop passes it `Population` arrays. You may also call it yourself, without `run`. Called on
    lists of individuals, it returns lists. Called on one individual, it returns a tuple, as DEAP's
    mutations do.

    Args:
        function: The operator, written on arrays. It takes a `Run`, then its populations, and then
            its parameters as keywords. It returns a `Population`, or two if it updates the
            archives. It must not write into the arrays that it is given. `Run.children` lets it
            say who the parents are.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import ArrayOperator, Population
        >>> @ArrayOperator
        ... def shift(run, children, *, step=1.0):
        ...     return Population(children.x + step)
        >>> shift(Population(np.zeros((1, 2))), step=0.5).x.tolist()
        [[0.5, 0.5]]
    """

    # These are slots, because `Toolbox.register` and `functools.wraps` copy `__dict__`.
    __slots__ = ("__dict__", "__signature__", "defaults", "function", "toolbox")

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__name__ = function.__name__
        self.__doc__ = function.__doc__
        self.function = function
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())[1:]  # all but `run`
        self.__signature__ = signature.replace(parameters=parameters)
        self.defaults = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
        self.toolbox: Any = None

    def __repr__(self) -> str:
        return f"<operator {self.__name__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        # The function's own name now leads to this object, so plain pickle cannot find it.
        arguments = (type(self), cloudpickle.dumps(self.function))
        slot_values = {"toolbox": self.toolbox}
        return _unpickle, arguments, (None, slot_values)

    def __deepcopy__(self, memo: dict[int, Any]) -> ArrayOperator:
        operator = self.bound_to(None)
        memo[id(self)] = operator  # Its toolbox may hold it in turn.
        operator.function = copy.deepcopy(self.function, memo)
        operator.toolbox = copy.deepcopy(self.toolbox, memo)
        return operator

    def bound_to(self, toolbox: Any) -> ArrayOperator:
        """Return a copy that takes its bounds and constraints from `toolbox` outside any run.

        Args:
            toolbox: A toolbox from `make_toolbox`, or one that `register_operators` has filled.

        Returns:
            The copy. This operator is not changed.

        Example:
            >>> import cmboa_deap as cmboa
            >>> toolbox = cmboa.make_toolbox(cmboa.problems.get("osy"))
            >>> sample = cmboa.operators.sample_latin.bound_to(toolbox)
            >>> len(sample(4))
            4
        """
        operator = object.__new__(type(self))  # `__init__` would read the signature, which is slow
        vars(operator).update(vars(self))
        operator.__signature__ = self.__signature__
        operator.defaults = self.defaults
        operator.function = self.function
        operator.toolbox = toolbox
        return operator

    def check(self, parameters: Mapping[str, Any]) -> None:
        """Refuse an unknown parameter, or a value that the operator cannot use.

        Args:
            parameters: The values to check, by the names of their parameters.

        Raises:
            TypeError: The operator has no parameter of that name.
            ValueError: A value breaks the rule in its parameter's annotation.

        Example:
            >>> from cmboa_deap.operators import mutate_bbo
            >>> mutate_bbo.check({"rate": 2})
            Traceback (most recent call last):
            ValueError: mutate_bbo: rate must be a number from 0 to 1, not 2
        """
        for name, value in parameters.items():
            if name not in self.__signature__.parameters:
                similar = get_close_matches(name, self.defaults, n=1, cutoff=0)
                hint = f"did you mean {similar[0]!r}?" if similar else "it takes none"
                raise TypeError(f"{self.__name__} has no parameter {name!r}; {hint}")
            parameter = self.__signature__.parameters[name]
            if value is parameter.default:
                continue
            for rule in getattr(parameter.annotation, "__metadata__", ()):
                if isinstance(rule, Rule) and not rule.accepts(value):
                    wanted = rule.wanted
                    raise ValueError(f"{self.__name__}: {name} must be {wanted}, not {value!r}")

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        self.check(parameters)
        run = ACTIVE.get()
        if run is None:
            run = self.toolbox.new_run() if self.toolbox else Run()
        token = CALLER.set(self.toolbox or CALLER.get())
        try:
            if arguments and isinstance(arguments[0], Population):
                return self._apply(run, arguments, parameters)
            if arguments and hasattr(arguments[0], "fitness"):  # one individual
                return tuple(self([arguments[0]], *arguments[1:], **parameters))
            return self._apply_to_individuals(run, arguments, parameters)
        finally:
            CALLER.reset(token)

    def _apply(self, run: Run, arguments: Sequence[Any], parameters: Mapping[str, Any]) -> Any:
        return self.function(run, *arguments, **parameters)

    def _apply_to_individuals(
        self, run: Run, arguments: Sequence[Any], parameters: Mapping[str, Any]
    ) -> Any:
        """Turn each list of individuals into arrays, apply the operator, and turn back."""
        originals: list[Any] = []
        converted = []
        for argument in arguments:
            if hasattr(argument, "__len__"):
                converted.append(self._to_population(argument, originals))
            else:
                converted.append(argument)
        species = run.encoding.species
        if originals:
            first = originals[0]
            species = replace(species, container=type(first), fitness=plain_type(first.fitness))

        answer = self._apply(run, converted, parameters)
        if isinstance(answer, tuple):
            return tuple(_to_individuals(part, species, originals) for part in answer)
        return _to_individuals(answer, species, originals)

    def _to_population(self, individuals: Any, originals: list[Any]) -> Population:
        """Return `individuals` as arrays, and append them to `originals`.

        Each row gets a note of its place in `originals`.
        """
        all_valid = all(individual.fitness.valid for individual in individuals)
        if all_valid and hasattr(self.toolbox, "constraints"):
            for individual in individuals:
                if "constraints" not in vars(individual.fitness):
                    constraints = self.toolbox.constraints(individual)
                    set_fitness(individual, individual.fitness.values, constraints)
        population = Population(*arrays_of(individuals, with_fitness=all_valid))
        population.notes[_SOURCE] = len(originals) + np.arange(len(population), dtype=float)
        originals.extend(individuals)
        return evaluated(population)


class ArchiveOperator(ArrayOperator):
    """An `ArchiveOperator` updates archives that other operators look up in the run.

    Our loop stores the new archives in the run. In a loop of the user's own, this class does so.
    """

    __slots__ = ()

    def _apply(self, run: Run, arguments: Sequence[Any], parameters: Mapping[str, Any]) -> Any:
        run.feasible, run.infeasible = super()._apply(run, arguments, parameters)
        return run.feasible, run.infeasible


def _to_individuals(population: Population, species: Species, originals: list[Any]) -> list[Any]:
    """Return an individual for each row.

    Children are new objects, and one that was only changed keeps its attributes. Survivors are the
    user's own, or copies if they have got a new note.
    """
    notes = dict(population.notes)
    source = notes.pop(_SOURCE, None)
    if source is None or not population.f.size:
        children = species.individuals(Population(population.x, population.f, population.g, notes))
        for child, index in zip(children, population.note(_SOURCE).tolist()):
            if not math.isnan(index):
                _inherit_attributes(child, originals[int(index)])
        return children
    survivors = [originals[int(index)] for index in source]
    for row, individual in enumerate(survivors):
        row_notes = {
            name: float(values[row]) for name, values in notes.items() if not np.isnan(values[row])
        }
        has_them_all = row_notes.items() <= getattr(individual, "notes", {}).items()
        if not has_them_all:
            survivors[row] = copy.deepcopy(individual)
            survivors[row].notes = row_notes
    return survivors


def _inherit_attributes(child: Any, original: Any) -> None:
    attributes = attributes_of(original)
    if attributes:
        constructor = Constructor(type(child), [list(original), list(child)])
        set_attributes(child, copied(constructor.inheritable(attributes)))


def _unpickle(kind: type[ArrayOperator], function: bytes) -> ArrayOperator:
    """Rebuild a pickled operator. Stored pickles refer to this function by its name."""
    import cloudpickle

    return kind(cloudpickle.loads(function))
