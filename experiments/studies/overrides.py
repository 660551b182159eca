"""This module puts other operators or parameters into the slots of a toolbox, as a table says."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from deap.base import Toolbox

from ... import operators
from ...presets import SLOTS
from ...problems import Problem
from ...problems.catalogue.references import resolve
from ...problems.checks import choice, known_keys
from ...toolbox import preset_of

# A study file can name these operators of ours.
OPERATORS = {
    name: getattr(operators, name)
    for name in operators.__all__
    if isinstance(getattr(operators, name), operators.ArrayOperator)
}
# A study file can set these slots.
SETTABLE_SLOTS = (*SLOTS, "mate")
# The loop passes this many positional arguments to these slots, and one to the others.
_N_ARGUMENTS = {"select": 2, "mate": 2, "recombine_nearest_feasible": 2, "update_archives": 3}


class Override(NamedTuple):
    """An `Override` says what a slot gets. An `operator` of None keeps the one that is there."""

    operator: Any
    parameters: dict[str, Any]


def read_slot(slot: str, spec: Any, folder: Path) -> Override | None:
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
    return Override(operator, parameters)


def overridden_toolbox(
    base: Callable[[Problem], Toolbox], overrides: dict[str, Override | None], problem: Problem
) -> Toolbox:
    """Return the toolbox that `base` makes for a problem, with the overrides applied to a copy."""
    toolbox = copy.copy(base(problem))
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
                raise ValueError(
                    f"{slot} is off in {preset_of(toolbox)}, so name an operator for it"
                )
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
