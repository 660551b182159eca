"""The door between operators on arrays and code on DEAP individuals, in both directions."""

from __future__ import annotations

import copy
import inspect
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from deap import tools

from .fitness import plain_type, set_fitness
from .individuals import Species, to_population
from .parameters import RULES
from .population import Population, evaluated
from .run import ACTIVE, Run

_SOURCE = "_source"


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
        return _unpickle, (cloudpickle.dumps(self.function),), (None, {"toolbox": self.toolbox})

    def at_home_in(self, toolbox: Any) -> ArrayOperator:
        """A copy that, outside any run, takes its bounds and constraints from `toolbox`."""
        operator = object.__new__(ArrayOperator)  # reading the signature again is slow
        vars(operator).update(vars(self))
        operator.__signature__, operator.defaults = self.__signature__, self.defaults
        operator.function, operator.toolbox = self.function, toolbox
        return operator

    def check(self, parameters: Mapping[str, Any]) -> None:
        """Refuse an unknown parameter, or a value that the operator cannot use."""
        ours = self.function.__module__.startswith(f"{__package__}.")
        for name, value in parameters.items():
            if name not in self.__signature__.parameters:
                close = get_close_matches(name, self.defaults, n=1, cutoff=0)
                hint = f"did you mean {close[0]!r}?" if close else "it takes none"
                raise TypeError(f"{self.__name__} has no parameter {name!r}; {hint}")
            if ours and name in self.defaults and value is not self.defaults[name]:
                wanted, accepts = RULES[name]
                if not accepts(value):
                    raise ValueError(f"{self.__name__}: {name} must be {wanted}, not {value!r}")

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        self.check(parameters)
        run = ACTIVE.get() or (self.toolbox.new_run() if self.toolbox else Run())
        if arguments and isinstance(arguments[0], Population):
            return self.function(run, *arguments, **parameters)
        if arguments and hasattr(arguments[0], "fitness"):
            return tuple(self([arguments[0]], *arguments[1:], **parameters))

        originals: list[Any] = []
        converted = [
            self._population(argument, originals) if hasattr(argument, "__len__") else argument
            for argument in arguments
        ]
        species = run.species
        if originals:
            first = originals[0]
            species = replace(species, container=type(first), fitness=plain_type(first.fitness))

        answer = self.function(run, *converted, **parameters)
        if isinstance(answer, tuple):
            return tuple(_individuals(part, species, originals) for part in answer)
        return _individuals(answer, species, originals)

    def _population(self, individuals: Any, originals: list[Any]) -> Population:
        """`individuals` as arrays, each row noting its place in `originals`."""
        valid = all(individual.fitness.valid for individual in individuals)
        if valid and hasattr(self.toolbox, "constraints"):
            for individual in individuals:
                if "constraints" not in vars(individual.fitness):
                    constraints = self.toolbox.constraints(individual)
                    set_fitness(individual, individual.fitness.values, constraints)
        population = to_population(individuals, with_fitness=valid)
        population.notes[_SOURCE] = len(originals) + np.arange(len(population), dtype=float)
        originals.extend(individuals)
        return evaluated(population)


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


def _unpickle(function: bytes) -> ArrayOperator:
    import cloudpickle

    return ArrayOperator(cloudpickle.loads(function))


def call_slot(toolbox: Any, slot: str, run: Run, *arguments: Any) -> Any:
    """Call what is registered in `slot`: on arrays if it can take them, else on individuals."""
    registered = getattr(toolbox, slot)
    operator = getattr(registered, "func", None)
    if isinstance(operator, ArrayOperator):
        return operator.function(run, *registered.args, *arguments, **registered.keywords)

    given: Any = [run.species.individuals(a) if isinstance(a, Population) else a for a in arguments]
    with run, _global_randomness_from(run, slot):
        if slot in ("mutate", "repair"):
            answer = [_only(registered(individual), individual) for individual in given[0]]
        elif slot == "population":
            answer = registered(n=given[0])
        elif operator is tools.selTournamentDCD:
            answer = _tournament_dcd(*given)
        else:
            answer = registered(*given)
    try:
        if slot == "update_archives":
            feasible, infeasible = answer
            return _rows(feasible, run, True), _rows(infeasible, run, True)
        return _rows(answer, run, slot == "select")
    except (TypeError, ValueError, AttributeError) as error:
        wanted = "two lists" if slot == "update_archives" else "a list"
        wanted = "an individual" if slot in ("mutate", "repair") else f"{wanted} of individuals"
        raise ValueError(f"toolbox.{slot} must return {wanted}: {error}") from error


def _rows(individuals: Any, run: Run, with_fitness: bool) -> Population:
    population = to_population(list(individuals), with_fitness=with_fitness)
    if len(population) and population.x.shape[1:] != run.low.shape:
        raise ValueError(f"got shape {population.x.shape[1:]}, for {run.low.size} variables")
    return population


def _only(answer: Any, individual: Any) -> Any:
    """The individual from DEAP's 1-tuple, from a bare return, or changed in place."""
    if answer is None:
        return individual
    return answer[0] if len(answer) == 1 and hasattr(answer[0], "__len__") else answer


def _tournament_dcd(individuals: list[Any], k: int) -> list[Any]:
    """DEAP's NSGA-II tournament needs crowding distances and at least k entrants, in fours."""
    tools.selNSGA2(individuals, len(individuals))
    return tools.selTournamentDCD(individuals * (4 * k // len(individuals) + 4), k)[:k]


@contextmanager
def _global_randomness_from(run: Run, slot: str) -> Iterator[None]:
    """Seed the global generators, which DEAP's operators use, and then put them back.

    The seed is not drawn from the run's generator, so that a decorator which only watches an
    operator does not change the run.
    """
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(f"{run.seed} {run.generation} {slot}")
    np.random.seed(random.getrandbits(32))  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002
