"""Whole-number variables, and not paying twice for the same design."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from itertools import islice, product

import numpy as np

from ..history.evaluations import Evaluations
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..operators.run import Run
from ..problems import Problem

REDRAWS = 6
# Designs that may be put to a precheck one by one, to find the last few that pass.
MAX_LISTED = 20_000
Passes = Callable[[Array], Array]
# Designs that are worth evaluating, and the keys by which they are to be remembered.
Fresh = tuple[Population, Collection[int]]


class Duplicates:
    """Rounds new designs, and replaces those that have been tried.

    A run `as_published` repeats real designs freely, and mixed ones once they have left its
    archives.
    """

    def __init__(self, problem: Problem, *, as_published: bool = False) -> None:
        self.whole, self.low, self.up = problem.integrality, problem.low, problem.up
        self.form = problem.form
        self.free = (self.up > self.low).nonzero()[0]
        self.finite, self.any_whole = bool(self.whole[self.free].all()), bool(self.whole.any())
        self.remembers = self.finite or not as_published
        widths = (self.up - self.low)[self.free]
        self.size = math.prod(int(width) + 1 for width in widths) if self.finite else math.inf

    def left_out(self, evaluations: Evaluations, children: Population, most: float) -> Fresh:
        """Up to `most` of `children` that are no repeats."""
        new: dict[int, int] = {}
        for row, key in enumerate(evaluations.keys_of(children.x) if len(children) else ()):
            if key not in evaluations.tried and len(new) < most:
                new.setdefault(key, row)
        return children[np.array(list(new.values()), dtype=int)], new

    def replaced(
        self,
        evaluations: Evaluations,
        run: Run,
        children: Population,
        most: float,
        passes: Passes | None,
    ) -> Fresh:
        """Up to `most` of `children`, rounded, with something that `passes` for each repeat."""
        tried, keys_of = evaluations.tried, evaluations.keys_of
        if not self.remembers and not self.any_whole:
            if tried:  # by an earlier search, or known: not even `paper` pays for those
                children = children[np.array([key not in tried for key in keys_of(children.x)])]
            return children if len(children) <= most else children[: int(most)], ()
        x = (
            np.where(self.whole, np.rint(children.x), children.x)
            if self.any_whole
            else children.x.copy()
        )
        if not self.remembers and len(archived := run.feasible + run.infeasible):
            tried = tried | set(keys_of(archived.x))
        new = self._first_of_each(run, x, tried, keys_of, passes)
        children = Population(x, notes=children.notes)
        are_all_allowed = passes is None and not (self.form and self.form.switches)
        if self.finite and not new and (are_all_allowed or self.size <= MAX_LISTED):
            untried = self._untried(evaluations, len(x), passes)
            children = Population(np.array(list(islice(untried, len(x)))))
            new = dict(zip(keys_of(children.x), range(len(x)))) if len(children) else {}
        if len(new) < len(children) or len(new) > most:
            new = dict(sorted(new.items(), key=lambda item: item[1])[: int(min(most, len(new)))])
            children = children[np.array(list(new.values()), dtype=int)]
        return children, new if self.remembers else ()

    def _first_of_each(
        self,
        run: Run,
        x: Array,
        known: set[int],
        keys_of: Callable[[Array], list[int]],
        passes: Passes | None,
    ) -> dict[int, int]:
        """The row of each new design, by its key. A repeat gets a variable redrawn a few times."""
        new = dict(zip(reversed(keys_of(x)), reversed(range(len(x)))))
        for key in known.intersection(new):
            del new[key]
        if len(new) == len(x):
            return new
        repeats = sorted(set(range(len(x))).difference(new.values()))
        for _ in range(REDRAWS if len(self.free) else 0):
            rows, before = np.array(repeats), x[repeats]
            self._redraw(run, x, rows)
            if passes is not None:
                x[rows] = np.where(passes(x[rows])[:, None], x[rows], before)
            rows_and_keys = zip(repeats, keys_of(x[rows]))
            repeats = [
                row for row, key in rows_and_keys if key in known or new.setdefault(key, row) != row
            ]
            if not repeats:
                break
        return new

    def _redraw(self, run: Run, x: Array, rows: Array) -> None:
        columns = self.free[run.indices(len(self.free), len(rows))]
        whole = self.whole[columns]
        offset = run.rng.random(len(rows)) * ((self.up - self.low)[columns] + whole)
        x[rows, columns] = self.low[columns] + np.where(whole, np.floor(offset), offset)
        if self.form is not None:
            x[rows] = self.form.settled(x[rows])

    def _untried(self, evaluations: Evaluations, n: int, passes: Passes | None) -> Iterator[Array]:
        """At least `n` of the designs that are left, or all of them, in counting order."""
        most = len(evaluations.tried) + n if self.size > MAX_LISTED else self.size
        axes = [np.arange(low, min(up, low + most) + 0.5) for low, up in zip(self.low, self.up)]
        designs = product(*axes)
        while len(chunk := np.array(list(islice(designs, 1024)))):
            if self.form is not None:
                chunk = chunk[(self.form.switches.held(chunk) == chunk).all(axis=1)]
            chunk = chunk if passes is None or not len(chunk) else chunk[passes(chunk)]
            keys = evaluations.keys_of(chunk)
            yield from (x for x, key in zip(chunk, keys) if key not in evaluations.tried)
