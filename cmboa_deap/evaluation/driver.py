"""`Driver` evaluates a search's designs until the search is done."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..evaluate_slot import users_function
from ..operators.kernels.arrays import Array
from ..problems.checks import choice, positive_number
from ..problems.outputs import ShapeError
from ..problems.readings import Readings
from ..problems.warnings import warn
from ..results.messages import Remarks
from ..search.search import Search
from ..search.setup import Setup
from ..search.status import Status, Stop
from . import work_folders
from .advice import Advice
from .evaluator import EvaluationError, Evaluator, Received, has_own_map
from .interrupts import Interrupts
from .pacing import Writers
from .progress import progress_bar
from .tasks import Failure
from .watchdog import Watchdog

# After this many seconds of waiting, the driver looks whether there are more workers to keep busy.
LONGEST_WAIT = 1.0

# It is called after each generation, and stops the run by returning true.
Watch = Callable[[Search], Any]


@dataclass
class EvaluationOptions:
    """How designs are evaluated. `minimize` describes all but the last of these."""

    workers: Any = None
    asynchronous: bool = False
    timeout: float | None = None
    on_error: str = "raise"
    progress: bool = False
    # Whether the user has left the choice of preset to us.
    is_default_preset: bool = False

    def __post_init__(self) -> None:
        self.on_error = choice("on_error", self.on_error, ("raise", "skip"))
        if self.timeout is not None:
            self.timeout = positive_number("timeout", self.timeout)


class Driver(ExitStack):
    """A driver is a context manager that owns the workers, and delays Ctrl-C until it is safe."""

    def __init__(self, setup: Setup, options: EvaluationOptions, remarks: Remarks) -> None:
        super().__init__()
        if options.asynchronous and has_own_map(setup.toolbox):
            raise ValueError("toolbox.map waits for all its designs: use workers with asynchronous")
        self._setup = setup
        self._options = options
        self._function = users_function(setup.problem, setup.toolbox)
        self._watchdog = Watchdog(self._function, setup.problem.n_obj, remarks)
        self._advice = Advice(setup, options.is_default_preset, options.asynchronous)
        self._n_out = 0
        self._has_had_values = False
        self._has_warned_of_failure = False

    def __enter__(self) -> Driver:
        setup, options = self._setup, self._options
        with ExitStack() as stack:
            self._interrupts = stack.enter_context(Interrupts())
            self._evaluator = Evaluator(
                setup.problem, setup.toolbox, options.workers, options.timeout
            )
            stack.callback(self._evaluator.close)
            self.push(stack.pop_all())
        return self

    def evaluate_again(self, x: Array) -> Array | None:
        """Return the values of one stored design, outside the budget, or None if it fails."""
        self._evaluator.send(np.zeros(1, dtype=int), x)
        received = self._interrupts.call_interruptibly(self._evaluator.receive)
        if self._interrupts.happened:
            raise KeyboardInterrupt
        self._has_had_values = True
        if received is None or isinstance(received.outcome, Failure):
            return None
        self._watchdog.see_readings(received.outcome)
        work_folders.remove(self._function, received.outcome.all_rows())
        return received.outcome.values

    def run(self, search: Search, writers: Writers | None, watch: Watch | None) -> None:
        """Evaluate until the search is done. However that comes, it gets all that has ended."""
        try:
            with ExitStack() as stack:
                show_progress = None
                if self._options.progress:
                    show_progress = stack.enter_context(progress_bar(search))
                if self._setup.is_first_generation_given and search.generations:
                    self._show(search, watch)  # It has needed no evaluation.
                if not search.done:  # An earlier run may have left designs out.
                    waiting = search.waiting()
                    self._send(search, waiting[search.history.has_status(waiting, Status.PENDING)])
                while not search.done:
                    self._step(search, writers, watch)
                    if show_progress is not None:
                        show_progress()
        except BaseException as error:
            search.stop(Stop.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Stop.ERROR)
            raise
        finally:
            self._take_the_last(search)
        work_folders.tidy(self._function, search)

    def _step(self, search: Search, writers: Writers | None, watch: Watch | None) -> None:
        """Send out what is new, take in the evaluations that end next, and let the search breed."""
        generations_before = search.generations
        pool = self._evaluator.pool
        n_workers = pool.size
        n_wanted = None
        if self._options.asynchronous:
            n_wanted = max(n_workers + pool.backlog - self._n_out, 0)
        ids = search.ask(n_wanted)
        if len(ids):
            self._send(search, ids)
            self._advice.see_workers(n_workers)
            if writers is not None:
                writers.after_sending(n_workers)

        self._receive(search, writers, n_workers)
        search.advance()
        if writers is not None:
            writers.after_breeding(n_workers)
        if search.generations > generations_before:
            work_folders.tidy(self._function, search)
            self._show(search, watch)
        if self._interrupts.happened:
            search.stop(Stop.INTERRUPTED)

    def _send(self, search: Search, ids: Array) -> None:
        if len(ids):
            self._evaluator.send(ids, search.history.get("x", ids))
            self._n_out += len(ids)

    def _receive(self, search: Search, writers: Writers | None, n_workers: int) -> None:
        """Wait for one evaluation. If the run is asynchronous, take all others that have ended."""
        until_next_write = None if writers is None else writers.while_waiting()
        seconds = LONGEST_WAIT if until_next_write is None else max(until_next_write, 1e-6)
        while self._n_out and not search.done:
            received = self._interrupts.call_interruptibly(self._evaluator.receive, seconds)
            if received is None:
                return
            self._n_out -= len(received.ids)
            self._take(search, received)
            if writers is not None:
                writers.after_evaluation(received.outcome.seconds, n_workers)
            if not self._options.asynchronous:
                return
            seconds = 0

    def _take(self, search: Search, received: Received) -> None:
        outcome = received.outcome
        if isinstance(outcome, Failure):
            self._take_failure(search, received, outcome)
            return
        self._has_had_values = True
        search.tell(received.ids, outcome)
        self._watchdog.see_readings(outcome)
        self._advice.see_evaluation(outcome.seconds)

    def _take_failure(self, search: Search, received: Received, failure: Failure) -> None:
        """Tell the search of a failure, or raise if that is to stop the run."""
        if isinstance(failure.error, ShapeError) and not self._has_had_values:
            # This is no flaky simulator but a wrong declaration, which skipping would hide.
            raise ValueError(f"the function does not match the problem: {failure.error}")
        schema = self._setup.problem.schema
        ids, x, _ = received
        text = f"{failure.text} (at {schema.design_text(x[0])})"
        is_fatal = failure.error is not None and self._options.on_error == "raise"
        if is_fatal and not search.would_retry(ids):
            raise _evaluation_error(text, schema.for_user(x)[0], failure) from failure.error

        if failure.needs_warning and not self._has_warned_of_failure:
            self._has_warned_of_failure = True
            warn(f"an evaluation failed, and the run goes on: {text}")
        no_values = np.full((len(ids), sum(schema.layout)), np.nan)
        search.tell(ids, Readings(x, no_values, seconds=failure.seconds, error=failure.text))
        self._watchdog.see_failure(failure)
        if self._watchdog.is_hopeless(search.history):
            search.stop(Stop.FAILURES)

    def _take_the_last(self, search: Search) -> None:
        """Take the readings that have just ended, but no failure, which the stop may cause."""
        with suppress(Exception):  # The workers may be what has gone wrong.
            while self._n_out:
                received = self._evaluator.receive(0)
                if received is None:
                    return
                self._n_out -= len(received.ids)
                if isinstance(received.outcome, Readings):
                    search.tell(received.ids, received.outcome)

    def _show(self, search: Search, watch: Watch | None) -> None:
        """Show the watch a generation that has ended, and stop the search if it says so."""
        if watch is None:
            return
        try:
            says_stop = self._interrupts.call_interruptibly(watch, search)
        except StopIteration:  # This is SciPy's way to stop.
            says_stop = True
        if says_stop:
            search.stop(Stop.CALLBACK)


def _evaluation_error(text: str, design: Any, failure: Failure) -> EvaluationError:
    error = EvaluationError(f"an evaluation raised {text}")
    error.x = design
    error.add_note('on_error="skip" would go on.')
    if failure.error is not None and failure.error.__traceback__ is None:
        failure.error.add_note(f"In the worker:\n{failure.details}")
    return error
