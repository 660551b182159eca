"""This module checks and describes the toolbox of a run, before anything is evaluated."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any

import numpy as np
from deap.base import Toolbox

from .operators import ArrayOperator, Population
from .operators.individuals import deap_tools
from .operators.kernels.arrays import Array
from .operators.slots import call_slot
from .presets import DEFAULT_PRESET, PRESETS, SLOTS
from .problems import Problem
from .problems.checks import choice, whole_number
from .toolbox import (
    make_toolbox,
    new_run,
    preset_of,
    require_problem,
    slots_of,
    species_of,
    traits_of,
    warn_of_unused,
)

# A population may hold this many numbers, counting its variables and its outputs.
MAX_NUMBERS = 30_000_000
# DEAP's operators are tried on a population of this size.
TRIAL_SIZE = 8


def toolbox_for(problem: Problem, preset: str | None, toolbox: Toolbox | None) -> Toolbox:
    """Return the preset's toolbox, or the user's if it is fit to run."""
    require_problem(problem)
    if toolbox is None:
        toolbox = make_toolbox(problem, DEFAULT_PRESET if preset is None else preset)
    if not isinstance(toolbox, Toolbox):
        raise TypeError(f"toolbox must be a deap.base.Toolbox, not {type(toolbox).__name__}")
    if preset is not None and choice("preset", preset, PRESETS) != preset_of(toolbox):
        raise ValueError(
            f"preset={preset!r} disagrees with the toolbox: give it to make_toolbox or "
            "register_operators instead"
        )
    if not hasattr(toolbox, "update_archives"):
        raise ValueError("the toolbox has no update_archives: see make_toolbox, register_operators")
    for slot in SLOTS:
        registered = getattr(toolbox, slot, None)
        if isinstance(registered, partial) and isinstance(registered.func, ArrayOperator):
            registered.func.check(registered.keywords)

    breeds_own = traits_of(toolbox).breeds_own
    if not breeds_own and hasattr(toolbox, "mate"):
        warn_of_unused(toolbox, ["mate"])
    if breeds_own and not hasattr(toolbox, "mate") and not hasattr(toolbox, "mutate"):
        raise ValueError(
            "the preset 'own' breeds with your mate and mutate: register one or both on a toolbox "
            "from make_toolbox(problem, 'own') and pass it as toolbox=, or set them in a study file"
        )
    return toolbox


def require_fit(problem: Problem, toolbox: Toolbox, max_evals: int | None) -> None:
    """Refuse a run that is too large for the toolbox's operators."""
    refusal = traits_of(toolbox).refusal(problem, max_evals)
    if refusal:
        raise ValueError(refusal)


def checked_pop_size(
    pop_size: Any, problem: Problem, toolbox: Toolbox, name: str = "pop_size"
) -> int:
    """Return `pop_size`, if a population of that size fits in memory."""
    size = whole_number(name, pop_size, 1, traits_of(toolbox).max_pop_size)
    n_numbers = size * (problem.n_var + sum(problem.layout))
    whole_number(f"{name} times (variables + outputs)", n_numbers, 1, MAX_NUMBERS)
    return size


def uses_deap(toolbox: Toolbox) -> dict[str, str]:
    """Return, by slot, the names of the operators of `deap.tools` that breed or select."""
    names = {slot: deap_tools.deap_name(getattr(toolbox, slot, None)) for slot in slots_of(toolbox)}
    return {slot: name for slot, name in names.items() if name and slot != "population"}


def try_deap_operators(problem: Problem, toolbox: Toolbox, x: Array) -> None:
    """Refuse an operator of `deap.tools` that fails on the designs `x` with made-up values."""
    if not len(x):
        return
    for slot, name in uses_deap(toolbox).items():
        cause = deap_tools.refusal(name, slot, x, _keeps_strategies(problem, toolbox, x))
        cause = cause or _error_in_trial(problem, toolbox, slot, x)
        if cause:
            raise ValueError(f"DEAP's {name} cannot be used as {slot} here: {cause}")


def _keeps_strategies(problem: Problem, toolbox: Toolbox, x: Array) -> bool:
    """Return whether the designs `x` have a `strategy` each, which their children will inherit."""
    store = species_of(problem, toolbox).attributes
    if store is None or not traits_of(toolbox).breeds_own:
        return False
    return all("strategy" in attributes for attributes in store.of_designs(x))


def _error_in_trial(problem: Problem, toolbox: Toolbox, slot: str, x: Array) -> str | None:
    run = new_run(problem, toolbox, seed=0)
    trial = Toolbox()
    setattr(trial, slot, copy.deepcopy(getattr(toolbox, slot)))  # It may have a memory.
    designs = x[np.arange(TRIAL_SIZE) % len(x)]
    arguments: list[Any] = [Population(designs, run.rng.random((TRIAL_SIZE, problem.n_obj)))]
    if slot == "select":
        arguments.append(TRIAL_SIZE // 2)
    try:
        call_slot(trial, slot, run, *arguments)
    except Exception as error:
        return f"it fails with {type(error).__name__}: {error}"
    return None


def describe_slots(toolbox: Toolbox) -> dict[str, str]:
    """Return what each slot holds, as in `migrate_disturb(omega=0.4)`."""
    return {
        slot: _label(getattr(toolbox, slot)) if hasattr(toolbox, slot) else "off"
        for slot in slots_of(toolbox)
    }


def _label(value: Any) -> str:
    """Return a text for an operator or a parameter that is the same in every process."""
    if isinstance(value, partial):
        arguments = [_label(argument) for argument in value.args]
        arguments += [f"{name}={_label(given)}" for name, given in sorted(value.keywords.items())]
        return f"{_label(value.func)}({', '.join(arguments)})"
    only_the_type = f"<{type(value).__name__}>"
    try:
        if callable(value):
            return str(getattr(value, "__name__", type(value).__name__))
        text = repr(value.tolist() if hasattr(value, "tolist") else value)
    except Exception:  # A user's object may do anything.
        return only_the_type
    has_address = " at 0x" in text
    is_set_of_words = isinstance(value, set | frozenset) and "'" in text
    return only_the_type if has_address or is_set_of_words else text
