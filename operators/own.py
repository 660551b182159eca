"""This module breeds with the user's own `mate` and `mutate`, for the preset `own`."""

from functools import partial

import numpy as np

from .array_operator import CALLER, ArrayOperator
from .parameters import Share
from .population import Population
from .run import Run
from .slots import call_slot


@ArrayOperator
def breed_own(run: Run, pool: Population, *, cxpb: Share = 0.7, mutpb: Share = 0.3) -> Population:
    """Breed a child for each member of the pool, with the toolbox's `mate` and `mutate`.

    Args:
        pool: The parents, which are paired at random.
        cxpb: The probability that a pair mates. If the toolbox has no `mutate`, every pair does.
        mutpb: The probability that a child then mutates. A child that is still a copy of a parent
            always mutates.

    Returns:
        The children, not yet evaluated.

    Example:
        >>> import cmboa_deap as cmboa
        >>> from deap import tools
        >>> toolbox = cmboa.make_toolbox(cmboa.problems.get("osy"), preset="own")
        >>> toolbox.register("mate", tools.cxTwoPoint)
        >>> toolbox.register("migrate_disturb", cmboa.operators.breed_own.bound_to(toolbox))
        >>> len(toolbox.migrate_disturb(toolbox.population(6)))
        6
    """
    toolbox = CALLER.get()
    n = len(pool)
    has_mutate = hasattr(toolbox, "mutate")
    # DEAP's operators are seeded afresh for each call, and must not repeat themselves.
    call = partial(call_slot, toolbox, salt=int(run.rng.integers(1, 2**31)))
    x = pool.x[run.rng.permutation(n)]

    if hasattr(toolbox, "mate"):
        mating_rate = cxpb if has_mutate else 1
        n_mated = 2 * run.rng.binomial(n // 2, mating_rate)
        if n_mated:
            children = call("mate", run, Population(x[:n_mated]))
            x = np.concatenate((children.x, x[n_mated:]))
    if has_mutate:
        parents = {row.tobytes() for row in pool.x}
        is_copy = [row.tobytes() in parents for row in x]
        mutates = (run.rng.random(len(x)) < mutpb) | is_copy
        if mutates.any():
            x[mutates] = call("mutate", run, Population(x[mutates])).x
    return Population(x)
