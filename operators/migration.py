"""Biogeography's migration: good habitats share their variables with poor ones."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .adapter import ArrayOperator
from .population import Array, Population
from .run import Run
from .selection import merit


def disturbance(t: float, g_max: float) -> float:
    """omega(t), equation (19). Written with tanh, which cannot overflow."""
    return 0.4 * (1 - math.tanh(0.05 * (t - g_max / 2)))


def species_shares(run: Run, pool: Population) -> Array:
    """S / S_max of equation (5), with S the member's place by fitness from 1 (worst) up."""
    score = pool.note("merit")
    if np.count_nonzero(np.isnan(score)):
        # Another selection filled the pool. Its repeats must not crowd each other.
        _, first, copies = np.unique(pool.x, axis=0, return_index=True, return_inverse=True)
        score = merit(run, pool[first])[copies.ravel()]
    share = np.empty(len(pool))
    share[score.argsort(kind="stable")] = np.arange(1, len(pool) + 1) / (len(pool) + 1)
    return share


def roulette(run: Run, weights: Array, k: int) -> Array:
    """`k` indices, each drawn with a probability proportional to its weight."""
    edges = weights.cumsum()
    return edges.searchsorted(run.rng.random(k) * edges[-1])


def two_different(run: Run, n: int | Array, k: int) -> tuple[Array, Array]:
    """`k` pairs of different indices below `n`; of equal ones if `n` is 1."""
    draws = run.rng.random((2, k))
    first = (draws[0] * n).astype(np.intp)
    return first, (first + (draws[1] * (n - 1) + 1).astype(np.intp)) % n


@ArrayOperator
def migrate_disturb(
    run: Run,
    pool: Population,
    *,
    omega: float | Callable[[float], float] | None = None,
    donor: str = "emigration",
    max_immigration: float = 1.0,
    max_emigration: float = 1.0,
) -> Population:
    """Algorithm 2: at the immigration rate (5), a variable becomes a donor's plus a disturbance.

    `omega` weighs the disturbance: equation (19) by default, a constant, or a function of the share
    of the budget spent. `donor` names the rate by which donors are drawn.
    """
    n = len(pool)
    if not n:
        return Population(pool.x)
    if omega is None:
        omega = disturbance(run.progress * run.ngen, run.ngen)
    elif callable(omega):
        omega = omega(run.progress)
    share = species_shares(run, pool)
    immigration, emigration = max_immigration * (1 - share), max_emigration * share

    donors = roulette(run, emigration if donor == "emigration" else immigration, n)
    first, second = two_different(run, n, n)
    x = pool.x
    migrants = x.take(donors, 0) + omega * (x.take(first, 0) - x.take(second, 0))
    migrates = run.rng.random(x.shape) < immigration[:, None]
    return Population(np.where(migrates, migrants, x), notes={"species": share})


@ArrayOperator
def migrate_original(
    run: Run,
    pool: Population,
    *,
    donor: str = "emigration",
    max_immigration: float = 1.0,
    max_emigration: float = 1.0,
) -> Population:
    """Plain BBO's migration: `migrate_disturb` with no disturbance."""
    rates = {"max_immigration": max_immigration, "max_emigration": max_emigration}
    return migrate_disturb.function(run, pool, omega=0.0, donor=donor, **rates)
