"""This module reads an algorithm of a study, which is a preset with overrides, or a toolbox."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from deap.base import Toolbox

from ... import operators
from ...presets import DEFAULT_PRESET, PRESETS, SLOTS
from ...problems import Problem
from ...problems.catalogue.references import resolve
from ...problems.checks import choice, known_keys, whole_number
from ...toolbox import make_toolbox

# A study file can name these operators of ours.
OPERATORS = {
    name: getattr(operators, name)
    for name in operators.__all__
    if isinstance(getattr(operators, name), operators.ArrayOperator)
}
# These keys of a study file set these arguments of `minimize`.
SIZES = {"evals": "max_evals", "generations": "ngen", "pop_size": "pop_size"}
# A study file can set these slots.
_SLOTS = (*SLOTS, "mate")
# The loop passes this many positional arguments to these slots, and one to the others.
_N_ARGUMENTS = {"select": 2, "mate": 2, "recombine_nearest_feasible": 2, "update_archives": 3}


@dataclass
class Algorithm:
    """An `Algorithm` is one of the competitors in a study.

    Attributes:
        toolbox: A function that makes the algorithm's toolbox for a problem.
        sizes: The budget and population size that replace those of the study, if any.
    """

    toolbox: Callable[[Problem], Toolbox]
    sizes: dict[str, int] = field(default_factory=dict)


class _Override(NamedTuple):
    """An `_Override` says what a slot gets. An `operator` of None keeps the preset's operator."""

    operator: Any
    parameters: dict[str, Any]


def read_sizes(table: Mapping[str, Any]) -> dict[str, int]:
    """Return the budget and population size that a table sets, as arguments of `minimize`."""
    sizes = {}
    for key, argument in SIZES.items():
        if key in table:
            minimum = 0 if key == "generations" else 1
            sizes[argument] = whole_number(key, table[key], minimum)
    return sizes


def read_algorithm(label: str, spec: Any, folder: Path) -> Algorithm:
    """Make an algorithm from what the user wrote.

    `spec` is a preset's name, a table of overrides, a toolbox, or a function that makes a toolbox.
    The files that a table names are looked for in `folder`.
    """
    if isinstance(spec, Algorithm):
        return spec
    if isinstance(spec, Toolbox):
        return Algorithm(partial(_fixed_toolbox, spec))
    if callable(spec):
        return Algorithm(spec)
    if not isinstance(spec, str | Mapping):
        raise ValueError(f"it must be a preset's name, a table or a toolbox, not {spec!r}")
    table = {"preset": spec} if isinstance(spec, str) else spec
    table = known_keys("key", table, ("preset", *SIZES, *_SLOTS))
    default_preset = label if label.casefold() in PRESETS else DEFAULT_PRESET
    preset = choice("preset", table.get("preset", default_preset), PRESETS)
    overrides = {slot: _read_slot(slot, table[slot], folder) for slot in _SLOTS if slot in table}
    return Algorithm(partial(_overridden_toolbox, preset, overrides), read_sizes(table))


def _fixed_toolbox(toolbox: Toolbox, problem: Problem) -> Toolbox:
    """Return the user's toolbox, whatever the problem."""
    return toolbox


def _read_slot(slot: str, spec: Any, folder: Path) -> _Override | None:
    """Return the override that `spec` describes, or None if it switches the slot off."""
    parameters = dict(spec) if isinstance(spec, Mapping) else {"operator": spec}
    operator_key = next((key for key in parameters if key.casefold() == "operator"), "")
    operator = parameters.pop(operator_key, None)
    if isinstance(operator, str) and ":" in operator:
        operator = resolve(operator.strip(), folder)
    elif isinstance(operator, str):
        name = choice("operator", operator, [*OPERATORS, "off"])
        operator = False if name == "off" else OPERATORS[name]
    if operator is False:
        return None
    if operator is not None and not callable(operator):
        raise ValueError(f'{slot} must be an operator, its parameters or "off", not {spec!r}')
    return _Override(operator, parameters)


def _overridden_toolbox(
    preset: str, overrides: dict[str, _Override | None], problem: Problem
) -> Toolbox:
    """Return a preset's toolbox for a problem, with the overrides applied."""
    toolbox = make_toolbox(problem, preset)
    for slot, override in overrides.items():
        registered = getattr(toolbox, slot, None)
        if override is None:
            if registered is not None:
                toolbox.unregister(slot)
            continue
        operator = override.operator
        preset_parameters = {}
        if operator is None:
            if registered is None:
                raise ValueError(f"{slot} is off in {preset}, so name an operator for it")
            operator = registered.func
            preset_parameters = registered.keywords
        parameters = _checked_parameters(slot, operator, override.parameters, problem)
        toolbox.register(slot, operator, **(preset_parameters | parameters))
    return toolbox


def _checked_parameters(
    slot: str, operator: Any, parameters: dict[str, Any], problem: Problem
) -> dict[str, Any]:
    """Check parameters against the operator's signature, and add the bounds if it takes them."""
    signature = inspect.signature(operator)
    name = getattr(operator, "__name__", operator)
    kinds = [parameter.kind for parameter in signature.parameters.values()]
    if inspect.Parameter.VAR_KEYWORD not in kinds:
        allowed = getattr(operator, "defaults", signature.parameters)
        parameters = known_keys(f"parameter of {name} (in {slot})", parameters, allowed)
    if isinstance(operator, operators.ArrayOperator) and isinstance(parameters.get("donor"), str):
        parameters["donor"] = parameters["donor"].strip().lower()

    bounds = {"low": problem.low.tolist(), "up": problem.up.tolist()}
    wanted_bounds = {key: bound for key, bound in bounds.items() if key in signature.parameters}
    parameters = wanted_bounds | parameters
    placeholders = [None] * _N_ARGUMENTS.get(slot, 1)
    try:
        signature.bind(*placeholders, **parameters)
    except TypeError as error:
        raise ValueError(f"{name} does not fit the slot {slot}: {error}") from None
    return parameters
