"""What the operators of `deap.tools` need, so that each works in its slot or is refused."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import cycle, islice
from typing import Any

import numpy as np
from deap import tools

from ..kernels.arrays import Array
from .species import SUPPORTED

_SLOT_BY_PREFIX = {"sel": "select", "cx": "mate", "mut": "mutate"}
_WITH_STRATEGIES = "cxESBlend", "cxESTwoPoint", "cxESTwoPoints", "mutESLogNormal"
_FOR_PERMUTATIONS = "cxOrdered", "cxPartialyMatched", "cxUniformPartialyMatched"
# They pick survivors, each once, and so cannot fill a pool that is larger than the archive.
_WITHOUT_REPEATS = "selBest", "selWorst", "selNSGA2", "selSPEA2", "selNSGA3", "selNSGA3WithMemory"
# Of the range of the first objective: the slice of the wheel that the worst individual gets.
MIN_SLICE = 0.01


def deap_name(registered: Any) -> str:
    """The name in `deap.tools` of what a slot holds, or nothing if it is from elsewhere."""
    operator = getattr(registered, "func", registered)
    for candidate in operator, type(operator):
        name = getattr(candidate, "__name__", None)
        if isinstance(name, str) and getattr(tools, name, None) is candidate:
            return name
    return ""


def refusal(name: str, slot: str, x: Array) -> str | None:
    """Why DEAP's operator `name` cannot work in `slot` on designs such as `x`, if that is known."""
    meant_for = next((s for prefix, s in _SLOT_BY_PREFIX.items() if name.startswith(prefix)), slot)
    if meant_for != slot and (meant_for, slot) != ("mutate", "repair"):
        return f"register it as {meant_for}" + ", with the preset 'own'" * (meant_for == "mate")
    if name in _WITH_STRATEGIES:
        return "it needs a strategy on each individual, and only their numbers pass to children"
    if name == "cxMessyOnePoint":
        return f"it changes the length of its individuals, and {SUPPORTED}"
    if name in _FOR_PERMUTATIONS and (np.sort(x) != np.arange(x.shape[1])).any():
        return (
            f"it needs every individual to be an order of the numbers 0 to {x.shape[1] - 1}, so "
            "start from such a population"
        )
    return None


def selected(registered: Any, individuals: list[Any], k: int) -> Any:
    """A pool by the selection in a slot, which may be one of DEAP's."""
    name = deap_name(registered)
    if name == "selTournamentDCD":  # it needs crowding distances and at least k entrants, in fours
        tools.selNSGA2(individuals, len(individuals))
        return tools.selTournamentDCD(individuals * (4 * k // len(individuals) + 4), k)[:k]
    if name in ("selRoulette", "selStochasticUniversalSampling"):
        return _by_wheel(registered, individuals, k)
    if name in _WITHOUT_REPEATS:
        with np.errstate(all="ignore"):  # NSGA-III divides by the size of the front, which may be 0
            return list(islice(cycle(registered(individuals, min(k, len(individuals)))), k))
    return registered(individuals, k)


def _by_wheel(registered: Any, individuals: list[Any], k: int) -> Any:
    """A wheel needs a first objective that is maximised and positive. Any other is made so."""
    merit = np.array([individual.fitness.wvalues[0] for individual in individuals])
    if individuals[0].fitness.weights[0] > 0 and merit.min() > 0:
        return registered(individuals, k)
    slices = (merit - merit.min()) / (np.ptp(merit) or 1) + MIN_SLICE
    for individual, size in zip(individuals, slices.tolist()):
        individual.slice = _Slice(size)
    return registered(individuals, k, fit_attr="slice")


class _Slice(float):
    @property
    def values(self) -> tuple[float]:
        return (float(self),)


def mutation(registered: Any) -> Callable[[Any], Any]:
    """The mutation in a slot. DEAP's two with bounds are given bounds that they can use."""
    name, given = deap_name(registered), getattr(registered, "keywords", {})
    if name not in ("mutUniformInt", "mutPolynomialBounded") or not {"low", "up"} <= given.keys():
        return registered

    def mutate(individual: Any) -> Any:
        n, before = len(individual), list(individual)
        low, up = (_per_variable(given[end], n) for end in ("low", "up"))
        if name == "mutUniformInt":
            low, up = list(map(math.ceil, low)), list(map(math.floor, up))
        # A variable with no room gets some for the call, and then its old value.
        fixed = [i for i in range(n) if up[i] <= low[i]]
        for i in fixed:
            individual[i], low[i], up[i] = 0, 0, 1
        registered(individual, low=low, up=up)
        for i in fixed:
            individual[i] = before[i]
        return individual

    return mutate


def _per_variable(bound: Any, n: int) -> list[Any]:
    return [bound] * n if np.ndim(bound) == 0 else np.asarray(bound).tolist()
