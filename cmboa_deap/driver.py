"""Evaluating a search's designs until it is done, and losing nothing on the way."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .core import checkpoint
from .core.change_detection import question
from .core.search import Search
from .evaluation.evaluator import EvaluationError, Evaluator
from .evaluation.interrupts import Interrupts
from .evaluation.tasks import Failure
from .operators.kernels.arrays import Array
from .problems.outputs import ShapeError, Values

# Seconds of the workers' time for each second of writing checkpoints.
WORK_PER_SAVE = 20
# Seconds between looks at whether there are more workers to keep busy.
LONGEST_WAIT = 1.0


class Driver:
    """Does a search's evaluations, and keeps its checkpoint at `path`."""

    def __init__(
        self,
        search: Search,
        on_error: str,
        path: Path | None = None,
        *,
        asynchronous: bool = False,
        advise: Callable[[int, float, int], None] = lambda *_: None,
    ) -> None:
        """`advise` is told the evaluations so far, their seconds and the number of workers."""
        self.search, self.on_error, self.path = search, on_error, path
        self.asynchronous, self.advise = asynchronous, advise
        self.n_sent = self.n_taken = self.n_saved = 0
        self.next_save = self.seconds_waited = 0.0
        self.n_workers = 1
        self.shape_is_right = self.saving_fails = self.has_told_news = False

    def run(
        self,
        open_evaluator: Callable[[], Evaluator],
        watch: Callable[[], Any] | None,
        progress: bool,
        *,
        seed_given: bool = True,
    ) -> None:
        """Run to the end. `watch` is called after each generation, and stops the run if true."""
        with Interrupts() as interrupts, closing(open_evaluator()) as evaluator:
            if self.path is not None and self.path.exists():
                self.resume(self.path, evaluator, interrupts, seed_given)
            if self.path is not None and not self.search.done:
                self.search.save(self.path)  # a path that does not work is refused now
            with self.keeping_the_work(), _progress_bar(self.search, progress) as show:
                while not self.search.done:
                    self.step(evaluator, interrupts, watch)
                    show()

    def step(self, evaluator: Evaluator, interrupts: Interrupts, watch: Any) -> None:
        """Send out what is new, and take in the evaluations that end next."""
        search, last = self.search, self.search.generations()
        self.n_workers = evaluator.size
        n_free = max(self.n_workers - (self.n_sent - self.n_taken), 0)
        tickets, x = search.hand_out(n_free if self.asynchronous else None)
        evaluator.send(tickets, x)
        self.n_sent += len(tickets)

        began, is_unsaved = time.monotonic(), self.path is not None and self.n_saved < self.n_taken
        seconds = max(self.next_save - began, 1e-6) if is_unsaved else LONGEST_WAIT
        while self.n_taken < self.n_sent and not search.done:
            received = interrupts.allowing(evaluator.receive, seconds)
            self.seconds_waited += time.monotonic() - began if seconds else 0
            if received:
                self.n_taken += len(received[0])
                self.take(*received)
            if not received or not self.asynchronous:
                break
            seconds = 0  # all that have ended, so that what is bred next knows of them
        self.advise(self.n_taken, self.seconds_waited, self.n_workers)
        if self.n_saved < self.n_taken and time.monotonic() >= self.next_save:
            self.save()
        if watch is not None and search.generations() > last:
            try:
                stop = interrupts.allowing(watch)
            except StopIteration:  # SciPy's way to stop
                stop = True
            if stop:
                search.stop("callback")
        if interrupts.happened:
            search.stop("interrupted")

    @contextmanager
    def keeping_the_work(self) -> Iterator[None]:
        """However the run ends, save it. An error also carries the result."""
        try:
            yield
        except BaseException as error:
            self.search.stop("interrupted" if isinstance(error, KeyboardInterrupt) else "error")
            with suppress(Exception):
                error.result = self.search.result()  # type: ignore[attr-defined]
                error.add_note("The work so far is in this error's .result.")
            self.save()
            raise
        self.save()

    def resume(
        self, path: Path, evaluator: Evaluator, interrupts: Interrupts, seed_given: bool
    ) -> None:
        """Continue from the checkpoint, if the function still gives the values that it holds."""
        search = self.search
        search.resume(checkpoint.read(path, search.problem), seed_given=seed_given)
        search.take_back()
        if (witness := search.witness()) is None:
            return
        self.shape_is_right = True

        def evaluate(x: Array) -> Array | None:
            evaluator.send(np.zeros(1, dtype=int), x)
            *_, outcome = evaluator.receive() or (None,)
            return outcome.table if isinstance(outcome, Values) else None

        verdict = interrupts.allowing(question, search.problem, witness, evaluate)
        if verdict is None:
            search.stop("interrupted")
        elif verdict == "noisy":
            warnings.warn(f"the function is noisy: {path} cannot show a change in it", stacklevel=4)
        elif verdict == "changed":
            raise ValueError(
                f"{path} is a checkpoint from another problem: the function has changed, and gives "
                "other values for a stored design. To go on with it all the same, accept it with "
                "Optimizer.load(path, problem).save(path)"
            )

    def take(self, tickets: Array, x: Array, outcome: Values | Failure) -> None:
        """Pass values on to the search. A failure may stop the run instead."""
        search, problem = self.search, self.search.problem
        if not isinstance(outcome, Failure):
            self.shape_is_right = True
            search.accept(tickets, outcome)
            return
        if isinstance(outcome.error, ShapeError) and not self.shape_is_right:
            # Not a flaky simulator but a wrong declaration: skipping would hide it.
            raise ValueError(f"the function does not match the problem: {outcome.error}")
        form = problem.form
        design = form.designs(x)[0] if form else dict(zip(problem.variable_names, x[0].tolist()))
        place = ", ".join(f"{name}={value!r}" for name, value in list(design.items())[:30])
        text = f"{outcome.text} (at {place}{', ...' * (len(design) > 30)})"
        if outcome.error is None or self.on_error == "skip" or search.has_tries_left(tickets[0]):
            if outcome.is_news and not self.has_told_news:
                self.has_told_news = True
                warnings.warn(f"an evaluation failed, and the run goes on: {text}", stacklevel=2)
            nothing = np.full((1, sum(problem.layout)), np.nan)
            rows = [form.rows(x, nothing)[0] | {"error": outcome.text} | design] if form else None
            search.accept(tickets, Values(nothing, rows), error=text)
            return

        error = EvaluationError(f"an evaluation raised {text}")
        error.x = design if form else x[0].copy()
        error.add_note('on_error="skip" would go on.')
        if outcome.error.__traceback__ is None:
            outcome.error.add_note(f"In the worker:\n{outcome.details}")
        raise error from outcome.error

    def save(self) -> None:
        """A full disk may empty again, so a checkpoint that cannot be written stops nothing."""
        if self.path is None:
            return
        began = time.monotonic()
        try:
            self.search.save(self.path)
            self.saving_fails = False
        except OSError as error:
            if not self.saving_fails or self.search.done:
                then = "it lacks the end of the run" if self.search.done else "the run goes on"
                warnings.warn(f"cannot write {self.path}: {error}; {then}", stacklevel=2)
            self.saving_fails = True
        self.n_saved, now = self.n_taken, time.monotonic()
        self.next_save = now + WORK_PER_SAVE * (now - began) / self.n_workers


@contextmanager
def _progress_bar(search: Search, wanted: bool) -> Iterator[Callable[[], None]]:
    if not wanted:
        yield lambda: None
        return
    from tqdm import tqdm

    budget = search.budget
    by_generation = budget.max_evals is None and budget.ngen is not None

    def count() -> int:
        n_evals, log = search.progress()
        return log.get("gen", 0) if by_generation else n_evals

    total, unit = (budget.ngen, "gen") if by_generation else (budget.max_evals, "eval")
    with tqdm(total=total, initial=count(), unit=unit, leave=False, miniters=0) as bar:

        def show() -> None:
            n_evals, log = search.progress()
            text = f"{n_evals:,} evaluated, {log.get('feasible', 0)} feasible kept"
            bar.set_postfix_str(text, refresh=False)
            bar.update(count() - bar.n)

        yield show
