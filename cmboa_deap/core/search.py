"""A run between evaluations: designs go out, values come in, and generations follow each other."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..history.evaluations import FAILED, RETRIED, Evaluations
from ..history.readings import SIX_DIGITS, Readings
from ..operators.kernels.arrays import Array
from ..operators.noisy.estimates import Estimates
from ..operators.population import Population, evaluated
from ..operators.run import Request, Run
from ..problems import Problem
from ..problems.outputs import Values
from ..problems.warnings import warn
from ..results.result import Result
from .batch import Batch
from .budget import Budget
from .screening import Screening
from .state import State
from .summary import REASONS, result_of
from .uncertainty import UNDECLARED

# A run gives up after this many populations' worth of failures in a row.
FAILED_GENERATIONS = 3
# A run with no history tidies its table when that has this many more numbers than it needs.
SPARE_NUMBERS = 200_000
# Of a run's last evaluations, in which it looks for repeats that show noise.
LATEST_COMPARED = 500


class Steps(NamedTuple):
    """The algorithm: `start` makes designs, `survive` takes in their values, `breed` makes more.

    `rehearse` tries the operators on the first designs, and refuses those that fail.
    `sources` has a digest of each of the user's operators, so that an edit is noticed. With
    `as_made`, a design that will not do is left out, and never changed or replaced by a random one.
    With `as_published`, it may pay for a design again. With `estimates`, it takes every reading.
    """

    new_run: Callable[..., Run]
    first_size: Callable[[Run], int]
    start: Callable[[Run, int], Population]
    survive: Callable[[Run, Population], None]
    breed: Callable[[Run], Population]
    rehearse: Callable[[Array], None]
    sources: dict[str, str]
    as_made: bool
    as_published: bool
    estimates: bool


class Waiting(NamedTuple):
    """Designs that need values. Those come back by id, whichever generation a design is of."""

    ids: Array
    x: Array


class Stop(NamedTuple):
    """Why a run has ended. The `reason` and `advice` are for a case that `status` does not tell."""

    status: str
    reason: str = ""
    advice: str = ""


class Search:
    """`minimize`, `ea_cmboa` and `Optimizer` each drive one, once starting.py has given it a state.

    It gives designs in `hand_out` and takes their values in `accept`. When a generation is whole,
    `advance` breeds or stops. `settings` says how it was set up. `first` has the designs that the
    user wants tried, and `known` those that have values already.
    """

    state: State

    def __init__(
        self,
        problem: Problem,
        steps: Steps,
        budget: Budget,
        settings: dict[str, Any],
        first: Array,
        known: Readings | None,
    ) -> None:
        self.problem, self.steps, self.budget = problem, steps, budget
        self.settings: dict[str, Any] = settings | budget.limits()
        self.first, self.known = first, known
        self.screening = Screening(problem, steps.as_made, steps.as_published)
        self.screening.warn_of_moves(first)
        # Whether every evaluation is kept, and whether the result lists them.
        self.keeps_all = self.shows_all = bool(settings["keep_history"])
        # Sentences for the result's message.
        self.remarks: list[str] = []
        # The ids of earlier known rows whose designs `known` now has with other values.
        self.disputed: Array = np.zeros(0, dtype=int)
        self._retries: int = settings["retries"]
        self._spare_rows = SPARE_NUMBERS // (problem.n_var + sum(problem.layout))
        self._rows_needed = 0
        self._stop: Stop | None = None
        self._is_dry = self._is_late = False

    @property
    def done(self) -> bool:
        return self._stop is not None

    @property
    def evaluations(self) -> Evaluations:
        return self.state.evaluations

    def waiting(self) -> Waiting:
        """The designs that have no values yet. A run that was stopped may still have some."""
        ids = self.state.batch.ids[~self.state.batch.told]
        return Waiting(ids, self.evaluations.get("x", ids))

    def has_tries_left(self, id_: int) -> bool:
        """Whether this design would be tried again if it failed."""
        batch = self.state.batch
        return bool(batch.tries(batch.ids.searchsorted([id_]))[0] <= self._retries)

    def result(self) -> Result:
        status, reason, advice = self._stop or Stop("running")
        remarks = [*filter(None, [advice]), *self.remarks]
        return result_of(
            self.state,
            dict(self.settings),
            status,
            reason or REASONS[status],
            remarks,
            self.shows_all,
            self.steps.survive if self.steps.estimates else None,
        )

    def notice_noise(self, ids: Array) -> None:
        """Say once if the design of any of these readings has given other values, unannounced."""
        state = self.state
        is_news = not (self.problem.noisy or state.has_seen_noise)
        if is_news and state.evaluations.disagree(ids, by_more_than=SIX_DIGITS):
            state.has_seen_noise = True
            self.remarks.append(UNDECLARED)
            warn(UNDECLARED)

    def hand_out(self, n: int | None = None) -> Waiting:
        """Waiting designs that no earlier call has given: all, or `n`, bred now if need be."""
        state = self.state
        while n and (lacking := n - np.count_nonzero(~(state.batch.told | state.batch.out))) > 0:
            if not self._breed_early(int(lacking)):
                break
        batch = state.batch
        rows = (~(batch.told | batch.out)).nonzero()[0][:n]
        if not len(ids := batch.ids[rows]):
            return Waiting(ids, self.first[:0])
        batch.out[rows] = True
        self.evaluations.ask(ids)
        return Waiting(ids, self.evaluations.get("x", ids))

    def accept(self, ids: Array, values: Values, error: str | None = None) -> None:
        """Take a row of f, g and h for each id, with NaN for a failure, and its `error`."""
        state = self.state
        state.evaluations.finish(ids, values, error)
        state.batch.told[state.batch.ids.searchsorted(ids)] = True
        self._is_dry, self._is_late = False, self.budget.out_of_time()

    def advance(self) -> None:
        """If nothing is waiting: try failures again, or end the generation and begin the next."""
        state = self.state
        if len(state.batch) and not state.batch.n_open and not self._try_again():
            self._end_generation(state.batch, Batch.of())
        if not len(state.batch) and not self.done:
            if reason := self.reason_to_stop(state.generations - 1):
                self.stop(reason)
            else:
                self.propose(self._bred(wanted=0))
        if self._is_late:
            self.stop("max_time")

    def stop(self, status: str, reason: str = "", advice: str = "") -> None:
        """End the run, unless it has ended."""
        if self._stop is None:
            self._stop = Stop(status, reason, advice)
            if self.steps.as_published:  # it may have paid twice for a design
                self.notice_noise(self.evaluations.table["id"][-LATEST_COMPARED:])

    def reopen(self) -> None:
        """What has been evaluated has changed, so `advance` is to decide anew whether to stop."""
        self._is_late = self._is_late or (
            self.budget.out_of_time() and self.evaluations.n_evals > 0
        )
        self._stop, self._is_dry = None, False

    def _breed_early(self, wanted: int) -> bool:
        """End the generation with the values that are in, and breed while the others are out."""
        state = self.state
        if self._try_again():
            return True
        if self.done or self._is_dry or self.reason_to_stop(state.generations):
            return False
        settled = state.batch.settled()
        self._end_generation(state.batch[settled], state.batch[~settled])
        before = len(state.batch)
        self.propose(self._bred(wanted))
        self._is_dry = len(state.batch) == before  # until there are new values to breed from
        return not self._is_dry

    def reason_to_stop(self, generation: int) -> str | None:
        """Why nothing is to be bred after `generation`."""
        state = self.state
        if state.failed_in_a_row >= FAILED_GENERATIONS * max(state.run.pop_size, 10):
            return "failures"
        reached = self.budget.reached(generation, state.n_issued, state.stagnation.generations)
        return reached or ("exhausted" if self.is_exhausted() else None)

    def is_exhausted(self) -> bool:
        is_all_tried = len(self.evaluations.tried) >= self.screening.duplicates.size
        return is_all_tried and not self._gains_by_repeats()

    def _gains_by_repeats(self) -> bool:
        if not self.steps.estimates:
            return False
        known = self.state.run.state(Estimates)
        return known.has_noise and len(known.x) > 0

    def _evaluations_left(self) -> float:
        return max((self.budget.max_evals or np.inf) - self.state.n_issued, 0)

    def fit_the_budget(self, *statuses: int) -> None:
        """Give up the last of the designs that have one of `statuses`, if there are too many."""
        if (excess := self.state.n_issued - (self.budget.max_evals or np.inf)) > 0:
            self.state.strike(self.evaluations.ids(*statuses)[-int(excess) :])

    def _try_again(self) -> bool:
        """Give each design with no value another try, while it and the budget have some left."""
        batch = self.state.batch
        if not self._retries:
            return False
        rows = (self.evaluations.get("status", batch.ids) == FAILED).nonzero()[0]
        rows = rows[batch.tries(rows) <= self._retries]
        return self.retry(batch[rows[batch.origin[rows].argsort()]]) > 0

    def retry(self, failed: Batch, counts_as_first: bool = False) -> int:
        """Give another try to as many as the budget allows, and count those."""
        evaluations = self.evaluations
        failed = failed[np.arange(int(min(len(failed), self._evaluations_left())))]
        evaluations.mark(failed.ids, RETRIED)
        again = Batch.of(evaluations.propose(evaluations.get("x", failed.ids)), failed.notes)
        again.origin = again.origin if counts_as_first else failed.origin
        self.state.batch += again
        return len(again)

    def _end_generation(self, batch: Batch, rest: Batch) -> None:
        """Offer `batch` to the archives, and count it. The `rest` is still under way."""
        state, run = self.state, self.state.run
        # In the order in which they were bred, as if none had failed at first.
        batch = batch[batch.origin.argsort(kind="stable")] if self._retries else batch
        tries = self.evaluations.population(batch.ids)
        tries.notes = batch.notes
        offspring, run.generation = evaluated(tries), state.generations
        run.progress = self.budget.share(run.generation, state.n_evals + len(batch))
        self.steps.survive(run, offspring)  # before anything is counted, since it may raise

        state.batch = rest
        state.failed_in_a_row = 0 if len(offspring) else state.failed_in_a_row + len(batch)
        state.log_generation(run.generation, len(batch) - len(offspring))
        if self.budget.patience and len(batch):
            state.stagnation.watch(run.feasible + run.infeasible)
        if not self.keeps_all and len(self.evaluations) > 2 * self._rows_needed + self._spare_rows:
            state.forget()
            self._rows_needed = len(self.evaluations)

    def _bred(self, wanted: int) -> Population:
        state, run, evaluations = self.state, self.state.run, self.evaluations
        run.progress = self.budget.share(run.generation, state.n_evals)
        pending, failed = (
            evaluations.get("x", ids) if len(ids) else self.first[:0]
            for ids in (state.batch.ids, evaluations.failures())
        )
        cheap = self.screening.precheck
        wanted = wanted and int(min(wanted, self._evaluations_left()))
        run.request = Request(
            wanted, pending, failed, *(cheap.values, cheap.made_to_pass) if cheap else ()
        )
        return self.steps.breed(run)

    def propose(self, children: Population) -> None:
        state = self.state
        if not len(children) or np.count_nonzero(np.isnan(children.x)):
            made = "NaN in a design" if len(children) else "no designs"
            raise ValueError(
                f"the toolbox's operators made {made}, in generation {state.generations}"
            )
        left, again = self._evaluations_left(), partial(self.steps.breed, state.run)
        new, keys = self.screening.admitted(state, children, left, again)
        if not len(new) and self._gains_by_repeats():
            state.run.request = state.run.request._replace(only_repeats=True)
            new, keys = self.screening.admitted(state, again(), left, again)
        if len(new):
            state.batch += Batch.of(self.evaluations.propose(new.x, keys), new.notes)
        elif not state.n_issued and self.screening.has_refused:
            self.stop("precheck", advice=self.screening.nearest_miss())
        elif not len(state.batch) and self.steps.as_made:
            advice = "Your operators no longer make a new one that is within the bounds."
            self.stop("exhausted", "The run stopped early for want of designs", advice)
        elif not len(state.batch):
            self.stop("exhausted")
