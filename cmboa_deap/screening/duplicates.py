"""This module rounds whole-number variables, and keeps a run from paying twice for a design."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import islice, product

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..operators.run import Run
from ..problems.sameness import design_keys
from ..problems.schema import Schema

# A repeat has a variable drawn again this many times, before it is left out.
MAX_REDRAWS = 6
# This many designs may be put to a precheck one by one, to find the last few that pass.
MAX_LISTED = 20_000
CHUNK = 1024

Passes = Callable[[Array], Array]


class Duplicates:
    """`Duplicates` replaces children whose keys are in `tried`, and adds the others' keys.

    A run that is `as_published` repeats real designs freely, and mixed ones once they have left its
    archives. So it `remembers` designs only if there is a finite number, `n_designs`, of them.
    """

    def __init__(self, schema: Schema, as_published: bool) -> None:
        self._schema = schema
        self._as_published = as_published
        self._free = (schema.up > schema.low).nonzero()[0]
        self._has_integers = bool(schema.integrality.any())
        is_finite = bool(schema.integrality[self._free].all())
        self.remembers = is_finite or not as_published
        self.n_designs: float = math.inf
        if is_finite:
            widths = (schema.up - schema.low)[self._free]
            self.n_designs = math.prod(int(width) + 1 for width in widths)

    def keys(self, x: Array) -> list[int]:
        return design_keys(self._schema, x, exact=self._as_published).tolist()

    def leave_out(self, children: Population, tried: set[int], limit: float) -> Population:
        """Return up to `limit` of the children that are no repeats."""
        if not len(children):
            return children
        new: dict[int, int] = {}
        for row, key in enumerate(self.keys(children.x)):
            if key not in tried and len(new) < limit:
                new.setdefault(key, row)
        tried.update(new)
        return children[np.array(list(new.values()), dtype=int)]

    def replace(
        self, run: Run, children: Population, tried: set[int], limit: float, passes: Passes | None
    ) -> Population:
        """Return up to `limit` children, rounded, with a design that `passes` for each repeat."""
        if not self.remembers and not self._has_integers:
            if tried:  # Not even `paper` pays for a known design, or one of an earlier search.
                children = children[np.array([key not in tried for key in self.keys(children.x)])]
            return children if len(children) <= limit else children[: int(limit)]

        x = children.x.copy()
        if self._has_integers:
            x = self._schema.rounded(x)
        new = self._redraw_repeats(run, x, self._to_avoid(run, tried), passes)
        children = Population(x, notes=children.notes)
        if not new and self._can_list_designs(passes):
            untried = list(islice(self._untried(tried, len(x), passes), len(x)))
            children = Population(np.array(untried))
            new = dict(zip(self.keys(children.x), range(len(x)))) if untried else {}
        if len(new) < len(children) or len(new) > limit:
            in_order = sorted(new.items(), key=lambda item: item[1])
            new = dict(in_order[: int(min(limit, len(new)))])
            children = children[np.array(list(new.values()), dtype=int)]
        if self.remembers:
            tried.update(new)
        return children

    def _to_avoid(self, run: Run, tried: set[int]) -> set[int]:
        if self.remembers:
            return tried
        archived = run.feasible + run.infeasible
        return tried | set(self.keys(archived.x)) if len(archived) else tried

    def _redraw_repeats(
        self, run: Run, x: Array, avoided: set[int], passes: Passes | None
    ) -> dict[int, int]:
        """Change the repeats in `x` in place. Return the row of each new design, by its key."""
        # In reverse, so that the first row of each design is the one that stays.
        new = dict(zip(reversed(self.keys(x)), reversed(range(len(x)))))
        for key in avoided.intersection(new):
            del new[key]
        if len(new) == len(x) or not len(self._free):
            return new

        repeats = sorted(set(range(len(x))).difference(new.values()))
        for _ in range(MAX_REDRAWS):
            rows = np.array(repeats)
            redrawn = self._with_one_variable_redrawn(run, x[rows])
            if passes is not None:
                redrawn = np.where(passes(redrawn)[:, None], redrawn, x[rows])
            x[rows] = redrawn
            repeats = []
            for row, key in zip(rows.tolist(), self.keys(redrawn)):
                if key in avoided or key in new:
                    repeats.append(row)
                else:
                    new[key] = row
            if not repeats:
                break
        return new

    def _with_one_variable_redrawn(self, run: Run, x: Array) -> Array:
        schema = self._schema
        columns = self._free[run.indices(len(self._free), len(x))]
        is_whole = schema.integrality[columns]
        offsets = run.rng.random(len(x)) * ((schema.up - schema.low)[columns] + is_whole)
        offsets = np.where(is_whole, np.floor(offsets), offsets)
        x[np.arange(len(x)), columns] = schema.low[columns] + offsets
        return schema.as_evaluated(x)

    def _can_list_designs(self, passes: Passes | None) -> bool:
        """Return whether going through the designs in order would soon find any that are left."""
        are_all_allowed = passes is None and not self._schema.switches
        return self.n_designs < math.inf and (are_all_allowed or self.n_designs <= MAX_LISTED)

    def _untried(self, tried: set[int], n: int, passes: Passes | None) -> Iterator[Array]:
        """Yield at least `n` of the designs that are left, or all of them, in counting order."""
        schema = self._schema
        n_values = len(tried) + n if self.n_designs > MAX_LISTED else self.n_designs
        boxes = zip(schema.low, schema.up)
        designs = product(*(np.arange(low, min(up, low + n_values) + 0.5) for low, up in boxes))
        while True:
            chunk = np.array(list(islice(designs, CHUNK)))
            if not len(chunk):
                return
            chunk = chunk[(schema.switches.reset_inactive(chunk) == chunk).all(axis=1)]
            if passes is not None and len(chunk):
                chunk = chunk[passes(chunk)]
            for x, key in zip(chunk, self.keys(chunk)):
                if key not in tried:
                    yield x
