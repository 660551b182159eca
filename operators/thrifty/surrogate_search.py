"""This module searches the models, where an evaluation is free, with a short run of `plus`."""

from collections.abc import Callable

import numpy as np

from ..box import sample_uniform
from ..choices import INHERITANCE_RATE, settle_choices
from ..kernels.arrays import Array
from ..plus.archives import update_archives_plus
from ..plus.breeding import migrate_adaptive, recombine_by_model
from ..plus.selection import select_sparse
from ..plus.variation import repair_inside
from ..population import Population
from ..run import Run

# The population size of a search.
POP_SIZE = 60
# These make about 800 designs in all. Each search starts from the last one's best, so they add up.
GENERATIONS = 9
# These moves are left out, because they would not finish in so few generations.
SLOW_MOVES = "sweep", "descent"


def search_models(
    run: Run, starts: Array, evaluate: Callable[[Array], Population], room: Array
) -> Population:
    """Return the front that a search of `evaluate` finds, and then its other last designs.

    `room` is to the constraints of `evaluate` what `Encoding.room` is to those of the problem.
    """
    n_var = starts.shape[1]
    low = np.broadcast_to(run.low, n_var)
    up = np.broadcast_to(run.up, n_var)
    inner = Run(low, up, pop_size=POP_SIZE, seed=int(run.rng.integers(2**32)))
    inner.encoding = run.encoding._replace(room=room)
    integers = list(run.encoding.species.integers)

    def compete(children: Population) -> Population:
        """Evaluate the children, offer them to the archives, and return them."""
        x = children.x.copy()
        x[:, integers] = np.rint(x[:, integers])
        offspring = evaluate(run.encoding.reset_inactive(x))
        offspring.notes = children.notes
        inner.feasible, inner.infeasible = update_archives_plus.function(
            inner, offspring, inner.feasible, inner.infeasible, relax=False
        )
        return offspring

    latest = compete(Population(starts) + sample_uniform.function(inner, POP_SIZE))
    for generation in range(1, GENERATIONS + 1):
        inner.generation = generation
        pool = select_sparse.function(inner, inner.feasible, POP_SIZE)
        children = migrate_adaptive.function(inner, pool, without=SLOW_MOVES)
        children += recombine_by_model.function(inner, inner.infeasible, pool)
        children = settle_choices(inner, children, from_members=INHERITANCE_RATE)
        latest = compete(repair_inside.function(inner, children))
    return inner.feasible + inner.infeasible + latest
