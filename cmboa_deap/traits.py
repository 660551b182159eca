"""What a search must know of an algorithm, beyond its operators."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .operators import Run
from .problems import Problem


def _a_population(toolbox: Any, run: Run) -> int:
    return run.pop_size


def _no_refusal(problem: Problem, max_evals: int | None) -> str | None:
    return None


class Traits(NamedTuple):
    """A preset states those in which it differs, and its toolbox carries them as `traits`."""

    # How many designs the first generation has, given the toolbox and the run.
    first_size: Callable[[Any, Run], int] = _a_population
    # Whether repeats are evaluated again. Replacing one is a mutation, and so another algorithm.
    as_published: bool = False
    # Whether the user's `mate` and `mutate` breed, so that designs must stay as they are made.
    breeds_own: bool = False
    # Whether the archives hold estimates, so that they take every reading of a design as it is.
    estimates: bool = False
    # Why a problem with a budget of evaluations is too large for it, if it is.
    refusal: Callable[[Problem, int | None], str | None] = _no_refusal
    most_population: int = 200_000
    # How many designs it breeds at a time, if that is only a few.
    usual_batch: int | None = None
    # A budget of the size that it is made for.
    usual_evals: int = 10_000
