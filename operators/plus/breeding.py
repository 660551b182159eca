"""How `plus` breeds. Each operator serves both archives at once, which halves its numpy calls.

Every child carries two notes, for `credit` to reward: its "move", as a place in `MOVES`, and the
"archive" that bred it.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np

from ..array_operator import ArrayOperator
from ..births import note_births
from ..kernels.arrays import Array, take_each
from ..kernels.draws import dealt, two_different
from ..parameters import Share, some_of
from ..population import Population, empty, joined
from ..run import Run
from . import models
from .credit import move_shares
from .descent import descend, due_descents
from .generation import (
    HELPER_SHARE,
    HELPERS,
    MAIN,
    Parents,
    parents_of,
    share_generation,
    take_model_order,
)
from .moves import MODEL, MOVE_NAMES, MOVES, RETIRED, SWEEP, Brood, Made
from .tolerance import Cycle, Tolerance

Moves = Annotated[Sequence[str], some_of(MOVE_NAMES + RETIRED)]

# The interval of the factor on a difference, which differential evolution calls F.
DIFFERENCE_SCALE = 0.3, 0.9
# Several children share a model, but not all the same one.
LEAST_MODELS = 4
# Differences between members span no more directions than there are members. So "sweep" gets more
# of the children from this many variables for each of `pop_size`, the size of the top-up.
SPANNED = 0.5
# A move takes as long for few children as for many, so each archive's are dealt in this many lots.
LOTS = 5

# The row and the column of each cell in a table of moves by archives.
_CELLS = np.indices((len(MOVES), 2)).reshape(2, -1)


@ArrayOperator
def migrate_adaptive(
    run: Run, pool: Population, *, helper_share: Share = HELPER_SHARE, without: Moves = ()
) -> Population:
    """Children of the pool and of the helpers, by the moves that are not in `without`.

    The helpers breed `helper_share` of the generation. The children of the move "model" are left
    to `recombine_by_model`, unless there are no helpers: the loop then skips that slot.
    """
    parents = parents_of(run, pool, run.infeasible, len(pool), helper_share)
    children = _all_but_modelled(run, parents, without)
    if not len(parents.helpers):
        children += modelled(run, parents, take_model_order(run, parents))
    return children


@ArrayOperator
def recombine_by_model(run: Run, helpers: Population, pool: Population) -> Population:
    """Children of the helpers and of the pool, aimed by local models of the problem.

    They are the models' share of this generation; after another migration than ours, a sixth.
    With no helpers there are none, as in the paper with an empty Q.
    """
    if not len(helpers):
        return empty()
    parents = parents_of(run, pool, helpers, len(pool))
    return modelled(run, parents, take_model_order(run, parents))


@ArrayOperator
def de_mutate_both(
    run: Run, helpers: Population, *, helper_share: Share = HELPER_SHARE, without: Moves = ()
) -> Population:
    """While nothing is feasible: a generation by all the moves, from the least violating points."""
    parents = parents_of(run, run.feasible, helpers, run.pop_size, helper_share)
    children = _all_but_modelled(run, parents, without)
    return children + modelled(run, parents, take_model_order(run, parents))


def _all_but_modelled(run: Run, parents: Parents, without: Sequence[str]) -> Population:
    """The descents take the children that their steps need, and the other moves share the rest."""
    descents, children = [] if "descent" in without else due_descents(run, parents), empty()
    if descents:
        children = joined(*(descend(run, descent, parents) for descent in descents))
        parents = parents.fewer_by(len(children))
    if len(descents) > 1:  # the second has the sweep's place
        without = [*without, "sweep"]
    return migrated(run, parents, share_generation(run, parents, without), without) + children


def migrated(run: Run, parents: Parents, n_children: Array, without: Sequence[str]) -> Population:
    """`n_children` from each archive, by every move but "model"."""
    if not np.count_nonzero(n_children):
        return empty()
    counts = _children_by_move(run, n_children, without)
    # The children are in the order of their moves, and within a move the main archive's first.
    move, archive = _CELLS.repeat(counts.ravel(), axis=1)
    members = joined(parents.pool, parents.helpers, notes=())
    # Where each child's own archive starts in `members`, and how large it is.
    start, size = np.where(archive == MAIN, 0, len(parents.pool)), parents.sizes[archive]

    def relatives(children: slice) -> Array:
        return members.x[start[children] + run.indices(size[children], size[children].shape)]

    parent = start + parents.draw(run, archive)
    first, second = (start + row for row in two_different(run.rng, size, len(parent)))
    scale = run.rng.uniform(*DIFFERENCE_SCALE, (len(parent), 1))
    x, a, b = take_each(members.x, parent, first, second)
    differences = scale * (a - b)

    children = Population(np.empty_like(x))
    children.notes = {"move": move.astype(float), "archive": archive.astype(float)}
    for each, (begin, end) in zip(MOVES, pairwise([0, *counts.sum(axis=1).cumsum().tolist()])):
        if each.make and end > begin:
            rows = slice(begin, end)
            brood = Brood(x[rows], (a[rows], b[rows]), differences[rows], partial(relatives, rows))
            made = _checked(each.make(run, brood), each.name, brood)
            children.x[rows] = made[0]
            note_births(run.births, children, rows, made[1:], each.name)
    if run.state(Cycle).scatters:
        scattered = archive == HELPERS
        children.x[scattered] = run.from_unit(run.rng.random(x[scattered].shape))
        children.notes["scattered"] = scattered.astype(float)
        note_births(run.births, children, scattered, (), "restart")
    return children


def _checked(made: Made, move: str, brood: Brood) -> Made:
    """Another number of children would put the credit of the later moves on the wrong ones."""
    if not isinstance(made, tuple) or getattr(made[0], "shape", None) != brood.parents.shape:
        shape = brood.parents.shape
        raise ValueError(f"the move {move!r} must return an array of shape {shape}, and parents")
    return made


def _children_by_move(run: Run, n_children: Array, without: Sequence[str]) -> Array:
    """How many each move (a row) makes for each archive (a column), drawn by the earned shares."""
    shares = move_shares(run).tolist()
    if n_children[HELPERS]:
        for archive in MAIN, HELPERS:
            shares[SWEEP][archive] += max(run.width.size / run.pop_size - SPANNED, 0)
    allowed = [bool(move.make) and move.name not in without and move.ready(run) for move in MOVES]
    counts = [
        dealt(run.rng, [share[archive] * ok for share, ok in zip(shares, allowed)], n, LOTS)
        for archive, n in enumerate(n_children.tolist())
    ]
    return np.array(counts).T


def modelled(run: Run, parents: Parents, n_children: Array) -> Population:
    """`n_children` from each archive, by the move "model". They take turns at a few models."""
    if not np.count_nonzero(n_children):
        return empty()
    n_models = np.maximum(LEAST_MODELS, n_children // models.CHILDREN_PER_MODEL)
    n_models = np.minimum(np.minimum(n_models, n_children), int(parents.affordable_models / 2) + 1)
    archive_of_model = np.repeat([MAIN, HELPERS], n_models)
    rows = parents.draw(run, archive_of_model)
    of_main, of_helpers = rows[: n_models[MAIN]], rows[n_models[MAIN] :]
    centres = joined(parents.pool[of_main], parents.helpers[of_helpers], notes=())
    turns = [np.arange(n) % max(count, 1) for n, count in zip(n_children, n_models)]
    model = np.concatenate((turns[MAIN], n_models[MAIN] + turns[HELPERS]))

    archive = archive_of_model[model]
    # A random part of the helpers' tolerance, or all would be outside it as soon as it shrinks.
    tolerance = np.where(archive == HELPERS, run.state(Tolerance).now, 0.0)
    tolerance *= 1 - run.rng.random(len(archive))
    x = models.model_steps(run, centres, model, tolerance, (parents.pool, parents.helpers))
    children = run.children(run.from_unit(x), centres.x.take(model, axis=0), move="model")
    children.notes |= {"move": np.full(len(x), float(MODEL)), "archive": archive.astype(float)}
    return children
