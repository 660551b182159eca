"""Whole-number variables, and not paying twice for the same design."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice, product

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..operators.run import Run
from ..problems import Problem

REDRAWS = 6
# Designs that may be put to a precheck one by one, to find the last few that pass.
MOST_LISTED = 20_000
Passes = Callable[[Array], Array]
_IGNORED = np.uint64(0xFF)  # the last of a number's 53 bits
_MIXER, _SHIFT = np.uint64(0xD6E8FEB86659FD93), np.uint64(32)


def keys_of(x: Array) -> list[int]:
    """A 64-bit hash of each row. Checkpoints hold these, so they must never change."""
    return _hashes((x + 0.0).view(np.uint64))  # adding 0 turns -0.0 into 0.0


def _hashes(bits: Array) -> list[int]:
    bits = bits + _salts(bits.shape[1])
    for _ in range(2):
        bits ^= bits >> _SHIFT
        bits *= _MIXER
    return (bits ^ (bits >> _SHIFT)).sum(axis=1).tolist()


@cache
def _salts(n_var: int) -> Array:
    return np.arange(1, n_var + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)


class Tried:
    """The designs that a run has handed out. It rounds new ones, and replaces their repeats.

    A run `as_published` repeats real designs freely, and mixed ones once they have left its
    archives.
    """

    def __init__(self, problem: Problem, *, as_published: bool = False) -> None:
        self.whole, self.low, self.up = problem.integrality, problem.low, problem.up
        self.free = (self.up > self.low).nonzero()[0]
        self.finite, self.any_whole = bool(self.whole[self.free].all()), bool(self.whole.any())
        self.remembers = self.finite or not as_published
        widths = (self.up - self.low)[self.free]
        self.size = math.prod(int(width) + 1 for width in widths) if self.finite else math.inf
        self.keys: set[int] = set()
        self._is_exact = as_published

    def keys_of(self, x: Array) -> list[int]:
        """Designs that differ only by rounding, as after scaling there and back, share a key."""
        if self._is_exact:
            return keys_of(x)
        bits = (x - self.low + 0.0).view(np.uint64)
        return _hashes((bits + (_IGNORED >> np.uint64(1))) & ~_IGNORED)

    @property
    def exhausted(self) -> bool:
        return len(self.keys) >= self.size

    def remember(self, x: Array) -> None:
        if self.remembers and len(x):
            self.keys.update(self.keys_of(x))

    def take_new(self, children: Population, most: float) -> Population:
        """Up to `most` of `children` that are no repeats. They now count as tried."""
        rows: list[int] = []
        for row, key in enumerate(self.keys_of(children.x) if len(children) else ()):
            if key not in self.keys and len(rows) < most:
                self.keys.add(key)
                rows.append(row)
        return children[np.array(rows, dtype=int)]

    def take_fresh(
        self, run: Run, children: Population, most: float, passes: Passes | None = None
    ) -> Population:
        """Up to `most` of `children`, rounded and without repeats. They now count as tried.

        What replaces a repeat is something that `passes`.
        """
        if not self.remembers and not self.any_whole:
            if self.keys:  # of known designs, which not even `paper` pays for
                children = children[
                    np.array([key not in self.keys for key in self.keys_of(children.x)])
                ]
            return children if len(children) <= most else children[: int(most)]
        x = (
            np.where(self.whole, np.rint(children.x), children.x)
            if self.any_whole
            else children.x.copy()
        )
        archived = (run.feasible + run.infeasible).x if not self.remembers else None
        known = self.keys
        if archived is not None and len(archived):
            known = known | set(self.keys_of(archived))
        new = self._first_of_each(run, x, known, passes)
        children = Population(x, notes=children.notes)
        if self.finite and not new and (passes is None or self.size <= MOST_LISTED):
            children = Population(np.array(list(islice(self._untried(len(x), passes), len(x)))))
            new = dict(zip(self.keys_of(children.x), range(len(x)))) if len(children) else {}
        if len(new) < len(children) or len(new) > most:
            new = dict(sorted(new.items(), key=lambda item: item[1])[: int(min(most, len(new)))])
            children = children[np.array(list(new.values()), dtype=int)]
        if self.remembers:
            self.keys.update(new)
        return children

    def _first_of_each(
        self, run: Run, x: Array, known: set[int], passes: Passes | None
    ) -> dict[int, int]:
        """The row of each new design, by its key. A repeat gets a variable redrawn a few times."""
        new = dict(zip(reversed(self.keys_of(x)), reversed(range(len(x)))))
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
            rows_and_keys = zip(repeats, self.keys_of(x[rows]))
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

    def _untried(self, n: int, passes: Passes | None) -> Iterator[Array]:
        """At least `n` of the designs that are left, or all of them, in counting order."""
        most = len(self.keys) + n if passes is None else self.size
        axes = [np.arange(low, min(up, low + most) + 0.5) for low, up in zip(self.low, self.up)]
        designs = product(*axes)
        while len(chunk := np.array(list(islice(designs, 1024)))):
            chunk = chunk if passes is None else chunk[passes(chunk)]
            yield from (x for x, key in zip(chunk, self.keys_of(chunk)) if key not in self.keys)
