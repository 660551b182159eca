"""Plain biogeography-based optimisation, which the paper's ablations compare with."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import Array
from ..paper.archives import feasible_size
from ..paper.migration import Donor, Emigration, migrate_disturb
from ..parameters import Share
from ..population import Population
from ..run import Run


@ArrayOperator
def migrate_original(
    run: Run,
    pool: Population,
    *,
    donor: Donor = "emigration",
    max_immigration: Share = 1.0,
    max_emigration: Emigration = 1.0,
) -> Population:
    """Plain BBO's migration: `migrate_disturb` with no disturbance."""
    rates = {"max_immigration": max_immigration, "max_emigration": max_emigration}
    return migrate_disturb.function(run, pool, omega=0.0, donor=donor, **rates)


def steady_state(s_max: int) -> Array:
    """P_S / P_max for S = 0 to `s_max`: the binomial steady state of equation (6) for I = E."""
    counts = np.arange(1, s_max + 1)
    log_p = np.concatenate(([0.0], np.log((s_max + 1 - counts) / counts).cumsum()))
    return np.exp(log_p - log_p.max())


@ArrayOperator
def mutate_bbo(run: Run, children: Population, *, rate: Share = 0.01) -> Population:
    """Plain BBO's mutation: reset variables at random, at the rate of equation (7).

    `rate` is p_mute. A child has the species count of the habitat that it migrated from; any other
    child draws one.
    """
    n, n_var = children.x.shape
    draws = run.rng.random((n, 2 * n_var + 1))
    share = children.note("species")
    s_max = feasible_size(run) + 1
    species = np.rint(np.where(np.isnan(share), draws[:, -1], share) * s_max).astype(int)
    resets = draws[:, :n_var] < rate * (1 - steady_state(s_max)[species, None])
    anywhere = run.from_unit(draws[:, n_var:-1])
    return Population(np.where(resets, anywhere, children.x), notes=children.notes)
