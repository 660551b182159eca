"""This module holds a population as arrays, with one row for each design."""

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

# A design that was found infeasible may not have been simulated, and then lacks some values.
# In place of a missing objective, operators see this one, which is worse than any.
NO_OBJECTIVE = 1e30
# In place of a missing constraint, they see this one, which is only just met.
NO_CONSTRAINT = -1e-300


class Population:
    """A `Population` holds designs and their values as arrays, with one row for each design.

    Index it with a slice, a mask or an array of indices to pick rows, and join two with `+`.
    Operators share these arrays and never write into them.

    Args:
        x: The variables.
        f: The objectives, all minimised. Children that await evaluation have none.
        g: The constraints, which are met where they are <= 0.
        notes: Arrays of one number for each row, under any names, for a later operator of the same
            generation to read. A note is NaN on rows that have none.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population
        >>> x = np.array([[0.0], [1.0], [2.0]])
        >>> population = Population(x, f=x**2, g=x - 1)
        >>> population[population.feasible].x.tolist()
        [[0.0], [1.0]]
        >>> len(population + population[:1])
        4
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
        """Return the rows that a slice, a mask or an array of indices picks."""
        if isinstance(rows, slice):
            picked = Population(self.x[rows], self.f[rows], self.g[rows])
        else:
            if rows.dtype.kind == "b":
                rows = rows.nonzero()[0]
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
        """Return the values of a note, even if the population does not have it.

        Args:
            name: The note's name.

        Returns:
            One number for each row, which is NaN where the row has no such note.

        Example:
            >>> import numpy as np
            >>> from cmboa_deap.operators import Population
            >>> population = Population(np.zeros((2, 1)), notes={"age": np.array([3.0, 5.0])})
            >>> population.note("age").tolist(), population.note("size").tolist()
            ([3.0, 5.0], [nan, nan])
        """
        if name in self.notes:
            return self.notes[name]
        return np.full(len(self.x), np.nan)

    @property
    def feasible(self) -> Array:
        """This mask says which rows meet every constraint."""
        if self._feasible is None:
            # `violation` cannot tell this, because a tiny constraint value squares to 0.
            self._feasible = in_every_column(self.g <= 0)
        return self._feasible

    @property
    def violation(self) -> Array:
        """This is each row's sum of squared constraint violations, equation (3)."""
        return squared_lengths(clipped(self.g, 0.0, LARGEST_VIOLATION))


def joined(*populations: Population, notes: Iterable[str] | None = None) -> Population:
    """Return the rows of all `populations` in order, with the named `notes`, or else with all."""
    parts = [part for part in populations if len(part.x)]
    if not parts:
        return populations[-1]
    if len(parts) == 1:
        return parts[0]
    x, f, g = zip(*[(part.x, part.f, part.g) for part in parts])
    if max([objectives.size for objectives in f]):
        whole = Population(np.concatenate(x), np.concatenate(f), np.concatenate(g))
    else:
        whole = Population(np.concatenate(x))
    if notes is None:
        notes = {name: None for part in parts for name in part.notes}  # an ordered set
    for name in notes:
        whole.notes[name] = np.concatenate([part.note(name) for part in parts])
    return whole


def merged(offspring: Population, feasible: Population, infeasible: Population) -> Population:
    """Return both archives and then the offspring, so that ties favour the older design.

    Notes that only the offspring have are left behind.
    """
    everyone = joined(feasible, infeasible, offspring, notes=[*feasible.notes, *infeasible.notes])
    if len(everyone) and not everyone.f.size:
        raise ValueError("an individual has no fitness: evaluate it first")
    return everyone


def front(population: Population) -> Population:
    """Return the feasible non-dominated rows, one for each distinct set of objectives."""
    feasible = population[population.feasible]
    return feasible[nondominated(feasible.f, keep_equal=False)]


def has_values(population: Population) -> Array:
    """Return a mask of the rows whose evaluation succeeded.

    The values of such a row are all finite, except that a constraint may be minus infinity. Or else
    the row lacks an objective and violates a constraint.
    """
    g = population.g
    has_objectives = in_every_column(np.isfinite(population.f))
    has_constraints = in_every_column(g < np.inf)
    is_violated = ((g > 0) & (g < np.inf)).any(axis=1)
    return np.where(has_objectives, has_constraints, is_violated)


def evaluated(population: Population) -> Population:
    """Return the rows that `has_values` picks, with stand-ins for the values that they lack."""
    if is_finite(population.f) and is_finite(population.g):
        return population
    rows = population[has_values(population)]
    f = np.where(np.isfinite(rows.f), rows.f, NO_OBJECTIVE)
    g = np.where(rows.g < np.inf, rows.g, NO_CONSTRAINT)
    return Population(rows.x, f, g, rows.notes)


def empty() -> Population:
    """Return a population with no rows, which can be added to any other."""
    return Population(no_rows())
