"""This module calls what a toolbox holds, whether that works on arrays or on DEAP individuals."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .array_operator import CALLER, ArrayOperator
from .individuals import deap_tools
from .individuals.species import arrays_of
from .population import Population
from .run import Run

# What a slot must return, in the words of an error message. Any other returns a list.
_RETURNS = {
    "mate": "two individuals",
    "mutate": "an individual",
    "repair": "an individual",
    "update_archives": "two lists of individuals",
}


def call_slot(toolbox: Any, slot: str, run: Run, *arguments: Any, salt: int = 0) -> Any:
    """Call what is registered in `slot`: on arrays if it can take them, else on individuals.

    DEAP's operators are seeded by the generation. Another `salt` gives them other random numbers
    within the same generation.
    """
    registered = getattr(toolbox, slot)
    operator = getattr(registered, "func", None)
    token = CALLER.set(toolbox)
    try:
        if isinstance(operator, ArrayOperator):
            return operator.function(run, *registered.args, *arguments, **registered.keywords)
        to_individuals = run.encoding.species.individuals
        converted = [
            to_individuals(argument) if isinstance(argument, Population) else argument
            for argument in arguments
        ]
        seed = f"{run.seed} {run.generation} {slot}{salt or ''}"
        with run, _global_randomness_from(seed):
            answer = _call_on_individuals(registered, slot, converted)
        return _read_answer(answer, slot, run)
    finally:
        CALLER.reset(token)


def _call_on_individuals(registered: Any, slot: str, arguments: list[Any]) -> Any:
    """Call an operator in the way that DEAP would call one in this slot."""
    if slot in ("mutate", "repair"):
        mutate = deap_tools.mutation(registered)
        return [_mutant(mutate(individual), individual) for individual in arguments[0]]
    if slot == "mate":
        parents = arguments[0]
        children: list[Any] = []
        for pair in zip(parents[::2], parents[1::2]):
            answer = registered(*pair)
            # A crossover that returns nothing has changed the pair in place.
            children.extend(pair if answer is None else answer)
        return children
    if slot == "population":
        return registered(n=arguments[0])
    if slot == "select":
        return deap_tools.select_pool(registered, *arguments)
    return registered(*arguments)


def _mutant(answer: Any, individual: Any) -> Any:
    """Return the mutant, which may be in DEAP's 1-tuple, returned bare, or changed in place."""
    if answer is None:
        return individual
    if len(answer) == 1 and hasattr(answer[0], "__len__"):
        return answer[0]
    return answer


def _read_answer(answer: Any, slot: str, run: Run) -> Any:
    """Return an operator's individuals as arrays, or say what the slot should have returned."""
    try:
        if slot == "update_archives":
            feasible, infeasible = answer
            return (
                _to_population(feasible, run, with_fitness=True),
                _to_population(infeasible, run, with_fitness=True),
            )
        return _to_population(answer, run, with_fitness=slot == "select")
    except (TypeError, ValueError, AttributeError) as error:
        wanted = _RETURNS.get(slot, "a list of individuals")
        raise ValueError(f"toolbox.{slot} must return {wanted}: {error}") from error


def _to_population(individuals: Any, run: Run, *, with_fitness: bool) -> Population:
    population = Population(*arrays_of(list(individuals), with_fitness=with_fitness))
    if len(population) and population.x.shape[1:] != run.low.shape:
        raise ValueError(f"got shape {population.x.shape[1:]}, for {run.low.size} variables")
    return population


@contextmanager
def _global_randomness_from(seed: str) -> Iterator[None]:
    """Seed the global generators, which DEAP's operators use, and then put them back.

    The seed is not drawn from the run's generator, so that a decorator which only watches an
    operator does not change the run.
    """
    python_state = random.getstate()
    numpy_state = np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(random.getrandbits(32))  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
