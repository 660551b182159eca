"""This module fills a DEAP toolbox with the operators of a preset."""

from __future__ import annotations

from typing import Any

import numpy as np
from deap.base import Toolbox
from numpy.typing import ArrayLike

from .operators import ArrayOperator, Run, sample_uniform
from .operators.individuals.species import Species
from .operators.run import Encoding
from .presets import DEFAULT_PRESET, OPERATOR_TRAITS, PRESETS, SLOTS, Traits
from .problems import Problem
from .problems.checks import choice
from .problems.problem import evaluator_of
from .problems.warnings import warn


def make_toolbox(problem: Problem, preset: str = DEFAULT_PRESET) -> Toolbox:
    """Make a toolbox for a problem, with a preset's operators, `population` and `evaluate`.

    Args:
        problem: The problem that the toolbox is for.
        preset: `plus`, `thrifty`, `paper`, `own`, or a baseline such as `nsga2`.

    Returns:
        A `deap.base.Toolbox`. Register another operator in any slot, and give it to `minimize`.

    Example:
        >>> import cmboa_deap as cmboa
        >>> problem = cmboa.problems.get("tnk")
        >>> toolbox = cmboa.make_toolbox(problem, "paper")
        >>> toolbox.register("migrate_disturb", cmboa.operators.migrate_disturb, omega=0.4)
        >>> result = cmboa.minimize(problem, toolbox=toolbox, ngen=5, seed=1)
        >>> result.settings["operators"]["migrate_disturb"]
        'migrate_disturb(omega=0.4)'
    """
    require_problem(problem)
    toolbox = Toolbox()
    register_operators(toolbox, problem.low, problem.up, preset)
    slots, _, if_noisy = PRESETS[toolbox.preset]
    if problem.noisy and if_noisy:
        for slot, entry in if_noisy.items():
            _register(toolbox, slot, entry)
    toolbox.problem = problem
    toolbox.register("new_run", new_run, problem)
    _register(toolbox, "population", slots.get("population", sample_uniform))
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
    """Fill the slots of your own toolbox with a preset's operators, and empty the other slots.

    Your `population`, `evaluate`, `constraints` and `map` stay as they are. The toolbox also gets
    `new_run`, which makes a `Run` for a loop of your own.

    Args:
        toolbox: The toolbox to change.
        low: The lower bound of all variables, or one for each.
        up: The upper bound of all variables, or one for each.
        preset: As for `make_toolbox`. `own` keeps your `mate` and `mutate`, and breeds with them.
        integrality: Whether variables are whole numbers: one flag for all, or one for each.

    Returns:
        None. The toolbox is changed in place.

    Example:
        >>> import cmboa_deap as cmboa
        >>> from deap import base
        >>> toolbox = base.Toolbox()
        >>> cmboa.register_operators(toolbox, low=0, up=1, preset="paper")
        >>> toolbox.de_mutate.func
        <operator de_mutate>
    """
    preset = choice("preset", preset, PRESETS)
    slots, traits, _ = PRESETS[preset]
    box = _box_of(low, up, integrality)
    users_slots = [slot for slot in ("mate", "mutate") if holds_users_function(toolbox, slot)]
    toolbox.preset = preset
    toolbox.traits = traits
    toolbox.box = box
    if not traits.breeds_own:
        warn_of_unused(toolbox, users_slots)
    toolbox.register("new_run", new_run, box)
    for slot in SLOTS:
        is_kept = slot == "population" or (traits.breeds_own and slot in users_slots)
        if is_kept:
            continue
        if slot in slots:
            _register(toolbox, slot, slots[slot])
        elif hasattr(toolbox, slot):
            toolbox.unregister(slot)


def _box_of(low: ArrayLike, up: ArrayLike, integrality: Any) -> Problem:
    """Return a problem that has only these bounds, which checks them."""
    sizes = {np.asarray(value).size for value in (low, up, integrality)} - {1}
    if len(sizes) > 1:
        raise ValueError(f"low, up and integrality differ in length: {sorted(sizes)}")
    n_var = max(sizes, default=1)
    bounds = np.column_stack((np.broadcast_to(low, n_var), np.broadcast_to(up, n_var)))
    return Problem(None, bounds, 1, integrality=integrality)


def _register(toolbox: Toolbox, slot: str, entry: Any) -> None:
    operator, parameters = entry if isinstance(entry, tuple) else (entry, {})
    toolbox.register(slot, operator.bound_to(toolbox), **parameters)


def holds_users_function(toolbox: Toolbox, slot: str) -> bool:
    """Return whether the slot holds something that no preset put there."""
    operator = getattr(getattr(toolbox, slot, None), "func", None)
    is_from_preset = isinstance(operator, ArrayOperator) and operator.toolbox is not None
    return hasattr(toolbox, slot) and not is_from_preset


def warn_of_unused(toolbox: Toolbox, slots: list[str]) -> None:
    """Say, once for each toolbox, that the user's `mate` or `mutate` will not be called."""
    if not slots or hasattr(toolbox, "unused"):
        return
    toolbox.unused = slots
    pronoun = "them" if len(slots) > 1 else "it"
    message = (
        f"your {' and '.join(slots)} will not be used: only the preset 'own' breeds with {pronoun}."
    )
    if "mutate" in slots:
        message += " A mutate that is registered after register_operators is used."
    warn(message)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a Problem, not {type(problem).__name__}: "
            "make one with Problem(...), problems.get(name) or problems.from_pymoo(p)"
        )


def preset_of(toolbox: Toolbox) -> str:
    return getattr(toolbox, "preset", "custom")


def traits_of(toolbox: Toolbox) -> Traits:
    """Return the preset's traits, with those that the operators now in the slots bring."""
    traits = getattr(toolbox, "traits", Traits())
    operators = [getattr(getattr(toolbox, slot, None), "func", None) for slot in SLOTS]
    functions = [item.function for item in operators if isinstance(item, ArrayOperator)]
    for operator, brought in OPERATOR_TRAITS.items():
        if operator.function in functions:
            traits = traits._replace(**brought)
    return traits


def slots_of(toolbox: Toolbox) -> tuple[str, ...]:
    """Return the slots that a run of this toolbox may call."""
    return (*SLOTS, "mate") if traits_of(toolbox).breeds_own else SLOTS


def species_of(problem: Problem, toolbox: Toolbox | None = None) -> Species:
    """Return the kind of individual that the user's functions get: theirs, under `ea_cmboa`."""
    if hasattr(toolbox, "species"):
        return toolbox.species  # type: ignore[union-attr]
    return Species(
        fitness=tuple(np.where(problem.maximize, 1.0, -1.0).tolist()),
        integers=tuple(np.flatnonzero(problem.integrality).tolist()),
    )


def new_run(problem: Problem, toolbox: Toolbox | None = None, **settings: Any) -> Run:
    """Return a `Run` that has the problem's bounds, signs and kinds of variable."""
    schema = problem.schema
    encoding = Encoding(
        species_of(problem, toolbox),
        unordered=schema.unordered,
        reset_inactive=schema.switches.reset_inactive,
        noisy=problem.noisy,
    )
    if problem.n_eq:
        room = np.repeat([np.inf, schema.eq_tolerance], [problem.n_ineq, 2 * problem.n_eq])
        encoding = encoding._replace(room=room)
    run = Run(schema.low, schema.up, **settings)
    run.encoding = encoding
    return run


class ProblemFunction:
    """This is `toolbox.evaluate` as `make_toolbox` registers it, for one individual."""

    __slots__ = ("problem",)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def __call__(self, individual: Any) -> Any:
        readings = evaluator_of(self.problem)(np.array([list(individual)], dtype=float))
        parts = self.problem.layout.split(readings.values)
        f, g, h = (tuple(part[0].tolist()) for part in parts)
        if h:
            return f, g, h
        return (f, g) if g else f
