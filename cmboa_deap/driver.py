"""Evaluating a search's designs until it is done, and losing nothing on the way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import numpy as np

from .campaign import Campaign
from .core.search import Search
from .evaluation.evaluator import EvaluationError, Evaluator
from .evaluation.interrupts import Interrupts
from .evaluation.tasks import Failure
from .operators.kernels.arrays import Array
from .problems.outputs import ShapeError, Values
from .problems.warnings import warn
from .storage import work_folders
from .watchdog import Watchdog

# Seconds of the workers' time for each second of writing.
WORK_PER_SAVE = 20
# Seconds. An evaluation that took this long is committed as it ends, whatever that costs.
SLOW_EVALUATION = 0.05
# Seconds. A row costs as much later as now, so waiting longer to commit it would gain nothing.
LONGEST_UNCOMMITTED = 10.0
# Seconds between looks at whether there are more workers to keep busy.
LONGEST_WAIT = 1.0
# Seconds between two pages, at least.
PAGE_INTERVAL = 5.0


class Paced:
    """Calls `write` when there is news, but seldom enough to leave most of the time for work."""

    def __init__(
        self, write: Callable[[], None], work: float, longest: float = np.inf, least: float = 0
    ) -> None:
        self._write, self._work, self._longest, self._least = write, work, longest, least
        self.has_news, self.due = False, 0.0

    def write(self, n_workers: int, at_once: bool = False) -> None:
        """The more workers go on meanwhile, the less a write costs."""
        if at_once or time.monotonic() >= self.due:
            began = time.monotonic()
            self._write()
            now, self.has_news = time.monotonic(), False
            self.due = now + min(
                max(self._work * (now - began) / n_workers, self._least), self._longest
            )


class Driver:
    """Does a search's evaluations, and keeps its campaign's files current."""

    def __init__(
        self,
        campaign: Campaign,
        on_error: str,
        *,
        asynchronous: bool = False,
        advise: Callable[[int, float, int], None] = lambda *_: None,
    ) -> None:
        """`advise` is told the evaluations so far, their seconds and the number of workers."""
        self.campaign, self.search, self.on_error = campaign, campaign.search, on_error
        self.asynchronous, self.advise = asynchronous, advise
        # A record and a checkpoint have half of the time for writing each.
        self.record = Paced(campaign.commit, 2 * WORK_PER_SAVE, LONGEST_UNCOMMITTED)
        self.checkpoint = Paced(campaign.save, (2 if campaign.record else 1) * WORK_PER_SAVE)
        self.page = Paced(campaign.show, WORK_PER_SAVE, least=PAGE_INTERVAL)
        self.page.has_news = True
        self.watchdog = Watchdog(self.search, campaign.function)
        self.n_sent = self.n_taken = 0
        self.seconds_waited, self.n_workers = 0.0, 1
        self.shape_is_right = self.has_told_news = False
        self.is_slow = True  # until an evaluation shows otherwise

    def run(
        self,
        open_evaluator: Callable[[], Evaluator],
        watch: Callable[[], Any] | None,
        progress: bool,
    ) -> None:
        """Run to the end. `watch` is called after each generation, and stops the run if true."""
        with Interrupts() as interrupts, closing(open_evaluator()) as evaluator:

            def evaluate(x: Array) -> Array | None:
                evaluator.send(np.zeros(1, dtype=int), x)
                *_, outcome = interrupts.allowing(evaluator.receive) or (None,)
                if interrupts.happened:
                    raise KeyboardInterrupt
                self.shape_is_right = True  # it has had values before
                if not isinstance(outcome, Values):
                    return None
                self.watchdog.see_values(outcome)
                work_folders.remove(self.campaign.function, outcome.rows or ())
                return outcome.table

            try:
                self.campaign.open(evaluate)
            except KeyboardInterrupt:
                self.campaign.open()
                self.search.stop("interrupted")
            with self.keeping_the_work(evaluator), _progress_bar(self.search, progress) as show:
                while not self.search.done:
                    self.step(evaluator, interrupts, watch)
                    show()

    def step(self, evaluator: Evaluator, interrupts: Interrupts, watch: Any) -> None:
        """Send out what is new, and take in the evaluations that end next."""
        search, last = self.search, self.search.state.generations
        self.n_workers = evaluator.pool.size
        n_free = max(self.n_workers + evaluator.pool.backlog - (self.n_sent - self.n_taken), 0)
        ids, x = search.hand_out(n_free if self.asynchronous else None)
        if len(ids):
            evaluator.send(ids, x)
            self.n_sent += len(ids)
            if self.is_slow:
                self.commit()
        if self.page.has_news:  # while the workers have something to do
            self.page.write(n_workers=1)

        began = time.monotonic()
        dues = [each.due - began for each in (self.record, self.checkpoint) if each.has_news]
        seconds = max(min(dues, default=LONGEST_WAIT), 1e-6)
        while self.n_taken < self.n_sent and not search.done:
            received = interrupts.allowing(evaluator.receive, seconds)
            self.seconds_waited += time.monotonic() - began if seconds else 0
            if received:
                self.n_taken += len(received[0])
                self.take(*received)
                self.is_slow = not received[2].seconds < SLOW_EVALUATION
                self.page.has_news = True
                self.checkpoint.has_news = self.campaign.checkpoint is not None
                self.commit()  # before the breeding, which may take a while
            if not received or not self.asynchronous:
                break
            seconds = 0  # all that have ended, so that what is bred next knows of them
        search.advance()
        self.advise(self.n_taken, self.seconds_waited, self.n_workers)
        for paced in (self.record, self.checkpoint):
            if paced.has_news:
                paced.write(self.n_workers)
        if search.state.generations > last:
            work_folders.tidy(self.campaign.function, self.search)
        if watch is not None and search.state.generations > last:
            try:
                stop = interrupts.allowing(watch)
            except StopIteration:  # SciPy's way to stop
                stop = True
            if stop:
                search.stop("callback")
        if interrupts.happened:
            search.stop("interrupted")

    def commit(self) -> None:
        if self.campaign.record is not None:
            self.record.has_news = True
            self.record.write(self.n_workers, at_once=self.is_slow)

    @contextmanager
    def keeping_the_work(self, evaluator: Evaluator) -> Iterator[None]:
        """However the run ends, save it. An error also carries the result."""
        try:
            yield
        except BaseException as error:
            self.search.stop("interrupted" if isinstance(error, KeyboardInterrupt) else "error")
            self.take_the_last(evaluator)
            with suppress(Exception):
                error.result = self.search.result()  # type: ignore[attr-defined]
                error.add_note("The work so far is in this error's .result.")
            self.campaign.close()
            raise
        self.take_the_last(evaluator)
        self.campaign.close()
        work_folders.tidy(self.campaign.function, self.search)

    def take_the_last(self, evaluator: Evaluator) -> None:
        """Those that have just ended. A failure may be due to the stop, so it is tried again."""
        with suppress(Exception):  # the workers may be what has gone wrong
            while self.n_taken < self.n_sent and (received := evaluator.receive(0)):
                self.n_taken += len(received[0])
                if isinstance(received[2], Values):
                    self.search.accept(received[0], received[2])

    def take(self, ids: Array, x: Array, outcome: Values | Failure) -> None:
        """Pass values on to the search. A failure may stop the run instead."""
        search, problem = self.search, self.search.problem
        if not isinstance(outcome, Failure):
            self.shape_is_right = True
            search.accept(ids, outcome)
            self.watchdog.see_values(outcome)
            return
        if isinstance(outcome.error, ShapeError) and not self.shape_is_right:
            # Not a flaky simulator but a wrong declaration: skipping would hide it.
            raise ValueError(f"the function does not match the problem: {outcome.error}")
        form = problem.form
        design = form.designs(x)[0] if form else dict(zip(problem.variable_names, x[0].tolist()))
        place = ", ".join(f"{name}={value!r}" for name, value in list(design.items())[:30])
        text = f"{outcome.text} (at {place}{', ...' * (len(design) > 30)})"
        if outcome.error is None or self.on_error == "skip" or search.has_tries_left(ids[0]):
            if outcome.is_news and not self.has_told_news:
                self.has_told_news = True
                warn(f"an evaluation failed, and the run goes on: {text}")
            nothing = np.full((1, sum(problem.layout)), np.nan)
            search.accept(ids, Values(nothing, seconds=outcome.seconds), outcome.text)
            search.state.first_error = search.state.first_error or text
            self.watchdog.see_failure(outcome)
            return

        error = EvaluationError(f"an evaluation raised {text}")
        error.x = design if form else x[0].copy()
        error.add_note('on_error="skip" would go on.')
        if outcome.error.__traceback__ is None:
            outcome.error.add_note(f"In the worker:\n{outcome.details}")
        raise error from outcome.error


@contextmanager
def _progress_bar(search: Search, wanted: bool) -> Iterator[Callable[[], None]]:
    if not wanted:
        yield lambda: None
        return
    from tqdm import tqdm

    budget = search.budget
    by_generation = budget.max_evals is None and budget.ngen is not None

    def count() -> int:
        return max(search.state.generations - 1, 0) if by_generation else search.evaluations.n_evals

    total, unit = (budget.ngen, "gen") if by_generation else (budget.max_evals, "eval")
    with tqdm(total=total, initial=count(), unit=unit, leave=False, miniters=0) as bar:

        def show() -> None:
            n_feasible = search.state.log[-1]["feasible"] if search.state.log else 0
            text = f"{search.evaluations.n_evals:,} evaluated, {n_feasible} feasible kept"
            bar.set_postfix_str(text, refresh=False)
            bar.update(count() - bar.n)

        yield show
