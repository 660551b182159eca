"""The two archives of `plus`."""

from __future__ import annotations

import numpy as np

from .adapter import ArrayOperator
from .archives import merged
from .credit import reward_moves
from .niches import niche_order
from .pareto import constrained_ranks, crowded_order, crowding, nondominated
from .population import Array, Population, empty
from .run import Run
from .surrogate import remember
from .thinning import thinned
from .tolerance import scaled_violation, update_tolerance

TRAIL = 100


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
) -> tuple[Population, Population]:
    """The front, topped up to the population size, and a third as many helpers.

    `top_up` fills the first archive with dominated and then least-violating points. `thinning`
    cuts a full front by hypervolume, and not by crowding distance. `niches` chooses the top-up and
    the helpers by direction, and not by rank. `relax` lets the helpers ignore the constraints, and
    then draws them back.
    """
    everyone = merged(offspring, feasible, helpers)
    if not len(everyone):
        return feasible, helpers
    violation = scaled_violation(run, everyone)
    old_main, old_helpers = slice(len(feasible)), slice(len(feasible), len(feasible) + len(helpers))
    new = slice(old_helpers.stop, None)
    tolerance = update_tolerance(run, violation[old_helpers]) if relax else 0.0
    excess = np.maximum(violation - tolerance, 0)

    f = everyone.f
    for archive, old, v in (("main", old_main, violation), ("helpers", old_helpers, excess)):
        reward_moves(run, archive, offspring.note(archive), (f[new], v[new]), (f[old], v[old]))
    remember(run, offspring)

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
    _extend_trail(run, feasible, on_front[old_main])
    run.memory["front_size"] = np.array(min(len(main), run.pop_size))

    n = run.pop_size
    if len(main) > n:
        points = f.take(main, 0)
        main = main[thinned(points, n) if thinning else (-crowding(points)).argsort()[:n]]
    elif top_up and len(main) < n and len(rows):
        rest = best_first(rows, violation, n) if len(inside) else rows[violation[rows].argsort()]
        rest = rest[~on_front[rest]]
        main = np.concatenate((main, rest[(violation[rest] > 0).argsort(kind="stable")]))[:n]

    n = (n + 2) // 3
    rows = index[old_helpers.start :]
    return everyone[main], everyone[best_first(rows, excess, n)[:n]] if len(rows) else empty()


def _extend_trail(run: Run, old: Population, still_on_front: Array) -> None:
    """Remember the points that the front has just left behind. They stand first in `old`."""
    left = old.x.take((~still_on_front[: int(run.memory.get("front_size", 0))]).nonzero()[0], 0)
    if len(left):
        run.memory["trail"] = np.concatenate((left, run.memory.get("trail", left[:0])))[:TRAIL]
