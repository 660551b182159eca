"""`minimize`: ask, evaluate and tell until the run is done, and lose nothing on the way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from deap.base import Toolbox

from . import checkpoint as checkpoints
from .evaluation import Evaluate, EvaluationError, evaluator
from .interrupts import Interrupts
from .operators.population import Array, evaluated
from .optimizer import Optimizer
from .problems import Problem
from .problems.checks import choice, positive_number
from .problems.outputs import ShapeError
from .result import Result
from .signs import inward
from .storage import PathLike
from .tasks import Failure

# Seconds of running for each second of writing checkpoints.
WORK_PER_SAVE = 20


def minimize(
    problem: Problem,
    *,
    preset: str | None = None,
    toolbox: Toolbox | None = None,
    max_evals: int | None = None,
    ngen: int | None = None,
    max_time: float | None = None,
    patience: int | None = None,
    pop_size: int = 100,
    seed: int | None = None,
    x0: Any = None,
    workers: Any = None,
    timeout: float | None = None,
    on_error: str = "raise",
    checkpoint: PathLike | None = None,
    keep_history: bool = False,
    callback: Callable[[Result], bool | None] | None = None,
    progress: bool = False,
) -> Result:
    """Find the feasible non-dominated designs of `problem`.

    Args:
        preset: `plus` (the default), `paper`, `nsga2`, `ismoea` or `ccmo`.
        toolbox: your own operators, from `make_toolbox`, in place of a preset.
        max_evals: evaluations, never exceeded. With no limit given, a run has 100 generations.
        ngen: generations after the first, random one.
        max_time: seconds for this call, checked after each evaluation.
        patience: stop after this many generations in which the front gains nothing.
        pop_size: the most designs that the front holds.
        seed: repeats the run bit for bit. If none is given, `result.seed` has the one drawn.
        x0: designs to start from: rows, an earlier `Result`, or the path of a CSV file.
        workers: a number of processes (-1 for all cores), an executor or a Dask client.
        timeout: seconds after which one evaluation is ended and counted as failed.
        on_error: on an exception, "raise" an `EvaluationError` or "skip" the design as failed.
        checkpoint: a file to keep the run in. If it exists, the run continues from it.
        keep_history: keep every evaluation in `result.history`.
        callback: gets the result so far after each generation, and returns True to stop.
        progress: show a progress bar.
    """
    on_error = choice("on_error", on_error, ("raise", "skip"))
    timeout = None if timeout is None else positive_number("timeout", timeout)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    optimizer = Optimizer(
        problem,
        preset=preset,
        toolbox=toolbox,
        max_evals=max_evals,
        ngen=ngen,
        max_time=max_time,
        patience=patience,
        pop_size=pop_size,
        seed=seed,
        x0=x0,
        keep_history=keep_history,
    )
    driver = Driver(optimizer, on_error, None if checkpoint is None else Path(checkpoint))
    watch = None if callback is None else lambda: callback(optimizer.result())
    with driver.evaluating(workers, timeout) as evaluate:
        driver.resume(evaluate, seed_given=seed is not None)
        driver.run(evaluate, watch, progress)
    return optimizer.result()


class Driver:
    """Does an optimizer's evaluations. The two are one mechanism, and share their insides."""

    def __init__(self, optimizer: Optimizer, on_error: str, path: Path | None = None) -> None:
        self.optimizer, self.on_error, self.path = optimizer, on_error, path
        self.problem = optimizer._problem
        self.next_save = 0.0
        self.shape_is_right = False

    def evaluating(self, workers: Any, timeout: float | None) -> AbstractContextManager[Evaluate]:
        toolbox, species = self.optimizer._toolbox, self.optimizer._state.run.species
        return evaluator(self.problem, toolbox, species, workers, timeout)

    def resume(self, evaluate: Evaluate, *, seed_given: bool) -> None:
        """Continue from the checkpoint, if there is one."""
        if self.path is None or not self.path.exists():
            return
        saved = checkpoints.read(self.path)
        self.optimizer._resume(saved, seed_given=seed_given)
        run, batch = saved.state.run, saved.state.batch
        known = run.feasible + run.infeasible
        if batch is not None:
            known += evaluated(inward(self.problem, batch.children.x, batch.values))
        self.shape_is_right = len(known) > 0
        if saved.function == self.optimizer._function or not len(known):
            return
        # The code has changed. One design tells a mended simulator from another problem.
        then = known[len(known) // 2 :][:1]
        ((_, outcome),) = evaluate(then.x)
        if not isinstance(outcome, Failure):
            now = inward(self.problem, then.x, outcome)
            if not np.allclose(np.hstack((then.f, then.g)), np.hstack((now.f, now.g)), 1e-6, 1e-12):
                raise ValueError(
                    f"{self.path} is a checkpoint from another problem: the function has changed, "
                    "and gives other values for a stored design. If that is only noise, accept "
                    "the new function with Optimizer.load(path, problem).save(path)"
                )

    def run(self, evaluate: Evaluate, watch: Callable[[], Any] | None, progress: bool) -> None:
        """Run to the end. `watch` is called after each generation, and stops the run if true."""
        optimizer, state = self.optimizer, self.optimizer._state
        with Interrupts() as interrupts, _progress_bar(optimizer, progress) as show:
            self.save()
            while not optimizer.done:
                batch, generations = state.batch, len(state.log)
                assert batch is not None
                waiting = (~batch.told).nonzero()[0]
                with closing(evaluate(batch.children.x.take(waiting, 0))) as outcomes:
                    while not optimizer.done and (
                        step := interrupts.allowing(next, outcomes, None)
                    ):
                        rows, values = waiting[step[0]], step[1]
                        if isinstance(values, Failure):
                            values = self.failed(batch.children.x[rows[0]], values)
                        else:
                            self.shape_is_right = True
                        optimizer._accept(rows, values)
                        show()
                        if time.monotonic() >= self.next_save:
                            self.save()
                if watch is not None and len(state.log) > generations:
                    self.consult(interrupts, watch)
                if interrupts.happened and not optimizer.done:
                    optimizer._status = "interrupted"
            self.save()

    def consult(self, interrupts: Interrupts, watch: Callable[[], Any]) -> None:
        try:
            stop = interrupts.allowing(watch)
        except StopIteration:  # SciPy's way to stop
            stop = True
        except Exception:
            self.save()
            raise
        if stop and not self.optimizer.done:
            self.optimizer._status = "callback"

    def failed(self, x: Array, failure: Failure) -> Array:
        """The values of a failed evaluation, unless it is to stop the run."""
        if isinstance(failure.error, ShapeError) and not self.shape_is_right:
            # Not a flaky simulator but a wrong declaration: skipping would hide it.
            raise ValueError(f"the function does not match the problem: {failure.error}")
        design = ", ".join(f"{n}={float(v)!r}" for n, v in zip(self.problem.variable_names[:30], x))
        text = f"{failure.text} (at {design}{', ...' * (len(x) > 30)})"
        state = self.optimizer._state
        if failure.error is None or self.on_error == "skip":
            state.first_error = state.first_error or text
            return np.full(sum(self.problem.layout), np.nan)

        self.save()
        self.optimizer._status = "error"
        error = EvaluationError(f"an evaluation raised {text}")
        error.x, error.result = x.copy(), self.optimizer.result()
        error.add_note('The work so far is in this error\'s .result; on_error="skip" would go on.')
        if failure.error.__traceback__ is None:
            failure.error.add_note(f"In the worker:\n{failure.details}")
        raise error from failure.error

    def save(self) -> None:
        if self.path is not None:
            began = time.monotonic()
            self.optimizer.save(self.path)
            self.next_save = time.monotonic() + WORK_PER_SAVE * (time.monotonic() - began)


@contextmanager
def _progress_bar(optimizer: Optimizer, wanted: bool) -> Iterator[Callable[[], None]]:
    if not wanted:
        yield lambda: None
        return
    from tqdm import tqdm

    state, budget = optimizer._state, optimizer._budget

    def spent() -> int:
        return state.n_evals + (int(state.batch.told.sum()) if state.batch else 0)

    by_generation = budget.max_evals is None and budget.ngen is not None
    count: Callable[[], int] = (lambda: state.run.generation) if by_generation else spent
    total, unit = (budget.ngen, "gen") if by_generation else (budget.max_evals, "eval")
    with tqdm(total=total, initial=count(), unit=unit, leave=False, miniters=0) as bar:

        def show() -> None:
            feasible = state.log[-1]["feasible"] if state.log else 0
            bar.set_postfix_str(f"{spent():,} evaluated, {feasible} feasible kept", refresh=False)
            bar.update(count() - bar.n)

        yield show
