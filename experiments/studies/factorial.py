"""This module makes the algorithms of a designed experiment, by crossing factors."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...problems.checks import known_keys, whole_number
from .algorithms import SIZES, as_table
from .overrides import SETTABLE_SLOTS

# A grid may have at most this many cells.
MAX_CELLS = 10_000


class _Axis(NamedTuple):
    """An `_Axis` is the `values` of a slot or a size, or of the slot's `parameter`."""

    key: str
    parameter: str | None
    values: list[Any]


def grid(preset: Any, **slots: Any) -> dict[str, dict[str, Any]]:
    """Cross parameters and operators, and return an algorithm for each combination.

    The report of a `Study` that has them shows each factor's main effect, and a heat map for each
    pair of factors.

    Args:
        preset: The name of the preset to start from, or a toolbox.
        **slots: For a slot, a list of what it may hold, or a dict with a list of values for each
            parameter. `pop_size` and `evals` take a list too. What is not a list stays fixed.

    Returns:
        A dict of algorithms for `Study`, whose labels give their levels.

    Example:
        >>> from cmboa_deap.experiments import grid
        >>> omegas = {"omega": [0.2, 0.8]}
        >>> cells = grid("paper", migrate_disturb=omegas, mutate=["off", "mutate_bbo"])
        >>> list(cells)[:2]
        ['omega=0.2 mutate=off', 'omega=0.2 mutate=mutate_bbo']
    """
    base = as_table("", preset)
    if not base.keys() & {"preset", "toolbox"}:
        raise ValueError(f"a grid starts from a preset or a toolbox, not {preset!r:.80}")
    axes = _axes(known_keys("slot", slots, (*SETTABLE_SLOTS, *SIZES)))
    factors = _factors(axes)
    whole_number("the size of the grid", math.prod(len(axis.values) for axis in axes), 1, MAX_CELLS)
    level_names = {number: _level_names(name, axes[number]) for number, name in factors.items()}

    cells = {}
    for places in product(*(range(len(axis.values)) for axis in axes)):
        table = dict(base)
        for (key, parameter, values), place in zip(axes, places):
            if parameter is None:
                table[key] = values[place]
            else:
                table[key] = {**table.get(key, {}), parameter: values[place]}
        levels = {name: level_names[number][places[number]] for number, name in factors.items()}
        label = " ".join(f"{name}={level}" for name, level in levels.items())
        cells[label] = table | {"levels": levels}
    return cells


def _axes(slots: dict[str, Any]) -> list[_Axis]:
    axes = []
    for key, given in slots.items():
        by_parameter = given if isinstance(given, Mapping) else {None: given}
        for parameter, values in by_parameter.items():
            if isinstance(values, np.ndarray):
                values = values.tolist()
            if not isinstance(values, list | tuple | range):
                values = [values]
            if not values:
                raise ValueError(f"{parameter or key} has an empty list of values")
            axes.append(_Axis(key, parameter, list(values)))
    return axes


def _factors(axes: list[_Axis]) -> dict[int, str]:
    """Return the name of each axis that has several values, by its place among the axes."""
    varying = {number: axis for number, axis in enumerate(axes) if len(axis.values) > 1}
    if not varying:
        raise ValueError("a grid needs a list of two or more values for a slot or a parameter")
    n_uses = Counter(axis.parameter for axis in varying.values())
    names = {}
    for number, (key, parameter, _) in varying.items():
        if parameter is None or parameter == "operator":
            names[number] = key
        elif n_uses[parameter] > 1:
            names[number] = f"{key}.{parameter}"
        else:
            names[number] = parameter
    return names


def _level_names(factor: str, axis: _Axis) -> list[str]:
    """Return a name for each of a factor's values. Functions of one name are numbered."""
    names = [_text(value) for value in axis.values]
    if len(set(names)) == len(names):
        return names
    if len(set(map(repr, axis.values))) < len(names):
        raise ValueError(f"{factor} has the same value twice: {', '.join(names)}")
    return [f"{name} {number}" for number, name in enumerate(names, 1)]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(
            _text(item) if key == "operator" else f"{key}={_text(item)}"
            for key, item in value.items()
        )
    if callable(value):
        function = getattr(value, "func", value)
        return str(getattr(function, "__name__", type(function).__name__))
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).rpartition(":")[2]
