"""`minimize`: a whole run in one call."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from deap.base import Toolbox

from .advice import Advice
from .arguments import new_search
from .campaign import Campaign, Keeping
from .core.budget import Budget
from .driver import Driver
from .evaluation.evaluator import Evaluator, has_own_map, users_function
from .io.files import PathLike
from .presets import traits_of
from .problems import Problem
from .problems.checks import choice, positive_number
from .results.result import Result
from .toolbox import species_for, toolbox_for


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
    record: PathLike | Keeping | None = None,
    checkpoint: PathLike | None = None,
    keep_history: bool = False,
    callback: Callable[[Result], bool | None] | None = None,
    progress: bool = False,
) -> Result:
    """Find the feasible non-dominated designs of `problem`.

    An error that ends the run has the work so far in its attribute `result`.

    Args:
        preset: `plus` (the default), `thrifty` for a slow function, `paper`, or a baseline.
        toolbox: your own operators, from `make_toolbox`, in place of a preset.
        max_evals: evaluations, never exceeded. With no limit given, a run has 100 generations.
        ngen: generations after the first, random one.
        max_time: seconds for this call, checked after each evaluation.
        patience: stop after this many generations in which the front gains nothing.
        pop_size: the most designs that the front holds.
        seed: repeats the run bit for bit. If none is given, `result.seed` has the one drawn.
        x0: designs to start from: rows, an earlier `Result`, or a CSV file or a workbook.
        known: designs with their values, in the same forms. They cost no evaluation.
        workers: a number of processes (-1 for all cores), an executor or a Dask client.
        asynchronous: give a free worker a new design at once. The run then cannot be repeated.
        timeout: seconds after which one evaluation is ended and counted as failed.
        on_error: on an exception, "raise" an `EvaluationError` or "skip" the design as failed.
        retries: how often a failed design is tried again. Each try counts in the budget.
        record: a SQLite file that keeps every evaluation. A later call goes on from all that it
            holds, even with other bounds, limits, objectives or settings.
        checkpoint: a file to keep the search in. If it exists, the run continues bit for bit.
        keep_history: keep every evaluation in `result.history`.
        callback: gets the result so far after each generation, and returns True to stop.
        progress: show a progress bar.
    """
    on_error = choice("on_error", on_error, ("raise", "skip"))
    timeout = None if timeout is None else positive_number("timeout", timeout)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    is_default = preset is None and toolbox is None
    toolbox = toolbox_for(problem, preset, toolbox)
    if asynchronous and has_own_map(toolbox):
        raise ValueError("toolbox.map waits for all its designs: use workers with asynchronous")
    budget = Budget(max_evals, ngen, max_time, patience)
    advice = Advice(problem, budget, traits_of(toolbox), is_default, bool(asynchronous))
    start: Any = {"pop_size": pop_size, "seed": seed, "x0": x0, "keep_history": keep_history}
    search = new_search(problem, toolbox, budget, known=known, retries=retries, **start)
    watch = None if callback is None else lambda: callback(search.result())
    evaluator = partial(
        Evaluator, problem, toolbox, species_for(problem, toolbox), workers, timeout
    )
    function = users_function(problem, toolbox)
    campaign = Campaign(search, function, record, checkpoint, seed_given=seed is not None)
    with campaign.held():
        driver = Driver(campaign, on_error, asynchronous=bool(asynchronous), advise=advice)
        driver.run(evaluator, watch, progress)
    return search.result()
