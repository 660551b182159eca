"""`minimize` is a whole run in one call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from deap.base import Toolbox

from .arguments import new_setup
from .evaluation.driver import EvaluationOptions
from .io.files import PathLike
from .problems import Problem
from .results.messages import Remarks
from .results.result import Result
from .running import run_to_the_end, watch_for
from .search.budget import Budget
from .storage.store import StoreOptions
from .toolbox_checks import toolbox_for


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
    known: Any = None,
    workers: Any = None,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    retries: int = 0,
    record: PathLike | None = None,
    checkpoint: PathLike | None = None,
    keep_history: bool = False,
    callback: Callable[[Result], bool | None] | None = None,
    progress: bool = False,
    stats: Any = None,
) -> Result:
    """Find the feasible non-dominated designs of a problem.

    Args:
        problem: The problem to solve.
        preset: `plus` (the default), `thrifty` for a slow function, `paper`, or a baseline.
        toolbox: Your own operators, from `make_toolbox`, in place of a preset.
        max_evals: The most evaluations. With no limit given, a run has 100 generations.
        ngen: The number of generations after the first, random one.
        max_time: The seconds that this call may take. It is checked after each evaluation.
        patience: Stop after this many generations in which neither archive makes progress.
        pop_size: The most designs that the front holds.
        seed: The same seed gives the same run. If none is given, `result.seed` has the one drawn.
        x0: Designs to start from: rows, an earlier `Result`, or a CSV file or a workbook.
        known: Designs with their values, in the same forms. They cost no evaluation.
        workers: A number of processes (-1 for all cores), an executor or a Dask client.
        asynchronous: Give a free worker a new design at once. The run then cannot be repeated.
        timeout: The seconds after which one evaluation is ended and counted as failed.
        on_error: On an exception, "raise" an `EvaluationError`, or "skip" the design as failed.
        retries: How often a failed design is tried again. Each try counts in the budget.
        record: A SQLite file that keeps every evaluation. A later call goes on from all that it
            holds, even with other bounds, limits, objectives or settings.
        checkpoint: A file to keep the search in. If it exists, the run continues bit for bit.
        keep_history: Keep every evaluation in `result.history`, with its `result.lineage`.
        callback: It gets the result so far after each generation, and returns True to stop.
        progress: Show a progress bar.
        stats: DEAP's `Statistics`, for `result.logbook`. It is compiled on the feasible archive,
            or on the infeasible one while nothing is feasible.

    Returns:
        The result. An error that ends the run has the work so far in its attribute `result`.

    Example:
        >>> import cmboa_deap as cmboa
        >>> result = cmboa.minimize(cmboa.problems.get("tnk"), preset="paper", ngen=10, seed=1)
        >>> result.success, result.n_evals
        (True, 1300)
    """
    is_default_preset = preset is None and toolbox is None
    evaluation = EvaluationOptions(
        workers, bool(asynchronous), timeout, on_error, progress, is_default_preset
    )
    remarks = Remarks()
    watch = watch_for(callback, remarks)
    setup = new_setup(
        problem,
        toolbox_for(problem, preset, toolbox),
        Budget(max_evals, ngen, max_time, patience),
        remarks,
        pop_size=pop_size,
        seed=seed,
        x0=x0,
        known=known,
        keep_history=keep_history,
        retries=retries,
        has_record=record is not None,
        stats=stats,
    )
    has_files = record is not None or checkpoint is not None
    files = StoreOptions(record, checkpoint) if has_files else None
    return run_to_the_end(setup, remarks, evaluation, files, watch)
