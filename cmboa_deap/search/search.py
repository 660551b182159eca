"""`Search` is a run between evaluations: designs go out, and readings come back in any order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import loop
from ..operators.kernels.arrays import Array
from ..operators.population import Population, empty
from ..problems.readings import Readings
from ..problems.sameness import SIX_DIGITS, group_by_key, restore_digits
from ..toolbox import new_run
from ..toolbox_checks import try_deap_operators
from . import learning
from .batch import Batch
from .generations import Generations
from .history import NO_IDS, History
from .known import take_known
from .lineage import LineageLog
from .lineage_table import LineageTable
from .setup import Setup
from .state import State
from .status import OPEN, PAID, Notice, Source, Status, Stop
from .summary import Summary, summarise

# At its end, a published algorithm looks for noise among the repeats of this many evaluations.
N_LATEST_COMPARED = 500

Notify = Callable[[Notice, Array], None]


class Search:
    """A search takes the steps of `loop.evolve`, but waits for someone else to evaluate.

    Make one with `start`, or with `restore` and then `resume`. `ask` hands out designs, by id.
    `tell`, `add`, `amend` and `discard` change the readings. `advance` must follow those: it ends
    the generation if that is complete, and then breeds or stops.

    Attributes:
        history: Every design and reading. Others may read it, and the store notes in it what
            is saved.
        disputed: The ids of earlier known rows whose designs now came with other values.
    """

    def __init__(self, setup: Setup, state: State, notify: Notify) -> None:
        self.setup = setup
        self.history = state.history
        self.disputed = NO_IDS
        self._state = state
        self._notify = notify
        self._generations = Generations(setup, state)
        self._stop: Stop | None = None
        self._is_stopped_from_outside = False
        self._has_changed = True
        # Whether breeding early has given nothing, and would do so again until a reading comes.
        self._is_stalled = False
        # The open ids whose design has a reading already, so that theirs will change a median.
        self._awaited_repeats: set[int] = set()

    # Beginning

    @classmethod
    def start(
        cls,
        setup: Setup,
        notify: Notify,
        history: History | None = None,
        generations: int = 0,
        n_x0_asked: int = 0,
        lineage: LineageLog | None = None,
    ) -> Search:
        """Start a search, from nothing or from a history that has taken some `generations`."""
        if history is None:
            history = History(setup.problem.schema, setup.traits.as_published)
        history.discard(history.ids(Status.BRED))
        state = State(learning.fresh_run(setup, history), history)
        state.has_precheck = setup.screening.precheck is not None
        if setup.shows_history:
            state.lineage = lineage or LineageLog()
        search = cls(setup, state, notify)
        search._begin(generations, setup.x0[n_x0_asked:])
        try_deap_operators(setup.problem, setup.toolbox, history.get("x", search.waiting()))
        return search

    def _begin(self, generations: int, x0: Array) -> None:
        setup, state, history = self.setup, self._state, self.history
        if len(history):
            state.remember(history.ids())
            x0 = x0[~np.isin(history.keys_of(x0), list(state.tried))]
            errors = map(history.errors.get, history.ids(Status.FAILED, Status.RETRIED).tolist())
            state.first_error = next(filter(None, errors), None)
        self._notice_noise(self._take_known())
        pending = history.askable(history.ids(Status.PENDING))
        state.batch = Batch.of(learning.passing(setup, history, pending))
        n_learnt = learning.offer_all(setup, state, generations)
        self._find_awaited_repeats()
        if generations:
            state.log_generation(generations - 1, history.n_failed)

        if not self._generations.reason_to_stop(generations - 1):
            n_given = len(x0) + n_learnt + len(state.batch) + len(history.failures())
            first = state.run.children(x0, move="x0") + self._random_designs(n_given)
            if len(first):
                reason = self._generations.propose(first)
                self._stop_if(reason)
            elif setup.is_first_generation_given:  # All its designs came with their values.
                self._generations.end(Batch.of(), Batch.of())
        if not self.done:
            self.advance()

    def _random_designs(self, n_given: int) -> Population:
        """Return the designs that fill up the first generation."""
        setup, run = self.setup, self._state.run
        if setup.is_first_generation_given:
            return empty()
        n_random = loop.first_size(setup.toolbox, run, len(setup.x0) > 0) - n_given
        return loop.first_generation(setup.toolbox, run, setup.screening, n_random)

    @classmethod
    def restore(cls, setup: Setup, notify: Notify, state: State) -> Search:
        """Return a search that stands where an earlier one stood, under this call's budget."""
        state.run.encoding = new_run(setup.problem, setup.toolbox, seed=0).encoding
        learning.connect(setup, state.run, state.history)
        if state.has_precheck and setup.problem.function is None:
            setup.screening.require_precheck()
        state.has_precheck = setup.screening.precheck is not None
        state.failed_in_a_row = 0
        if setup.shows_history:
            state.lineage = state.lineage or LineageLog()
        else:
            state.lineage = None
        search = cls(setup, state, notify)
        search._find_awaited_repeats()
        return search

    def resume(self, previous_retries: int) -> None:
        """Take in what this call brings: known designs, a precheck, a budget or more retries."""
        self._learn(self._take_known())
        waiting = self.waiting()
        self._state.discard(
            np.setdiff1d(waiting, learning.passing(self.setup, self.history, waiting))
        )
        self._fit_the_budget(Status.BRED)
        if self.setup.settings["retries"] > previous_retries and self._generations.is_exhausted():
            self._generations.retry_lost_designs()
        self._has_changed = True
        self.advance()

    def reclaim(self) -> None:
        """Give up the designs that are out, if they no longer fit the problem or the budget.

        This is for a caller that will evaluate the others itself.
        """
        pending = self.history.ids(Status.PENDING)
        self._state.discard(np.setdiff1d(pending, self._state.batch.ids))
        self._fit_the_budget(*OPEN)
        self.advance()

    # Questions

    @property
    def done(self) -> bool:
        return self._stop is not None

    @property
    def generations(self) -> int:
        """How many generations are complete, counting the first."""
        return self._state.generations

    def waiting(self) -> Array:
        """Return the ids of the designs that the search needs values for."""
        return self._state.batch.ids[self._state.is_open()]

    def would_retry(self, ids: Array) -> bool:
        """Return whether these designs would be tried again if they failed."""
        return bool(self._generations.has_tries_left(ids).all())

    def lineage(self) -> LineageTable:
        """Return where each design came from, as far as that is known."""
        return (self._state.lineage or LineageLog()).table(self.history)

    def latest_log(self) -> dict[str, int] | None:
        """Return the counts of the last complete generation."""
        return self._state.log[-1] if self._state.log else None

    def latest_offspring(self) -> Population:
        return self._state.offspring

    def archives(self) -> tuple[Population, Population]:
        return self._state.run.feasible, self._state.run.infeasible

    def summary(self) -> Summary:
        """Return what the search has found so far."""
        return summarise(self.setup, self._state, self._stop)

    def state_to_save(self) -> State:
        """Return all that `restore` needs. It changes as the search goes on."""
        if not self.setup.keeps_every_row:
            self._state.drop_spent_rows()
        return self._state

    # Verbs

    def ask(self, n: int | None = None) -> Array:
        """Hand out designs that are not out yet: all that are bred, or `n`, bred now if need be."""
        state, history = self._state, self.history
        n_bred, _ = history.count_open(state.batch.ids)
        while n and n_bred < n and self._breed_early(n - n_bred):
            n_bred, _ = history.count_open(state.batch.ids)
        if not n_bred:
            return NO_IDS
        ids = state.batch.ids
        if n_bred < len(ids):
            ids = ids[history.has_status(ids, Status.BRED)]
        ids = ids[:n]
        history.mark_asked(ids)
        return ids

    def tell(self, ids: Array, readings: Readings) -> None:
        """Take the readings of designs that were handed out.

        A design may differ from the request, have been cancelled, or have a reading already.
        """
        state, history = self._state, self.history
        self._has_changed = True
        if readings.error is not None and state.first_error is None:
            state.first_error = f"{readings.error} (at {history.schema.design_text(readings.x[0])})"
        store = state.run.encoding.species.attributes
        if store is not None and readings.attributes:
            store.update(readings.x, readings.attributes)
        if self._are_as_expected(ids, readings):
            history.enter(ids, readings)
            return

        is_correction = history.has_status(ids, *PAID).any()
        moved = self._enter(ids, readings, ends=True)
        invalid = np.setdiff1d(ids, history.valid(ids))
        state.batch = state.batch.without(invalid)
        self._notice(Notice.OFF_THE_FRONT, invalid)
        repeats = np.union1d(moved, ids[np.isin(ids, list(self._awaited_repeats))])
        if self._changes_a_median(repeats) or is_correction:
            learning.start_over(self.setup, state)
        else:
            self._learn(np.setdiff1d(ids, state.batch.ids))
        self._find_awaited_repeats()

    def add(self, readings: Readings) -> None:
        """Take readings that were not asked for. A reading of an open design answers it."""
        history = self.history
        self._has_changed = True
        stored = history.readings(history.ids(*OPEN, *PAID))
        readings = restore_digits(history.schema, readings, stored)
        open_ids = history.ids(*OPEN)
        unanswered = group_by_key(history.keys(open_ids))
        answered = np.full(len(readings), -1)
        for index, key in enumerate(history.keys_of(readings.x).tolist()):
            if unanswered.get(key):
                answered[index] = open_ids[unanswered[key].pop(0)]
        is_answer = answered >= 0
        if is_answer.any():
            self.tell(answered[is_answer], readings[is_answer])

        ids = history.append(readings.x[~is_answer], Source.ADDED)
        history.enter(ids, readings[~is_answer])
        self._state.remember(ids)
        self._learn(ids)
        allowed = learning.passing(self.setup, history, history.valid(ids))
        self._notice(Notice.OFF_THE_FRONT, np.setdiff1d(ids, allowed))
        self._fit_the_budget(Status.BRED)

    def amend(self, ids: Array, readings: Readings) -> None:
        """Store some of the outputs of designs, which stay pending."""
        self._enter(ids, readings, ends=False)
        self._find_awaited_repeats()

    def discard(self, ids: Array) -> None:
        """Cancel the open designs among these ids, and mark the readings as discarded."""
        history = self.history
        self._has_changed = True
        had_values = len(history.usable(ids)) > 0
        given_up = ids[history.has_status(ids, Status.PENDING)]
        self._state.discard(ids)
        if had_values:
            learning.start_over(self.setup, self._state)
        if self.setup.traits.estimates:
            measured = history.get("x", history.usable())
            self._notice(Notice.REPEAT_GIVEN_UP, history.with_design(measured, given_up))

    def advance(self) -> None:
        """If the batch has its values: retry failures, or end the generation and begin the next."""
        state, generations = self._state, self._generations
        is_late = False
        if self._has_changed:
            self._has_changed = False
            self._is_stalled = False
            is_late = self.setup.budget.is_out_of_time() and self.history.n_evals > 0
            if not self._is_stopped_from_outside:
                self._stop = None
        if len(state.batch) and not state.n_open and not generations.retry_failures():
            generations.end(state.batch, Batch.of())
        if not len(state.batch) and not self.done:
            reason = generations.reason_to_stop(state.generations - 1)
            if reason is None:
                reason = generations.breed()
            self._stop_if(reason)
        if is_late:
            self._stop_if(Stop.MAX_TIME)

    def stop(self, reason: Stop) -> None:
        """End the run for good, unless it has ended."""
        if not self.done:
            self._is_stopped_from_outside = True
            self._stop_if(reason)

    # What the verbs share

    def _are_as_expected(self, ids: Array, readings: Readings) -> bool:
        """Return whether the batch waits for exactly these designs, as it nearly always does."""
        batch_ids = self._state.batch.ids
        history = self.history
        if not len(batch_ids) or self._awaited_repeats:
            return False
        is_whole_batch = ids.tobytes() == batch_ids.tobytes()
        if not is_whole_batch:
            nearest = batch_ids.take(batch_ids.searchsorted(ids), mode="clip")
            if nearest.tobytes() != ids.tobytes():
                return False
        return history.are_pending_at(ids, readings.x)

    def _enter(self, ids: Array, readings: Readings, ends: bool) -> Array:
        """Enter readings in the history. Return the ids of those whose design has changed."""
        history = self.history
        moved = ids[(history.get("x", ids) != readings.x).any(axis=1)]
        revived = ids[history.has_status(ids, Status.ABANDONED)]
        history.enter(ids, readings, ends)
        if self.setup.screening.duplicates.remembers:
            self._state.remember(np.union1d(moved, revived))
        return moved

    def _learn(self, ids: Array) -> None:
        """Show the operators readings that are in no batch."""
        if self._changes_a_median(ids):
            learning.start_over(self.setup, self._state)
        elif len(ids):
            competing = learning.competing(self.setup, self.history, ids)
            learning.offer(self.setup, self._state, competing)

    def _changes_a_median(self, ids: Array) -> bool:
        """Return whether these readings change what the operators were told of their designs."""
        if self.setup.traits.estimates or not learning.repeats_disagree(self.history, ids):
            return False
        self._notice_noise(ids)
        return True

    def _find_awaited_repeats(self) -> None:
        history = self.history
        waiting = self.waiting()
        self._awaited_repeats = set()
        is_repeat_usual = (
            self.setup.traits.estimates or not self.setup.screening.duplicates.remembers
        )
        if not len(waiting) or is_repeat_usual:
            return
        same_designs = history.with_design(history.get("x", waiting))
        others = np.union1d(history.usable(same_designs), waiting)
        keys, counts = np.unique(history.keys(others), return_counts=True)
        is_repeat = np.isin(history.keys(waiting), keys[counts > 1])
        self._awaited_repeats = set(waiting[is_repeat].tolist())

    def _take_known(self) -> Array:
        news = take_known(self._state, self.setup.known)
        self.disputed = news.disputed
        self._notice(Notice.KNOWN_CORRECTED, news.corrected)
        return news.new

    def _breed_early(self, n_wanted: int) -> bool:
        """End the generation with the values that are in, and breed while the others are out."""
        state, generations = self._state, self._generations
        if generations.retry_failures():
            return True
        if self.done or self._is_stalled or generations.reason_to_stop(state.generations):
            return False
        # A design stays until its last try has ended.
        stays = np.isin(state.batch.origin, state.batch.origin[state.is_open()])
        generations.end(state.batch[~stays], state.batch[stays])
        n_before = len(state.batch)
        reason = generations.breed(n_wanted)
        self._stop_if(reason)
        self._is_stalled = len(state.batch) == n_before
        return not self._is_stalled

    def _fit_the_budget(self, *statuses: Status) -> None:
        """Give up the last designs that have one of `statuses`, if the budget has no room."""
        n_left = self.setup.budget.evaluations_left(self._state.n_issued)
        if n_left < 0:
            self._state.discard(self.history.ids(*statuses)[int(n_left) :])

    def _stop_if(self, reason: Stop | None) -> None:
        """End the run if there is a reason. The first reason is the one that stays."""
        if reason is None or self.done:
            return
        self._stop = reason
        if self.setup.traits.as_published:  # It may have paid twice for a design.
            self._notice_noise(self.history.ids()[-N_LATEST_COMPARED:])

    def _notice_noise(self, ids: Array) -> None:
        """Say, once, that a design has given different values on a problem that is not noisy."""
        if self.setup.problem.noisy or self._state.has_seen_noise:
            return
        if learning.repeats_disagree(self.history, ids, SIX_DIGITS):
            self._state.has_seen_noise = True
            self._notice(Notice.NOISE, ids)

    def _notice(self, notice: Notice, ids: Array) -> None:
        if len(ids):
            self._notify(notice, ids)
