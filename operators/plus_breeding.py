"""How `plus` breeds. Each operator serves both archives at once, which halves its numpy calls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import surrogate
from .adapter import ArrayOperator
from .credit import move_shares
from .moves import migrants
from .pace import working_size
from .parameters import MOVES
from .population import Array, Population, empty, joined
from .run import Run

# As in the paper, whose generation has N1 + N2 children.
CHILDREN_PER_MEMBER = 1.2
CHILDREN_PER_PARENT = 3
CHILDREN_PER_MODEL = 6
LEAST_MODELS = 4


@ArrayOperator
def migrate_adaptive(
    run: Run, pool: Population, *, helper_share: float = 0.5, without: Sequence[str] = ()
) -> Population:
    """Children by the moves not in `without`: the pool's, and a share of the helpers'.

    It leaves those of the move "model" to `recombine_by_model`, if there are helpers to call it on.
    """
    parents = _parents(run, pool, run.infeasible, len(pool), helper_share)
    aimed = _earned_by_model(run, parents, without)
    children = _migrate(run, parents, aimed, without)
    if not len(run.infeasible):
        children, aimed = children + _aim(run, parents, aimed), [0, 0]
    run.memory["aimed"] = np.array(aimed)
    return children


@ArrayOperator
def recombine_by_model(run: Run, helpers: Population, pool: Population) -> Population:
    """Children of both, aimed by local models of the objectives and constraints.

    It makes those that `migrate_adaptive` left; after another migration, N2 as in the paper.
    """
    parents = _parents(run, pool, helpers, len(pool), 0.5)
    aimed = run.memory.pop("aimed", None)
    if aimed is None:
        aimed = np.ceil(np.divide(parents.broods, 6)) * _can_model(parents)
    return _aim(run, parents, (aimed.astype(int) * (parents.sizes > 0)).tolist())


@ArrayOperator
def de_mutate_both(
    run: Run, helpers: Population, *, helper_share: float = 0.5, without: Sequence[str] = ()
) -> Population:
    """While nothing is feasible: both of those, with the least violating points for a pool."""
    parents = _parents(run, run.feasible, helpers, run.pop_size, helper_share)
    aimed = _earned_by_model(run, parents, without)
    return _migrate(run, parents, aimed, without) + _aim(run, parents, aimed)


class _Parents(NamedTuple):
    """The pool and then the helpers; and by side, its size and how many children it is to have."""

    members: Population
    sizes: Array
    broods: list[int]

    def draw(self, run: Run, side: Array) -> Array:
        """A parent's row for each `side`. `select` puts first those who are to breed."""
        chosen = min(self.broods[0] // CHILDREN_PER_PARENT + 1, self.sizes[0])
        breeders = np.array([chosen, self.sizes[1]])
        return side * self.sizes[0] + run.indices(breeders[side], len(side))


def _parents(
    run: Run, pool: Population, helpers: Population, size: int, helper_share: float
) -> _Parents:
    if 0 < len(run.feasible) < len(pool):
        pool = pool[: len(run.feasible)]  # the rest are repeats, whose differences are 0
    members = joined(pool, helpers, notes=())
    n = round(CHILDREN_PER_MEMBER * working_size(run, size)) if len(members) else 0
    theirs = (int(helper_share * n) if len(pool) else n) if len(helpers) else 0
    return _Parents(members, np.array([len(pool), len(helpers)]), [n - theirs, theirs])


def _can_model(parents: _Parents) -> bool:
    return parents.members.x.shape[1] <= surrogate.MOST_VARIABLES


def _earned_by_model(run: Run, parents: _Parents, without: Sequence[str]) -> list[int]:
    """How many of each brood: never all, since the slot that makes them may be off."""
    if "model" in without or not _can_model(parents):
        return [0, 0]
    shares, rounding = move_shares(run)[-1].tolist(), run.rng.random()
    return [int(share * (brood - 1) + rounding) for share, brood in zip(shares, parents.broods)]


def _migrate(run: Run, parents: _Parents, aimed: list[int], without: Sequence[str]) -> Population:
    """Each brood but its `aimed` children."""
    if not sum(parents.broods):
        return empty()
    if "trail" not in run.memory or not len(run.feasible):
        without = (*without, "momentum")
    shares = move_shares(run)[:-1]
    if without:
        shares = shares * [[move not in without] for move in MOVES[:-1]]
        shares[0] += shares.sum(axis=0) == 0
    sides = zip(parents.broods, aimed, (shares / shares.sum(axis=0)).T)
    counts = np.array([run.rng.multinomial(brood - n, chances) for brood, n, chances in sides]).T
    cells = np.arange(counts.size).repeat(counts.ravel())
    side = cells % 2
    kin = side * parents.sizes[0], parents.sizes[side]
    x = migrants(run, parents.members, parents.draw(run, side), kin, counts.sum(axis=1).tolist())
    return Population(x, notes={"move": cells.astype(float)})


def _aim(run: Run, parents: _Parents, aimed: list[int]) -> Population:
    """Several children share a parent's model, since fitting is most of the cost."""
    if not sum(aimed):
        return empty()
    models = [min(n, max(LEAST_MODELS, n // CHILDREN_PER_MODEL)) for n in aimed]
    side = np.arange(2).repeat(models)
    centres = parents.draw(run, side)
    sides = zip((0, models[0]), models, aimed)
    model = np.array([first + i % count for first, count, n in sides for i in range(n)])
    side = side[model]
    tolerance = np.where(side, run.memory.get("tolerance", 0.0), 0.0)
    x = run.from_unit(surrogate.model_steps(run, parents.members, centres, model, tolerance))
    return Population(x, notes={"move": side + 2.0 * MOVES.index("model")})
