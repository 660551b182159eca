"""`Generations` takes the steps of the loop: it ends one generation, and breeds the next."""

from __future__ import annotations

import numpy as np

from .. import loop
from ..operators.births import BIRTH
from ..operators.individuals.attributes import ATTRIBUTES
from ..operators.kernels.arrays import Array
from ..operators.noisy.estimates import Estimates
from ..operators.population import Population, evaluated
from .batch import Batch
from .setup import Setup
from .state import State
from .statistics import compile_statistics
from .status import Status, Stop

# A run gives up after this many populations of failures in a row, counting at least this size.
MAX_FAILED_POPULATIONS = 3
MIN_FAILED_SIZE = 10
# Unless every row is kept, unused rows are dropped when they have this many cells in all.
SPARE_NUMBERS = 200_000


class Generations:
    """The steps that change a search's batch and its archives."""

    def __init__(self, setup: Setup, state: State) -> None:
        self._setup = setup
        self._state = state
        self._retries: int = setup.settings["retries"]
        self._no_designs = setup.x0[:0]
        self._spare_rows = SPARE_NUMBERS // (setup.problem.n_var + sum(setup.problem.layout))
        self._n_rows_needed = 0

    def end(self, ended: Batch, rest: Batch) -> None:
        """Offer the evaluations that have `ended` to the archives. The `rest` stay under way."""
        setup, state = self._setup, self._state
        run = state.run
        if self._retries:  # They go in the order in which they were bred, as if none had failed.
            ended = ended[ended.origin.argsort(kind="stable")]
        tries = state.history.population(ended.ids)
        tries.notes = ended.notes
        offspring = evaluated(tries)
        run.generation = state.generations
        run.progress = setup.budget.share_spent(run.generation, state.n_evals + len(ended))
        # This comes before anything is counted, since an operator may raise.
        loop.update_archives(setup.toolbox, run, offspring)

        state.batch = rest
        state.offspring = offspring
        state.note_offer(offspring)
        if state.lineage is not None:
            state.lineage.end_generation(state.history, ended.ids, run)
        state.failed_in_a_row = 0 if len(offspring) else state.failed_in_a_row + len(ended)
        state.log_generation(run.generation, len(ended) - len(offspring))
        if setup.budget.patience and len(ended):
            state.stagnation.watch(run.feasible + run.infeasible, run.pop_size)
        is_large = len(state.history) > 2 * self._n_rows_needed + self._spare_rows
        if is_large and not setup.keeps_every_row:
            state.drop_spent_rows()
            self._n_rows_needed = len(state.history)
        if setup.stats is not None:
            state.statistics[run.generation] = compile_statistics(
                setup.stats, run.encoding.species, run.feasible, run.infeasible
            )

    def breed(self, n_wanted: int = 0) -> Stop | None:
        """Add the next children to the batch. If there are none, return why the run must stop."""
        setup, state = self._setup, self._state
        run = state.run
        run.progress = setup.budget.share_spent(run.generation, state.n_evals)
        run.request = setup.screening.request(
            wanted=int(min(n_wanted, self._evaluations_left())) if n_wanted else 0,
            pending=self._designs_of(state.batch.ids),
            failed=self._designs_of(state.history.failures()),
        )
        pool = loop.select(setup.toolbox, run)
        children = loop.breed(setup.toolbox, setup.traits, run, pool)
        return self.propose(children)

    def propose(self, children: Population) -> Stop | None:
        """Add the children that screening admits. If there are none, return why to stop."""
        setup, state = self._setup, self._state
        run = state.run
        limit = self._evaluations_left()
        new = setup.screening.admit(run, children, state.tried, limit)
        if not len(new) and self._gains_by_repeats():
            run.request = run.request._replace(only_repeats=True)
            children = loop.select_and_breed(setup.toolbox, setup.traits, run)
            new = setup.screening.admit(run, children, state.tried, limit)
        if len(new):
            self._add_to_batch(new)
            return None
        if not state.n_issued and setup.screening.nearest_miss() is not None:
            return Stop.PRECHECK
        if len(state.batch):
            return None
        return Stop.NO_NEW_CHILDREN if setup.traits.breeds_own else Stop.EXHAUSTED

    def _add_to_batch(self, children: Population) -> None:
        """Give the children their ids, and file what their notes say of births and attributes."""
        state = self._state
        run = state.run
        ids = state.history.append(children.x)
        if state.lineage is not None and run.births is not None:
            state.lineage.add_children(state.history, ids, children, run.births, state.generations)
            run.births.clear()
        notes = dict(children.notes)
        notes.pop(BIRTH, None)
        store = run.encoding.species.attributes
        if store is not None:
            store.admit(children.x, notes.pop(ATTRIBUTES, None))
        state.batch += Batch.of(ids, notes)

    def reason_to_stop(self, generation: int) -> Stop | None:
        """Return why nothing is to be bred after `generation`, if there is a reason."""
        state = self._state
        size = max(state.run.pop_size, MIN_FAILED_SIZE)
        if state.failed_in_a_row >= MAX_FAILED_POPULATIONS * size:
            return Stop.FAILURES
        budget = self._setup.budget
        limit = budget.limit_reached(generation, state.n_issued, state.stagnation.generations)
        if limit is None and self.is_exhausted():
            return Stop.EXHAUSTED
        return limit

    def is_exhausted(self) -> bool:
        is_all_tried = len(self._state.tried) >= self._setup.screening.duplicates.n_designs
        return is_all_tried and not self._gains_by_repeats()

    def has_tries_left(self, ids: Array) -> Array:
        """Return which of these designs of the batch would be tried again if they failed."""
        batch = self._state.batch
        return batch.count_tries(batch.ids.searchsorted(ids)) <= self._retries

    def retry_failures(self) -> bool:
        """Try the batch's failed designs again, if they have tries left. Return whether any has."""
        if not self._retries:
            return False
        batch = self._state.batch
        failed = batch[self._state.history.has_status(batch.ids, Status.FAILED)]
        failed = failed[self.has_tries_left(failed.ids)]
        return self._retry(failed[failed.origin.argsort()], are_first_tries=False)

    def retry_lost_designs(self) -> None:
        """Give the failures of earlier generations a new set of tries."""
        self._retry(Batch.of(self._state.history.failures()), are_first_tries=True)

    def _retry(self, failed: Batch, are_first_tries: bool) -> bool:
        history = self._state.history
        failed = failed[np.arange(int(min(len(failed), self._evaluations_left())))]
        history.mark(failed.ids, Status.RETRIED)
        ids = history.append(history.get("x", failed.ids))
        if self._state.lineage is not None:
            self._state.lineage.add_retries(ids, failed.ids)
        self._state.batch += Batch(ids, ids if are_first_tries else failed.origin, failed.notes)
        return len(ids) > 0

    def _gains_by_repeats(self) -> bool:
        """Return whether measuring a design again would tell the algorithm anything."""
        if not self._setup.traits.estimates:
            return False
        estimates = self._state.run.state(Estimates)
        return estimates.has_noise and len(estimates.x) > 0

    def _evaluations_left(self) -> float:
        return max(self._setup.budget.evaluations_left(self._state.n_issued), 0)

    def _designs_of(self, ids: Array) -> Array:
        return self._state.history.get("x", ids) if len(ids) else self._no_designs
