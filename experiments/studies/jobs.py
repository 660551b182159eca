"""This module runs one algorithm on one problem, and recognises that job in a later study."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from textwrap import dedent
from types import FunctionType
from typing import Any

import numpy as np
from deap.base import Toolbox

from ... import operators
from ...evaluate_slot import function_of
from ...evaluation.copying import Copier
from ...evaluation.tasks import Failure, attempt
from ...io.sources import digest, source_of, syntax_digest, users_files
from ...minimization import minimize
from ...operators import ArrayOperator
from ...operators.kernels.arrays import Array
from ...optimizer import Optimizer
from ...problems import Problem, benchmarks
from ...problems.problem import describe
from ...problems.warnings import warn
from ...storage.function_check import Verdict, choose_probes, try_probe
from ...toolbox import ProblemFunction, preset_of, slots_of
from ...toolbox_checks import describe_slots

# This many earlier fronts suffice for a convergence plot, and take a fraction of the disk space.
KEPT_SNAPSHOTS = 24
# A rehearsal on made-up values runs for this many generations.
REHEARSED_GENERATIONS = 4


@dataclass
class RunRecord:
    """A `RunRecord` holds the result of one run.

    Attributes:
        x: The designs of the final front.
        f: Their objectives, all minimised.
        snapshots: Pairs of a number of evaluations and the front at that time.
        n_evals: The number of evaluations.
        n_failed: The number of those that failed.
        seconds: How long the run took.
        error: The text of the error, if the run raised one.
        probe: One design with its values, by which to recognise the function later.
        files: The user's source files that the run had loaded.
        stored_as: The name of the run's own file, once it has one.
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
    """A `Job` is one algorithm on one problem.

    Attributes:
        problem: The problem.
        toolbox: A function that makes the algorithm's toolbox for the problem.
        sizes: The budget and the population size, as arguments of `minimize`.
    """

    problem: Problem
    toolbox: Callable[[Problem], Toolbox]
    sizes: dict[str, Any]

    def run(self, seed: int) -> RunRecord:
        """Do one run from the given seed."""
        start_time = time.perf_counter()
        with self.fresh_toolbox(seed) as toolbox:
            result = minimize(self.problem, toolbox=toolbox, seed=seed, **self.sizes)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        # More snapshots are kept from the start, where fronts change fastest.
        positions = np.linspace(0, 1, KEPT_SNAPSHOTS) ** 2 * (len(result._snapshots) - 1)
        snapshots = [result._snapshots[i] for i in np.unique(positions.round().astype(int))]
        assert result._samples is not None
        probes = choose_probes(self.problem.schema, result._samples)
        return RunRecord(
            x=self.problem.schema.encode(result.x, "x"),
            f=self.problem.schema.flipped(result.f),
            snapshots=[(count, self.problem.schema.flipped(f)) for count, f in snapshots],
            n_evals=result.n_evals,
            n_failed=result.n_failed,
            seconds=time.perf_counter() - start_time,
            probe=probes[0] if probes else None,
            files=[] if self.is_built_in() else users_files(),
        )

    def fresh_toolbox(self, seed: int) -> AbstractContextManager[Toolbox]:
        """Return a toolbox for one run, whose operators have learnt nothing from any other."""
        toolbox = self.toolbox(self.problem)
        if not _users_operators(toolbox):
            return nullcontext(toolbox)
        # Whatever gives the values stays itself, since it may hold a cache or a licence.
        evaluation = [getattr(toolbox, name, None) for name in ("evaluate", "constraints", "map")]
        try:
            return Copier(toolbox, shared=[self.problem, *evaluation]).copy(seed)
        except Exception as error:
            warn(f"your operators cannot be copied, so all runs share what they hold: {error}")
            return nullcontext(toolbox)

    def users_code(self) -> list[Any]:
        """Return the problem, and any functions of the user's in the toolbox."""
        if self.is_built_in():
            return []
        return [self.problem, *_users_operators(self.toolbox(self.problem))]

    def identity(self) -> str:
        """Return a digest of the job's problem, sizes and operators. Labels are no part of it."""
        toolbox = self.toolbox(self.problem)
        parts = [describe(self.problem), self.sizes, preset_of(toolbox), describe_slots(toolbox)]
        return digest(json.dumps(parts, sort_keys=True).encode())

    def is_built_in(self) -> bool:
        """Return whether all the job's code is ours, so that its identity says everything."""
        function = getattr(self.problem.function, "func", self.problem.function)
        is_benchmark = str(getattr(function, "__module__", "")).startswith(benchmarks.__name__)
        return is_benchmark and not _users_operators(self.toolbox(self.problem))

    def fingerprint(self) -> str:
        """Return a digest of the text of the user's functions, and of what their operators do."""
        toolbox = self.toolbox(self.problem)
        users_operators = _users_operators(toolbox)
        functions = [self.problem.function, self.problem.precheck, *users_operators]
        code = [(_syntax_of(function), _constants(function)) for function in functions]
        content = repr(code).encode()
        if users_operators or self.problem.precheck:
            with self.fresh_toolbox(seed=0) as fresh:
                content += self._rehearse(fresh)
        return digest(content)

    def _rehearse(self, toolbox: Toolbox) -> bytes:
        """Return the designs of a few generations on made-up values, which cost no evaluation."""
        problem = self.problem
        pop_size = self.sizes["pop_size"]
        optimizer = Optimizer(
            problem, toolbox=toolbox, ngen=REHEARSED_GENERATIONS, pop_size=pop_size, seed=0
        )
        # A design that comes again gets its first values, or the run would warn of noise.
        first_values: dict[bytes, Array] = {}
        rng = np.random.default_rng(0)
        generations = []
        while not optimizer.done:
            x = optimizer.ask()
            generations.append(problem.schema.encode(x, "x"))
            f, g, h = problem.layout.split(rng.random((len(x), sum(problem.layout))))
            # Nothing is feasible at first, and then about half, so that every slot is called.
            is_feasible = (rng.random((len(x), 1)) < 0.5) & (len(generations) > 1)
            drawn = np.hstack((f, np.where(is_feasible, -g, g), np.where(is_feasible, 0, h + 1)))
            pairs = zip(generations[-1], drawn)
            values = [first_values.setdefault(design.tobytes(), row) for design, row in pairs]
            optimizer.tell(x, *problem.layout.split(np.array(values)))
        return np.vstack(generations).tobytes()

    def check_probe(self, probe: Array) -> Verdict:
        """Return whether the function still gives a stored design its stored values."""
        toolbox = self.toolbox(self.problem)
        function = function_of(self.problem, toolbox)

        def evaluate(x: Array) -> Array | None:
            outcome = attempt(function, x)
            return None if isinstance(outcome, Failure) else outcome.values

        return try_probe(self.problem.schema, probe, evaluate)


def _users_operators(toolbox: Toolbox) -> list[Any]:
    """Return what the slots hold, other than our own operators with plain parameters."""
    slots = (*slots_of(toolbox), "evaluate", "constraints")
    contents = [getattr(toolbox, slot, None) for slot in slots]
    return [registered for registered in contents if registered and not _is_built_in(registered)]


def _is_built_in(registered: Any) -> bool:
    """Return whether a slot holds code of ours, with no function among its parameters."""
    operator = getattr(registered, "func", None)
    if not isinstance(operator, ArrayOperator):
        return isinstance(operator, ProblemFunction)
    parameters = (*registered.args, *registered.keywords.values())
    if any(map(callable, parameters)):
        return False
    return operator.function.__module__.startswith(f"{operators.__name__}.")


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
