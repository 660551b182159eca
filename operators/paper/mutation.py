"""The search for a first feasible point."""

import numpy as np

from ..array_operator import ArrayOperator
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
    """Differential mutation, equation (16), then binomial crossover against a random member.

    `scale` is the interval of F and `crossover_rate` is CR. `n_children` is by default the
    population size.
    """
    if not len(infeasible):
        return empty()
    n = run.pop_size if n_children is None else n_children
    x = infeasible.x
    base, plus, minus = three_different(run.rng, len(x), n)
    mutants = x[base] + run.rng.uniform(*scale, (n, 1)) * (x[plus] - x[minus])
    crosses = run.rng.random(mutants.shape) < crossover_rate
    crosses[np.arange(n), run.indices(x.shape[1], n)] = True
    return Population(np.where(crosses, mutants, x[run.indices(len(x), n)]))
