"""Starting inside the bounds, and staying there."""

import numpy as np

from .array_operator import ArrayOperator
from .kernels.arrays import Array, clipped
from .population import Population
from .run import Run


@ArrayOperator
def sample_uniform(run: Run, n: int) -> Population:
    """`n` points drawn uniformly from the box, each whole number as likely as the next."""
    return in_box(run, run.rng.random((n, run.width.size)))


def in_box(run: Run, x: Array) -> Population:
    """Designs from shares of each range, which it overwrites."""
    width = run.width
    whole = list(run.encoding.species.integers)
    if whole:
        x[:, whole] = np.floor(x[:, whole] * (width[whole] + 1)) / np.maximum(width[whole], 1)
    return Population(run.from_unit(x))


@ArrayOperator
def repair(run: Run, children: Population) -> Population:
    """Clip each variable to its bounds."""
    return Population(clipped(children.x, run.low, run.up), notes=children.notes)
