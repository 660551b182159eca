"""`Setup` has everything about a search that the user has chosen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from deap.base import Toolbox

from ..operators.kernels.arrays import Array
from ..presets import Traits
from ..problems import Problem
from ..problems.readings import Readings
from ..screening.screening import Screening
from .budget import Budget


@dataclass(frozen=True)
class Setup:
    """The question that a search is to answer, and the algorithm that it uses.

    Attributes:
        settings: The arguments that a result and the files keep, such as `seed` and `pop_size`.
        x0: The codes of the designs that the user wants tried first.
        known: The designs that came with their values.
        is_seed_given: Whether the user chose the seed. If not, a stored one takes its place.
        keeps_every_row: If true, no row is ever dropped from the history.
        shows_history: Whether the result lists the evaluations.
        stats: DEAP's `Statistics`, to be compiled after each generation.
        is_first_generation_given: Whether `x0` and `known` are the whole first generation.
    """

    problem: Problem
    toolbox: Toolbox
    traits: Traits
    screening: Screening
    budget: Budget
    settings: dict[str, Any]
    x0: Array
    known: Readings | None
    is_seed_given: bool
    keeps_every_row: bool
    shows_history: bool
    stats: Any = None
    is_first_generation_given: bool = False

    def continuing(self, previous_settings: dict[str, Any]) -> Setup:
        """Return the setup with the earlier call's seed and `x0`, where this one left them out."""
        settings = dict(self.settings)
        if not self.is_seed_given:
            settings["seed"] = previous_settings["seed"]
        if settings["x0"] is None:
            settings["x0"] = previous_settings["x0"]
        return replace(self, settings=settings)
