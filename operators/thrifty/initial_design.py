"""This module makes the first designs of `thrifty`."""

import numpy as np

from ..array_operator import ArrayOperator
from ..box import in_box
from ..population import Population, empty
from ..run import Run
from ..surrogates.training_data import with_training_only_readings

# The first generation has this many more designs than there are variables, or this many at least.
MIN_DESIGNS = 4


def first_size(run: Run) -> int:
    """Return the number of first designs: enough for a slope in each variable.

    It is never most of the budget. Complete readings from just outside the bounds count towards
    it, since they train the models too.
    """
    n_var = int((run.width > 0).sum())
    size = min(n_var + MIN_DESIGNS, run.max_evals / 3)
    size = max(size, MIN_DESIGNS)
    readings = with_training_only_readings(run, empty())
    is_complete = np.isfinite(np.hstack((readings.f, readings.g))).all(axis=1)
    return max(int(size) - int(is_complete.sum()), 1)


@ArrayOperator
def sample_latin(run: Run, n: int) -> Population:
    """Draw a Latin hypercube: each variable has one of the `n` designs in each nth of its range.

    Args:
        n: The number of designs.

    Returns:
        The designs, not yet evaluated.

    Example:
        >>> from cmboa_deap.operators import Run, sample_latin
        >>> with Run([0], [4], seed=1):
        ...     individuals = sample_latin(4)
        >>> sorted(int(x) for [x] in individuals)
        [0, 1, 2, 3]
    """
    slices = run.rng.random((n, run.width.size)).argsort(axis=0)
    return in_box(run, (slices + run.rng.random(slices.shape)) / max(n, 1))
