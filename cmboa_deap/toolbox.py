"""Checking and describing the toolbox that a run is given."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any

import numpy as np
from deap.base import Toolbox

from .core.state import new_run, species_of
from .io.sources import code_digest
from .operators import ArrayOperator, Population
from .operators.individuals import deap_tools
from .operators.individuals.species import Species
from .operators.kernels.arrays import Array
from .operators.slots import call_slot
from .presets import (
    DEFAULT_PRESET,
    PRESETS,
    SLOTS,
    make_toolbox,
    require_problem,
    traits_of,
    warn_of_unused,
)
from .problems import Problem
from .problems.checks import choice, whole_number

MAX_NUMBERS = 30_000_000


def toolbox_for(problem: Problem, preset: str | None, toolbox: Toolbox | None) -> Toolbox:
    """The preset's toolbox, or the user's once it is found fit to run."""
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
    if not traits_of(toolbox).breeds_own:
        warn_of_unused(toolbox, ["mate"] * hasattr(toolbox, "mate"))
    elif not hasattr(toolbox, "mate") and not hasattr(toolbox, "mutate"):
        raise ValueError(
            "the preset 'own' breeds with your mate and mutate: register one or both on a toolbox "
            "from make_toolbox(problem, 'own') and pass it as toolbox=, or set them in a study file"
        )
    return toolbox


def preset_of(toolbox: Toolbox) -> str:
    return getattr(toolbox, "preset", "custom")


def species_for(problem: Problem, toolbox: Toolbox) -> Species:
    """The individuals that the toolbox's functions are given: the user's own, under `ea_cmboa`."""
    return getattr(toolbox, "species", None) or species_of(problem)


def require_fit(problem: Problem, toolbox: Toolbox, max_evals: int | None) -> None:
    """Refuse a run that is too large for the toolbox's operators."""
    if refusal := traits_of(toolbox).refusal(problem, max_evals):
        raise ValueError(refusal)


def checked_pop_size(
    pop_size: Any, problem: Problem, toolbox: Toolbox, name: str = "pop_size"
) -> int:
    """`pop_size`, if a population of that size fits in memory."""
    size = whole_number(name, pop_size, 1, traits_of(toolbox).most_population)
    numbers = size * (problem.n_var + sum(problem.layout))
    whole_number(f"{name} times (variables + outputs)", numbers, 1, MAX_NUMBERS)
    return size


def slots_of(toolbox: Toolbox) -> tuple[str, ...]:
    return (*SLOTS, "mate") if traits_of(toolbox).breeds_own else SLOTS


def uses_deap(toolbox: Toolbox) -> dict[str, str]:
    """By slot, the names of the operators of `deap.tools` that breed or select."""
    names = {s: deap_tools.deap_name(getattr(toolbox, s, None)) for s in slots_of(toolbox)}
    return {slot: name for slot, name in names.items() if name and slot != "population"}


def try_deap_operators(problem: Problem, toolbox: Toolbox, x: Array) -> None:
    """Refuse an operator of `deap.tools` that fails on the designs `x` with made-up values."""
    for slot, name in uses_deap(toolbox).items() if len(x) else ():
        if (why := deap_tools.refusal(name, slot, x)) is None:
            run, trial = new_run(problem, species_for(problem, toolbox), seed=0), Toolbox()
            setattr(trial, slot, copy.deepcopy(getattr(toolbox, slot)))  # it may have a memory
            sample = Population(x[np.arange(8) % len(x)], run.rng.random((8, problem.n_obj)))
            try:
                call_slot(trial, slot, run, sample, *[4] * (slot == "select"))
            except Exception as error:
                why = f"it fails with {type(error).__name__}: {error}"
        if why:
            raise ValueError(f"DEAP's {name} cannot be used as {slot} here: {why}")


def describe_slots(toolbox: Toolbox) -> dict[str, str]:
    """What each slot holds, as in `migrate_disturb(omega=0.4)`."""
    return {
        slot: _label(getattr(toolbox, slot)) if hasattr(toolbox, slot) else "off"
        for slot in slots_of(toolbox)
    }


def slot_sources(toolbox: Toolbox) -> dict[str, str]:
    """A digest of each operator that the user wrote."""
    digests = {slot: code_digest(getattr(toolbox, slot, None)) for slot in slots_of(toolbox)}
    return {slot: digest for slot, digest in digests.items() if digest}


def _label(value: Any) -> str:
    if isinstance(value, partial):
        keywords = (f"{name}={_label(v)}" for name, v in sorted(value.keywords.items()))
        return f"{_label(value.func)}({', '.join((*map(_label, value.args), *keywords))})"
    try:
        if callable(value):
            return str(getattr(value, "__name__", type(value).__name__))
        text = repr(value.tolist() if hasattr(value, "tolist") else value)
    except Exception:  # a user's object may do anything
        text = " at 0x"
    # An address, and the order of a set of words, differ from one process to the next.
    is_unsteady = " at 0x" in text or (isinstance(value, set | frozenset) and "'" in text)
    return f"<{type(value).__name__}>" if is_unsteady else text
