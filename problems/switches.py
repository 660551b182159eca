"""Some variables matter only for certain options of a choice, which is then their switch."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

import numpy as np

from .checks import choice, prefix_errors
from .outputs import Array
from .variables import Choice, Variable, options_of


class Switches:
    """Each variable's `when`, on codes. A switch that does not matter turns nothing on."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        columns = {name: column for column, name in enumerate(variables)}
        # For the column of each variable that has switches: each switch's codes that turn it on.
        conditions: dict[int, dict[int, list[float]]] = {}
        for name, variable in variables.items():
            for switch, options in (variable.when or {}).items():
                with prefix_errors(f"the variable {name!r}: when"):
                    if switch not in columns:
                        switch = choice("variable", switch, columns)
                    codes = _codes_of_options(switch, variables[switch], options)
                conditions.setdefault(columns[name], {})[columns[switch]] = codes
        try:
            order = list(graphlib.TopologicalSorter(conditions).static_order())
        except graphlib.CycleError as error:
            circle = ", ".join(list(variables)[column] for column in error.args[1])
            raise ValueError(f"when goes in a circle: {circle}") from None
        self._conditions = {column: conditions[column] for column in order if column in conditions}
        self._lowest = np.array([variable.code_bounds()[0] for variable in variables.values()])

    def __bool__(self) -> bool:
        return bool(self._conditions)

    def reset_inactive(self, x: Array) -> Array:
        """Return the designs, with each variable that does not matter at its lowest code."""
        if not self._conditions:
            return x
        matters = np.ones(x.shape, dtype=bool)
        for column, switches in self._conditions.items():
            for switch, codes in switches.items():
                is_on = np.isin(np.rint(x[:, switch]), codes) | np.isnan(x[:, switch])
                matters[:, column] &= is_on & matters[:, switch]
        return np.where(matters, x, self._lowest)


def _codes_of_options(name: str, switch: Variable, options: list[object]) -> list[float]:
    if not isinstance(switch, Choice):
        raise ValueError(f"{name} is not a choice")
    codes = switch.encode(options)
    if not codes or np.isnan(codes).any():
        raise ValueError(f"{options!r:.80} must be some of {options_of(switch)!r:.200}")
    return codes
