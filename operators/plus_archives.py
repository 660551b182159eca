"""The two archives of `plus`."""

from __future__ import annotations

import numpy as np

from .adapter import ArrayOperator
from .archives import merged
from .credit import reward_moves
from .moves import remember_ancestors, remember_front
from .niches import niche_order
from .pace import set_pace, working_size
from .pareto import constrained_ranks, crowded_order, crowding, nondominated
from .population import Array, Population, empty
from .run import Run
from .surrogate import remember
from .thinning import thinned
from .tolerance import scaled_violation, update_tolerance


@ArrayOperator
def update_archives_plus(
    run: Run,
    offspring: Population,
    feasible: Population,
    helpers: Population,
    *,
    top_up: bool = True,
    thinning: bool = True,
    niches: bool = True,
    relax: bool = True,
    strides: bool = True,
    pace: bool = True,
) -> tuple[Population, Population]:
    """The front, topped up to half of the population size, and a quarter of it in helpers.

    `top_up` fills the first archive with dominated and then least-violating points. `thinning`
    cuts a full front by hypervolume, and not by crowding distance. `niches` chooses the top-up and
    the helpers by direction, and not by rank. `relax` lets the helpers ignore the constraints, and
    then draws them back. `strides` keeps the ancestors that the move "single" measures steps by.
    `pace` shrinks the top-up, the helpers and each generation under a small budget.
    """
    everyone = merged(offspring, feasible, helpers)
    if not len(everyone):
        return feasible, helpers
    if pace:
        set_pace(run)
    violation = scaled_violation(run, everyone)
    old_main, old_helpers = slice(len(feasible)), slice(len(feasible), len(feasible) + len(helpers))
    new = slice(old_helpers.stop, None)
    tolerance = update_tolerance(run, violation[old_helpers]) if relax else 0.0
    excess = np.maximum(violation - tolerance, 0)

    f = everyone.f
    reward_moves(run, offspring.note("move"), f, [(old_main, violation), (old_helpers, excess)])
    remember(run, offspring)
    if strides:
        remember_ancestors(run, feasible)

    def best_first(rows: Array, v: Array, n: int) -> Array:
        points, v = f.take(rows, 0), v[rows]
        if niches:
            return rows[niche_order(points, v, n)]
        return rows[crowded_order(points, constrained_ranks(points, v <= 0, v))]

    index = np.arange(len(everyone))
    rows = np.concatenate((index[old_main], index[new]))
    inside = rows[violation[rows] == 0]
    main = inside[nondominated(f.take(inside, 0), keep_equal=False)]
    on_front = np.zeros(len(everyone), dtype=bool)
    on_front[main] = True
    remember_front(run, feasible, on_front[old_main], min(len(main), run.pop_size))

    n = working_size(run, run.pop_size, 1 / 2)
    if len(main) > (most := run.pop_size):
        points = f.take(main, 0)
        main = main[thinned(points, most) if thinning else (-crowding(points)).argsort()[:most]]
    elif top_up and len(main) < n and len(rows):
        rest = best_first(rows, violation, n) if len(inside) else rows[violation[rows].argsort()]
        rest = rest[~on_front[rest]]
        main = np.concatenate((main, rest[(violation[rest] > 0).argsort(kind="stable")]))[:n]

    n = working_size(run, run.pop_size, 1 / 4)
    rows = index[old_helpers.start :]
    # `migrate_adaptive` looks for the archives here, in a loop of the user's own too.
    run.feasible = everyone[main]
    run.infeasible = everyone[best_first(rows, excess, n)[:n]] if len(rows) else empty()
    return run.feasible, run.infeasible
