"""This module checks the arguments that all three ways in share, and makes a `Setup` of them."""

from __future__ import annotations

import os
import secrets
from pathlib import Path
from typing import Any

import numpy as np
from deap.base import Toolbox

from .inputs.known import RowsOfRun, read_known
from .inputs.x0 import read_x0
from .io.archives import kind_of
from .io.sources import digest
from .loop import new_screening
from .operators.kernels.arrays import Array
from .problems import Problem
from .problems.checks import whole_number
from .problems.readings import Readings
from .problems.warnings import warn
from .results.messages import Remarks
from .results.result import Result
from .screening.screening import Screening
from .search.budget import Budget
from .search.setup import Setup
from .search.statistics import check_statistics
from .storage.known_files import readings_in
from .toolbox import preset_of, traits_of
from .toolbox_checks import checked_pop_size, describe_slots, require_fit


def new_setup(
    problem: Problem,
    toolbox: Toolbox,
    budget: Budget,
    remarks: Remarks,
    *,
    pop_size: int,
    seed: int | None,
    x0: Any = None,
    known: Any = None,
    keep_history: bool = False,
    retries: int = 0,
    has_record: bool = False,
    stats: Any = None,
) -> Setup:
    """Return the setup of a search. What the user should hear of it goes into `remarks`."""
    check_statistics(stats)
    traits = traits_of(toolbox)
    pop_size = checked_pop_size(pop_size, problem, toolbox)
    require_fit(problem, toolbox, budget.max_evals)
    first_designs = read_x0(problem.schema, x0)
    if len(first_designs):
        checked_pop_size(len(first_designs), problem, toolbox, "the number of designs in x0")
    settings = {
        "preset": preset_of(toolbox),
        "seed": secrets.randbits(32) if seed is None else whole_number("seed", seed, 0),
        "pop_size": pop_size,
        "x0": _digest(first_designs),
        "keep_history": bool(keep_history),
        "retries": whole_number("retries", retries, 0),
        "operators": describe_slots(toolbox),
        **budget.limits(),
    }

    screening = new_screening(problem, toolbox)
    n_failing = np.count_nonzero(~screening.passes(first_designs))
    if n_failing:
        fate = "left out" if traits.breeds_own else "moved"
        warn(f"x0 has designs that fail the precheck, and are {fate}: {n_failing}")
    has_history = bool(keep_history) or has_record
    return Setup(
        problem=problem,
        toolbox=toolbox,
        traits=traits,
        screening=screening,
        budget=budget,
        settings=settings,
        x0=first_designs,
        known=None if known is None else _read_known(problem, screening, known, remarks),
        is_seed_given=seed is not None,
        keeps_every_row=has_history,
        shows_history=has_history,
        stats=stats,
    )


def _digest(x0: Array) -> str | None:
    """Return what tells a later call whether it has the same `x0`."""
    if not len(x0):
        return None
    content = f"{x0.shape}\0".encode() + x0.tobytes() + b"\0"
    return digest(content)


def _read_known(problem: Problem, screening: Screening, known: Any, remarks: Remarks) -> Readings:
    """Read `known`, which may also be the path of a result, a record or a checkpoint."""
    where = "known"
    if isinstance(known, str | os.PathLike):
        where = str(known)
        kind = kind_of(Path(known))
        if kind == "result":
            known = Result.load(known)
        elif kind in ("record", "checkpoint"):
            known = RowsOfRun.of_readings(*readings_in(Path(known), kind, problem))
    readings, sentence = read_known(problem.schema, screening, known, where, problem.noisy)
    remarks.add(sentence, is_urgent=False)
    return readings
