"""A preset says which operator goes into each slot of a toolbox."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from deap.base import Toolbox

from . import operators as op
from .operators.plus import pace
from .operators.thrifty import initial_design
from .operators.thrifty.acquisition import MIN_BATCH
from .operators.thrifty.limits import too_large
from .problems import Problem

DEFAULT_PRESET = "plus"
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


def _one_population(toolbox: Toolbox, run: op.Run) -> int:
    return run.pop_size


def _never_too_large(problem: Problem, max_evals: int | None) -> str | None:
    return None


class Traits(NamedTuple):
    """Traits are what a search must know of an algorithm, beyond its operators.

    Attributes:
        first_size: It gives the number of designs in the first generation.
        as_published: Whether a repeated design is evaluated again. Replacing it would be a
            mutation, and so another algorithm.
        breeds_own: Whether the user's `mate` and `mutate` breed, so that children must stay as
            they are made.
        estimates: Whether the archives hold estimates, and so take every reading of a design.
        recalls: Whether a design that has left the archives may come back.
        refusal: It says why a problem with a budget is too large for the algorithm, if it is.
        max_pop_size: The largest population that it can handle.
        usual_batch: How many designs it breeds at a time, if that is only a few.
        usual_evals: A budget of the size that it is made for.
    """

    first_size: Callable[[Toolbox, op.Run], int] = _one_population
    as_published: bool = False
    breeds_own: bool = False
    estimates: bool = False
    recalls: bool = False
    refusal: Callable[[Problem, int | None], str | None] = _never_too_large
    max_pop_size: int = 200_000
    usual_batch: int | None = None
    usual_evals: int = 10_000


class Preset(NamedTuple):
    """A preset has an operator, or an operator and its parameters, for each of its `slots`.

    On a noisy problem, the operators of `if_noisy` take the place of some.
    """

    slots: dict[str, Any]
    traits: Traits = Traits()
    if_noisy: dict[str, Any] | None = None


def _first_size_of_plus(toolbox: Toolbox, run: op.Run) -> int:
    is_paced = getattr(toolbox.update_archives, "keywords", {}).get("pace", True)
    return pace.first_size(run) if is_paced else run.pop_size


def _first_size_of_thrifty(toolbox: Toolbox, run: op.Run) -> int:
    return initial_design.first_size(run)


def _why_too_large_for_models(problem: Problem, max_evals: int | None) -> str | None:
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
            refusal=_why_too_large_for_models,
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

# These are the traits that an operator brings to any toolbox that it is swapped into.
_COMPARES_ALL_PAIRS = {"max_pop_size": 2_000}
OPERATOR_TRAITS: dict[op.ArrayOperator, dict[str, Any]] = {
    op.breed_own: {"breeds_own": True},
    op.select_on_models: {"refusal": _why_too_large_for_models},
    op.update_archives_noisy: {"estimates": True, "recalls": True},
    op.update_archives_thrifty: {"recalls": True},
    op.survive_ccmo: _COMPARES_ALL_PAIRS,
    op.survive_ismoea: _COMPARES_ALL_PAIRS,
    op.survive_imtcmo: _COMPARES_ALL_PAIRS,
    op.survive_rdex: _COMPARES_ALL_PAIRS,
}
