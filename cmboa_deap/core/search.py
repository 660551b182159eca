"""The one owner of a run's state."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..operators import Run, sample_uniform
from ..operators.kernels.arrays import Array, clipped
from ..operators.population import Population, evaluated
from ..problems import Problem
from ..results.result import Result
from . import checkpoint
from .budget import Budget
from .discrete import Lattice
from .outcome import result_of
from .signs import inward
from .state import Batch, State

# A run gives up after this many populations' worth of failures in a row.
FAILED_GENERATIONS = 3


class Steps(NamedTuple):
    """The algorithm: `survive` takes evaluated offspring into the run, and `breed` makes more."""

    survive: Callable[[Run, Population], None]
    breed: Callable[[Run], Population]


class Waiting(NamedTuple):
    """Designs that need values, each with a ticket: a number that no other design of the run has.

    Values come back by ticket, so whoever evaluates need not know which generation a design is of.
    """

    tickets: Array
    x: Array


class Progress(NamedTuple):
    """`log` is the logbook's row for the last whole generation, and is empty before the first."""

    n_evals: int
    log: dict[str, int]


class Search:
    """A run between evaluations. `minimize`, `ea_cmboa` and `Optimizer` know it by these methods.

    It hands out designs in `waiting`, takes their values in `accept`, and breeds or stops when a
    generation is whole. `settings` says how it was set up, and `function` is the fingerprint of
    the code that evaluates: both are for its checkpoint and its result.
    """

    def __init__(
        self,
        problem: Problem,
        steps: Steps,
        budget: Budget,
        run: Run,
        first: Population,
        settings: dict[str, Any],
        function: str | None,
    ) -> None:
        self.problem, self.budget, self.function = problem, budget, function
        self._steps, self._settings = steps, settings | budget.limits()
        self._state = State(run, Lattice(problem), history=[] if settings["keep_history"] else None)
        self._status = "running"
        self._propose(first)

    @property
    def done(self) -> bool:
        return self._status != "running"

    def waiting(self) -> Waiting:
        """The designs that have no values yet. A run that was stopped may still have some."""
        state = self._state
        if not self.done and state.batch is None:
            self._advance()  # an operator raised when it was last tried
        if state.batch is None:
            return Waiting(np.empty(0, dtype=int), np.empty((0, self.problem.n_var)))
        rows = (~state.batch.told).nonzero()[0]
        return Waiting(state.n_evals + rows, state.batch.children.x[rows])

    def accept(
        self, tickets: Array, values: Array, *, x: Array | None = None, error: str | None = None
    ) -> None:
        """Take a row of f, g and h for each ticket, with NaN for a failure, and its `error`.

        `x` has the designs as they were evaluated, if that is not exactly as they were handed out.
        """
        state, batch = self._state, self._state.batch
        assert batch is not None
        rows = tickets - state.n_evals
        batch.values[rows], batch.told[rows] = values, True
        if x is not None:
            batch.children.x[rows] = x
        state.first_error = state.first_error or error
        if batch.told.all():
            self._end_generation(batch)
            self._advance()
        if self.budget.out_of_time():
            self.stop("max_time")

    def stop(self, status: str) -> None:
        """End the run for a reason from outside, unless it has ended."""
        if not self.done:
            self._status = status

    def progress(self) -> Progress:
        state = self._state
        told = int(state.batch.told.sum()) if state.batch else 0
        return Progress(state.n_evals + told, state.log[-1] if state.log else {})

    def kept(self) -> Population:
        """The designs in both archives, and those with values in the generation under way."""
        run, batch = self._state.run, self._state.batch
        kept = run.feasible + run.infeasible
        if batch is not None:
            kept += evaluated(inward(self.problem, batch.children.x, batch.values))
        return kept

    def archives(self) -> tuple[Population, Population]:
        return self._state.run.feasible, self._state.run.infeasible

    def result(self) -> Result:
        return result_of(self.problem, self._state, dict(self._settings), self._status)

    def save(self, path: Path) -> None:
        checkpoint.write(path, self.problem, self.function, self._settings, self._state)

    def resume(self, saved: checkpoint.Saved, *, seed_given: bool) -> None:
        """Take over a saved state, under this search's budget."""
        if not seed_given:
            self._settings["seed"] = saved.settings["seed"]
        self._settings["x0"] = self._settings["x0"] or saved.settings["x0"]
        saved.require_same(self.problem, self._settings)
        self.function = self.function or saved.function
        saved.state.run.species = self._state.run.species
        self.budget.inform(saved.state.run)
        saved.state.failed_in_a_row = 0
        self._state = saved.state
        if saved.state.batch is None:
            self._advance()

    def _end_generation(self, batch: Batch) -> None:
        state, run, x = self._state, self._state.run, batch.children.x
        offspring = inward(self.problem, x, batch.values)
        offspring.notes = batch.children.notes
        offspring = evaluated(offspring)
        n_failed = len(x) - len(offspring)
        state.n_evals += len(x)
        state.n_failed += n_failed
        state.failed_in_a_row = 0 if len(offspring) else state.failed_in_a_row + n_failed
        state.lattice.remember(x)
        if state.history is not None:
            state.history.append(np.hstack((x, batch.values)))
        run.generation = len(state.log)
        run.progress = self.budget.share(run.generation, state.n_evals)
        self._steps.survive(run, offspring)
        state.record(len(x), n_failed)
        state.batch = None
        if self.budget.patience:
            state.stagnation.watch(run.feasible + run.infeasible)

    def _advance(self) -> None:
        """Stop, or breed the next batch."""
        state, run = self._state, self._state.run
        reached = self.budget.reached(run.generation, state.n_evals, state.stagnation.generations)
        if state.failed_in_a_row >= FAILED_GENERATIONS * max(run.pop_size, 10):
            self._status = "failures"
        elif reached or state.lattice.exhausted:
            self._status = reached or "exhausted"
        else:
            run.progress = self.budget.share(run.generation, state.n_evals)
            self._propose(self._steps.breed(run))

    def _propose(self, children: Population) -> None:
        """Whatever the operators did, only designs of the problem's space are evaluated."""
        state, problem = self._state, self.problem
        if not len(children) or np.isnan(children.x).any():
            made = "NaN in a design" if len(children) else "no designs"
            raise ValueError(f"the toolbox's operators made {made}, in generation {len(state.log)}")
        x = clipped(children.x, problem.low, problem.up)
        children = Population(x, notes=children.notes)
        if state.lattice.needed:
            children = state.lattice.fresh(state.run, children)
            if not len(children):
                self._propose(sample_uniform.function(state.run, state.run.pop_size))
                return
        left = (self.budget.max_evals or np.inf) - state.n_evals
        if len(children) > left:
            children = children[: int(left)]
        state.batch = Batch.untold(children, sum(problem.layout))
