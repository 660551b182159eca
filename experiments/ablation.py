"""This module measures what each part of a preset is worth, by taking it out."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..io.files import PathLike
from ..operators.plus.moves import MOVE_NAMES
from ..presets import DEFAULT_PRESET, PRESETS
from ..problems.checks import choice
from .reports.ablation_page import ablation_page
from .reports.report import Report, write_report
from .reports.words import too_few_runs
from .study import Study, announce, run_studies

# These are the two slots in which `plus` breeds.
_BREEDING_SLOTS = "migrate_disturb", "de_mutate"
# These stay on. A run needs its archives, and with no repair the loop itself clips to the bounds.
_KEPT_SLOTS = "update_archives", "repair"

# For each preset, these are its parts other than whole slots, and the overrides that take them out.
PARTS: dict[str, dict[str, dict[str, Any]]] = {
    "plus": {
        "repair inside": {"repair": "repair"},
        **{
            switch: {"update_archives": {switch: False}}
            for switch in ("top_up", "thinning", "niches", "relax", "restarts", "pace")
        },
        "helpers' children": {slot: {"helper_share": 0} for slot in _BREEDING_SLOTS},
        **{
            f"move {move}": {slot: {"without": [move]} for slot in _BREEDING_SLOTS}
            for move in MOVE_NAMES
        },
    },
    "thrifty": {
        switch: {"select": {switch: False}} for switch in ("warps", "chains", "doubt", "failures")
    },
    "paper": {
        "disturbance": {"migrate_disturb": "migrate_original"},
    },
}

# The report describes each part by its line. A slot's line says what happens without it.
LINES = {
    "population": "The first designs' layout. Without it they are uniformly random.",
    "select": "The choice of parents. Without it they are drawn at random.",
    "migrate_disturb": "The main breeding step. Without it children start as copies.",
    "recombine_nearest_feasible": "The second breeding step, which draws on the second archive.",
    "de_mutate": "The breeding while nothing is feasible. Without it the usual steps run.",
    "mutate": "Random changes to children, after the breeding.",
    "repair inside": "Turns a stray variable back inside its bounds, in place of clipping it.",
    "top_up": "Fills a small front up with the next best points.",
    "thinning": "Cuts a full front by hypervolume, in place of crowding distance.",
    "niches": "Spreads the top-up and the helpers over directions in objective space.",
    "relax": "Lets the helpers, the second archive, violate the constraints.",
    "restarts": "Starts the helpers again from random designs if variables interact.",
    "pace": "Makes generations smaller under 10,000 evaluations.",
    "helpers' children": "The share of each generation that the helpers breed.",
    "move far": "A step by the difference of any two members.",
    "move exchange": "A few variables taken from another member.",
    "move single": "A random step in one variable.",
    "move momentum": "A successful step, carried on.",
    "move model": "The best step on local quadratic models.",
    "move sweep": "A search along the whole range of every variable of one design.",
    "move descent": "A quasi-Newton search, which learns how the variables interact.",
    "warps": "Lets a model fit the logarithm of an output.",
    "chains": "Lets a constraint be modelled on the objectives.",
    "doubt": "Allows for the models' uncertainty in searching and picking.",
    "failures": "A model of where evaluations fail.",
    "disturbance": "The paper's addition to migration: a step by the difference of two members.",
}


def variants(preset: str) -> dict[str, dict[str, Any]]:
    """Return an ablation's algorithms by label: the preset, and then it without each part."""
    parts = {slot: {slot: "off"} for slot in PRESETS[preset].slots if slot not in _KEPT_SLOTS}
    parts |= PARTS.get(preset, {})
    algorithms = {preset: {"preset": preset}}
    for part, overrides in parts.items():
        algorithms[f"without {part}"] = {"preset": preset} | overrides
    return algorithms


def ablate(
    problems: Any,
    out: PathLike,
    *,
    preset: str = DEFAULT_PRESET,
    runs: int = 30,
    max_evals: int | None = None,
    ngen: int | None = None,
    workers: Any = -1,
    progress: bool = False,
) -> Report:
    """Run a preset whole and then without each of its parts, and report what each is worth.

    A part's worth is the mean hypervolume ratio that is lost without it.

    Args:
        problems: The problems, in any form that `Study` takes.
        out: The folder for the runs and the report. Runs that it already holds are reused.
        preset: The name of the preset to take apart.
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
    preset = choice("preset", preset, PRESETS)
    if max_evals is None and ngen is None:
        max_evals = PRESETS[preset].traits.usual_evals
    title = f"Ablation of {preset}"
    study = Study(
        problems, variants(preset), runs=runs, max_evals=max_evals, ngen=ngen, title=title
    )
    out = Path(out).absolute()
    announce(too_few_runs(len(study.seeds), len(study.problems)))
    (scores,) = run_studies([study], out, workers, progress)
    return write_report(out, ablation_page(title, scores, LINES), [scores])
