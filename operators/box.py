"""These operators draw designs inside the bounds, and keep children there."""

import numpy as np

from .array_operator import ArrayOperator
from .kernels.arrays import Array, clipped
from .population import Population
from .run import Run


@ArrayOperator
def sample_uniform(run: Run, n: int) -> Population:
    """Draw designs uniformly from the box. Each value of an integer variable is equally likely.

    Args:
        n: The number of designs.

    Returns:
        The designs, not yet evaluated.

    Example:
        >>> from cmboa_deap.operators import Run, sample_uniform
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     individuals = sample_uniform(5)
        >>> len(individuals), len(individuals[0])
        (5, 2)
    """
    return in_box(run, run.rng.random((n, run.width.size)))


def in_box(run: Run, shares: Array) -> Population:
    """Return the designs that lie at these `shares` of each range. It overwrites `shares`."""
    width = run.width
    integers = list(run.encoding.species.integers)
    if integers:
        steps = np.floor(shares[:, integers] * (width[integers] + 1))
        shares[:, integers] = steps / np.maximum(width[integers], 1)
    return Population(run.from_unit(shares))


@ArrayOperator
def repair(run: Run, children: Population) -> Population:
    """Clip each variable to its bounds.

    Args:
        children: The designs, which may lie outside the bounds.

    Returns:
        The clipped designs, with the same notes.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, repair
        >>> with Run([0, 0], [1, 1]):
        ...     repair(Population(np.array([[1.5, 0.25]]))).x.tolist()
        [[1.0, 0.25]]
    """
    return Population(clipped(children.x, run.low, run.up), notes=children.notes)
