"""This module has the contract of each slot, as rules. docs/reference.md lists the same.

Each check returns None if the trial keeps its rule, and otherwise says what has happened.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from numbers import Number
from typing import NamedTuple

import numpy as np

from .. import operators
from ..operators import Population
from ..operators.kernels.arrays import Array, is_row_of
from ..operators.kernels.pareto import nondominated
from .cases import as_text
from .trials import Call, Trial

# A second repair may differ from the first by rounding, which is this share of a value.
ROUNDING = 1e-12


class Rule(NamedTuple):
    """A rule has a `name` for `skip=`, the `sentence` that states it, and its `check`."""

    name: str
    sentence: str
    check: Callable[[Trial], str | None]


def _check_input(trial: Trial) -> str | None:
    if any(call.has_changed_input for call in trial.calls):
        return "It wrote into a population that it was given, an archive or the bounds."
    return None


def _check_seed(trial: Trial) -> str | None:
    if trial.gives_the_same(trial.subject.new_toolbox()):
        return None
    source = "run.rng" if trial.subject.is_on_arrays else "random or numpy.random"
    return (
        f"Two calls gave different results. Draw from {source}, and keep no state in a class or "
        "a module."
    )


def _check_state(trial: Trial) -> str | None:
    if trial.gives_the_same(trial.subject.used_toolbox):
        return None
    return (
        "After earlier runs it gave another result for the same seed. Keep what it learns in "
        "run.memory, and use no random generator of its own."
    )


def _check_memory(trial: Trial) -> str | None:
    for name, value in trial.calls[-1].memory.items():
        is_array = isinstance(value, np.ndarray | np.generic | Number | str)
        if not is_array or np.asarray(value).dtype == object:
            return f"run.memory[{name!r}] is {value!r:.80}, which a checkpoint cannot bring back."
    return None


def _check_children(trial: Trial) -> str | None:
    (call,) = trial.calls
    x = call.returned[0].x
    slot = trial.subject.slot
    n_var = trial.case.problem.n_var
    if not len(x):
        return None if slot == "recombine_nearest_feasible" else "It returned no child."
    if not isinstance(x, np.ndarray) or x.shape[1:] != (n_var,):
        return f"It returned a {type(x).__name__} of shape {np.shape(x)}, for {n_var} variables."
    if x.dtype.kind not in "fiu" or not np.isfinite(x).all():
        return f"It returned {as_text(x)}."
    if slot in ("mutate", "repair") and len(x) != len(call.given[0]):
        return f"It returned {len(x)} children for {len(call.given[0])}."
    return None


def _check_bounds(trial: Trial) -> str | None:
    x = trial.calls[0].returned[0].x
    if ((x >= trial.case.problem.low) & (x <= trial.case.problem.up)).all():
        return None
    return f"It returned {as_text(x)}."


def _check_second_repair(trial: Trial) -> str | None:
    once = trial.calls[0].returned[0].x
    case = replace(trial.case, arguments={"children": Population(once)}, seed=trial.case.seed + 1)
    twice = Trial(trial.subject, case).calls[0].returned[0].x
    if twice.shape == once.shape and np.allclose(twice, once, rtol=ROUNDING, atol=ROUNDING):
        return None
    return f"The first gave {as_text(once)}, and the second {as_text(twice)}."


def _check_pool(trial: Trial) -> str | None:
    (pool,) = trial.calls[0].returned
    k = trial.case.arguments["k"]
    if len(pool) != k:
        return f"It returned {len(pool)} members, for k = {k}."
    return _check_invention(trial)


def _check_invention(trial: Trial) -> str | None:
    for call in trial.calls:
        given = np.vstack([_rows(population) for population in call.given if len(population)])
        for population in filter(len, call.returned):
            invented = population[~is_row_of(_rows(population), given)]
            if len(invented):
                return f"It returned {as_text(invented[:1])}, which it was not given."
    return None


def _check_room(trial: Trial) -> str | None:
    # An archive that holds fewer than a front's two ends is not full, but faulty.
    capacity = max(trial.subject.capacity(trial.case), min(trial.case.pop_size, 2))
    for name, call in zip(trial.case.arguments, trial.calls):
        entrants, kept = _feasible_objectives(call, trial.case.problem.n_obj)
        front = entrants[nondominated(entrants)] if len(entrants) else entrants
        lost = front[~is_row_of(front, kept)]
        if len(lost) and len(front) <= capacity:
            return f"After {name}, the feasible archive lacks f = {as_text(lost[0])}, and has room."
    return None


def _check_extremes(trial: Trial) -> str | None:
    n_obj = trial.case.problem.n_obj
    # Crowding distance is infinite at both ends of each objective. On a line, those are two points.
    n_ends = n_obj if n_obj <= 2 else 2 * n_obj
    capacity = max(trial.subject.capacity(trial.case), min(trial.case.pop_size, 2))
    if capacity < n_ends:
        return None
    for name, call in zip(trial.case.arguments, trial.calls):
        entrants, kept = _feasible_objectives(call, n_obj)
        best = entrants.min(axis=0, initial=np.inf)
        best_kept = kept.min(axis=0, initial=np.inf)
        if (best_kept > best).any():
            outcome = as_text(best_kept) if len(kept) else "nothing feasible"
            return f"With {name}, the best values were {as_text(best)}, and it kept {outcome}."
    return None


def _feasible_objectives(call: Call, n_obj: int) -> tuple[Array, Array]:
    """Return those of the offspring and the old feasible archive, and those of the new one."""
    offspring, old, _ = call.given
    entrants = offspring + old
    new = call.returned[0]
    return entrants.f[entrants.feasible], new.f[new.feasible].reshape(-1, n_obj)


def _rows(population: Population) -> Array:
    return np.hstack((population.x, population.f, population.g))


INPUT = Rule("input", "An operator on arrays leaves its input alone.", _check_input)
SEED = Rule("seed", "The same seed gives the same result.", _check_seed)
STATE = Rule("state", "No state is carried from one run to the next.", _check_state)
MEMORY = Rule("memory", "It keeps only arrays and numbers in run.memory.", _check_memory)
CHILDREN = Rule(
    "children",
    "It makes finite children of the right width, also from a pool of one, from equal members, "
    "and with a fixed variable.",
    _check_children,
)
BOUNDS = Rule("bounds", "Its designs are within the bounds.", _check_bounds)
SECOND_REPAIR = Rule("second_repair", "A second repair changes nothing.", _check_second_repair)
MEMBERS = Rule("members", "It returns k members of its input, with their values.", _check_pool)
INVENTION = Rule(
    "invention", "It returns two archives, in which nothing is invented.", _check_invention
)
ROOM = Rule("room", "While there is room, no feasible non-dominated point is lost.", _check_room)
EXTREMES = Rule(
    "extremes",
    "A full archive keeps its extremes, which have the best value of each objective.",
    _check_extremes,
)

# The rules are checked in this order. An operator that raises has broken the first.
_OF_ANY = (INPUT, SEED, STATE, MEMORY)
CONTRACTS = {
    "population": (CHILDREN, *_OF_ANY, BOUNDS),
    "select": (MEMBERS, *_OF_ANY),
    "migrate_disturb": (CHILDREN, *_OF_ANY),
    "recombine_nearest_feasible": (CHILDREN, *_OF_ANY),
    "de_mutate": (CHILDREN, *_OF_ANY),
    "mate": (CHILDREN, *_OF_ANY),
    "mutate": (CHILDREN, *_OF_ANY),
    "repair": (CHILDREN, *_OF_ANY, BOUNDS, SECOND_REPAIR),
    "update_archives": (INVENTION, *_OF_ANY, ROOM, EXTREMES),
}

_SPEA2 = (EXTREMES,), "SPEA2 truncates by distance alone, and may drop an end of three objectives"
# These operators of ours break these rules by design, for this reason.
BY_DESIGN: dict[operators.ArrayOperator, tuple[tuple[Rule, ...], str]] = {
    operators.select_on_models: ((MEMBERS,), "its pool has new designs, found on models"),
    operators.update_archives_noisy: (
        (INVENTION, ROOM, EXTREMES),
        "its archives hold estimates in place of readings",
    ),
    operators.survive_ccmo: _SPEA2,
    operators.survive_imtcmo: _SPEA2,
    operators.survive_ismoea: ((ROOM,), "infeasible elitists take up to a fifth of its places"),
    operators.survive_rdex: (
        (ROOM, EXTREMES),
        "infeasible points within its tolerance compete as equals, and it truncates as SPEA2 does",
    ),
}
