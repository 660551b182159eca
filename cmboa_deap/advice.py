"""Which preset suits a run, and telling the user early if theirs does not."""

from __future__ import annotations

import warnings

from .core.budget import Budget
from .operators.thrifty.limits import too_large
from .problems import Problem

# Up to this budget, `thrifty` is worth its own time.
SMALL_BUDGET = 2000
# Seconds. Its own time for each evaluation is a fraction of this.
SLOW_EVALUATION = 0.2
# After the first, which may be slow only because it loads something.
EVALUATIONS_TIMED = 3
# In step, it breeds about this many designs at a time, or more late in a long run.
USUAL_BATCH = 2


def suits_thrifty(problem: Problem, max_evals: int | None) -> bool:
    is_small = max_evals is not None and max_evals <= SMALL_BUDGET
    return is_small and not too_large(*problem.layout, problem.n_var, max_evals)


class Advice:
    """Called as evaluations come in, it warns once at most."""

    def __init__(
        self, problem: Problem, budget: Budget, preset: str, is_default: bool, asynchronous: bool
    ) -> None:
        self._name_thrifty = is_default and suits_thrifty(problem, budget.max_evals)
        self._name_asynchronous = preset == "thrifty" and not asynchronous
        self._first: tuple[int, float] | None = None

    def __call__(self, n_evals: int, seconds: float, n_workers: int) -> None:
        if self._name_asynchronous and n_workers > USUAL_BATCH:
            self._name_asynchronous = False
            warnings.warn(
                f"thrifty breeds a few designs at a time, so most of the {n_workers} workers will "
                "be idle: asynchronous=True (--asynchronous) keeps them busy",
                stacklevel=5,
            )
        if not self._name_thrifty or not n_evals:
            return
        self._first = self._first or (n_evals, seconds)
        if (n := n_evals - self._first[0]) >= max(EVALUATIONS_TIMED, n_workers):
            self._name_thrifty = False
            each = (seconds - self._first[1]) * n_workers / n
            if each >= SLOW_EVALUATION:
                warnings.warn(
                    f"an evaluation takes about {each:.2g} s and the budget is small: "
                    'preset="thrifty" (--preset thrifty) would find a better front',
                    stacklevel=5,
                )
