import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.plus import models
from cmboa_deap.problems.problem import evaluator_of
from cmboa_deap.signs import to_population


def two_steps(run, values, x, n):
    """Children of the first `n` designs: at once, and after a second step from those that miss."""
    samples = values(x)

    def step(centres):
        rows = np.arange(len(centres))
        unit = models.model_steps(run, centres, rows, 0.0 * rows, [samples])
        return values(run.from_unit(unit))

    first = step(samples[:n])
    misses = first[~first.feasible]
    return first, first[first.feasible] + (step(misses) if len(misses) else misses)


@pytest.mark.parametrize("n_var", [4, 12])
def test_short_model_steps_descend_and_land_inside_a_curved_constraint(n_var, monkeypatch):
    monkeypatch.setattr(models, "REACH", (-0.5, 0))  # the boldest need more than two steps

    def values(x):
        g = ((x - 0.5) ** 2).sum(axis=1, keepdims=True) - 0.01 * n_var
        return Population(x, x.sum(axis=1, keepdims=True), g)

    x = np.random.default_rng(0).uniform(0.4, 0.6, (200, n_var))
    first, second = two_steps(Run(0, 1, seed=0), values, x, 100)
    assert np.mean(first.f < values(x[:100]).f) > 0.95
    assert second.feasible.mean() > 0.9


def test_short_model_steps_land_within_the_tolerance_of_a_curved_equality(monkeypatch):
    monkeypatch.setattr(models, "REACH", (-2.5, -1.5))
    problem = cmboa.Problem(lambda x: (x[:2], (), x @ x - 1), [(-1, 1)] * 3, 2, n_eq=1)
    run = cmboa.make_toolbox(problem).new_run(seed=0)
    x = np.random.default_rng(0).uniform(-0.65, -0.5, (100, 3))
    _, children = two_steps(
        run, lambda x: to_population(problem.schema, x, evaluator_of(problem)(x).values), x, 100
    )
    assert np.mean(np.abs((x**2).sum(axis=1) - 1) <= 1e-4) < 0.05
    assert np.mean(np.abs((children.x**2).sum(axis=1) - 1) <= 1e-4) > 0.8


def test_many_equalities_on_many_variables_are_met():
    def rows_of_shares(x):
        f = ((x - 0.1) ** 2).sum(axis=1), ((x - 0.6) ** 2).sum(axis=1)
        return f, None, x.reshape(len(x), 40, 3).sum(axis=2) - 1

    problem = cmboa.Problem(rows_of_shares, [(0, 1)] * 120, 2, 0, 40, vectorized=True)
    x = cmboa.minimize(problem, ngen=40, seed=1).x
    assert len(x)
    assert x.reshape(-1, 3).sum(axis=1) == pytest.approx(1, abs=1.001e-4)
