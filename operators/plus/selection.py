"""Choosing who breeds in `plus`."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.pareto import crowding
from ..population import Population
from ..run import Run

# The higher this power of a uniform draw, the more the order is luck and the less it is space.
LUCK = 3


@ArrayOperator
def select_sparse(run: Run, archive: Population, k: int) -> Population:
    """Every member in turn, in a random order that puts those in sparse regions early."""
    space = np.minimum(crowding(archive.f), 1.0)
    order = np.argsort(-space * run.rng.random(len(archive)) ** LUCK, kind="stable")
    return archive[order[np.arange(k) % len(archive)]]
