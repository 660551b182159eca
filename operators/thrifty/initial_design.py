"""The first designs of `thrifty`."""

import numpy as np

from ..array_operator import ArrayOperator
from ..box import in_box
from ..population import Population, empty
from ..run import Run
from ..surrogates.training_data import with_training_only_readings

LEAST = 4


def first_size(run: Run) -> int:
    """Enough for a slope in each variable, but never most of the budget.

    Readings from around the bounds count, since they teach the models too.
    """
    n_var = int((run.width > 0).sum())
    size = int(max(min(n_var + LEAST, run.max_evals / 3), LEAST))
    side = with_training_only_readings(run, empty())
    return max(size - int(np.isfinite(np.hstack((side.f, side.g))).all(axis=1).sum()), 1)


@ArrayOperator
def sample_latin(run: Run, n: int) -> Population:
    """A Latin hypercube: each variable has one of the `n` points in each nth of its range."""
    slices = run.rng.random((n, run.width.size)).argsort(axis=0)
    return in_box(run, (slices + run.rng.random(slices.shape)) / max(n, 1))
