"""This module measures what each part of an algorithm is worth, by taking it out."""

from __future__ import annotations

from typing import Any

from ..io.files import PathLike
from ..presets import DEFAULT_PRESET
from .reports.report import Report
from .studies.recipe import Recipe
from .study import Study


def ablate(
    problems: Any,
    out: PathLike,
    *,
    preset: str = DEFAULT_PRESET,
    toolbox: Any = None,
    runs: int = 30,
    max_evals: int | None = None,
    ngen: int | None = None,
    workers: Any = -1,
    progress: bool = False,
) -> Report:
    """Run an algorithm whole and then without each of its parts, and report what each is worth.

    A part's worth is the mean hypervolume ratio that is lost without it.

    Args:
        problems: The problems, in any form that `Study` takes.
        out: The folder for the runs and the report. Runs that it already holds are reused.
        preset: The name of the preset to take apart.
        toolbox: Your own algorithm, in place of a preset: a toolbox, a function that makes one for
            a problem, or the name of either, as in "mine.py:toolbox". Each slot is emptied in turn.
            A slot that you have changed is also given back the operator of the toolbox's preset.
        runs: The number of runs of each variant on each problem, with the seeds 1 to `runs`.
        max_evals: The evaluations of each run. With no budget given, it is 10,000, or 100 for
            `thrifty`. The default is not in generations, since a variant may spend fewer
            evaluations in each.
        ngen: The generations of each run.
        workers: A number of processes (-1 for all cores), an executor or a Dask client.
        progress: Whether to show a progress bar.

    Returns:
        The `Report`. Its folder also has the table of the parts, as `worth.csv`.

    Example:
        >>> from cmboa_deap.experiments import ablate
        >>> report = ablate("constr", "ablation", preset="nsga2", runs=2, ngen=1, workers=1)
        >>> report.rows[-1]["algorithm"]
        'without mutate'
    """
    if toolbox is None:
        whole = {"preset": preset}
    elif preset == DEFAULT_PRESET:
        whole = {"toolbox": toolbox}
    else:
        raise ValueError("give preset or toolbox, not both")
    recipe = Recipe(problems, ablate=whole, runs=runs, max_evals=max_evals, ngen=ngen, title="")
    return Study._from_recipe(recipe).run(out, workers=workers, progress=progress)
