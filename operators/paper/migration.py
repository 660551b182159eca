"""Biogeography's migration: good habitats share their variables with poor ones."""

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
    Rule("a number from 0, or a function", lambda v: callable(v) or is_within(v, 0)),
]
Donor = Annotated[
    str, Rule("'emigration' or 'immigration'", lambda v: v in ("emigration", "immigration"))
]
Emigration = Annotated[
    float, Rule("a number above 0, up to 1", lambda v: is_within(v, 0, 1) and v > 0)
]


def disturbance(t: float, g_max: float) -> float:
    """omega(t), equation (19). Written with tanh, which cannot overflow."""
    return 0.4 * (1 - math.tanh(0.05 * (t - g_max / 2)))


def species_shares(run: Run, pool: Population) -> Array:
    """S / S_max of equation (5), with S the member's place by fitness from 1 (worst) up."""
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
    """Algorithm 2: at the immigration rate (5), a variable becomes a donor's plus a disturbance.

    `omega` weighs the disturbance: equation (19) by default, a constant, or a function of the share
    of the budget spent. `donor` names the rate by which donors are drawn.
    """
    x, n = pool.x, len(pool)
    if not n:
        return Population(x)
    if omega is None:
        omega = disturbance(run.progress * run.ngen, run.ngen)
    elif callable(omega):
        omega = omega(run.progress)
    share = species_shares(run, pool)
    immigration, emigration = max_immigration * (1 - share), max_emigration * share

    donors = roulette(run.rng, emigration if donor == "emigration" else immigration, n)
    d_s, d_s1, d_s2 = take_each(x, donors, *two_different(run.rng, n, n))
    migrants = d_s + omega * (d_s1 - d_s2)
    migrates = run.rng.random(x.shape) < immigration[:, None]
    return Population(np.where(migrates, migrants, x), notes={"species": share})
