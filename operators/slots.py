"""This module calls what a toolbox holds, whether that works on arrays or on DEAP individuals."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .array_operator import CALLER, ArrayOperator
from .births import BIRTH
from .individuals import deap_tools
from .individuals.attributes import ATTRIBUTES, attributes_of
from .individuals.species import arrays_of
from .kernels.arrays import Array
from .population import Population
from .run import Run

# These slots make children from members of the archives.
BREEDING_SLOTS = ("migrate_disturb", "recombine_nearest_feasible", "de_mutate")
# These change children, which stay who they are.
CHANGING_SLOTS = ("mate", "mutate", "repair")
# These pick among evaluated designs.
PICKING_SLOTS = ("select", "update_archives")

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
    births = run.births
    n_earlier_litters = 0 if births is None else len(births.litters)
    token = CALLER.set(toolbox)
    try:
        if not isinstance(operator, ArrayOperator):
            answer = _call_plain_function(registered, slot, run, arguments, salt)
        else:
            answer = operator.function(run, *registered.args, *arguments, **registered.keywords)
            if slot in CHANGING_SLOTS and _may_have_lost_notes(arguments[0], answer):
                answer = _with_identity_of(arguments[0], answer)
    finally:
        CALLER.reset(token)
    if births is None or slot in PICKING_SLOTS:
        return answer
    return births.credit(slot, answer, n_earlier_litters)


def _call_plain_function(
    registered: Any, slot: str, run: Run, arguments: tuple[Any, ...], salt: int
) -> Any:
    """Turn the populations into individuals, call the function, and turn its answer back."""
    converted = []
    for argument in arguments:
        if isinstance(argument, Population):
            if run.births is not None and slot in BREEDING_SLOTS:
                argument = run.births.as_own_parents(argument)
            argument = run.encoding.species.individuals(argument)
        converted.append(argument)

    with run, _global_randomness_from(f"{run.seed} {run.generation} {slot}{salt or ''}"):
        if slot in CHANGING_SLOTS:
            changed, sources = _change(registered, slot, converted[0])
            return _with_identity_of(arguments[0][sources], _read_answer(changed, slot, run))
        if slot == "population":
            answer = registered(n=converted[0])
        elif slot == "select":
            answer = deap_tools.select_pool(registered, *converted)
        else:
            answer = registered(*converted)
        return _read_answer(answer, slot, run)


def _change(registered: Any, slot: str, individuals: list[Any]) -> tuple[list[Any], Array]:
    """Mate or mutate as DEAP does. Return the children, and the index that each has come from."""
    if slot != "mate":
        mutate = deap_tools.mutation(registered)
        mutants = [_mutant(mutate(individual), individual) for individual in individuals]
        return mutants, np.arange(len(mutants))
    children = []
    sources = []
    for first in range(0, len(individuals) - 1, 2):
        pair = individuals[first : first + 2]
        answer = registered(*pair)
        # A crossover that returns nothing has changed the pair in place.
        for place, child in enumerate(pair if answer is None else answer):
            children.append(child)
            sources.append(first + place % 2)
    return children, np.array(sources, dtype=int)


def _mutant(answer: Any, individual: Any) -> Any:
    """Return the mutant, which may be in DEAP's 1-tuple, returned bare, or changed in place."""
    if answer is None:
        return individual
    if len(answer) == 1 and hasattr(answer[0], "__len__"):
        return answer[0]
    return answer


def _may_have_lost_notes(before: Population, after: Population) -> bool:
    return bool(before.notes) and after.notes is not before.notes


def _with_identity_of(before: Population, after: Population) -> Population:
    """Return changed children with their births and attributes.

    Where the operator has not passed those notes on, the rows are taken to be in the same order.
    A child that has given way to a repeat is another design, and gets neither.
    """
    if len(after) != len(before):
        return after
    notes = dict(after.notes)
    is_same_child = after.note("repeat") != 1
    if BIRTH in before.notes:
        has_lost_it = is_same_child & ~np.isin(after.note(BIRTH), before.notes[BIRTH])
        notes[BIRTH] = np.where(has_lost_it, before.notes[BIRTH], after.note(BIRTH))
    if ATTRIBUTES in before.notes:
        has_lost_them = is_same_child & np.isnan(after.note(ATTRIBUTES))
        notes[ATTRIBUTES] = np.where(
            has_lost_them, before.notes[ATTRIBUTES], after.note(ATTRIBUTES)
        )
    return Population(after.x, notes=notes)


def _read_answer(answer: Any, slot: str, run: Run) -> Any:
    """Return an operator's individuals as arrays, or say what the slot should have returned."""
    try:
        if slot == "update_archives":
            feasible, infeasible = answer
            return _to_population(feasible, slot, run), _to_population(infeasible, slot, run)
        return _to_population(answer, slot, run)
    except (TypeError, ValueError, AttributeError) as error:
        wanted = _RETURNS.get(slot, "a list of individuals")
        raise ValueError(f"toolbox.{slot} must return {wanted}: {error}") from error


def _to_population(answer: Any, slot: str, run: Run) -> Population:
    individuals = list(answer)
    are_evaluated = slot in PICKING_SLOTS
    population = Population(*arrays_of(individuals, with_fitness=are_evaluated))
    if len(population) and population.x.shape[1:] != run.low.shape:
        raise ValueError(f"got shape {population.x.shape[1:]}, for {run.low.size} variables")
    store = run.encoding.species.attributes
    if store is not None and are_evaluated:
        store.update(population.x, [attributes_of(individual) for individual in individuals])
    elif store is not None:
        population.notes |= store.notes_for(individuals)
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
