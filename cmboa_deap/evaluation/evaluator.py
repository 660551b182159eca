"""Evaluating a generation's designs, by whichever route the user chose."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from deap.base import Toolbox

from ..operators.individuals.species import Species
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.outputs import Layout, ShapeError, Values
from ..problems.problem import describe, raw_values, values_function
from ..problems.programs.program import Program
from ..results.result import Result
from .executors import OnMap
from .pools import is_in_process, open_pool
from .tasks import Failure, Function, Pool


class EvaluationError(RuntimeError):
    """The function raised at the design `x`. `result` holds the work so far."""

    x: Any
    result: Result


class ProblemFunction:
    """`toolbox.evaluate` as `make_toolbox` registers it: `f`, `(f, g)` or `(f, g, h)`."""

    __slots__ = ("problem",)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def __call__(self, individual: Any) -> Any:
        values = raw_values(self.problem, np.array([list(individual)], dtype=float))
        f, g, h = (tuple(part[0].tolist()) for part in self.problem.layout.split(values))
        return (f, g, h) if h else (f, g) if g else f


@dataclass
class _ToolboxFunction:
    """The user's `evaluate` and `constraints`. Workers are sent arrays, and make the individual."""

    evaluate: Callable[[Any], Any]
    constraints: Callable[[Any], Any] | None
    species: Species
    layout: Layout

    def __call__(self, x: Array) -> Values:
        output = self.evaluate(self.species.individuals(Population(x))[0])
        if self.constraints is not None:
            output = output, self.constraints(self.species.individuals(Population(x))[0])
        return Values(self.layout.read(output, None))


def _own_evaluate(toolbox: Toolbox) -> Any:
    """None if the toolbox just evaluates the problem, which is faster done on arrays."""
    evaluate = getattr(toolbox, "evaluate", None)
    return None if isinstance(getattr(evaluate, "func", None), ProblemFunction) else evaluate


def users_function(problem: Problem, toolbox: Toolbox) -> Any:
    return _own_evaluate(toolbox) or problem.function


def function_of(problem: Problem, toolbox: Toolbox, species: Species) -> Function:
    """From rows of designs to their table of f, g and h."""
    evaluate = _own_evaluate(toolbox)
    if evaluate is None:
        if hasattr(toolbox, "constraints") and problem.function is not None:
            raise ValueError(
                "toolbox.constraints goes with your own toolbox.evaluate: register both"
            )
        return values_function(problem)
    if describe(getattr(toolbox, "problem", problem)) != describe(problem):
        raise ValueError("toolbox.evaluate was replaced or decorated for another problem than this")
    constraints = getattr(toolbox, "constraints", None)
    return _ToolboxFunction(evaluate, constraints, species, problem.layout)


def has_own_map(toolbox: Toolbox) -> bool:
    return getattr(toolbox.map, "func", toolbox.map) is not map


class Evaluator:
    """Evaluates designs by the route that the user chose. Closing it ends what is under way."""

    def __init__(
        self, problem: Problem, toolbox: Toolbox, species: Species, workers: Any, timeout: Any
    ) -> None:
        if is_program := type(program := users_function(problem, toolbox)) is Program:
            # It keeps its own time limit, so that nothing need stand between us and it.
            problem = copy(problem)
            problem.function, timeout = replace(program, timeout=timeout or program.timeout), None
        function = function_of(problem, toolbox, species)
        in_process = is_in_process(workers, timeout)
        has_map = has_own_map(toolbox)
        if has_map and not in_process:
            raise ValueError("toolbox.map is set, so workers and timeout cannot be: choose one")
        takes_rows = problem.vectorized and _own_evaluate(toolbox) is None
        self._all_at_once = takes_rows and in_process and not has_map
        self.pool: Pool = (
            OnMap(function, toolbox.map)
            if has_map
            else open_pool([function], workers, timeout, is_program)
        )

    def send(self, ids: Array, x: Array) -> None:
        if self._all_at_once and len(x):
            self.pool.send((ids, x), x)
        else:
            self._send_singly(ids, x)

    def _send_singly(self, ids: Array, x: Array) -> None:
        for id_, design in zip(ids[:, None], x[:, None]):
            self.pool.send((id_, design), design)

    def receive(self, seconds: float | None = None) -> tuple[Array, Array, Any] | None:
        """Some ids, their designs, and their `Values` or one `Failure`; None if none is due."""
        while received := self.pool.receive(seconds):
            (ids, x), outcome = received
            raised = isinstance(outcome, Failure) and not isinstance(outcome.error, ShapeError)
            if len(x) == 1 or not raised:
                return ids, x, outcome
            self._send_singly(ids, x)  # only single calls can tell which are at fault
        return None

    def close(self) -> None:
        self.pool.close()
