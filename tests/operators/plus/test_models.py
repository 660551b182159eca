import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.history.signs import inward
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.plus import models
from cmboa_deap.problems.problem import raw_values
from tests.helpers import population


def two_steps(run, values, x, n):
    """Children of the first `n` designs: at once, and after a second step from those that miss."""
    samples = values(x)

    def step(centres, n_retried):
        rows = np.arange(len(centres))
        unit = models.model_steps(run, centres, rows, 0.0 * rows, [samples], n_retried)
        return values(run.from_unit(unit))

    first = step(samples[:n], 0)
    misses = first[~first.feasible]
    return first, first[first.feasible] + (step(misses, len(misses)) if len(misses) else misses)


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


def test_model_steps_land_within_the_tolerance_of_a_curved_equality():
    problem = cmboa.Problem(lambda x: (x[:2], (), x @ x - 1), [(-1, 1)] * 3, 2, n_eq=1)
    run = cmboa.make_toolbox(problem).new_run(seed=0)
    x = np.random.default_rng(0).uniform(-0.65, -0.5, (100, 3))
    _, children = two_steps(run, lambda x: inward(problem, x, raw_values(problem, x)), x, 100)
    assert np.mean(np.abs((x**2).sum(axis=1) - 1) <= 1e-4) < 0.05
    assert np.mean(np.abs((children.x**2).sum(axis=1) - 1) <= 1e-4) > 0.8


@pytest.mark.parametrize(("work", "reaches"), [(0, False), (np.inf, True)])
def test_only_a_model_in_full_steps_to_the_bottom_of_a_turned_valley(work, reaches, monkeypatch):
    monkeypatch.setattr(models, "FULL_WORK", work)
    rng = np.random.default_rng(0)
    turned = np.linalg.qr(rng.standard_normal((12, 12)))[0] * np.logspace(0, 1, 12)

    def values(x):
        return Population(x, (((x - 0.5) @ turned) ** 2).sum(axis=1, keepdims=True))

    x = rng.uniform(0.55, 0.65, (200, 12))
    children, _ = two_steps(Run(0, 1, seed=0), values, x, 50)
    assert (children.f.min() < 0.05 * values(x).f.min()) == reaches


def test_only_infeasible_children_beyond_the_front_are_tried_again_and_only_once():
    children = population([0, 1, 2], f=[(0, 0), (0, 0), (2, 2)], g=[-1, 1, 1])
    run = Run(0, 2, seed=0)
    models.remember_misses(run, children, front=np.array([[1.0, 1.0]]))
    assert models.take_misses(run, 5).x.tolist() == [[1]]
    assert not len(models.take_misses(run, 5))


def test_many_equalities_on_many_variables_are_met():
    def rows_of_shares(x):
        f = ((x - 0.1) ** 2).sum(axis=1), ((x - 0.6) ** 2).sum(axis=1)
        return f, None, x.reshape(len(x), 40, 3).sum(axis=2) - 1

    problem = cmboa.Problem(rows_of_shares, [(0, 1)] * 120, 2, 0, 40, vectorized=True)
    x = cmboa.minimize(problem, ngen=40, seed=1).x
    assert len(x)
    assert x.reshape(-1, 3).sum(axis=1) == pytest.approx(1, abs=1.001e-4)
