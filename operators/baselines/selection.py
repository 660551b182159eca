"""These operators choose the parents of the baselines."""

import numpy as np

from ..array_operator import ArrayOperator
from ..population import Population
from ..run import Run


@ArrayOperator
def select_by_order(run: Run, archive: Population, k: int) -> Population:
    """Choose a pool by binary tournaments, which the earlier of two rows wins.

    Args:
        archive: The candidates, sorted best first.
        k: The size of the pool.

    Returns:
        The `k` winners, which may repeat.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, select_by_order
        >>> archive = Population(np.array([[1.0], [2.0], [3.0]]))
        >>> len(select_by_order(archive, 5))
        5
    """
    return archive[run.indices(len(archive), (2, k)).min(axis=0)]


@ArrayOperator
def select_each(run: Run, archive: Population, k: int) -> Population:
    """Fill a pool with every member in turn, as differential evolution does.

    Args:
        archive: The candidates.
        k: The size of the pool.

    Returns:
        The first `k` members. If the archive has fewer, it starts again from the first.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, select_each
        >>> archive = Population(np.array([[1.0], [2.0]]))
        >>> select_each(archive, 3).x.tolist()
        [[1.0], [2.0], [1.0]]
    """
    return archive[np.arange(k) % len(archive)]
