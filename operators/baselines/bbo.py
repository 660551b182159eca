"""This module holds plain biogeography-based optimisation (BBO), for the paper's ablations."""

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
    """Breed by plain BBO's migration, which is `migrate_disturb` with no disturbance.

    Args:
        pool: The evaluated parents.
        donor: The rate in proportion to which donors are drawn: "emigration" or "immigration".
        max_immigration: I, the largest immigration rate.
        max_emigration: E, the largest emigration rate. It cancels out in the draw of a donor.

    Returns:
        A child for each parent. Each of its variables is its parent's or a donor's.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, migrate_original
        >>> x = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]])
        >>> children = migrate_original(Population(x, f=x))
        >>> set(children.x.flat) <= {0.1, 0.5, 0.9}
        True
    """
    return migrate_disturb.function(
        run,
        pool,
        omega=0.0,
        donor=donor,
        max_immigration=max_immigration,
        max_emigration=max_emigration,
    )


def steady_state(s_max: int) -> Array:
    """Return P_S / P_max for S = 0 to `s_max`.

    This is the steady state of equation (6) for I = E, which is binomial.
    """
    counts = np.arange(1, s_max + 1)
    log_ratios = np.log((s_max + 1 - counts) / counts)  # of P_S to P_(S - 1)
    log_p = np.concatenate(([0.0], log_ratios.cumsum()))
    return np.exp(log_p - log_p.max())


@ArrayOperator
def mutate_bbo(run: Run, children: Population, *, rate: Share = 0.01) -> Population:
    """Mutate as plain BBO does: reset variables at random, at the rate of equation (7).

    A child has the species count of the habitat that it migrated from. Any other child draws one.

    Args:
        children: The designs to mutate.
        rate: The paper's p_mute, which is the largest probability that a variable is reset.

    Returns:
        The mutated designs, with the same notes.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, mutate_bbo
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     mutate_bbo(Population(np.full((3, 2), 0.5)), rate=0.1).x.shape
        (3, 2)
    """
    n, n_var = children.x.shape
    # One row of draws for each child, so that a call for each child gives the same result.
    draws = run.rng.random((n, 2 * n_var + 1))
    reset_draws = draws[:, :n_var]
    value_draws = draws[:, n_var:-1]
    species_draws = draws[:, -1]

    share = children.note("species")
    share = np.where(np.isnan(share), species_draws, share)
    s_max = feasible_size(run) + 1
    species = np.rint(share * s_max).astype(int)
    resets = reset_draws < rate * (1 - steady_state(s_max)[species, None])
    x = np.where(resets, run.from_unit(value_draws), children.x)
    return Population(x, notes=children.notes)
