import numpy as np
import pytest
from scipy.stats import binom

from cmboa_deap import operators
from cmboa_deap.operators import Run
from cmboa_deap.operators.baselines.bbo import steady_state
from tests.helpers import population


def test_bbo_mutation_follows_the_binomial_steady_state():
    p = binom.pmf(range(11), 10, 0.5)
    assert steady_state(10) == pytest.approx(p / p.max())
    children = population(np.full((3, 20_000), 2.0))
    children.notes["species"] = np.array([0.1, 0.4, 0.5])
    with Run(0, 1, pop_size=9, seed=0):
        rates = (operators.mutate_bbo(children, rate=0.5).x != 2).mean(axis=1)
    assert rates == pytest.approx(0.5 * (1 - p[[1, 4, 5]] / p.max()), abs=0.012)
