"""This module updates the archives of `thrifty`."""

from ..array_operator import ArchiveOperator
from ..plus.archives import update_archives_plus
from ..population import Population, front
from ..run import Run
from ..surrogates.outliers import Outliers, look_for_outliers, without_outliers
from ..surrogates.readings import all_readings, remember


@ArchiveOperator
def update_archives_thrifty(
    run: Run, offspring: Population, feasible: Population, helpers: Population
) -> tuple[Population, Population]:
    """Update the archives as `plus` does, without outliers, and keep every reading for the models.

    Args:
        offspring: The evaluated children.
        feasible: The main archive.
        helpers: The second archive, which may ignore the constraints.

    Returns:
        The new main archive and the new helpers.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, update_archives_thrifty
        >>> x = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]])
        >>> offspring = Population(x, f=x)
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     main, helpers = update_archives_thrifty(offspring, offspring[:0], offspring[:0])
        >>> len(main)
        3
    """
    if len(offspring):
        had_outliers = len(run.state(Outliers).rows) > 0
        remember(run, offspring, feasible + helpers)
        look_for_outliers(run)
        if had_outliers or len(run.state(Outliers).rows):
            # What an outlier has pushed off the front comes back.
            true_front = front(without_outliers(run, all_readings(run)))
            feasible = without_outliers(run, feasible) + true_front
            offspring = without_outliers(run, offspring)
            helpers = without_outliers(run, helpers)
    return update_archives_plus.function(run, offspring, feasible, helpers)
