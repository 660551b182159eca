"""A population as arrays, one row per point."""

from __future__ import annotations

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

    __slots__ = ("f", "g", "notes", "x")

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

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Array | slice) -> Population:
        """The rows that a slice, a mask or an array of indices picks."""
        if isinstance(rows, slice):
            rows = np.arange(len(self.x))[rows]
        elif rows.dtype == bool:
            rows = rows.nonzero()[0]
        notes = self.notes and {name: values[rows] for name, values in self.notes.items()}
        return Population(self.x.take(rows, 0), self.f.take(rows, 0), self.g.take(rows, 0), notes)

    def __add__(self, other: Population) -> Population:
        """The rows of both."""
        if not len(other.x) or not len(self.x):
            return self if len(self.x) else other
        return Population(
            np.concatenate((self.x, other.x)),
            np.concatenate((self.f, other.f)),
            np.concatenate((self.g, other.g)),
            {n: np.concatenate((self.note(n), other.note(n))) for n in self.notes | other.notes},
        )

    def note(self, name: str) -> Array:
        """The note called `name`, NaN where there is none."""
        return self.notes[name] if name in self.notes else np.full(len(self.x), np.nan)

    @property
    def feasible(self) -> Array:
        """Which rows meet every constraint. Not read off `violation`: a tiny G squares to 0."""
        return in_every_column(self.g <= 0)

    @property
    def violation(self) -> Array:
        """The sum of squared constraint violations, equation (3)."""
        excess = np.minimum(np.maximum(self.g, 0.0), LARGEST_VIOLATION)
        return np.einsum("ij,ij->i", excess, excess)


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
