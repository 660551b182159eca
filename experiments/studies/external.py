"""This module lets any function compete in a study."""

from __future__ import annotations

import copy
import inspect
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...operators.kernels.arrays import Array
from ...problems import Problem
from .description import parameters_digest
from .jobs import Job, RunRecord
from .meter import BudgetSpent, Meter


@dataclass(frozen=True)
class External:
    """An `External` is any solver, as an algorithm of a `Study`.

    The study counts the solver's evaluations, and scores the designs that it returns by their true
    values. A solver that overspends is cut off, and scored on the best of all that it evaluated.

    Args:
        function: It is called as `function(problem, max_evals, seed)`, and returns rows of
            variables. It gets values from `problem.evaluate`, and bounds from `low` and `up`.
            Designs are rows of numbers within those, also for a problem with names: there a
            choice is its index, and a logarithmic variable its logarithm.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.experiments import External, Study
        >>> def guess(problem, max_evals, seed):
        ...     size = (max_evals, problem.n_var)
        ...     x = np.random.default_rng(seed).uniform(problem.low, problem.up, size)
        ...     f, g = problem.evaluate(x)
        ...     return x[(g <= 0).all(axis=1)]
        >>> study = Study(["constr"], {"random": External(guess)}, runs=2, max_evals=50)
        >>> study.run("results", workers=1).rows[0]["evaluations"]
        50
    """

    function: Callable[[Problem, int, int], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"External takes a function, not {type(self.function).__name__}")
        try:
            with suppress(ValueError):  # A compiled function may have no signature.
                inspect.signature(self.function).bind("problem", "max_evals", "seed")
        except TypeError as error:
            raise TypeError(f"a solver must take (problem, max_evals, seed): {error}") from None


@dataclass
class MeteredJob(Job):
    """A `MeteredJob` runs a solver that is not ours, and whose evaluations we count."""

    def __post_init__(self) -> None:
        if "max_evals" not in self.sizes or "ngen" in self.sizes:
            raise ValueError(
                "an outside solver needs its budget in evaluations alone: give max_evals, or evals "
                "in a study file"
            )
        if self.problem.function is None:
            raise ValueError("an outside solver needs a problem that has a function")
        self.sizes = {"max_evals": self.sizes["max_evals"]}

    def new_meter(self) -> Meter:
        """Return a meter with the whole budget, for one run."""
        return Meter(self.problem, self.sizes["max_evals"])


@dataclass
class ExternalJob(MeteredJob):
    """An `ExternalJob` runs the function of an `External`."""

    function: Callable[[Problem, int, int], Any]

    def settings(self) -> dict[str, Any]:
        function = getattr(self.function, "func", self.function)
        return {"external": getattr(function, "__name__", type(function).__name__)}

    def users_algorithm(self) -> list[Any]:
        return [self.function]

    def text(self) -> str:
        return super().text() + parameters_digest(self.function)

    def solve(self, seed: int) -> RunRecord:
        function = self.function
        with suppress(Exception):  # An object that can be copied learns nothing from other runs.
            function = copy.deepcopy(function)
        meter = self.new_meter()
        problem = meter.counted_problem()
        start_time = time.perf_counter()
        designs = None
        with suppress(BudgetSpent):
            designs = _as_designs(function(problem, meter.max_evals, seed), problem)
        seconds = time.perf_counter() - start_time
        record = meter.record(designs, self.n_scored)
        record.seconds = seconds
        return record


def _as_designs(returned: Any, problem: Problem) -> Array:
    """Return what a solver has returned as rows of variables, or refuse it."""
    is_result = not hasattr(returned, "shape") and (
        hasattr(returned, "x") or hasattr(returned, "X")
    )
    if returned is None or is_result:
        raise ValueError(
            f"the solver returned {type(returned).__name__}, and must return its designs, such as "
            "result.x, or [] if it has none"
        )
    return problem.schema.encode(returned, "what the solver returns")
