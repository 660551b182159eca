import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cmboa_deap import Optimizer, Problem, minimize
from tests.helpers import PRESETS, SMALL, Counted, as_set, python, slope, slope_problem, wait_until


def tell(optimizer, x):
    optimizer.tell(x, *slope_problem().evaluate(x))


@pytest.mark.parametrize("preset", PRESETS)
def test_ask_n_gives_new_designs_until_the_budget_has_no_more(tmp_path, preset):
    optimizer, rng = (
        Optimizer(slope_problem(None), preset=preset, max_evals=150, **SMALL),
        np.random.default_rng(0),
    )
    out, given = list(optimizer.ask(40)), 40
    assert as_set(out) <= as_set(optimizer.ask())
    while out:
        tell(optimizer, out.pop(rng.integers(len(out))))
        if given % 50 == 0:
            optimizer.save(tmp_path / "c")
            optimizer = Optimizer.load(tmp_path / "c")
        new = optimizer.ask(1)
        assert len(new) == (given < 150)
        assert preset in ("paper", "imtcmo", "rdex") or not as_set(new) & as_set(out)
        out, given = out + list(new), given + len(new)
    result = optimizer.result()
    assert (result.status, result.n_evals, sum(result.logbook.select("nevals"))) == (
        "max_evals",
        150,
        150,
    )


def test_generations_and_a_small_space_limit_it_too():
    assert len(Optimizer(slope_problem(None), ngen=2, **SMALL).ask(12)) == 12
    optimizer = Optimizer(slope_problem(None), ngen=2, **SMALL)
    tell(optimizer, optimizer.ask(12))
    assert len(optimizer.ask(1000)) == 2 * 14
    assert len(Optimizer(Problem(None, [(0, 29)], 1, integrality=True), **SMALL).ask(99)) == 30


@pytest.mark.parametrize("preset", ["plus", "thrifty"])
def test_one_slow_design_holds_nobody_up(preset):
    def function(x):
        calls.append(x)
        if x is calls[0]:
            assert enough.wait(60)
        elif len(calls) == 24:
            enough.set()
        return slope(x)

    calls, enough = [], threading.Event()
    with ThreadPoolExecutor(2) as workers:
        settings = {"preset": preset, "workers": workers, "max_evals": 26, **SMALL}
        result = minimize(slope_problem(function), asynchronous=True, **settings)
    assert (result.n_evals, len(calls), result.n_failed) == (26, 26, 0)


@pytest.mark.xdist_group("dask")
def test_on_processes_and_on_dask_retries_stay_within_the_budget(dask_client):
    problem = slope_problem(lambda x: slope(x) if np.random.random() < 0.7 else np.nan)  # noqa: NPY002
    for workers in (3, dask_client):
        settings = {"workers": workers, "max_evals": 70, "retries": 1, "keep_history": True}
        result = minimize(problem, asynchronous=True, **settings, **SMALL)
        tries = np.unique(result.history.x, axis=0, return_counts=True)[1]
        assert (tries.sum(), tries.max(), result.n_evals) == (70, 2, 70)
        np.testing.assert_array_equal(result.f, slope_problem().evaluate(result.x)[0])


def test_a_finished_evaluation_is_saved_without_waiting_for_the_next(tmp_path):
    script = """if True:
        import os, time, cmboa_deap as cmboa
        def function(x):
            with open("calls", "a") as file: file.write(".")
            time.sleep(600 * (os.path.getsize("calls") > 30))
            with open("finished", "a") as file: file.write(".")
            return (x[0], 1 - x[0] + x[1]), 0.2 - x[0]
        problem = cmboa.Problem(function, [(0, 1)] * 2, 2, 1)
        sizes = {"max_evals": 60, "pop_size": 12}
        cmboa.minimize(problem, workers=3, asynchronous=True, checkpoint="c", **sizes)
    """

    def size(name):
        return (tmp_path / name).stat().st_size if (tmp_path / name).exists() else 0

    with python("-c", script, cwd=tmp_path) as process:
        wait_until(lambda: size("calls") == size("finished") + 3 > 30)
        wait_until(lambda: Optimizer.load(tmp_path / "c").result().n_evals == size("finished"))
        process.kill()
    function = Counted()
    result = minimize(slope_problem(function), max_evals=60, pop_size=12, checkpoint=tmp_path / "c")
    assert (result.n_evals, len(function.calls)) == (60, 60 - size("finished") + 1)


@pytest.mark.parametrize(
    ("seconds", "settings", "n_warnings"),
    [
        (1, {}, 1),
        (0.001, {}, 0),
        (1, {"preset": "plus"}, 0),
        (1, {"max_evals": 2001, "ngen": 1}, 0),
    ],
)
def test_a_slow_function_on_a_small_budget_hears_of_thrifty_once(
    monkeypatch, seconds, settings, n_warnings
):
    function = Counted()
    monkeypatch.setattr(time, "monotonic", lambda: seconds * len(function.calls))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        minimize(slope_problem(function), **{"max_evals": 30, **SMALL} | settings)
    assert ["thrifty" in str(warning.message) for warning in caught] == [True] * n_warnings


def test_evaluations_that_end_as_the_callback_stops_the_run_are_kept():
    def function(x):
        begun.append(x)
        if x is not begun[0]:
            stopping.wait(60)
        return slope(x)

    def callback(result):
        stopping.set()
        workers.shutdown()
        return True

    begun, stopping = [], threading.Event()
    with ThreadPoolExecutor(4) as workers:
        settings = {"workers": workers, "callback": callback, "pop_size": 4, "seed": 1}
        result = minimize(slope_problem(function), asynchronous=True, **settings)
    assert (result.status, result.n_evals) == ("callback", len(begun))
    assert len(begun) > 2
