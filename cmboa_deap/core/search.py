"""The one owner of a run's state."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array, take_rows
from ..operators.population import Population, evaluated, has_values
from ..operators.run import Request, Run
from ..problems import Problem
from ..problems.outputs import Values
from ..results.result import Result
from . import checkpoint
from .batch import Batch
from .budget import Budget
from .duplicates import Tried
from .known import Known, learn
from .screening import AS_MADE_REMARK, Screening
from .signs import inward
from .state import State
from .summary import result_of

# A run gives up after this many populations' worth of failures in a row.
FAILED_GENERATIONS = 3


class Steps(NamedTuple):
    """The algorithm: `start` makes designs, `survive` takes in their values, `breed` makes more.

    `sources` has a digest of each of the user's operators, so that an edit is noticed. With
    `as_made`, a design that will not do is left out, and never changed or replaced by a random one.
    """

    first_size: Callable[[Run], int]
    start: Callable[[Run, int], Population]
    survive: Callable[[Run, Population], None]
    breed: Callable[[Run], Population]
    sources: dict[str, str]
    as_made: bool
    as_published: bool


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

    It gives designs in `hand_out`, takes their values in `accept`, and breeds or stops when a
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
        tried = Tried(problem, as_published=steps.as_published)
        self._nothing = nothing = Batch.untold(
            Population(np.empty((0, problem.n_var))), sum(problem.layout)
        )
        self._state = State(run, tried, nothing, history=[] if settings["keep_history"] else None)
        self._status, self._is_dry = "running", False
        self._screening = Screening(problem, steps.as_made)
        self._state.has_precheck = self._screening.precheck is not None
        self._known = known
        self._screening.warn_of_moves(first.x)
        n_random = steps.first_size(run) - len(first) - self._learn()
        first += self._screening.drawn_again(run, self._steps.start(run, n_random))
        if len(first):
            self._propose(first)
        else:
            self._advance()

    @property
    def done(self) -> bool:
        return self._status != "running"

    def waiting(self) -> Waiting:
        """The designs that have no values yet. A run that was stopped may still have some."""
        self._go_on()  # an operator may have raised when it was last tried
        batch = self._state.batch
        return Waiting(batch.tickets[~batch.told], batch.children.x[~batch.told])

    def hand_out(self, n: int | None = None) -> Waiting:
        """Waiting designs that no earlier call has given: all, or `n`, bred now if need be."""
        state = self._state
        self._go_on()
        while n and (lacking := n - np.count_nonzero(~(state.batch.told | state.batch.out))) > 0:
            if not self._breed_early(int(lacking)):
                break
        batch = state.batch
        rows = (~(batch.told | batch.out)).nonzero()[0][:n]
        batch.out[rows] = True
        return Waiting(*take_rows(rows, batch.tickets, batch.children.x))

    def take_back(self) -> None:
        """Whoever had the designs that are out is gone."""
        self._state.batch.out[:] = False

    def accept(
        self, tickets: Array, values: Values, *, x: Array | None = None, error: str | None = None
    ) -> None:
        """Take a row of f, g and h for each ticket, with NaN for a failure, and its `error`.

        `x` has the designs as they were evaluated, if that is not exactly as they were handed out.
        """
        state, batch = self._state, self._state.batch
        rows = batch.rows_of(tickets)
        batch.values[rows], batch.told[rows] = values.table, True
        batch.outputs |= dict(zip(tickets.tolist(), values.rows)) if values.rows else {}
        if x is not None:
            batch.children.x[rows] = x
            state.tried.remember(x)
        state.first_error, self._is_dry = state.first_error or error, False
        self._go_on()
        if self.budget.out_of_time():
            self.stop("max_time")

    def has_tries_left(self, ticket: int) -> bool:
        """Whether this design would be tried again if it failed."""
        batch = self._state.batch
        origin = batch.origin[batch.tickets.searchsorted(ticket)]
        return int((batch.origin == origin).sum()) <= self._retries

    def stop(self, status: str) -> None:
        """End the run for a reason from outside, unless it has ended."""
        if not self.done:
            self._status = status

    def progress(self) -> Progress:
        state = self._state
        told = int(state.batch.told.sum())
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
        saved.state.run.encoding = self._state.run.encoding
        self.budget.inform(saved.state.run)
        saved.state.failed_in_a_row = 0
        if saved.state.has_precheck and self.problem.function is None:
            self._screening.insist_on_precheck()
        saved.state.has_precheck = self._screening.precheck is not None
        tried = Tried(self.problem, as_published=self._steps.as_published)
        tried.keys, saved.state.tried = saved.state.tried.keys, tried
        self._state, self._status = saved.state, "running"
        self._learn()
        self._screening.review(self._state, saved.path)
        if self._retries > saved.settings.get("retries", 0) and self._state.tried.exhausted:
            self._reopen_the_lost()
        self._go_on()

    def _learn(self) -> int:
        known, survive = self._known, self._steps.survive
        return 0 if known is None else learn(self.problem, self._state, known, survive)

    def _go_on(self) -> None:
        """If nothing is waiting: try failures again, or end the generation and begin the next."""
        state = self._state
        if len(state.batch) and state.batch.told.all() and not self._try_again():
            self._end_generation(state.batch, self._nothing)
        if not len(state.batch) and not self.done:
            self._advance()

    def _advance(self) -> None:
        """Stop, or breed the next generation."""
        if reason := self._reason_to_stop(len(self._state.log) - 1):
            self._status = reason
        else:
            self._propose(self._bred(wanted=0))

    def _breed_early(self, wanted: int) -> bool:
        """End the generation with the values that are in, and breed while the others are out."""
        state = self._state
        if self._try_again():
            return True
        if self.done or self._is_dry or self._reason_to_stop(len(state.log)):
            return False
        settled = state.batch.settled()
        self._end_generation(state.batch[settled], state.batch[~settled])
        before = len(state.batch)
        self._propose(self._bred(wanted))
        self._is_dry = len(state.batch) == before  # until there are new values to breed from
        return not self._is_dry

    def _reason_to_stop(self, generation: int) -> str | None:
        """Why nothing is to be bred after `generation`."""
        state = self._state
        if state.failed_in_a_row >= FAILED_GENERATIONS * max(state.run.pop_size, 10):
            return "failures"
        reached = self.budget.reached(generation, state.n_issued, state.stagnation.generations)
        return reached or ("exhausted" if state.tried.exhausted else None)

    def _try_again(self) -> bool:
        """Give each design with no value another row, while it and the budget have tries left."""
        state, batch = self._state, self._state.batch
        if not self._retries or not len(batch):
            return False
        _, first, design = np.unique(batch.origin, return_index=True, return_inverse=True)
        tries = inward(self.problem, batch.children.x, batch.values)
        is_lost = np.bincount(design, has_values(tries) | ~batch.told) == 0
        rows = first[is_lost & (np.bincount(design) <= self._retries)]
        rows = rows[: int(min(len(rows), self._evaluations_left()))]
        again = Batch.untold(batch.children[rows], batch.values.shape[1], state.n_issued)
        again.origin = batch.origin[rows]
        state.batch += again
        return len(rows) > 0

    def _reopen_the_lost(self) -> None:
        """Nothing else is left to try, and the run has been given retries."""
        state = self._state
        n = int(min(len(state.failed), self._evaluations_left()))
        if n:
            lost, state.failed = Population(state.failed[:n]), state.failed[n:]
            state.batch += Batch.untold(lost, sum(self.problem.layout), state.n_issued)
            state.n_lost -= n

    def _evaluations_left(self) -> float:
        return (self.budget.max_evals or np.inf) - self._state.n_issued

    def _end_generation(self, batch: Batch, rest: Batch) -> None:
        """Offer `batch` to the archives, and count it. The `rest` is still under way."""
        state, run = self._state, self._state.run
        tries = inward(self.problem, batch.children.x, batch.values)
        tries.notes = batch.children.notes
        # In the order in which they were bred, as if none had failed at first.
        offspring = evaluated(
            tries[batch.origin.argsort(kind="stable")] if self._retries else tries
        )
        run.generation = len(state.log)
        run.progress = self.budget.share(run.generation, state.n_evals + len(batch))
        self._steps.survive(run, offspring)  # before anything is counted, since it may raise

        state.count(batch, tries, offspring, batch.rows(self.problem))
        state.batch = rest
        if self.budget.patience and len(batch):
            state.stagnation.watch(run.feasible + run.infeasible)

    def _bred(self, wanted: int) -> Population:
        state, run = self._state, self._state.run
        run.progress = self.budget.share(run.generation, state.n_evals)
        check = None if self._screening.precheck is None else self._screening.precheck.values
        n = int(min(wanted, self._evaluations_left()))
        run.request = Request(n, state.batch.children.x, state.failed, check)
        return self._steps.breed(run)

    def _propose(self, children: Population) -> None:
        state = self._state
        if not len(children) or np.isnan(children.x).any():
            made = "NaN in a design" if len(children) else "no designs"
            raise ValueError(f"the toolbox's operators made {made}, in generation {len(state.log)}")
        left, again = self._evaluations_left(), partial(self._steps.breed, state.run)
        if len(new := self._screening.admitted(state, children, left, again)):
            state.batch += Batch.untold(new, sum(self.problem.layout), state.n_issued)
        elif not state.n_issued and self._screening.has_refused:
            self._status, state.remark = "precheck", self._screening.nearest_miss()
        elif not len(state.batch):
            self._status = "exhausted"
            state.remark = AS_MADE_REMARK if self._steps.as_made else state.remark
