"""The one owner of a run's state."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..operators import Run
from ..operators.kernels.arrays import Array
from ..operators.population import Population, evaluated, has_values
from ..problems import Problem
from ..problems.outputs import Values
from ..results.result import Result
from . import checkpoint
from .budget import Budget
from .intake import Intake
from .known import Known, learn
from .outcome import result_of
from .repeats import Tried
from .signs import inward
from .state import Batch, State
from .witness import typical_sizes

# A run gives up after this many populations' worth of failures in a row.
FAILED_GENERATIONS = 3


class Steps(NamedTuple):
    """The algorithm: `start` makes designs, `survive` takes in their values, `breed` makes more.

    `sources` has a digest of each of the user's operators, so that an edit is noticed.
    """

    start: Callable[[Run, int], Population]
    survive: Callable[[Run, Population], None]
    breed: Callable[[Run], Population]
    sources: dict[str, str]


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
    generation is whole. `settings` says how it was set up, for its checkpoint and its result.
    `first` has the designs that the user wants tried, and `known` those that have values already.
    """

    def __init__(
        self,
        problem: Problem,
        steps: Steps,
        budget: Budget,
        run: Run,
        settings: dict[str, Any],
        first: Population,
        known: Known | None,
    ) -> None:
        self.problem, self.budget = problem, budget
        self._steps, self._settings = steps, settings | budget.limits()
        self._retries: int = settings["retries"]
        tried = Tried(problem, as_published=settings["preset"] == "paper")
        self._state = State(run, tried, history=[] if settings["keep_history"] else None)
        self._status = "running"
        self._intake = Intake(problem)
        self._state.has_precheck = self._intake.passage is not None
        self._known = known
        n_random = run.pop_size - len(first) - self._learn()
        first += self._intake.drawn_again(run, self._steps.start(run, n_random))
        if len(first):
            self._propose(first)
        else:
            self._advance()

    @property
    def done(self) -> bool:
        return self._status != "running"

    def waiting(self) -> Waiting:
        """The designs that have no values yet. A run that was stopped may still have some."""
        batch = self._batch()
        rows = (~batch.told).nonzero()[0]
        return Waiting(self._state.n_evals + rows, batch.children.x[rows])

    def hand_out(self) -> Waiting:
        """Those of the waiting designs that no earlier call has given."""
        batch = self._batch()
        rows = (~(batch.told | batch.out)).nonzero()[0]
        batch.out[rows] = True
        return Waiting(self._state.n_evals + rows, batch.children.x[rows])

    def accept(
        self, tickets: Array, values: Values, *, x: Array | None = None, error: str | None = None
    ) -> None:
        """Take a row of f, g and h for each ticket, with NaN for a failure, and its `error`.

        `x` has the designs as they were evaluated, if that is not exactly as they were handed out.
        """
        state, batch = self._state, self._state.batch
        assert batch is not None
        rows = tickets - state.n_evals
        batch.values[rows], batch.told[rows] = values.table, True
        batch.outputs |= dict(zip(rows.tolist(), values.rows or ()))
        if x is not None:
            batch.children.x[rows] = x
            state.tried.remember(x)
        state.first_error = state.first_error or error
        self._go_on()
        if self.budget.out_of_time():
            self.stop("max_time")

    def has_tries_left(self, ticket: int) -> bool:
        """Whether this design would be tried again if it failed."""
        origin = self._batch().origin
        return int((origin == origin[ticket - self._state.n_evals]).sum()) <= self._retries

    def stop(self, status: str) -> None:
        """End the run for a reason from outside, unless it has ended."""
        if not self.done:
            self._status = status

    def progress(self) -> Progress:
        state = self._state
        told = int(state.batch.told.sum()) if state.batch else 0
        return Progress(state.n_evals + told, state.log[-1] if state.log else {})

    def generations(self) -> int:
        """How many are whole, counting the first."""
        return len(self._state.log)

    def archives(self) -> tuple[Population, Population]:
        return self._state.run.feasible, self._state.run.infeasible

    def witness(self) -> Array | None:
        return self._state.witness(self.problem)

    def result(self) -> Result:
        return result_of(self.problem, self._state, dict(self._settings), self._status)

    def save(self, path: Path) -> None:
        checkpoint.write(path, self.problem, self._settings, self._steps.sources, self._state)

    def resume(self, saved: checkpoint.Saved, *, seed_given: bool) -> None:
        """Take over a saved state, under this search's budget."""
        if not seed_given:
            self._settings["seed"] = saved.settings["seed"]
        self._settings["x0"] = self._settings["x0"] or saved.settings["x0"]
        saved.require_same(self.problem, self._settings, self._steps.sources)
        saved.state.run.species = self._state.run.species
        self.budget.inform(saved.state.run)
        saved.state.failed_in_a_row = 0
        if saved.state.has_precheck and self.problem.function is None:
            self._intake.insist_on_precheck()
        saved.state.has_precheck = self._intake.passage is not None
        self._state, self._status = saved.state, "running"
        self._learn()
        self._go_on()

    def _learn(self) -> int:
        known, survive = self._known, self._steps.survive
        return 0 if known is None else learn(self.problem, self._state, known, survive)

    def _batch(self) -> Batch:
        self._go_on()  # an operator may have raised when it was last tried
        return self._state.batch or Batch.untold(Population(np.empty((0, self.problem.n_var))), 0)

    def _go_on(self) -> None:
        """If nothing is waiting: try failures again, or end the generation and begin the next."""
        batch = self._state.batch
        if batch is not None and batch.told.all():
            offspring = inward(self.problem, batch.children.x, batch.values)
            offspring.notes = batch.children.notes
            if not self._try_again(batch, offspring):
                self._end_generation(batch, offspring)
        if self._state.batch is None and not self.done:
            self._advance()

    def _try_again(self, batch: Batch, tries: Population) -> bool:
        """Give each design with no value another row, while it and the budget have tries left."""
        if not self._retries:
            return False
        n_tries = np.bincount(batch.origin)
        has_value = np.bincount(batch.origin, has_values(tries)) > 0
        origins = (~has_value & (n_tries <= self._retries)).nonzero()[0]
        origins = origins[: int(min(len(origins), self._evaluations_left() - len(tries)))]
        if len(origins):
            batch.try_again(origins)
        return len(origins) > 0

    def _evaluations_left(self) -> float:
        return (self.budget.max_evals or np.inf) - self._state.n_evals

    def _end_generation(self, batch: Batch, tries: Population) -> None:
        state, run, n = self._state, self._state.run, len(tries)
        n_designs = int(batch.origin.max()) + 1
        if n_designs < n:  # in the order in which they were bred, as if none had failed at first
            tries = tries[batch.origin.argsort(kind="stable")]
        offspring = evaluated(tries)
        run.generation = len(state.log)
        run.progress = self.budget.share(run.generation, state.n_evals + n)
        self._steps.survive(run, offspring)  # before anything is counted, since it may raise

        state.n_evals += n
        state.n_failed += n - len(offspring)
        state.n_lost += n_designs - len(offspring)
        state.failed_in_a_row = 0 if len(offspring) else state.failed_in_a_row + n
        if len(offspring):
            state.latest = offspring
            state.sizes = typical_sizes(offspring) if state.sizes is None else state.sizes
        rows = batch.rows(self.problem)
        state.keep_rows(
            inward(self.problem, batch.children.x, batch.values) if rows else tries, rows
        )
        if state.history is not None:
            state.history_rows += rows
            state.history.append(np.hstack((batch.children.x, batch.values)))
        state.record(n, n - len(offspring))
        state.batch = None
        if self.budget.patience:
            state.stagnation.watch(run.feasible + run.infeasible)

    def _advance(self) -> None:
        """Stop, or breed the next batch."""
        state, run = self._state, self._state.run
        reached = self.budget.reached(run.generation, state.n_evals, state.stagnation.generations)
        reached = reached if state.log else None  # known designs have stood in for the first ones
        if state.failed_in_a_row >= FAILED_GENERATIONS * max(run.pop_size, 10):
            self._status = "failures"
        elif reached or state.tried.exhausted:
            self._status = reached or "exhausted"
        else:
            run.progress = self.budget.share(run.generation, state.n_evals)
            self._propose(self._steps.breed(run))

    def _propose(self, children: Population) -> None:
        state, is_first = self._state, not self._state.tried.keys and not self._state.log
        if not len(children) or np.isnan(children.x).any():
            made = "NaN in a design" if len(children) else "no designs"
            raise ValueError(f"the toolbox's operators made {made}, in generation {len(state.log)}")
        if len(new := self._intake.admitted(state, children, self._evaluations_left())):
            state.batch = Batch.untold(new, sum(self.problem.layout))
        elif is_first:
            self._status, state.remark = "precheck", self._intake.nearest_miss()
        else:
            self._status = "exhausted"
