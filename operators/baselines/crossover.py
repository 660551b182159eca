"""Simulated binary crossover, with which the baselines breed."""

import numpy as np

from ..array_operator import ArrayOperator
from ..parameters import NotNegative, Share
from ..population import Population
from ..run import Run
from .selection import select_by_order


@ArrayOperator
def crossover_sbx(
    run: Run,
    pool: Population,
    *,
    eta: NotNegative = 20.0,
    crossover_rate: Share = 0.9,
    share: Share = 1.0,
) -> Population:
    """Deb's bounded SBX on pairs from the pool, making `share` times as many children.

    A pair crosses at `crossover_rate`, and then each of its variables at one half.
    """
    n = max(round(share * len(pool)), 1)
    pairs = (n + 1) // 2
    parents = pool.x[np.arange(2 * pairs) % len(pool)].reshape(2, pairs, -1)
    lower, upper = parents.min(axis=0), parents.max(axis=0)
    gap = upper - lower
    chance, side, draw = run.rng.random((3, *gap.shape))
    crosses = (run.rng.random((pairs, 1)) < crossover_rate) & (chance < 0.5) & (gap > 0)

    room = np.maximum(np.stack((lower - run.low, run.up - upper)), 0.0)
    mass = draw * (2 - (gap / np.where(crosses, gap + 2 * room, np.inf)) ** (eta + 1))
    spread = np.where(mass <= 1, mass, 1 / (2 - mass)) ** (1 / (eta + 1)) * gap
    children = (lower + upper + np.stack((-spread[0], spread[1]))) / 2
    children = np.where(side < 0.5, children, children[::-1])
    return Population(np.where(crosses, children, parents).reshape(2 * pairs, -1)[:n])


@ArrayOperator
def breed_helpers(
    run: Run, helpers: Population, pool: Population, *, eta: NotNegative = 20.0
) -> Population:
    """CCMO's second population breeds half a generation on its own, by tournaments and SBX."""
    if not len(helpers):
        return Population(helpers.x)
    parents = select_by_order.function(run, helpers, max(len(pool) // 2, 1))
    return crossover_sbx.function(run, parents, eta=eta, crossover_rate=1.0)
