"""Calling what a toolbox holds, whether it works on arrays or on DEAP individuals."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from deap import tools

from .array_operator import ArrayOperator
from .individuals.species import arrays_of
from .population import Population
from .run import Run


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
    population = Population(*arrays_of(list(individuals), with_fitness=with_fitness))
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
