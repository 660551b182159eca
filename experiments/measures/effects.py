"""This module measures what each factor of a grid does to the hypervolume ratio."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array
from .samples import Samples
from .significance import mean_interval


class Effect(NamedTuple):
    """An `Effect` compares one level of a factor with its first, over all the other factors.

    Attributes:
        factor: The factor's name.
        level: The level.
        baseline: The factor's first level.
        mean: The mean gain of the level over the first.
        low: The lower end of its 95% interval.
        up: The upper end of that interval.
    """

    factor: str
    level: str
    baseline: str
    mean: float
    low: float
    up: float


class Design:
    """A `Design` holds the scores of the cells of one grid.

    Attributes:
        factors: Each factor's levels, by its name.
        is_complete: Whether each combination is there once. If not, effects would be confounded.
    """

    def __init__(self, samples: Samples, levels_by_label: Mapping[str, Mapping[str, str]]) -> None:
        cells = list(levels_by_label.values())
        self.factors = {
            factor: list(dict.fromkeys(cell[factor] for cell in cells)) for factor in cells[0]
        }
        n_distinct = len({tuple(cell.values()) for cell in cells})
        n_combinations = math.prod(map(len, self.factors.values()))
        self.is_complete = len(cells) == n_distinct == n_combinations
        self._cells = cells
        # A row is a cell, and has the mean over the problems for each seed.
        self._scores = np.mean(
            [
                [samples.values["hypervolume", name, label] for label in levels_by_label]
                for name in samples.names
            ],
            axis=0,
        )

    def by_seed(self, levels: Mapping[str, str]) -> Array:
        """Return each seed's mean score over the cells that have these levels."""
        is_chosen = [levels.items() <= cell.items() for cell in self._cells]
        return self._scores[is_chosen].mean(axis=0)

    def effects(self) -> list[Effect]:
        """Return the main effects. Their intervals come from the differences within each seed."""
        effects = []
        for factor, (baseline, *others) in self.factors.items():
            for level in others:
                gains = self.by_seed({factor: level}) - self.by_seed({factor: baseline})
                mean = float(gains.mean())
                effects.append(Effect(factor, level, baseline, mean, *mean_interval(gains)))
        return effects

    def pair_means(self, first: str, second: str) -> Array:
        """Return the mean scores, with the levels of `first` down and those of `second` across."""
        rows = []
        for level in self.factors[first]:
            pairs = [{first: level, second: other} for other in self.factors[second]]
            rows.append([self.by_seed(pair).mean() for pair in pairs])
        return np.array(rows)


def designs_of(samples: Samples, levels_by_label: Mapping[str, Mapping[str, str]]) -> list[Design]:
    """Return a design for each set of factors among a study's algorithms."""
    grids: dict[tuple[str, ...], dict[str, Mapping[str, str]]] = {}
    for label, levels in levels_by_label.items():
        grids.setdefault(tuple(levels), {})[label] = levels
    return [Design(samples, cells) for cells in grids.values()]
