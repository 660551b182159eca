"""Breeding by the user's own `mate` and `mutate`, for the preset `own`."""

from functools import partial

import numpy as np

from .array_operator import CALLER, ArrayOperator
from .parameters import Share
from .population import Population
from .run import Run
from .slots import call_slot


@ArrayOperator
def breed_own(run: Run, pool: Population, *, cxpb: Share = 0.7, mutpb: Share = 0.3) -> Population:
    """A child for each of the pool, by the toolbox's `mate` and `mutate`.

    A pair mates at the rate `cxpb`, and its children then mutate at the rate `mutpb`. A child that
    is still a copy of a parent always mutates.
    """
    toolbox, n = CALLER.get(), len(pool)
    # DEAP's operators are seeded afresh for each call, and must not repeat themselves.
    call = partial(call_slot, toolbox, salt=int(run.rng.integers(1, 2**31)))
    x = pool.x[run.rng.permutation(n)]

    if hasattr(toolbox, "mate"):
        n_mated = 2 * run.rng.binomial(n // 2, cxpb if hasattr(toolbox, "mutate") else 1)
        children = call("mate", run, Population(x[:n_mated])) if n_mated else pool[:0]
        x = np.concatenate((children.x, x[n_mated:]))
    if hasattr(toolbox, "mutate"):
        old = {row.tobytes() for row in pool.x}
        mutates = (run.rng.random(len(x)) < mutpb) | [row.tobytes() in old for row in x]
        if mutates.any():
            x[mutates] = call("mutate", run, Population(x[mutates])).x
    return Population(x)
