"""This module makes each operator of `deap.tools` work in its slot, or says why it cannot."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import cycle, islice
from typing import Any

import numpy as np
from deap import tools

from ..kernels.arrays import Array
from .species import SUPPORTED

# The start of an operator's name says which slot it is meant for.
_SLOT_BY_PREFIX = {"sel": "select", "cx": "mate", "mut": "mutate"}
# These belong to evolution strategies, whose individuals carry a `strategy`.
_WITH_STRATEGIES = "cxESBlend", "cxESTwoPoint", "cxESTwoPoints", "mutESLogNormal"
# These work only on permutations.
FOR_PERMUTATIONS = "cxOrdered", "cxPartialyMatched", "cxUniformPartialyMatched"
# These pick survivors, each once, and so cannot fill a pool that is larger than the archive.
_WITHOUT_REPEATS = "selBest", "selWorst", "selNSGA2", "selSPEA2", "selNSGA3", "selNSGA3WithMemory"
# The worst individual's slice of a roulette wheel, as a share of the first objective's range.
MIN_SLICE = 0.01


def deap_name(registered: Any) -> str:
    """Return the name in `deap.tools` of what a slot holds, or "" if it is from elsewhere."""
    operator = getattr(registered, "func", registered)
    for candidate in operator, type(operator):
        name = getattr(candidate, "__name__", None)
        if isinstance(name, str) and getattr(tools, name, None) is candidate:
            return name
    return ""


def refusal(name: str, slot: str, x: Array, keeps_strategies: bool) -> str | None:
    """Return why DEAP's operator `name` cannot work in `slot` on designs such as `x`, or None."""
    for prefix, right_slot in _SLOT_BY_PREFIX.items():
        if not name.startswith(prefix) or slot == right_slot:
            continue
        if right_slot == "mate":
            return "register it as mate, with the preset 'own'"
        is_mutation_as_repair = right_slot == "mutate" and slot == "repair"
        if not is_mutation_as_repair:
            return f"register it as {right_slot}"
    if name in _WITH_STRATEGIES and not keeps_strategies:
        return (
            "it needs a strategy on each individual, which children inherit only under ea_cmboa "
            "with the preset 'own'"
        )
    if name == "cxMessyOnePoint":
        return f"it changes the length of its individuals, and {SUPPORTED}"
    if name in FOR_PERMUTATIONS and (np.sort(x) != np.arange(x.shape[1])).any():
        return (
            f"it needs every individual to be an order of the numbers 0 to {x.shape[1] - 1}, so "
            "start from such a population"
        )
    return None


def select_pool(registered: Any, individuals: list[Any], k: int) -> Any:
    """Return a pool of `k`, chosen by the selection in a slot, which may be one of DEAP's."""
    name = deap_name(registered)
    if name == "selTournamentDCD":
        # It needs crowding distances, which `selNSGA2` sets, and at least k entrants, in fours.
        tools.selNSGA2(individuals, len(individuals))
        entrants = individuals * (4 * k // len(individuals) + 4)
        return tools.selTournamentDCD(entrants, k)[:k]
    if name in ("selRoulette", "selStochasticUniversalSampling"):
        return _select_by_wheel(registered, individuals, k)
    if name in _WITHOUT_REPEATS:
        with np.errstate(all="ignore"):  # NSGA-III divides by the size of the front, which may be 0
            survivors = registered(individuals, min(k, len(individuals)))
            return list(islice(cycle(survivors), k))
    return registered(individuals, k)


def _select_by_wheel(registered: Any, individuals: list[Any], k: int) -> Any:
    """Select with a roulette wheel, which needs a first objective that is maximised and positive.

    Any other first objective is turned and shifted so that it is.
    """
    merit = np.array([individual.fitness.wvalues[0] for individual in individuals])
    if individuals[0].fitness.weights[0] > 0 and merit.min() > 0:
        return registered(individuals, k)
    slices = (merit - merit.min()) / (np.ptp(merit) or 1) + MIN_SLICE
    for individual, size in zip(individuals, slices.tolist()):
        individual._slice = _Slice(size)
    pool = registered(individuals, k, fit_attr="_slice")
    for individual in individuals:
        del individual._slice
    return pool


class _Slice(float):
    """A `_Slice` is the size of a slice of the wheel, which DEAP can read as it does a fitness."""

    @property
    def values(self) -> tuple[float]:
        return (float(self),)


def mutation(registered: Any) -> Callable[[Any], Any]:
    """Return the mutation in a slot. DEAP's two that take bounds get bounds that they can use."""
    name = deap_name(registered)
    keywords = getattr(registered, "keywords", {})
    takes_bounds = name in ("mutUniformInt", "mutPolynomialBounded")
    if not takes_bounds or "low" not in keywords or "up" not in keywords:
        return registered

    def mutate(individual: Any) -> Any:
        n = len(individual)
        before = list(individual)
        low = _per_variable(keywords["low"], n)
        up = _per_variable(keywords["up"], n)
        if name == "mutUniformInt":
            low = [math.ceil(bound) for bound in low]
            up = [math.floor(bound) for bound in up]
        # A variable with no range gets one for the call, and then gets its old value back.
        fixed = [i for i in range(n) if up[i] <= low[i]]
        for i in fixed:
            individual[i] = 0
            low[i] = 0
            up[i] = 1
        registered(individual, low=low, up=up)
        for i in fixed:
            individual[i] = before[i]
        return individual

    return mutate


def _per_variable(bound: Any, n: int) -> list[Any]:
    """Return a new list with a bound for each of the `n` variables."""
    if np.ndim(bound) == 0:
        return [bound] * n
    return np.asarray(bound).tolist()
