"""Variables that matter only for some options of a choice."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

import numpy as np

from .checks import blaming, choice
from .outputs import Array
from .variables import Choice, Variable, code_bounds, codes_of, options_of


class Switches:
    """Each variable's `when`, on codes. A switch that does not matter turns nothing on."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        places = {name: place for place, name in enumerate(variables)}
        needs: dict[int, dict[int, list[float]]] = {}
        for name, variable in variables.items():
            for switch, options in (variable.when or {}).items():
                with blaming(f"the variable {name!r}: when"):
                    switch = switch if switch in places else choice("variable", switch, places)
                    codes = _codes(switch, variables[switch], options)
                needs.setdefault(places[name], {})[places[switch]] = codes
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = ", ".join(list(variables)[place] for place in error.args[1])
            raise ValueError(f"when goes in a circle: {circle}") from None
        self._needs = {place: needs[place] for place in order if place in needs}
        self._rest = np.array([code_bounds(variable)[0] for variable in variables.values()])

    def __bool__(self) -> bool:
        return bool(self._needs)

    def held(self, x: Array) -> Array:
        """The same designs, with each variable that does not matter at its lowest code."""
        if not self._needs:
            return x
        matters = np.ones(x.shape, dtype=bool)
        for place, needs in self._needs.items():
            for switch, codes in needs.items():
                is_on = np.isin(np.rint(x[:, switch]), codes) | np.isnan(x[:, switch])
                matters[:, place] &= is_on & matters[:, switch]
        return np.where(matters, x, self._rest)


def _codes(name: str, switch: Variable, options: list[object]) -> list[float]:
    if not isinstance(switch, Choice):
        raise ValueError(f"{name} is not a choice")
    codes = codes_of(switch, options)
    if not codes or np.isnan(codes).any():
        raise ValueError(f"{options!r:.80} must be some of {options_of(switch)!r:.200}")
    return codes
