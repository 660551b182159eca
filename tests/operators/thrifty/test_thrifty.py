import numpy as np
import pytest
from scipy.spatial.distance import pdist

import cmboa_deap as cmboa
from cmboa_deap import Optimizer, Problem, minimize, operators
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.population import empty
from cmboa_deap.operators.surrogates.models import Models
from tests.helpers import (
    Counted,
    assert_same,
    population,
    slope,
    slope_problem,
    strut,
    strut_problem,
)

THRIFTY = {"preset": "thrifty", "seed": 1}


def errors(low, up, outputs, n, **switches):
    """The models' median error at new designs, as a share of each output's median size."""
    run = Run(low, up, seed=0)
    x, new = run.from_unit(run.rng.random((2, n, len(low))))
    operators.update_archives_thrifty.function(run, Population(x, *outputs(x)), empty(), empty())
    switches = {"warps": True, "chains": True, "doubt": True, "failures": True} | switches
    mean = Models(run, Population(x, *outputs(x)), **switches).predict(new).mean[:, :-1]
    true = np.hstack(outputs(new))
    return np.median(np.abs(mean - true), axis=0) / np.median(np.abs(true), axis=0)


def test_a_quadratic_is_learnt_exactly_and_a_power_law_through_its_warp():
    def outputs(x):
        return (x[:, :1] - 2) ** 2 + x[:, 1:2] * x[:, 2:], 9 / (x[:, :1] * x[:, 1:2] ** 3) - 1

    warped, plain = (errors([0.2] * 3, [5] * 3, outputs, 30, warps=w) for w in (True, False))
    assert warped[0] < 1e-3
    assert warped[1] < 0.05 < plain[1]


def test_a_constraint_that_is_a_function_of_the_objectives_is_learnt_on_those():
    def outputs(x):
        f = np.column_stack((x[:, :4].sum(axis=1), x[:, 4:].sum(axis=1)))
        return f, np.sin(3 * f[:, :1]) * np.cos(2 * f[:, 1:])

    chained, plain = (errors([0] * 8, [1] * 8, outputs, 60, chains=c)[2] for c in (True, False))
    assert chained < 0.1 < 0.4 < plain


def test_the_start_has_one_design_in_each_slice():
    with Run([0, 10], [1, 20], seed=0) as run:
        x = operators.sample_latin.function(run, 10).x
    assert np.sort(np.floor(x * [10, 1]), axis=0).tolist() == [[i, 10 + i] for i in range(10)]


def test_picks_fill_the_largest_gaps_that_are_likely_to_be_feasible():
    # Rectangles gained: 0.1 by 0.9, 0.5 by 0.5, 0.48 by 0.52, 0.2 by 0.8; and the whole square.
    f = [(0.9, 0.1), (0.5, 0.5), (0.52, 0.48), (0.2, 0.8), (0, 0)]
    pool = population([0.2, 0.3, 0.4, 0.5, 0.6], f)
    pool.notes["log chance"] = np.log([1, 1, 0.8, 1, 0.01])
    with Run(0, 1, seed=0) as run:
        run.feasible = population([0, 1], [(0, 1), (1, 0)])
        assert operators.migrate_by_gain(pool, batch=2).x.tolist() == [[0.3], [0.5]]


def test_a_few_evaluations_reach_the_front_and_a_resumed_run_is_the_same(tmp_path):
    def run(**options):
        return minimize(slope_problem(), max_evals=20, keep_history=True, **THRIFTY, **options)

    run(checkpoint=tmp_path / "c", callback=lambda result: result.n_evals > 10)
    result = run(checkpoint=tmp_path / "c")
    assert_same(result, run())
    assert len(result.x) > 9
    assert np.median(result.f.sum(axis=1)) == pytest.approx(1, abs=1e-3)


def test_it_takes_every_kind_of_variable_known_designs_and_a_precheck():
    function = Counted(strut)
    problem = strut_problem(
        function, precheck=lambda design: [design["ribs"] * design["sheet"] - 6]
    )
    known = minimize(problem, ngen=0, pop_size=20, seed=2, keep_history=True)
    result = minimize(problem, known=known, max_evals=8, **THRIFTY)
    assert result.logbook.select("nevals") == [2] * 4
    assert len({tuple(design.values()) for design in function.calls}) == 28
    assert max(design["ribs"] * design["sheet"] for design in function.calls) <= 6
    assert result.f[:, 1].max() > max(known.f[:, 1].max(), 23)  # of 24 at most


def test_it_meets_a_curved_equality():
    problem = Problem(lambda x: (x[:2], (), x @ x - 1), [(0, 1)] * 3, 2, n_eq=1)
    assert minimize(problem, max_evals=20, **THRIFTY).success


def test_it_learns_where_the_function_fails():
    def n_failed(failures):
        problem = Problem(lambda x: x if x.sum() > 0.7 else np.nan, [(0, 1)] * 2, 2)
        toolbox = cmboa.make_toolbox(problem, "thrifty")
        toolbox.register("select", operators.select_on_models, failures=failures)
        return minimize(problem, toolbox=toolbox, max_evals=30, seed=1).n_failed

    assert n_failed(True) < 0.6 * n_failed(False)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: ((1, 2), 0),
        lambda x: (x, -np.inf),
        lambda x: ((1e300, 1e300), 1e300) if x[1] > 0.5 else slope(x),
        lambda x: (None, x[0] + 1),
        lambda x: (None, x[0] - 0.1) if x[0] > 0.1 else (x, -np.inf),
        lambda x: slope(x) if x[0] > 0.9 else np.nan,
    ],
)
@pytest.mark.slow
def test_flat_wild_and_missing_values_do_no_harm(function):
    assert minimize(slope_problem(function), max_evals=12, **THRIFTY).n_evals == 12


def test_it_keeps_looking_while_an_objective_is_clipped_to_zero():
    def function(x):
        return min(((x - 0.8) ** 2).sum() - 0.2**2, 0), x.sum()

    problem = Problem(function, [(0, 1)] * 2, 2)
    known = [[*x, *function(x)] for x in np.random.default_rng(0).random((12, 2)) / 2]
    assert minimize(problem, known=known, max_evals=14, **THRIFTY).f[0, 0] < -0.03


def test_it_tries_every_region_that_passes_a_precheck():
    def precheck(x):
        return abs(x.sum() - 1) - 0.01, (x > 0.01).sum() - 2

    problem = Problem(
        lambda x: x @ [3, 2, 1, 2] - 9 * x[1] * x[3], [(0, 1)] * 4, 1, precheck=precheck
    )
    assert minimize(problem, max_evals=30, **THRIFTY).f[0, 0] < 0  # only the second with the last


def test_bounds_may_span_hundreds_of_decades():
    problem = Problem(lambda x: (x[0], x[1] - x[0]), [(1e-200, 1e150)] * 2, 2)
    assert len(minimize(problem, max_evals=12, **THRIFTY).x) > 3


def test_sixteen_workers_get_designs_that_are_spread_out():
    nearest = []
    for seed in (1, 2, 3):  # one run's path depends on the processor's rounding
        optimizer = Optimizer(slope_problem(None), max_evals=100, **THRIFTY | {"seed": seed})
        optimizer.tell(x := optimizer.ask(), *slope_problem().evaluate(x))
        x = np.vstack([optimizer.ask(1) for _ in range(16)])
        assert np.ptp(x[:, 0]) > 0.6
        nearest.append(pdist(x).min())
    assert np.median(nearest) > 0.01


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [
        ((51, 2, 0, 99), "50 variables"),
        ((2, 11, 0, 99), "10 objectives"),
        ((2, 2, 101, 99), "100 constraints"),
        ((2, 2, 0, 5001), "5,000 evaluations"),
    ],
)
def test_what_is_too_large_is_refused(sizes, cause):
    n_var, n_obj, n_ineq, max_evals = sizes
    with pytest.raises(ValueError, match=f"thrifty takes at most {cause}"):
        Optimizer(Problem(None, [(0, 1)] * n_var, n_obj, n_ineq), max_evals=max_evals, **THRIFTY)
