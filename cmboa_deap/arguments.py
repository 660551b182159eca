"""From the arguments that every way in shares to a `Search`."""

from __future__ import annotations

import secrets
from functools import partial
from typing import Any

from deap.base import Toolbox

from . import loop
from .core.budget import Budget
from .core.search import Search, Steps
from .core.state import new_run
from .inputs.known_rows import read_known
from .inputs.warm_start import starting_designs
from .io.sources import digest
from .presets import starts_from_given, traits_of
from .problems import Problem
from .problems.checks import whole_number
from .toolbox import (
    checked_pop_size,
    describe_slots,
    preset_of,
    require_fit,
    slot_sources,
    species_for,
    try_deap_operators,
)


def new_search(
    problem: Problem,
    toolbox: Toolbox,
    budget: Budget,
    *,
    pop_size: int,
    seed: int | None,
    x0: Any = None,
    known: Any = None,
    keep_history: bool = False,
    retries: int = 0,
) -> Search:
    """A run of the loop on `toolbox`, which has yet to begin."""
    pop_size = checked_pop_size(pop_size, problem, toolbox)
    require_fit(problem, toolbox, budget.max_evals)
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
    given = starting_designs(problem, x0)
    checked_pop_size(len(given) or 1, problem, toolbox, "the number of designs in x0")
    settings = {
        "preset": preset_of(toolbox),
        "seed": seed,
        "pop_size": pop_size,
        "x0": digest(f"{given.shape}\0".encode() + given.tobytes() + b"\0") if len(given) else None,
        "keep_history": bool(keep_history),
        "retries": whole_number("retries", retries, 0),
        "operators": describe_slots(toolbox),
    }
    traits = traits_of(toolbox)
    is_whole = len(given) and starts_from_given(toolbox)
    steps = Steps(
        partial(new_run, problem, species_for(problem, toolbox), pop_size=pop_size),
        (lambda run: 0) if is_whole else partial(traits.first_size, toolbox),
        partial(loop.start, toolbox),
        partial(loop.survive, toolbox),
        partial(loop.breed, toolbox, traits),
        partial(try_deap_operators, problem, toolbox),
        slot_sources(toolbox),
        as_made=traits.breeds_own,
        as_published=traits.as_published,
        estimates=traits.estimates,
    )
    readings, note = (None, None) if known is None else read_known(problem, known)
    search = Search(problem, steps, budget, settings, given, readings)
    search.remarks += [note] if note else []
    return search
