"""`Evaluator` gets designs their readings, by whichever route the user chose."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

from deap.base import Toolbox

from ..evaluate_slot import (
    PortableAttributes,
    WithAttributes,
    function_of,
    users_evaluate,
    users_function,
)
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.outputs import ShapeError
from ..problems.programs.program import Program
from ..problems.readings import Readings
from ..results.result import Result
from ..toolbox import species_of
from .executors import OnMap
from .pools import is_in_process, open_pool
from .tasks import Failure, Pool


class EvaluationError(RuntimeError):
    """The problem's function has raised an exception, which is this error's cause.

    Attributes:
        x: The design that it was called on.
        result: The work so far.

    Example:
        >>> import cmboa_deap as cmboa
        >>> problem = cmboa.Problem(lambda x: 1 / 0, [(0, 1)], n_obj=1)
        >>> try:
        ...     cmboa.minimize(problem, x0=[0.5])
        ... except cmboa.EvaluationError as error:
        ...     print(error.x, error.result.status)
        [0.5] error
    """

    x: Any
    result: Result


class Received(NamedTuple):
    """Some designs whose evaluation has ended, with their readings or one failure."""

    ids: Array
    x: Array
    outcome: Readings | Failure


def has_own_map(toolbox: Toolbox) -> bool:
    return getattr(toolbox.map, "func", toolbox.map) is not map


class Evaluator:
    """An evaluator sends designs to a pool. Closing it ends the evaluations under way."""

    def __init__(self, problem: Problem, toolbox: Toolbox, workers: Any, timeout: Any) -> None:
        program = users_function(problem, toolbox)
        is_program = type(program) is Program
        if is_program:
            # A program keeps its own time limit, so that no worker need stand between us and it.
            problem = copy(problem)
            problem.function = replace(program, timeout=timeout or program.timeout)
            timeout = None
        function = function_of(problem, toolbox)
        is_here = is_in_process(workers, timeout)
        self.pool: Pool
        if not has_own_map(toolbox):
            self.pool = open_pool([function], workers, timeout, is_program)
        elif is_here:
            self.pool = OnMap(function, toolbox.map)
        else:
            raise ValueError("toolbox.map is set, so workers and timeout cannot be: choose one")
        self._attributes = None
        if users_evaluate(toolbox) is not None:
            self._attributes = species_of(problem, toolbox).attributes
        takes_rows = problem.vectorized and users_evaluate(toolbox) is None
        self._sends_all_at_once = takes_rows and is_here and not has_own_map(toolbox)

    def send(self, ids: Array, x: Array) -> None:
        if self._sends_all_at_once:
            self.pool.send((ids, x), x)
        else:
            self._send_singly(ids, x)

    def receive(self, seconds: float | None = None) -> Received | None:
        """Return an evaluation that has ended, or None if none ends within `seconds`."""
        while True:
            ended = self.pool.receive(seconds)
            if ended is None:
                return None
            (ids, x), outcome = ended
            has_raised = isinstance(outcome, Failure) and not isinstance(outcome.error, ShapeError)
            if len(x) == 1 or not has_raised:
                return Received(ids, x, outcome)
            self._send_singly(ids, x)  # Only single calls can tell which designs are at fault.

    def close(self) -> None:
        self.pool.close()

    def _send_singly(self, ids: Array, x: Array) -> None:
        for id_, design in zip(ids[:, None], x[:, None]):
            self.pool.send((id_, design), self._with_any_attributes(design))

    def _with_any_attributes(self, design: Array) -> Array | WithAttributes:
        if self._attributes is None or self._attributes.is_empty:
            return design
        (attributes,) = self._attributes.of_designs(design)
        return WithAttributes(design, PortableAttributes(attributes))
