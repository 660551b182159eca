"""Which preset suits a run, and telling the user early if theirs does not."""

from __future__ import annotations

from .core.budget import Budget
from .presets import DEFAULT_PRESET, PRESETS
from .problems import Problem
from .problems.warnings import warn
from .traits import Traits

# Up to this budget, `thrifty` is worth its own time.
SMALL_BUDGET = 2000
# Seconds. Its own time for each evaluation is a fraction of this.
SLOW_EVALUATION = 0.2
# After the first, which may be slow only because it loads something.
EVALUATIONS_TIMED = 3


def preset_for_slow(problem: Problem, max_evals: int | None) -> str:
    """The preset that suits a slow function."""
    is_small = max_evals is not None and max_evals <= SMALL_BUDGET
    fits = is_small and not PRESETS["thrifty"].traits.refusal(problem, max_evals)
    return "thrifty" if fits else DEFAULT_PRESET


class Advice:
    """Called as evaluations come in, it warns once at most."""

    def __init__(
        self, problem: Problem, budget: Budget, traits: Traits, is_default: bool, asynchronous: bool
    ) -> None:
        suited = preset_for_slow(problem, budget.max_evals)
        self._better = suited if is_default and suited != DEFAULT_PRESET else None
        self._batch = None if asynchronous else traits.usual_batch
        self._first: tuple[int, float] | None = None

    def __call__(self, n_evals: int, seconds: float, n_workers: int) -> None:
        if self._batch and n_workers > self._batch:
            self._batch = None
            warn(
                f"this preset breeds a few designs at a time, so most of the {n_workers} workers "
                "will be idle: asynchronous=True (--asynchronous) keeps them busy"
            )
        if not self._better or not n_evals:
            return
        self._first = self._first or (n_evals, seconds)
        if (n := n_evals - self._first[0]) >= max(EVALUATIONS_TIMED, n_workers):
            better, self._better = self._better, None
            each = (seconds - self._first[1]) * n_workers / n
            if each >= SLOW_EVALUATION:
                warn(
                    f"an evaluation takes about {each:.2g} s and the budget is small: "
                    f'preset="{better}" (--preset {better}) would find a better front'
                )
