"""A population as arrays, one row per point."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# The square of anything larger would overflow when summed.
LARGEST_VIOLATION = 1e150


class Population:
    """Variables `x`, minimised objectives `f` and constraints `g` (<= 0 is feasible).

    Children that await evaluation have `x` alone. `notes` holds one number per row under any
    name, for a later operator of the same generation to read; it is NaN on rows that have none.
    Operators share these arrays and never write into them.
    """

    __slots__ = ("_feasible", "f", "g", "notes", "x")

    def __init__(
        self,
        x: Array,
        f: Array | None = None,
        g: Array | None = None,
        notes: dict[str, Array] | None = None,
    ) -> None:
        self.x = x
        self.f = np.empty((len(x), 0)) if f is None else f
        self.g = np.empty((len(x), 0)) if g is None else g
        self.notes = notes or {}
        self._feasible: Array | None = None

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Array | slice) -> Population:
        """The rows that a slice, a mask or an array of indices picks."""
        if isinstance(rows, slice):
            rows = np.arange(len(self.x))[rows]
        elif rows.dtype.kind == "b":
            rows = rows.nonzero()[0]
        picked = Population(self.x.take(rows, 0), self.f.take(rows, 0), self.g.take(rows, 0))
        for name, values in self.notes.items():
            picked.notes[name] = values[rows]
        if self._feasible is not None:
            picked._feasible = self._feasible[rows]
        return picked

    def __add__(self, other: Population) -> Population:
        return joined(self, other)

    def note(self, name: str) -> Array:
        """The note called `name`, NaN where there is none."""
        return self.notes[name] if name in self.notes else np.full(len(self.x), np.nan)

    @property
    def feasible(self) -> Array:
        """Which rows meet every constraint. Not read off `violation`: a tiny G squares to 0."""
        if self._feasible is None:
            self._feasible = in_every_column(self.g <= 0)
        return self._feasible

    @property
    def violation(self) -> Array:
        """The sum of squared constraint violations, equation (3)."""
        excess = np.minimum(np.maximum(self.g, 0.0), LARGEST_VIOLATION)
        return np.einsum("ij,ij->i", excess, excess)


def joined(*populations: Population, notes: Iterable[str] | None = None) -> Population:
    """The rows of all, in order, with all their notes or those named."""
    parts = [part for part in populations if len(part.x)]
    if len(parts) < 2:
        return parts[0] if parts else populations[-1]
    whole = Population(np.concatenate([part.x for part in parts]))
    if any(part.f.size for part in parts):
        whole.f = np.concatenate([part.f for part in parts])
        whole.g = np.concatenate([part.g for part in parts])
    for name in {n: None for part in parts for n in part.notes} if notes is None else notes:
        whole.notes[name] = np.concatenate([part.note(name) for part in parts])
    return whole


def in_every_column(mask: Array) -> Array:
    """`mask.all(axis=1)`, several times faster on the few columns that we have."""
    return np.logical_and.reduce(mask.T.copy())


def evaluated(population: Population) -> Population:
    """The rows whose evaluation succeeded: all finite, but for constraints of minus infinity."""
    finite, bounded = np.isfinite(population.f), population.g < np.inf
    if np.count_nonzero(finite) + np.count_nonzero(bounded) == finite.size + bounded.size:
        return population
    return population[in_every_column(finite) & in_every_column(bounded)]


def empty() -> Population:
    """A population with no rows, which can be added to any other."""
    return Population(np.empty((0, 0)))
