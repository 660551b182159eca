"""The moves by which `plus` migrates, and the earlier points that two of them learn from."""

from __future__ import annotations

from itertools import accumulate, pairwise

import numpy as np

from .migration import two_different
from .neighbours import nearest
from .pareto import scaled
from .population import Array, Population
from .run import Run

NEIGHBOURS = 10
SCALE = 0.3, 0.9
EXCHANGE_RATE = 0.2
STEP = 0.1
TRAIL = 100
TRAIL_NEIGHBOURS = 8
ANCESTORS = 30
FIRST_ANCESTORS = 8


def migrants(
    run: Run, members: Population, parents: Array, kin: tuple[Array, Array], counts: list[int]
) -> Array:
    """A child for each of `parents`: `counts` of them by each move, in the order of `MOVES`.

    `kin` has the first row and the size of each parent's archive in `members`.
    """
    near, _, exchange, single, momentum = (
        slice(*ends) for ends in pairwise([0, *accumulate(counts)])
    )
    x, (start, size), n = members.x, kin, len(parents)
    first, second = (start + member for member in two_different(run, size, n))
    if near.stop:
        first[near], second[near] = _two_neighbours(run, members.f, parents[near])
    steps = run.rng.uniform(*SCALE, (n, 1)) * (x.take(first, 0) - x.take(second, 0))
    origins = x.take(parents, 0)
    children = origins + steps  # all that `near` and `far` do
    if n := exchange.stop - exchange.start:
        donors = x.take(start[exchange] + run.indices(size[exchange], n), 0)
        children[exchange] = _exchange(run, origins[exchange], donors, steps[exchange])
    if single.stop > single.start:
        children[single] = _single(run, origins[single])
    if n := momentum.stop - momentum.start:
        children[momentum] = _momentum(run, n)
    return children


def _two_neighbours(run: Run, f: Array, parents: Array) -> tuple[Array, Array]:
    """Two members near each parent in objective space: linked variables then move together."""
    f = scaled(f, f)
    around, rows = nearest(f.take(parents, 0), f, NEIGHBOURS), np.arange(len(parents))
    first, second = two_different(run, around.shape[1], len(parents))
    return around[rows, first], around[rows, second]


def _exchange(run: Run, parents: Array, donors: Array, steps: Array) -> Array:
    """The paper's migration for a few variables, from any donor, and half the time undisturbed."""
    n, n_var = parents.shape
    draws = run.rng.random((n, n_var + 1))
    migrates = draws[:, 1:] < EXCHANGE_RATE
    migrates[np.arange(n), run.indices(n_var, n)] = True
    return np.where(migrates, donors + steps * (draws[:, :1] < 0.5), parents)


def _single(run: Run, parents: Array) -> Array:
    """Change one variable: to anywhere, by a normal step, or by a stride that the run has made.

    A front goes from basin to basin, so its distance from an ancestor is often that between two.
    """
    n, n_var = parents.shape
    x, rows = run.to_unit(parents), np.arange(n)
    changed, measured = run.indices(n_var, (2, n))
    kind, anywhere = run.rng.random((2, n))
    step = run.rng.normal(0, STEP, (n,))
    if "ancestors" in run.memory:
        ancestors = run.memory["ancestors"]
        stride = ancestors[run.indices(len(ancestors), n), measured] - x[rows, measured]
        step = np.where(kind < 2 / 3, step, np.copysign(stride, step))
    x[rows, changed] = np.where(kind < 1 / 3, anywhere, x[rows, changed] + step)
    return run.from_unit(x)


def _momentum(run: Run, n: int) -> Array:
    """Carry a point of the front on, away from one that it replaced: this follows thin wedges."""
    trail, front = run.memory["trail"], run.feasible.x[: int(run.memory["front_size"]) or 1]
    ahead = run.to_unit(front.take(run.indices(len(front), n), 0))
    around = nearest(ahead, trail, TRAIL_NEIGHBOURS)
    behind = trail.take(around[np.arange(n), run.indices(around.shape[1], n)], 0)
    return run.from_unit(ahead + run.rng.uniform(0, 2, (n, 1)) * (ahead - behind))


def remember_front(run: Run, old: Population, still_on_front: Array, front_size: int) -> None:
    """Keep the points that the front has just left behind. They stand first in `old`."""
    left = (~still_on_front[: int(run.memory.get("front_size", 0))]).nonzero()[0]
    run.memory["front_size"] = np.array(front_size)
    if len(left):
        x = run.to_unit(old.x.take(left, 0))
        run.memory["trail"] = np.concatenate((x, run.memory.get("trail", x[:0])))[:TRAIL]


def remember_ancestors(run: Run, archive: Population) -> None:
    """Keep a sample in generations 8, 16, 32 and so on, since most of the way is made early."""
    if run.generation >= FIRST_ANCESTORS and run.generation.bit_count() == 1 and len(archive):
        x = run.to_unit(archive.x[:ANCESTORS])
        run.memory["ancestors"] = np.concatenate((x, run.memory.get("ancestors", x[:0])))
