"""This module runs a toolbox in a study, and recognises its operators in a later one."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap.base import Toolbox

from ... import operators
from ...evaluate_slot import function_of
from ...evaluation.copying import Copier
from ...minimization import minimize
from ...operators import ArrayOperator
from ...operators.kernels.arrays import Array
from ...optimizer import Optimizer
from ...problems import Problem
from ...problems.readings import Readings
from ...problems.warnings import warn
from ...storage.function_check import choose_probes
from ...toolbox import ProblemFunction, preset_of, slots_of
from ...toolbox_checks import checked_pop_size, describe_slots, require_fit, toolbox_for, uses_deap
from .jobs import SNAPSHOT_SHARES, Job, RunRecord

# A rehearsal on made-up values runs for this many generations.
REHEARSED_GENERATIONS = 4


@dataclass
class ToolboxJob(Job):
    """A `ToolboxJob` runs a toolbox in our own loop. It is checked when it is made.

    Attributes:
        toolbox: A function that makes the algorithm's toolbox for the problem.
    """

    toolbox: Callable[[Problem], Toolbox]

    def __post_init__(self) -> None:
        toolbox = toolbox_for(self.problem, None, self.toolbox(self.problem))
        require_fit(self.problem, toolbox, self.sizes.get("max_evals"))
        pop_size = checked_pop_size(self.sizes["pop_size"], self.problem, toolbox)
        if uses_deap(toolbox):  # Making a run tries out DEAP's operators.
            Optimizer(self.problem, toolbox=toolbox, pop_size=pop_size, ngen=1, seed=0)

    def settings(self) -> dict[str, Any]:
        toolbox = self.toolbox(self.problem)
        return {"preset": preset_of(toolbox)} | describe_slots(toolbox)

    def solve(self, seed: int) -> RunRecord:
        with self.fresh_toolbox(seed) as toolbox:
            start_time = time.perf_counter()
            result = minimize(self.problem, toolbox=toolbox, seed=seed, **self.sizes)
            seconds = time.perf_counter() - start_time
        if result.status == "interrupted":
            raise KeyboardInterrupt
        positions = SNAPSHOT_SHARES * (len(result._snapshots) - 1)
        snapshots = [result._snapshots[i] for i in np.unique(positions.round().astype(int))]
        assert result._samples is not None
        probes = choose_probes(self.problem.schema, result._samples)
        return RunRecord(
            x=self.problem.schema.encode(result.x, "x"),
            f=self.problem.schema.flipped(result.f),
            snapshots=[(count, self.problem.schema.flipped(f)) for count, f in snapshots],
            n_evals=result.n_evals,
            n_failed=result.n_failed,
            seconds=seconds,
            probe=probes[0] if probes else None,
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

    def users_algorithm(self) -> list[Any]:
        return _users_operators(self.toolbox(self.problem))

    def evaluator(self) -> Callable[[Array], Readings]:
        return function_of(self.problem, self.toolbox(self.problem))

    def conduct(self) -> bytes:
        if not self.users_algorithm() and not self.problem.precheck:
            return b""
        with self.fresh_toolbox(seed=0) as fresh:
            return self._rehearse(fresh)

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
