"""Whole-number variables, and not paying twice for the same design."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import islice, product

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..operators.run import Run
from ..problems import Problem

REDRAWS = 6


class Lattice:
    """Rounds designs and replaces repeats. In a finite space it remembers all that were tried."""

    def __init__(self, problem: Problem) -> None:
        self.whole, self.low, self.up = problem.integrality, problem.low, problem.up
        self.free = (self.up > self.low).nonzero()[0]
        self.finite = bool(self.whole[self.free].all())
        self.needed = self.finite or bool(self.whole.any())
        widths = (self.up - self.low)[self.free]
        self.size = math.prod(int(width) + 1 for width in widths) if self.finite else math.inf
        self.tried: set[bytes] = set()

    @property
    def exhausted(self) -> bool:
        return len(self.tried) >= self.size

    def remember(self, x: Array) -> None:
        if self.finite:
            self.tried.update(_keys(x))

    def fresh(self, run: Run, children: Population) -> Population:
        """`children` rounded. A repeat gets a variable redrawn a few times, and is then dropped."""
        x = np.where(self.whole, np.rint(children.x), children.x)
        known = self.tried if self.finite else set(_keys((run.feasible + run.infeasible).x))
        new: dict[bytes, int] = {}
        repeats = np.arange(len(x))
        for attempt in range(REDRAWS + 1):
            if attempt:
                self._redraw(run, x, repeats)
            keys = zip(repeats.tolist(), _keys(x[repeats]))
            repeats = np.array([i for i, k in keys if k in known or new.setdefault(k, i) != i], int)
            if not len(repeats) or not len(self.free):
                break
        if self.finite and not new:
            return Population(self._untried(len(x)))
        return Population(x, notes=children.notes)[np.array(sorted(new.values()), dtype=int)]

    def _redraw(self, run: Run, x: Array, rows: Array) -> None:
        columns = self.free[run.indices(len(self.free), len(rows))]
        whole = self.whole[columns]
        offset = run.rng.random(len(rows)) * ((self.up - self.low)[columns] + whole)
        x[rows, columns] = self.low[columns] + np.where(whole, np.floor(offset), offset)

    def _untried(self, n: int) -> Array:
        """Up to `n` designs that are left, in counting order."""
        most = len(self.tried) + n
        axes = [np.arange(low, min(up, low + most) + 0.5) for low, up in zip(self.low, self.up)]
        left = (row for row in product(*axes) if (np.array(row) + 0.0).tobytes() not in self.tried)
        return np.array(list(islice(left, n))).reshape(-1, len(self.low))


def _keys(x: Array) -> Iterable[bytes]:
    return (row.tobytes() for row in x + 0.0)  # adding 0 turns -0.0 into 0.0
