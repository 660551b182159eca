"""One algorithm on one problem, and how to recognise it in a later study."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
from deap.base import Toolbox

from ... import operators
from ...evaluation.evaluator import ProblemFunction, function_of
from ...evaluation.tasks import Failure, attempt
from ...history.change_detection import Verdict, question
from ...io.sources import code_digest, digest, users_files
from ...minimization import minimize
from ...operators import ArrayOperator
from ...operators.kernels.arrays import Array
from ...optimizer import Optimizer
from ...problems import Problem, benchmarks
from ...problems.problem import as_rows, describe, flipped
from ...toolbox import describe_slots, preset_of, slots_of, species_for

# Enough for a convergence plot, and a fraction of the disk that all would take.
KEPT_SNAPSHOTS = 24
REHEARSED_GENERATIONS = 4


@dataclass
class Record:
    """One run. Objectives are minimised, and `snapshots` are (evaluations, front so far).

    `probe` is one of its designs with its values, and `files` are the user's that it had loaded.
    `stored_as` is the name of its own file, once it has one.
    """

    x: Array
    f: Array
    snapshots: list[tuple[int, Array]]
    n_evals: int = 0
    n_failed: int = 0
    seconds: float = 0.0
    error: str | None = None
    probe: Array | None = None
    files: list[str] = field(default_factory=list)
    stored_as: str | None = None


@dataclass
class Job:
    """An algorithm on a problem: `run` makes one run of it."""

    problem: Problem
    toolbox: Callable[[Problem], Toolbox]
    sizes: dict[str, Any]

    def run(self, seed: int) -> Record:
        began, toolbox = time.perf_counter(), self.toolbox(self.problem)
        result = minimize(self.problem, toolbox=toolbox, seed=seed, **self.sizes)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        # Denser at the start, where fronts change fastest.
        places = np.linspace(0, 1, KEPT_SNAPSHOTS) ** 2 * (len(result._snapshots) - 1)
        snapshots = [result._snapshots[place] for place in np.unique(places.round().astype(int))]
        return Record(
            as_rows(self.problem, result.x, "x"),
            flipped(self.problem, result.f),
            [(n, flipped(self.problem, f)) for n, f in snapshots],
            result.n_evals,
            result.n_failed,
            time.perf_counter() - began,
            probe=result._probe,
            files=[] if self.is_built_in() else users_files(),
        )

    def identity(self) -> str:
        """A digest of what the job says that it is. Labels are no part of it."""
        toolbox = self.toolbox(self.problem)
        said = describe(self.problem), self.sizes, preset_of(toolbox), describe_slots(toolbox)
        return digest(json.dumps(said, sort_keys=True).encode())

    def is_built_in(self) -> bool:
        """Whether all its code is ours, so that its identity says everything."""
        function = getattr(self.problem.function, "func", self.problem.function)
        is_benchmark = str(getattr(function, "__module__", "")).startswith(benchmarks.__name__)
        return is_benchmark and not _users_operators(self.toolbox(self.problem))

    def conduct(self, _: object = None) -> str:
        """A digest of the text of the user's functions, and of what their operators do."""
        toolbox = self.toolbox(self.problem)
        theirs = _users_operators(toolbox)
        code = [
            (code_digest(f), _constants(f))
            for f in (self.problem.function, self.problem.precheck, *theirs)
        ]
        return digest(
            repr(code).encode()
            + (self._rehearsal(toolbox) if theirs or self.problem.precheck else b"")
        )

    def _rehearsal(self, toolbox: Toolbox) -> bytes:
        """The designs of a few generations on made-up values, which cost no evaluation."""
        problem, pop_size, bred = self.problem, self.sizes["pop_size"], []
        sizes = {"ngen": REHEARSED_GENERATIONS, "pop_size": pop_size, "seed": 0}
        optimizer, rng = Optimizer(problem, toolbox=toolbox, **sizes), np.random.default_rng(0)
        optimizer._search.state.has_seen_noise = True  # these values say nothing of the function
        while not optimizer.done:
            bred.append(as_rows(problem, x := optimizer.ask(), "x"))
            f, g, h = problem.layout.split(rng.random((len(x), sum(problem.layout))))
            # Nothing is feasible at first, and then about half, so that every slot is called.
            meets = (rng.random((len(x), 1)) < 0.5) & (len(bred) > 1)
            optimizer.tell(x, f, np.where(meets, -g, g), np.where(meets, 0, h + 1))
        return np.vstack(bred).tobytes()

    def question(self, probe: Array) -> Verdict:
        """Whether the function gives a stored design its stored values."""
        toolbox = self.toolbox(self.problem)
        function = function_of(self.problem, toolbox, species_for(self.problem, toolbox))

        def evaluate(x: Array) -> Array | None:
            return None if isinstance(values := attempt(function, x), Failure) else values.table

        return question(self.problem, probe, evaluate)


def _users_operators(toolbox: Toolbox) -> list[Any]:
    """What is in the slots, other than our own operators with plain parameters."""

    def is_ours(registered: Any) -> bool:
        operator = getattr(registered, "func", None)
        if not isinstance(operator, ArrayOperator):
            return isinstance(operator, ProblemFunction)
        is_plain = not any(map(callable, (*registered.args, *registered.keywords.values())))
        return is_plain and operator.function.__module__.startswith(f"{operators.__name__}.")

    slots = [
        getattr(toolbox, slot, None) for slot in (*slots_of(toolbox), "evaluate", "constraints")
    ]
    return [registered for registered in slots if registered and not is_ours(registered)]


def _constants(function: Any) -> list[Any]:
    """The numbers and words that a closure was made with, as by `make_problem(load=2)`."""
    given: list[Any] = []
    while isinstance(function, partial):
        given += [*function.args, *function.keywords.values()]
        function = function.func
    function = function.function if isinstance(function, ArrayOperator) else function
    if isinstance(function, FunctionType):
        given += function.__defaults__ or ()
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that has no value yet
                given.append(cell.cell_contents)
    return [value for value in given if isinstance(value, int | float | str)]
