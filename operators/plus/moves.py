"""The moves of `plus`: each is one way to make children. `MOVES`, at the end, lists them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Array
from ..kernels.neighbours import nearest
from ..run import Run
from .recent import Trail, for_each_child
from .sweep import Sweep, can_sweep, next_samples

# The chance that `exchange` takes a variable: few at a time, so that good ones are kept.
EXCHANGE_RATE = 0.2
# The normal step of `single` is 10 to a power in this interval, as a share of the range.
SINGLE_STEP = -2.5, -0.5
# `momentum` starts from one of this many nearest points of the trail,
TRAIL_NEIGHBOURS = 8
# and goes on for up to this many times the way from there, so that a good step can grow.
MOST_MOMENTUM = 2


class Brood(NamedTuple):
    """What a move is given, with a row for each child that it is to make.

    `parents` are designs, from either archive. The `pair` are two members of each parent's archive,
    and `differences` has their difference, times 0.3 to 0.9. `relatives()` draws a member of each
    parent's archive, which may be the parent.
    """

    parents: Array
    pair: tuple[Array, Array]
    differences: Array
    relatives: Callable[[], Array]


# A move returns its children's designs, and then those that it made them from, for the lineage.
Made = tuple[Array, ...]


def add_difference(run: Run, brood: Brood) -> Made:
    """The step of differential evolution, which shrinks as the archive draws together."""
    return brood.parents + brood.differences, brood.parents, *brood.pair


def exchange(run: Run, brood: Brood) -> Made:
    """The paper's migration for a few variables, from any donor, and half the time undisturbed."""
    n, n_var = brood.parents.shape
    donors = brood.relatives()
    draws = run.rng.random((n, n_var + 1))
    disturbed, migrates = draws[:, :1] < 0.5, draws[:, 1:] < EXCHANGE_RATE
    migrates[np.arange(n), run.indices(n_var, n)] = True
    x = np.where(migrates, donors + brood.differences * disturbed, brood.parents)
    return x, brood.parents, donors, *brood.pair


def single(run: Run, brood: Brood) -> Made:
    """Step along one variable. This can mend one constraint, and leave the others as they are."""
    n, n_var = brood.parents.shape
    x, size = run.to_unit(brood.parents), 10 ** run.rng.uniform(*SINGLE_STEP, n)
    x[np.arange(n), run.indices(n_var, n)] += size * run.rng.standard_normal(n)
    return run.from_unit(x), brood.parents


def sweep(run: Run, brood: Brood) -> Made:
    """Samples along every variable of one design, which sweep.py chooses."""
    x = run.from_unit(next_samples(run, len(brood.parents)))
    return x, *for_each_child(run.state(Sweep).parent, x)


def momentum(run: Run, brood: Brood) -> Made:
    """Carry a point of the front on, away from one that it replaced: this follows thin wedges.

    The trail holds those replaced points. The front stands first in the main archive.
    """
    n, trail = len(brood.parents), run.state(Trail)
    front = run.feasible.x[: max(trail.front_size, 1)]
    parents = front[run.indices(len(front), n)]
    ahead = run.to_unit(parents)
    around = nearest(ahead, trail.points, TRAIL_NEIGHBOURS)
    behind = trail.points[around[np.arange(n), run.indices(around.shape[1], n)]]
    x = ahead + run.rng.uniform(0, MOST_MOMENTUM, (n, 1)) * (ahead - behind)
    return run.from_unit(x), parents


def has_trail(run: Run) -> bool:
    return len(run.state(Trail).points) > 0 and len(run.feasible) > 0


class Shares(NamedTuple):
    """A move gets the `least` share of an archive's children, and earns more, up to `most`.

    What it earns beyond `most` is spread over all the moves, so it may end a little above. The
    least shares of all the moves must add up to less than 1.
    """

    least: float
    most: float = 1.0


class Move(NamedTuple):
    """A way to make children, and its shares of those of the `main` archive and of the `helpers`.

    `make(run, brood)` makes a design for each parent; it may leave the bounds, since a repair
    follows. A move is left out of a generation in which `ready(run)` is false.
    """

    name: str
    make: Callable[[Run, Brood], Made] | None
    main: Shares
    helpers: Shares
    ready: Callable[[Run], bool] = lambda run: True


# If every move is left out of a generation, the first stands in.
MOVES = (
    Move("far", add_difference, main=Shares(least=0.1), helpers=Shares(least=0.1)),
    # Joining good variables pays rarely, so it keeps a larger share.
    Move("exchange", exchange, main=Shares(least=0.1), helpers=Shares(least=0.1)),
    Move("single", single, main=Shares(least=0.06), helpers=Shares(least=0.06)),
    # It nearly always gains a little, and would starve the bolder moves. Helpers have no trail.
    Move(
        "momentum",
        momentum,
        main=Shares(least=0.03, most=0.25),
        helpers=Shares(least=0, most=0),
        ready=has_trail,
    ),
    # It has a slot of its own, `recombine_by_model`, and is made in models.py.
    Move("model", None, main=Shares(least=0.05), helpers=Shares(least=0.05)),
    # Most of its samples gain nothing themselves. Helpers alone may go where it leads.
    Move("sweep", sweep, main=Shares(least=0, most=0), helpers=Shares(least=0.4), ready=can_sweep),
    # It takes what a step needs, before the others are dealt theirs.
    Move("descent", None, main=Shares(least=0, most=0), helpers=Shares(least=0, most=0)),
)
MOVE_NAMES = [move.name for move in MOVES]
# Moves that are gone, which `without=` still accepts.
RETIRED = ["near"]
MODEL = MOVE_NAMES.index("model")
SWEEP = MOVE_NAMES.index("sweep")
