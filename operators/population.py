"""A population as arrays, one row per point."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .kernels.arrays import (
    LARGEST_VIOLATION,
    Array,
    clipped,
    in_every_column,
    is_finite,
    no_rows,
    take_rows,
)
from .kernels.neighbours import squared_lengths
from .kernels.pareto import nondominated

# What operators see in place of the values of a design that was found infeasible, and so was not
# simulated: objectives worse than any, and constraints that are just met.
NO_OBJECTIVE, NO_CONSTRAINT = 1e30, -1e-300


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
            x, f, g = self.x[rows], self.f[rows], self.g[rows]
        else:
            rows = rows.nonzero()[0] if rows.dtype.kind == "b" else rows
            x, f, g = take_rows(rows, self.x, self.f, self.g)
        picked = Population(x, f, g)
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
        return squared_lengths(clipped(self.g, 0.0, LARGEST_VIOLATION))


def joined(*populations: Population, notes: Iterable[str] | None = None) -> Population:
    """The rows of all, in order, with all their notes or those named."""
    parts = [part for part in populations if len(part.x)]
    if len(parts) < 2:
        return parts[0] if parts else populations[-1]
    x, f, g = zip(*[(part.x, part.f, part.g) for part in parts])
    values = (np.concatenate(f), np.concatenate(g)) if max([each.size for each in f]) else ()
    whole = Population(np.concatenate(x), *values)
    for name in {n: None for part in parts for n in part.notes} if notes is None else notes:
        whole.notes[name] = np.concatenate([part.note(name) for part in parts])
    return whole


def merged(offspring: Population, feasible: Population, infeasible: Population) -> Population:
    """Both archives and then the offspring, so that ties favour the older point.

    Notes that only the offspring have are left behind.
    """
    everyone = joined(feasible, infeasible, offspring, notes=[*feasible.notes, *infeasible.notes])
    if len(everyone) and not everyone.f.size:
        raise ValueError("an individual has no fitness: evaluate it first")
    return everyone


def front(population: Population) -> Population:
    """The feasible non-dominated rows, one for each distinct set of objectives."""
    feasible = population[population.feasible]
    return feasible[nondominated(feasible.f, keep_equal=False)]


def has_values(population: Population) -> Array:
    """Which rows' evaluation succeeded.

    Their values are all finite, but for constraints of minus infinity; or else they lack an
    objective and violate a constraint.
    """
    f, g = population.f, population.g
    has_objectives, is_violated = (
        in_every_column(np.isfinite(f)),
        ((g > 0) & (g < np.inf)).any(axis=1),
    )
    return np.where(has_objectives, in_every_column(g < np.inf), is_violated)


def evaluated(population: Population) -> Population:
    """The rows that `has_values` picks, with stand-ins for the values that they lack."""
    if is_finite(population.f) and is_finite(population.g):
        return population
    rows = population[has_values(population)]
    f = np.where(np.isfinite(rows.f), rows.f, NO_OBJECTIVE)
    return Population(rows.x, f, np.where(rows.g < np.inf, rows.g, NO_CONSTRAINT), rows.notes)


def empty() -> Population:
    """A population with no rows, which can be added to any other."""
    return Population(no_rows())
