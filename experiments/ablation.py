"""Taking each of a preset's operators out in turn."""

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

_BREEDERS = "migrate_disturb", "de_mutate"

# What is taken out, and the overrides that do it, beyond switching whole slots off.
PARTS: dict[str, dict[str, dict[str, Any]]] = {
    "plus": {
        "repair inside": {"repair": "repair"},
        **{
            switch: {"update_archives": {switch: False}}
            for switch in ("top_up", "thinning", "niches", "relax", "restarts", "pace")
        },
        "helpers' children": {slot: {"helper_share": 0} for slot in _BREEDERS},
        **{f"move {m}": {slot: {"without": [m]} for slot in _BREEDERS} for m in MOVE_NAMES},
    },
    "thrifty": {
        switch: {"select": {switch: False}} for switch in ("warps", "chains", "doubt", "failures")
    },
    "paper": {
        "disturbance": {"migrate_disturb": "migrate_original"},
    },
}

# What each part is, for the report. A slot's line says what happens without it.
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
    """The preset, and then the preset without each of its parts."""
    # A run cannot do without archives. With no repair, the loop itself clips to the bounds.
    slots = {s: {s: "off"} for s in PRESETS[preset].slots if s not in ("update_archives", "repair")}
    parts = slots | PARTS.get(preset, {})
    without = {f"without {part}": {"preset": preset} | change for part, change in parts.items()}
    return {preset: {"preset": preset}} | without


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
    """Report what each operator of `preset` is worth on `problems`, given as to `Study`.

    The default budget is 10,000 evaluations, or 100 for `thrifty`: not generations, since
    a variant may spend fewer per generation.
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
