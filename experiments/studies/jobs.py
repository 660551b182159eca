"""This module defines a job, which is one algorithm on one problem, and the record of its run."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from textwrap import dedent
from types import FunctionType
from typing import Any

import numpy as np

from ...evaluation.tasks import Failure, attempt
from ...io.sources import digest, source_of, syntax_digest, users_files
from ...operators import ArrayOperator
from ...operators.kernels.arrays import Array
from ...operators.kernels.pareto import nondominated
from ...operators.kernels.thinning import thinned
from ...problems import Problem
from ...problems.benchmarks.benchmark import is_benchmark
from ...problems.problem import describe, evaluator_of
from ...problems.readings import Readings
from ...storage.function_check import Verdict, try_probe

# These are the shares of a run at which its front is kept. More lie near the start, where fronts
# change fastest.
SNAPSHOT_SHARES = np.linspace(0, 1, 24) ** 2


@dataclass
class RunRecord:
    """A `RunRecord` holds the result of one run.

    Attributes:
        x: The designs of the final front. A front that another tool saved has no columns here.
        f: Their objectives, all minimised.
        snapshots: Pairs of a number of evaluations and the front at that time.
        n_evals: The number of evaluations.
        n_failed: The number of those that failed.
        seconds: How long the run took, or None if it was not timed.
        error: The text of the error, if the run raised one.
        probe: One design with its values, by which to recognise the function later.
        files: The user's source files that the run had loaded.
        stored_as: The name of the run's own file, once it has one.
        was_cut_off: Whether an outside solver tried to spend more than the budget.
        n_refused: How many of the designs that an outside solver returned could not be scored.
        n_completed: How many of them it had not evaluated, so that we did.
    """

    x: Array
    f: Array
    snapshots: list[tuple[int, Array]]
    n_evals: int = 0
    n_failed: int = 0
    seconds: float | None = None
    error: str | None = None
    probe: Array | None = None
    files: list[str] = field(default_factory=list)
    stored_as: str | None = None
    was_cut_off: bool = False
    n_refused: int = 0
    n_completed: int = 0

    def fronts(self) -> list[Array]:
        """Return the front of each snapshot."""
        return [f for _, f in self.snapshots]


@dataclass
class Job(ABC):
    """A `Job` is one algorithm on one problem.

    Attributes:
        problem: The problem.
        sizes: The algorithm's budget and population size, by the names of `minimize`'s arguments.
        n_scored: The most points of a front that are scored. It is the same for all algorithms.
    """

    problem: Problem
    sizes: dict[str, Any]
    n_scored: int

    @abstractmethod
    def solve(self, seed: int) -> RunRecord:
        """Do one run from the given seed, and return its whole front."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return what the algorithm is, for the report and for recognising it in a later study."""

    def run(self, seed: int) -> RunRecord:
        """Do one run, and cut its fronts down to the points that are scored."""
        record = self.solve(seed)
        rows = scored_rows(record.f, self.n_scored)
        record.x = record.x[rows]
        record.f = record.f[rows]
        record.snapshots = [
            (count, f[scored_rows(f, self.n_scored)]) for count, f in record.snapshots
        ]
        if not self.is_built_in():
            record.files = users_files()
        return record

    def identity(self) -> str:
        """Return a digest of the job's problem, sizes and algorithm. Labels are no part of it."""
        # The parts stand as in earlier releases, so that we can say why their runs are not used.
        settings = self.settings()
        parts = [describe(self.problem), self.sizes, settings.pop("preset", None), settings]
        if self.n_scored != self.sizes.get("pop_size"):
            parts.append(self.n_scored)
        return digest(json.dumps(parts, sort_keys=True).encode())

    def users_algorithm(self) -> list[Any]:
        """Return the parts of the algorithm that may hold code of the user's."""
        return []

    def is_built_in(self) -> bool:
        """Return whether the job has no code of the user's, so that its identity says all."""
        return is_benchmark(self.problem.function) and not self.users_algorithm()

    def users_code(self) -> list[Any]:
        """Return the problem and the parts of the algorithm, unless they are all built in."""
        if self.is_built_in():
            return []
        return [self.problem, *self.users_algorithm()]

    def text(self) -> str:
        """Return the text and the constants of the user's functions. A worker may not see these."""
        functions = [self.problem.function, self.problem.precheck, *self.users_algorithm()]
        return repr([(_syntax_of(function), _constants(function)) for function in functions])

    def conduct(self) -> bytes:
        """Return a trace of what the algorithm does. This may run the user's code."""
        return b""

    def evaluator(self) -> Callable[[Array], Readings]:
        """Return the function that gives this job's runs their values."""
        return evaluator_of(self.problem)

    def check_probe(self, probe: Array) -> Verdict:
        """Return whether the function still gives a stored design its stored values."""
        function = self.evaluator()

        def evaluate(x: Array) -> Array | None:
            outcome = attempt(function, x)
            return None if isinstance(outcome, Failure) else outcome.values

        return try_probe(self.problem.schema, probe, evaluate)


def best_rows(f: Array) -> Array:
    """Return the distinct, non-dominated rows of `f`, which may have none."""
    return np.flatnonzero(nondominated(f, keep_equal=False)) if len(f) else np.arange(0)


def scored_rows(f: Array, n_scored: int) -> Array:
    """Return the rows of a front that are scored. Their order in `f` does not affect the choice."""
    if len(f) <= n_scored:
        return np.arange(len(f))
    distinct = best_rows(f)
    ordered = distinct[np.lexsort(f[distinct].T)]
    return np.sort(ordered[thinned(f[ordered], n_scored)])


def _syntax_of(function: Any) -> str | None:
    source = source_of(function)
    return None if source is None else syntax_digest(dedent(source).encode())


def _constants(function: Any) -> list[Any]:
    """Return the numbers and strings that a function was made with, as by `make_model(load=2)`."""
    values: list[Any] = []
    while isinstance(function, partial):
        values += [*function.args, *function.keywords.values()]
        function = function.func
    if isinstance(function, ArrayOperator):
        function = function.function
    if isinstance(function, FunctionType):
        values += function.__defaults__ or ()
        cells = function.__closure__ or ()
        for cell in cells:
            with suppress(ValueError):  # The variable has no value yet.
                values.append(cell.cell_contents)
    return [value for value in values if isinstance(value, int | float | str)]
