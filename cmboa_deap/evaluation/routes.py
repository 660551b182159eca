"""Evaluating a generation's designs, by whichever route the user chose."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from deap.base import Toolbox

from ..operators.individuals.species import Species
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.outputs import Layout, ShapeError
from ..problems.problem import describe, raw_values
from .tasks import Failure, Task
from .workers import process_count, runner

if TYPE_CHECKING:
    from ..results.result import Result

# Yields (indices of designs, their table of f, g and h or one Failure) as they are finished.
Outcomes = Generator[tuple[Array, Any], None, None]
Evaluate = Callable[[Array], Outcomes]


class EvaluationError(RuntimeError):
    """The function raised at the design `x`. `result` holds the work so far."""

    x: Array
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

    def __call__(self, x: Array) -> Array:
        output = self.evaluate(self.species.individuals(Population(x))[0])
        if self.constraints is not None:
            output = output, self.constraints(self.species.individuals(Population(x))[0])
        return self.layout.read(output, None)


def _own_evaluate(toolbox: Toolbox) -> Any:
    """None if the toolbox just evaluates the problem, which is faster done on arrays."""
    evaluate = getattr(toolbox, "evaluate", None)
    return None if isinstance(getattr(evaluate, "func", None), ProblemFunction) else evaluate


def evaluating_code(problem: Problem, toolbox: Toolbox) -> list[Any]:
    """Every function that has a say in a design's values."""
    return [problem.function, _own_evaluate(toolbox), getattr(toolbox, "constraints", None)]


def _own_function(problem: Problem, toolbox: Toolbox, species: Species) -> _ToolboxFunction | None:
    evaluate = _own_evaluate(toolbox)
    if evaluate is None:
        if problem.function is None:
            raise ValueError("this problem has no function: use Optimizer.ask and tell")
        if hasattr(toolbox, "constraints"):
            raise ValueError(
                "toolbox.constraints goes with your own toolbox.evaluate: register both"
            )
        return None
    if describe(getattr(toolbox, "problem", problem)) != describe(problem):
        raise ValueError("toolbox.evaluate was replaced or decorated for another problem than this")
    return _ToolboxFunction(
        evaluate, getattr(toolbox, "constraints", None), species, problem.layout
    )


@contextmanager
def evaluator(
    problem: Problem, toolbox: Toolbox, species: Species, workers: Any, timeout: float | None
) -> Iterator[Evaluate]:
    """A function that evaluates rows of designs."""
    own = _own_function(problem, toolbox, species)
    function = own or partial(raw_values, problem)
    in_process = process_count(workers) == 1 and timeout is None
    if getattr(toolbox.map, "func", toolbox.map) is not map:
        if not in_process:
            raise ValueError("toolbox.map is set, so workers and timeout cannot be: choose one")
        task = Task(function, by_name=True)
        yield partial(_one_by_one, lambda rows: (o for o in enumerate(toolbox.map(task, rows))))
        return
    with runner(function, workers, timeout) as run:
        if in_process and problem.vectorized and own is None:
            yield partial(_all_at_once, Task(function), run)
        else:
            yield partial(_one_by_one, run)


def _one_by_one(run: Any, x: Array) -> Outcomes:
    with closing(run(list(x[:, None]))) as outcomes:
        for index, outcome in outcomes:
            yield np.array([index]), outcome


def _all_at_once(task: Task, run: Any, x: Array) -> Outcomes:
    outcome = task(x)
    if isinstance(outcome, Failure) and not isinstance(outcome.error, ShapeError):
        # Only the single calls can tell which designs are at fault.
        yield from _one_by_one(run, x)
    else:
        yield np.arange(len(x)), outcome
