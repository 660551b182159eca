"""This module holds simulated binary crossover (SBX), with which the baselines breed."""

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
    """Breed by Deb's bounded simulated binary crossover, on pairs from the pool.

    Args:
        pool: The parents.
        eta: The distribution index. A larger one keeps children nearer to their parents.
        crossover_rate: The probability that a pair crosses. If it does, each of its variables
            crosses with a probability of one half.
        share: The number of children, as a share of the size of the pool.

    Returns:
        The children, not yet evaluated. There is at least one.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, crossover_sbx
        >>> pool = Population(np.array([[0.1, 0.9], [0.4, 0.6], [0.6, 0.4], [0.9, 0.1]]))
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     crossover_sbx(pool, share=0.5).x.shape
        (2, 2)
    """
    n = max(round(share * len(pool)), 1)
    n_pairs = (n + 1) // 2
    parents = pool.x[np.arange(2 * n_pairs) % len(pool)].reshape(2, n_pairs, -1)
    lower = parents.min(axis=0)
    upper = parents.max(axis=0)
    gap = upper - lower
    cross_draws, swap_draws, spread_draws = run.rng.random((3, *gap.shape))
    pair_crosses = run.rng.random((n_pairs, 1)) < crossover_rate
    crosses = pair_crosses & (cross_draws < 0.5) & (gap > 0)

    # The first axis has the child on the lower side, and the child on the upper side. The
    # distribution of each is cut off at its bound.
    room = np.maximum(np.stack((lower - run.low, run.up - upper)), 0.0)
    inverse_beta = gap / np.where(crosses, gap + 2 * room, np.inf)
    mass = spread_draws * (2 - inverse_beta ** (eta + 1))
    spread = np.where(mass <= 1, mass, 1 / (2 - mass)) ** (1 / (eta + 1)) * gap
    children = (lower + upper + np.stack((-spread[0], spread[1]))) / 2

    children = np.where(swap_draws < 0.5, children, children[::-1])
    children = np.where(crosses, children, parents)
    x, own, partner = (
        pairs.reshape(2 * n_pairs, -1)[:n] for pairs in (children, parents, parents[::-1])
    )
    return run.children(x, own, partner)


@ArrayOperator
def breed_helpers(
    run: Run, helpers: Population, pool: Population, *, eta: NotNegative = 20.0
) -> Population:
    """Breed half a generation from CCMO's second population, by tournaments and SBX.

    Args:
        helpers: The second population, sorted best first.
        pool: The first population's parents. Only their number is used.
        eta: The distribution index. A larger one keeps children nearer to their parents.

    Returns:
        Half as many children as the pool has members, or none if there are no helpers.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, breed_helpers
        >>> helpers = Population(np.array([[0.1, 0.9], [0.9, 0.1]]))
        >>> pool = Population(np.full((6, 2), 0.5))
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     len(breed_helpers(helpers, pool))
        3
    """
    if not len(helpers):
        return Population(helpers.x)
    parents = select_by_order.function(run, helpers, max(len(pool) // 2, 1))
    return crossover_sbx.function(run, parents, eta=eta, crossover_rate=1.0)
