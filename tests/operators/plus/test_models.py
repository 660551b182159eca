import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.core.signs import inward
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.plus.models import model_steps
from cmboa_deap.problems.problem import raw_values


def aimed(run, pop, model):
    return run.from_unit(
        model_steps(run, pop[np.unique(model)], model, np.zeros(len(model)), [pop])
    )


@pytest.mark.parametrize("n_var", [4, 12])
def test_model_steps_descend_and_land_inside_a_curved_constraint(n_var):
    def values(x):
        return x.sum(axis=1, keepdims=True), ((x - 0.5) ** 2).sum(
            axis=1, keepdims=True
        ) - 0.01 * n_var

    x = np.random.default_rng(0).uniform(0.4, 0.6, (200, n_var))
    parents = np.arange(120) % 20
    f, g = values(aimed(Run(0, 1, seed=0), Population(x, *values(x)), parents))
    assert np.mean(g <= 0) > 0.8
    assert np.mean(f < values(x[parents])[0]) > 0.95


def test_model_steps_land_within_the_tolerance_of_a_curved_equality():
    problem = cmboa.Problem(lambda x: (x[:2], (), x @ x - 1), [(-1, 1)] * 3, 2, n_eq=1)
    run = cmboa.make_toolbox(problem).new_run(seed=0)
    x = np.random.default_rng(0).uniform(-0.65, -0.5, (100, 3))
    pop = inward(problem, x, raw_values(problem, x))
    children = aimed(run, pop, np.arange(100) % 16)
    assert pop.feasible.mean() < 0.05
    assert np.mean(np.abs((children**2).sum(axis=1) - 1) <= 1e-4) > 0.8
