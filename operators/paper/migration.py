"""This module holds the migration, in which good habitats share their variables with poor ones."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import Array, take_each
from ..kernels.draws import roulette, two_different
from ..parameters import Rule, Share, is_within
from ..population import Population
from ..run import Run
from .selection import merit

Omega = Annotated[
    float | Callable[[float], float] | None,
    Rule("a number from 0, or a function", lambda value: callable(value) or is_within(value, 0)),
]
Donor = Annotated[
    str, Rule("'emigration' or 'immigration'", lambda value: value in ("emigration", "immigration"))
]
Emigration = Annotated[
    float, Rule("a number above 0, up to 1", lambda value: is_within(value, 0, 1) and value > 0)
]


def disturbance(t: float, g_max: float) -> float:
    """Return omega(t) of equation (19). It is written with tanh, which cannot overflow."""
    return 0.4 * (1 - math.tanh(0.05 * (t - g_max / 2)))


def species_shares(run: Run, pool: Population) -> Array:
    """Return S / S_max of equation (5). S is a member's place by fitness, from 1 for the worst."""
    score = pool.note("merit")
    if np.isnan(score).any():
        # Another selection filled the pool. Its repeats must not crowd each other.
        _, first, copies = np.unique(pool.x, axis=0, return_index=True, return_inverse=True)
        score = merit(run, pool[first])[copies.ravel()]
    share = np.empty(len(pool))
    share[score.argsort(kind="stable")] = np.arange(1, len(pool) + 1) / (len(pool) + 1)
    return share


@ArrayOperator
def migrate_disturb(
    run: Run,
    pool: Population,
    *,
    omega: Omega = None,
    donor: Donor = "emigration",
    max_immigration: Share = 1.0,
    max_emigration: Emigration = 1.0,
) -> Population:
    """Breed by Algorithm 2, the migration with a disturbance.

    At the immigration rate of equation (5), a variable becomes a donor's plus the disturbance.

    Args:
        pool: The evaluated parents, which are the paper's D.
        omega: The weight of the disturbance. It is a constant, or a function of the share of the
            budget that is spent. By default it follows equation (19).
        donor: The rate in proportion to which donors are drawn: "emigration" or "immigration".
        max_immigration: I, the largest immigration rate.
        max_emigration: E, the largest emigration rate. It cancels out in the draw of a donor.

    Returns:
        A child for each parent. Its note "species" is the parent's S / S_max.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, migrate_disturb
        >>> x = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]])
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     migrate_disturb(Population(x, f=x), omega=0.4).x.shape
        (3, 2)
    """
    x = pool.x
    n = len(pool)
    if not n:
        return Population(x)
    if omega is None:
        omega = disturbance(run.progress * run.ngen, run.ngen)
    elif callable(omega):
        omega = omega(run.progress)

    # Equation (5).
    share = species_shares(run, pool)
    immigration = max_immigration * (1 - share)
    emigration = max_emigration * share

    # Algorithm 2.
    donors = roulette(run.rng, emigration if donor == "emigration" else immigration, n)
    d_s, d_s1, d_s2 = take_each(x, donors, *two_different(run.rng, n, n))
    migrants = d_s + omega * (d_s1 - d_s2)
    migrates = run.rng.random(x.shape) < immigration[:, None]
    children = run.children(np.where(migrates, migrants, x), x, d_s, d_s1, d_s2)
    children.notes["species"] = share
    return children
