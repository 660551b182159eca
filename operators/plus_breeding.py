"""How `plus` breeds: both archives migrate, by moves that compete for children."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from . import surrogate
from .adapter import ArrayOperator
from .credit import draw_moves
from .migration import two_different
from .neighbours import nearest
from .parameters import MOVES
from .pareto import scaled
from .population import Array, Population, empty
from .run import Run

NEIGHBOURS = 10
SCALE = 0.3, 0.9
EXCHANGE_RATE = 0.2
TRAIL_NEIGHBOURS = 8


@ArrayOperator
def migrate_adaptive(
    run: Run, pool: Population, *, share: float = 0.5, without: Sequence[str] = ()
) -> Population:
    """Children for `share` of the pool, each by one of the moves that are not in `without`."""
    return _migrate(run, "main", pool, round(share * len(pool) + 1e-9), without)


@ArrayOperator
def recombine_helpers(
    run: Run,
    helpers: Population,
    pool: Population,
    *,
    share: float = 0.5,
    without: Sequence[str] = (),
) -> Population:
    """The helpers' children, `share` times as many as the pool has members, by the same moves."""
    return _migrate(run, "helpers", helpers, int(share * len(pool)), without)


@ArrayOperator
def de_mutate_both(
    run: Run, helpers: Population, *, share: float = 0.5, without: Sequence[str] = ()
) -> Population:
    """While nothing is feasible: `share` of the children from the least violating points."""
    n = round(share * run.pop_size) if len(run.feasible) else 0
    nearest_misses = _migrate(run, "main", run.feasible, n, without)
    return nearest_misses + _migrate(run, "helpers", helpers, run.pop_size - n, without)


def _migrate(
    run: Run, archive: str, members: Population, n: int, without: Sequence[str]
) -> Population:
    """`n` children of `members`, each noting its move under the name of its `archive`."""
    if not n or not len(members):
        return empty()
    x, main = run.to_unit(members.x), archive == "main"
    tolerance = 0.0 if main else float(run.memory.get("tolerance", 0.0))
    unable = {
        "model": x.shape[1] > surrogate.MOST_VARIABLES,
        "momentum": not main or "trail" not in run.memory,
    }
    allowed = np.array([move not in without and not unable.get(move) for move in MOVES])
    allowed[0] |= not allowed.any()
    moves = draw_moves(run, archive, allowed, n)
    # The pool is in the order that `select` chose; the helpers have had no selection.
    parents = np.arange(n) % len(x) if main else run.indices(len(x), n)

    children = np.empty((n, x.shape[1]))
    for move, name in enumerate(MOVES):
        rows = (moves == move).nonzero()[0]
        if len(rows) and name == "model":
            children[rows] = surrogate.model_steps(run, members, parents[rows], tolerance)
        elif len(rows):
            children[rows] = _SIMPLE_MOVES[name](run, members, x, parents[rows])
    return Population(run.from_unit(children), notes={archive: moves.astype(float)})


def _disturbance(run: Run, x: Array, first: Array, second: Array) -> Array:
    return run.rng.uniform(*SCALE, (len(first), 1)) * (x.take(first, 0) - x.take(second, 0))


def _near(run: Run, members: Population, x: Array, parents: Array) -> Array:
    """Add the difference of two neighbours in objective space: linked variables move together."""
    f = scaled(members.f, members.f)
    around, rows = nearest(f.take(parents, 0), f, NEIGHBOURS), np.arange(len(parents))
    first, second = two_different(run, around.shape[1], len(parents))
    return x.take(parents, 0) + _disturbance(run, x, around[rows, first], around[rows, second])


def _far(run: Run, members: Population, x: Array, parents: Array) -> Array:
    """Add the difference of any two members, which travels along the front and along valleys."""
    return x.take(parents, 0) + _disturbance(run, x, *two_different(run, len(x), len(parents)))


def _exchange(run: Run, members: Population, x: Array, parents: Array) -> Array:
    """The paper's migration for a few variables, from any donor, and half the time undisturbed."""
    n = len(parents)
    donors, first, second = run.indices(len(x), (3, n))
    migrants = x.take(donors, 0) + _disturbance(run, x, first, second) * (
        run.rng.random((n, 1)) < 0.5
    )
    migrates = run.rng.random(migrants.shape) < EXCHANGE_RATE
    migrates[np.arange(n), run.indices(x.shape[1], n)] = True
    return np.where(migrates, migrants, x.take(parents, 0))


def _single(run: Run, members: Population, x: Array, parents: Array) -> Array:
    """Change one variable: to anywhere in its range, or by a step of any size from 0.3% to 30%."""
    n, children = len(parents), x.take(parents, 0)
    chosen = np.arange(n), run.indices(x.shape[1], n)
    jumps, anywhere, size = run.rng.random((3, n))
    stepped = children[chosen] + run.rng.standard_normal(n) * 10 ** (2 * size - 2.5)
    children[chosen] = np.where(jumps < 0.5, anywhere, stepped)
    return children


def _momentum(run: Run, members: Population, x: Array, parents: Array) -> Array:
    """Carry a point of the front on, away from one that it replaced: this follows thin wedges."""
    n, trail = len(parents), run.to_unit(run.memory["trail"])
    front = (run.feasible if len(run.feasible) else members).x[: int(run.memory["front_size"]) or 1]
    ahead = run.to_unit(front.take(run.indices(len(front), n), 0))
    around = nearest(ahead, trail, TRAIL_NEIGHBOURS)
    behind = trail.take(around[np.arange(n), run.indices(around.shape[1], n)], 0)
    return ahead + 2 * run.rng.random((n, 1)) * (ahead - behind)


_SIMPLE_MOVES = {
    "near": _near,
    "far": _far,
    "exchange": _exchange,
    "single": _single,
    "momentum": _momentum,
}
