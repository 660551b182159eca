"""Evaluating a search's designs until it is done, and losing nothing on the way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .core import checkpoint
from .core.search import Search
from .core.signs import inward
from .evaluation.interrupts import Interrupts
from .evaluation.routes import Evaluate, EvaluationError
from .evaluation.tasks import Failure
from .operators.kernels.arrays import Array
from .problems.outputs import ShapeError

# Seconds of running for each second of writing checkpoints.
WORK_PER_SAVE = 20


class Driver:
    """Does a search's evaluations, and keeps its checkpoint at `path`."""

    def __init__(
        self, search: Search, evaluate: Evaluate, on_error: str, path: Path | None = None
    ) -> None:
        self.search, self.evaluate, self.on_error, self.path = search, evaluate, on_error, path
        self.next_save = 0.0
        self.shape_is_right = False

    def resume(self, *, seed_given: bool) -> None:
        """Continue from the checkpoint, if there is one."""
        if self.path is None or not self.path.exists():
            return
        saved = checkpoint.read(self.path)
        self.search.resume(saved, seed_given=seed_given)
        known = self.search.kept()
        self.shape_is_right = len(known) > 0
        if saved.function == self.search.function or not len(known):
            return
        # The code has changed. One design tells a mended simulator from another problem.
        then = known[len(known) // 2 :][:1]
        ((_, outcome),) = self.evaluate(then.x)
        if not isinstance(outcome, Failure):
            now = inward(self.search.problem, then.x, outcome)
            if not np.allclose(np.hstack((then.f, then.g)), np.hstack((now.f, now.g)), 1e-6, 1e-12):
                raise ValueError(
                    f"{self.path} is a checkpoint from another problem: the function has changed, "
                    "and gives other values for a stored design. If that is only noise, accept "
                    "the new function with Optimizer.load(path, problem).save(path)"
                )

    def run(self, watch: Callable[[], Any] | None, progress: bool) -> None:
        """Run to the end. `watch` is called after each generation, and stops the run if true."""
        search = self.search
        with Interrupts() as interrupts, _progress_bar(search, progress) as show:
            self.save()
            while not search.done:
                (tickets, x), last = search.waiting(), search.progress().log
                with closing(self.evaluate(x)) as outcomes:
                    while not search.done and (step := interrupts.allowing(next, outcomes, None)):
                        rows, outcome = step
                        self.take(tickets[rows], x[rows[0]], outcome)
                        show()
                        if time.monotonic() >= self.next_save:
                            self.save()
                if watch is not None and search.progress().log != last:
                    self.consult(interrupts, watch)
                if interrupts.happened:
                    search.stop("interrupted")
            self.save()

    def consult(self, interrupts: Interrupts, watch: Callable[[], Any]) -> None:
        try:
            stop = interrupts.allowing(watch)
        except StopIteration:  # SciPy's way to stop
            stop = True
        except Exception:
            self.save()
            raise
        if stop:
            self.search.stop("callback")

    def take(self, tickets: Array, x: Array, outcome: Array | Failure) -> None:
        """Pass values on to the search. A failure, at the design `x`, may stop the run instead."""
        search, problem = self.search, self.search.problem
        if not isinstance(outcome, Failure):
            self.shape_is_right = True
            search.accept(tickets, outcome)
            return
        if isinstance(outcome.error, ShapeError) and not self.shape_is_right:
            # Not a flaky simulator but a wrong declaration: skipping would hide it.
            raise ValueError(f"the function does not match the problem: {outcome.error}")
        design = ", ".join(f"{n}={float(v)!r}" for n, v in zip(problem.variable_names[:30], x))
        text = f"{outcome.text} (at {design}{', ...' * (len(x) > 30)})"
        if outcome.error is None or self.on_error == "skip":
            search.accept(tickets, np.full(sum(problem.layout), np.nan), error=text)
            return

        self.save()
        search.stop("error")
        error = EvaluationError(f"an evaluation raised {text}")
        error.x, error.result = x.copy(), search.result()
        error.add_note('The work so far is in this error\'s .result; on_error="skip" would go on.')
        if outcome.error.__traceback__ is None:
            outcome.error.add_note(f"In the worker:\n{outcome.details}")
        raise error from outcome.error

    def save(self) -> None:
        if self.path is not None:
            began = time.monotonic()
            self.search.save(self.path)
            self.next_save = time.monotonic() + WORK_PER_SAVE * (time.monotonic() - began)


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
