"""A preset is a toolbox with certain operators registered."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from deap.base import Toolbox
from numpy.typing import ArrayLike

from . import operators as op
from .core.state import new_run
from .evaluation.evaluator import ProblemFunction
from .operators.plus import pace
from .operators.thrifty import initial_design
from .operators.thrifty.acquisition import MIN_BATCH
from .operators.thrifty.limits import too_large
from .problems import Problem
from .problems.checks import choice
from .problems.warnings import warn
from .traits import Traits

SLOTS = (
    "population",
    "select",
    "migrate_disturb",
    "recombine_nearest_feasible",
    "de_mutate",
    "mutate",
    "repair",
    "update_archives",
)


class Preset(NamedTuple):
    """Each of `slots` has an operator, or an operator and its parameters.

    On a noisy problem, `if_noisy` takes the place of some.
    """

    slots: dict[str, Any]
    traits: Traits = Traits()
    if_noisy: dict[str, Any] | None = None


def _first_size_of_plus(toolbox: Toolbox, run: op.Run) -> int:
    is_paced = getattr(toolbox.update_archives, "keywords", {}).get("pace", True)
    return pace.first_size(run) if is_paced else run.pop_size


def _first_size_of_thrifty(toolbox: Toolbox, run: op.Run) -> int:
    return initial_design.first_size(run)


def _too_large_for_models(problem: Problem, max_evals: int | None) -> str | None:
    return too_large(*problem.layout, problem.n_var, max_evals)


_NSGA2: dict[str, Any] = {
    "select": op.select_by_order,
    "migrate_disturb": op.crossover_sbx,
    "mutate": op.mutate_polynomial,
    "repair": op.repair,
    "update_archives": op.survive_nsga2,
}

PRESETS = {
    "plus": Preset(
        {
            "select": op.select_sparse,
            "migrate_disturb": op.migrate_adaptive,
            "recombine_nearest_feasible": op.recombine_by_model,
            "de_mutate": op.de_mutate_both,
            "mutate": op.mutate_reset,
            "repair": op.repair_inside,
            "update_archives": op.update_archives_plus,
        },
        Traits(first_size=_first_size_of_plus),
        {"mutate": op.mutate_and_resample, "update_archives": op.update_archives_noisy},
    ),
    "thrifty": Preset(
        {
            "population": op.sample_latin,
            "select": op.select_on_models,
            "migrate_disturb": op.migrate_by_gain,
            "repair": op.repair,
            "update_archives": op.update_archives_thrifty,
        },
        Traits(
            first_size=_first_size_of_thrifty,
            refusal=_too_large_for_models,
            usual_batch=MIN_BATCH,
            usual_evals=100,
        ),
        {
            "mutate": (op.mutate_and_resample, {"rate": 0, "share": 0.1, "last": 0.08}),
            "update_archives": op.update_archives_noisy,
        },
    ),
    "paper": Preset(
        {
            "select": op.select,
            "migrate_disturb": op.migrate_disturb,
            "recombine_nearest_feasible": op.recombine_nearest_feasible,
            "de_mutate": op.de_mutate,
            "repair": op.repair,
            "update_archives": op.update_archives,
        },
        Traits(as_published=True),
    ),
    "own": Preset(
        {
            "select": op.select_sparse,
            "migrate_disturb": op.breed_own,
            # Helpers do not breed: as parents, they slowed a knapsack and did not help a tour.
            "update_archives": (op.update_archives_plus, {"relax": False}),
        },
        Traits(breeds_own=True),
    ),
    "nsga2": Preset(_NSGA2),
    "ismoea": Preset(_NSGA2 | {"update_archives": op.survive_ismoea}),
    "ccmo": Preset(
        _NSGA2
        | {
            "migrate_disturb": (op.crossover_sbx, {"crossover_rate": 1.0, "share": 0.5}),
            "recombine_nearest_feasible": op.breed_helpers,
            "update_archives": op.survive_ccmo,
        }
    ),
    "imtcmo": Preset(
        {
            "select": op.select_each,
            "migrate_disturb": op.breed_imtcmo,
            "mutate": op.mutate_polynomial,
            "repair": op.repair,
            "update_archives": op.survive_imtcmo,
        },
        Traits(as_published=True),
    ),
    "rdex": Preset(
        {
            "select": op.select_each,
            "migrate_disturb": op.breed_rdex,
            "repair": op.repair,
            "update_archives": op.survive_rdex,
        },
        Traits(as_published=True),
    ),
}
# The traits that an operator brings to any toolbox that it is swapped into.
_COMPARES_ALL_PAIRS = {"most_population": 2_000}
OPERATOR_TRAITS: dict[op.ArrayOperator, dict[str, Any]] = {
    op.breed_own: {"breeds_own": True},
    op.select_on_models: {"refusal": _too_large_for_models},
    op.update_archives_noisy: {"estimates": True},
    op.survive_ccmo: _COMPARES_ALL_PAIRS,
    op.survive_ismoea: _COMPARES_ALL_PAIRS,
    op.survive_imtcmo: _COMPARES_ALL_PAIRS,
    op.survive_rdex: _COMPARES_ALL_PAIRS,
}
DEFAULT_PRESET = "plus"


def make_toolbox(problem: Problem, preset: str = DEFAULT_PRESET) -> Toolbox:
    """A toolbox for `problem`, with the preset's operators, `population` and `evaluate`."""
    require_problem(problem)
    toolbox = Toolbox()
    register_operators(toolbox, problem.low, problem.up, preset)
    if problem.noisy:
        for slot, entry in (PRESETS[toolbox.preset].if_noisy or {}).items():
            _register(toolbox, slot, entry)
    toolbox.problem = problem
    toolbox.register("new_run", new_run, problem)
    sample = PRESETS[toolbox.preset].slots.get("population", op.sample_uniform)
    toolbox.register("population", sample.at_home_in(toolbox))
    toolbox.register("evaluate", ProblemFunction(problem))
    return toolbox


def register_operators(
    toolbox: Toolbox,
    low: ArrayLike,
    up: ArrayLike,
    preset: str = DEFAULT_PRESET,
    *,
    integrality: ArrayLike | None = None,
) -> None:
    """Fill the slots of your own toolbox with the preset's operators, and empty the others.

    `population`, `evaluate`, `constraints` and `map` stay yours. `low`, `up` and `integrality` are
    each one value for all variables, or one per variable. `toolbox.new_run()` then makes a `Run`
    for a loop of your own. The preset "own" breeds with your `mate` and `mutate`, and keeps them.
    """
    preset = choice("preset", preset, PRESETS)
    sizes = {np.asarray(value).size for value in (low, up, integrality)} - {1}
    if len(sizes) > 1:
        raise ValueError(f"low, up and integrality differ in length: {sorted(sizes)}")
    n = max(sizes, default=1)
    bounds = np.column_stack((np.broadcast_to(low, n), np.broadcast_to(up, n)))
    box = Problem(None, bounds, 1, integrality=integrality)  # type: ignore[arg-type]

    theirs = [slot for slot in ("mate", "mutate") if _is_users(toolbox, slot)]
    slots, traits, _ = PRESETS[preset]
    toolbox.preset, toolbox.traits, toolbox.box = preset, traits, box
    if not traits.breeds_own:
        warn_of_unused(toolbox, theirs)
    toolbox.register("new_run", new_run, box)
    for slot in SLOTS[1:]:
        entry = slots.get(slot)
        if entry is not None:
            _register(toolbox, slot, entry)
        elif hasattr(toolbox, slot) and not (traits.breeds_own and slot in theirs):
            toolbox.unregister(slot)


def _register(toolbox: Toolbox, slot: str, entry: Any) -> None:
    operator, parameters = entry if isinstance(entry, tuple) else (entry, {})
    toolbox.register(slot, operator.at_home_in(toolbox), **parameters)


def _is_users(toolbox: Toolbox, slot: str) -> bool:
    """Whether the slot holds something that no preset put there."""
    operator = getattr(getattr(toolbox, slot, None), "func", None)
    is_presets = isinstance(operator, op.ArrayOperator) and operator.toolbox is not None
    return hasattr(toolbox, slot) and not is_presets


def warn_of_unused(toolbox: Toolbox, slots: list[str]) -> None:
    """Once for a toolbox."""
    if slots and not hasattr(toolbox, "unused"):
        toolbox.unused = slots
        after = " A mutate that is registered after register_operators is used."
        warn(
            f"your {' and '.join(slots)} will not be used: only the preset 'own' breeds with "
            f"{'them' if slots[1:] else 'it'}.{after * ('mutate' in slots)}"
        )


def traits_of(toolbox: Toolbox) -> Traits:
    """The preset's, and those that the operators now in its slots bring."""
    traits = getattr(toolbox, "traits", Traits())
    operators = [getattr(getattr(toolbox, slot, None), "func", None) for slot in SLOTS]
    functions = [each.function for each in operators if isinstance(each, op.ArrayOperator)]
    for operator, brought in OPERATOR_TRAITS.items():
        if operator.function in functions:
            traits = traits._replace(**brought)
    return traits


def starts_from_given(toolbox: Toolbox) -> bool:
    """Whether given designs get no random ones beside them, which may be of another kind."""
    return traits_of(toolbox).breeds_own and not _is_users(toolbox, "population")


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a Problem, not {type(problem).__name__}: "
            "make one with Problem(...), problems.get(name) or problems.from_pymoo(p)"
        )
