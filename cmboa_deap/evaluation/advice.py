"""This module says which preset suits a run, and tells the user early if theirs does not."""

from __future__ import annotations

import statistics

from ..presets import DEFAULT_PRESET, PRESETS
from ..problems import Problem
from ..problems.warnings import warn
from ..search.setup import Setup

# Up to this budget, `thrifty` is worth its own time.
SMALL_BUDGET = 2000
# From this many seconds for an evaluation, that time is a small share of the run.
EXPENSIVE_EVALUATION = 0.2
# This many evaluations are timed. The first is not, since it may be loading something.
N_TIMED = 3


def preset_for_slow(problem: Problem, max_evals: int | None) -> str:
    """Return the preset that suits a slow function."""
    is_small = max_evals is not None and max_evals <= SMALL_BUDGET
    if is_small and not PRESETS["thrifty"].traits.refusal(problem, max_evals):
        return "thrifty"
    return DEFAULT_PRESET


class Advice:
    """`Advice` watches the first evaluations, and gives each of two warnings once at most."""

    def __init__(self, setup: Setup, is_default_preset: bool, asynchronous: bool) -> None:
        self._better_preset = None
        if is_default_preset:
            suited = preset_for_slow(setup.problem, setup.budget.max_evals)
            self._better_preset = None if suited == DEFAULT_PRESET else suited
        self._usual_batch = None if asynchronous else setup.traits.usual_batch
        self._durations: list[float] = []

    def see_workers(self, n_workers: int) -> None:
        if self._usual_batch and n_workers > self._usual_batch:
            self._usual_batch = None
            warn(
                f"this preset breeds a few designs at a time, so most of the {n_workers} workers "
                "will be idle: asynchronous=True (--asynchronous) keeps them busy"
            )

    def see_evaluation(self, seconds: float) -> None:
        better = self._better_preset
        if better is None:
            return
        self._durations.append(seconds)
        if len(self._durations) <= N_TIMED:
            return
        self._better_preset = None
        # One call that the machine holds up does not move the median.
        typical = statistics.median(self._durations[1:])
        if typical >= EXPENSIVE_EVALUATION:
            warn(
                f"an evaluation takes about {typical:.2g} s and the budget is small: "
                f'preset="{better}" (--preset {better}) would find a better front'
            )
