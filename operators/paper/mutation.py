"""This module holds the search for a first feasible point."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import take_each
from ..kernels.draws import three_different
from ..parameters import Count, Interval, Share
from ..population import Population, empty
from ..run import Run


@ArrayOperator
def de_mutate(
    run: Run,
    infeasible: Population,
    *,
    scale: Interval = (0.2, 0.8),
    crossover_rate: Share = 0.5,
    n_children: Count = None,
) -> Population:
    """Breed by differential mutation, equation (16), and binomial crossover with a random member.

    Args:
        infeasible: The infeasible archive Q.
        scale: The interval from which each child's F is drawn.
        crossover_rate: CR, the probability that a variable comes from the mutant. One always does.
        n_children: The number of children. By default it is the population size.

    Returns:
        The children, not yet evaluated. There are none if the archive is empty.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, de_mutate
        >>> infeasible = Population(np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]]))
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     de_mutate(infeasible, n_children=5).x.shape
        (5, 2)
    """
    if not len(infeasible):
        return empty()
    n = run.pop_size if n_children is None else n_children
    x = infeasible.x
    base, plus, minus = take_each(x, *three_different(run.rng, len(x), n))
    mutants = base + run.rng.uniform(*scale, (n, 1)) * (plus - minus)
    crosses = run.rng.random(mutants.shape) < crossover_rate
    crosses[np.arange(n), run.indices(x.shape[1], n)] = True
    targets = x[run.indices(len(x), n)]
    return run.children(np.where(crosses, mutants, targets), targets, base, plus, minus)
