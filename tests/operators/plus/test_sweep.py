import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.plus import sweep
from cmboa_deap.operators.run import Request
from tests.helpers import assert_same

BEST = np.linspace(0.15, 0.85, 6)


def rippled(x):
    """The first variable trades the objectives, and each of six others has a best place."""
    y = x[:, 1:] - BEST
    g = (5 * y**2 + 1 - np.cos(8 * np.pi * y)).sum(axis=1)
    return np.column_stack((x[:, 0] + g, 1 - x[:, 0] + g))


def swept(function, start, rounds):
    """The run, and what each round of 20 samples tried."""
    run, tried = Run(np.zeros(len(start)), np.ones(len(start)), seed=0), []
    run.infeasible = children = Population(start[None], function(start[None]))
    for _ in range(rounds):
        sweep.collect_samples(run, children)
        tried.append(sweep.next_samples(run, 20))
        children = Population(tried[-1], function(tried[-1]))
    return run, tried


def test_each_sample_changes_one_variable_and_the_gains_are_then_made_together():
    def ones(x):
        return x.sum(axis=1, keepdims=True)

    _, (first, second) = swept(ones, np.full(5, 0.5), 2)
    assert ((first != 0.5).sum(axis=1) == 1).all()
    assert second[0].tolist() == [0] * 5


def test_a_sweep_finds_every_variables_deepest_basin_and_then_pins_the_trade_off():
    run, tried = swept(rippled, np.full(7, 0.99), 25)
    x = np.concatenate(tried)
    assert x[rippled(x).sum(axis=1).argmin(), 1:] == pytest.approx(BEST, abs=0.02)
    assert run.state(sweep.Sweep).trade_offs.nonzero()[0].tolist() == [0]
    assert run.state(sweep.Sweep).pinned == 0


def test_no_new_samples_are_made_while_some_are_out():
    run, tried = swept(rippled, np.full(7, 0.99), 1)
    run.request = Request(pending=np.full((1, 7), 0.3))
    assert sweep.can_sweep(run)
    run.request = Request(pending=tried[0][:1])
    assert not sweep.can_sweep(run)


def test_the_empty_subset_of_many_features_is_found():
    def error_and_count(x):
        return 5 - x[:, :5].sum(axis=1), x.sum(axis=1)

    problem = cmboa.Problem(error_and_count, [(0, 1)] * 80, 2, vectorized=True, integrality=True)
    f = cmboa.minimize(problem, max_evals=2500, seed=1).f
    assert sorted(f.tolist()) == [[n, 5 - n] for n in range(6)]


def test_a_run_through_a_file_in_every_generation_is_the_same_run(tmp_path):
    """It is long enough for sweeps, misses and a second trip."""
    problem, settings = cmboa.problems.get("constr"), {"ngen": 150, "pop_size": 16, "seed": 1}
    optimizer = cmboa.Optimizer(problem, **settings)
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(x, *problem.evaluate(x))
        optimizer.save(tmp_path / "run")
        optimizer = cmboa.Optimizer.load(tmp_path / "run", problem)
    assert_same(optimizer.result(), cmboa.minimize(problem, **settings))
    assert np.load(tmp_path / "run")["records/Trip/number"] > 0
