"""Calling what a toolbox holds, whether it works on arrays or on DEAP individuals."""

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

_RETURNS = {
    "mate": "two individuals",
    "mutate": "an individual",
    "repair": "an individual",
    "update_archives": "two lists of individuals",
}


def call_slot(toolbox: Any, slot: str, run: Run, *arguments: Any, salt: int = 0) -> Any:
    """Call what is registered in `slot`: on arrays if it can take them, else on individuals.

    DEAP's operators are seeded by the generation. Another `salt` gives them other numbers in it.
    """
    registered = getattr(toolbox, slot)
    operator, token = getattr(registered, "func", None), CALLER.set(toolbox)
    try:
        if isinstance(operator, ArrayOperator):
            return operator.function(run, *registered.args, *arguments, **registered.keywords)
        return _on_individuals(registered, slot, run, arguments, salt)
    finally:
        CALLER.reset(token)


def _on_individuals(registered: Any, slot: str, run: Run, arguments: Any, salt: int) -> Any:
    individuals = run.encoding.species.individuals
    given: Any = [individuals(a) if isinstance(a, Population) else a for a in arguments]
    with run, _global_randomness_from(f"{run.seed} {run.generation} {slot}{salt or ''}"):
        if slot in ("mutate", "repair"):
            mutate = deap_tools.mutation(registered)
            answer = [_only(mutate(individual), individual) for individual in given[0]]
        elif slot == "mate":
            pairs = zip(given[0][::2], given[0][1::2])
            answer = [child for pair in pairs for child in _both(registered(*pair), pair)]
        elif slot == "population":
            answer = registered(n=given[0])
        elif slot == "select":
            answer = deap_tools.selected(registered, *given)
        else:
            answer = registered(*given)
    try:
        if slot == "update_archives":
            feasible, infeasible = answer
            return _rows(feasible, run, True), _rows(infeasible, run, True)
        return _rows(answer, run, slot == "select")
    except (TypeError, ValueError, AttributeError) as error:
        wanted = _RETURNS.get(slot, "a list of individuals")
        raise ValueError(f"toolbox.{slot} must return {wanted}: {error}") from error


def _rows(individuals: Any, run: Run, with_fitness: bool) -> Population:
    population = Population(*arrays_of(list(individuals), with_fitness=with_fitness))
    if len(population) and population.x.shape[1:] != run.low.shape:
        raise ValueError(f"got shape {population.x.shape[1:]}, for {run.low.size} variables")
    return population


def _only(answer: Any, individual: Any) -> Any:
    """The individual from DEAP's 1-tuple, from a bare return, or changed in place."""
    if answer is None:
        return individual
    return answer[0] if len(answer) == 1 and hasattr(answer[0], "__len__") else answer


def _both(answer: Any, pair: tuple[Any, Any]) -> Any:
    """The children from DEAP's 2-tuple, or changed in place."""
    return pair if answer is None else answer


@contextmanager
def _global_randomness_from(seed: str) -> Iterator[None]:
    """Seed the global generators, which DEAP's operators use, and then put them back.

    The seed is not drawn from the run's generator, so that a decorator which only watches an
    operator does not change the run.
    """
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(random.getrandbits(32))  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002
