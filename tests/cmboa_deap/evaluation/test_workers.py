import multiprocessing
import os
import random
import re
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pebble
import pytest

from cmboa_deap import EvaluationError, Problem, minimize, problems
from tests.helpers import (
    SMALL,
    assert_same,
    dask_cluster,
    run_python,
    slope_problem,
)

RUN = {"ngen": 3, **SMALL}
# With the sixth of eight designs at fault.
ONE_BAD = {"x0": [[0.3 + 0.1 * i, 0.5 * (i == 5)] for i in range(8)], "ngen": 0, "pop_size": 8}


def closure_problem():
    shift = 0.25
    return slope_problem(lambda x: ((x[0], 1 - x[0] + x[1]), shift - x[0]))


def troubled(trouble):
    return slope_problem(lambda x: trouble() if x[1] else ((x[0], 1 - x[0]), 0))


@pytest.fixture(params=sorted({"spawn", multiprocessing.get_all_start_methods()[0]}))
def start_method(request):
    before = multiprocessing.get_start_method()
    multiprocessing.set_start_method(request.param, force=True)
    yield request.param
    multiprocessing.set_start_method(before, force=True)


@pytest.mark.parametrize(
    ("preset", "problem"), [("plus", closure_problem()), ("paper", problems.get("cf6"))]
)
def test_processes_give_the_same_front_bit_for_bit(preset, problem):
    assert_same(*(minimize(problem, preset=preset, workers=w, **RUN) for w in (None, 2)))


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor, pebble.ProcessPool])
def test_executors_give_the_same_front_and_stay_open(kind):
    with kind(2) as executor:
        assert_same(*(minimize(closure_problem(), workers=w, **RUN) for w in (None, executor)))
        assert minimize(closure_problem(), workers=executor, **RUN).success


@pytest.mark.xdist_group("dask")
def test_dask_gives_the_same_front_and_a_dead_worker_costs_one_point(dask_client):
    assert_same(*(minimize(closure_problem(), workers=w, **RUN) for w in (None, dask_client)))
    result = minimize(troubled(lambda: os._exit(3)), workers=dask_client, **ONE_BAD)
    assert (result.n_failed, len(result.x)) == (1, 7)


def test_a_design_that_dask_blames_for_anothers_crash_is_not_lost():
    from distributed import KilledWorker

    class BlamesAll(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            if self.submitted not in (5, 6, 7):
                return super().submit(*arguments)
            future = Future()
            future.set_exception(KilledWorker("task", None, 3))
            return future

    with BlamesAll(2) as executor:
        result = minimize(troubled(lambda: os._exit(3)), workers=executor, **ONE_BAD)
    assert (result.n_failed, len(result.x)) == (1, 7)
    assert "exit code 3" in result.message


def test_a_hung_or_dying_evaluation_costs_only_its_point():
    def function(x):
        if x[1]:
            time.sleep(600) if x[1] < 0.7 else os._exit(3)
        return (x[0], 1 - x[0]), 0

    x0 = [[0.1 * i, {2: 0.5, 5: 1}.get(i, 0)] for i in range(8)]
    with ThreadPoolExecutor(1) as executor:
        for workers in (2, executor):
            result = minimize(
                slope_problem(function), workers=workers, timeout=0.4, **ONE_BAD | {"x0": x0}
            )
            assert (result.n_failed, len(result.x)) == (2, 6)
            assert re.search("time limit of 0.4 s|exit code 3", result.message)


def test_no_two_workers_draw_alike_even_after_a_restart():
    draw = random.random  # bound to the global generator, which pickling would copy

    def function(x):
        return (np.random.random(), draw()) if x[0] != 5 else os._exit(1)  # noqa: NPY002

    problem = Problem(function, [(0, 39)], 2, integrality=True)
    f = minimize(problem, workers=2, keep_history=True, **SMALL).history.f
    assert len(np.unique(f[~np.isnan(f)])) == 2 * 39


def test_a_worker_that_is_killed_while_idle_is_replaced_at_no_cost():
    def kill_one(result):
        if len(result.logbook) == 1:
            os.kill(int(result.history.f[0, 1]), signal.SIGKILL)

    problem = Problem(lambda x: (x[0], os.getpid()), [(0, 1)], 2)
    result = minimize(problem, workers=2, callback=kill_one, keep_history=True, **RUN)
    assert (result.status, result.n_failed) == ("ngen", 0)


SCRIPT = """
import ctypes, ctypes.util, multiprocessing, os, signal, sys, threading
from concurrent.futures import ProcessPoolExecutor
import numpy as np
import cmboa_deap as cmboa

LIBRARY = ctypes.CDLL(ctypes.util.find_library("c"))
RNG, LOAD, SHIFT = np.random.default_rng(), 0, 0

def compiled(x):
    return LIBRARY.abs(-3)

def square(v):
    return v * v

def with_own_pool(x):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        handler = pool.apply(signal.getsignal, (signal.SIGTERM,))
        return pool.apply(square, (3,)) + SHIFT + (handler != signal.SIG_DFL)

def prepare():
    global LOAD
    LOAD = 7

def stateful(x):
    return LOAD + RNG.random()

def values(function, **options):
    problem = cmboa.Problem(function, [(0, 1)], 1)
    return cmboa.minimize(problem, ngen=0, pop_size=6, keep_history=True, **options).history.f[:, 0]

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    SHIFT = 1
    assert set(values(compiled, workers=2)) == {3}
    assert set(values(with_own_pool, timeout=60)) == {10}
    with ProcessPoolExecutor(1, initializer=prepare) as executor:
        for timeout in (None, 60):
            f = values(stateful, workers=executor, timeout=timeout)
            assert len(set(f)) == 6 and set(f.astype(int)) == {7}, f
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_what_runs_on_the_standard_pools_runs_here(tmp_path, method):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert run_python(tmp_path / "script.py", method) == ""


def test_what_cannot_be_sent_is_inherited_or_refused_before_any_evaluation(start_method):
    lock = threading.Lock()
    problem = slope_problem(lambda x: (x, float(lock.locked())))
    with (
        ProcessPoolExecutor(1) as executor,
        pytest.raises(ValueError, match="cannot be sent.*lock"),
    ):
        minimize(problem, workers=executor, **RUN)
    if start_method == "fork":
        with pytest.warns(UserWarning, match="forked.*lock") as said:
            assert minimize(problem, workers=2, **RUN).success
        assert sum("forked" in str(each.message) for each in said) == 1
    else:
        with pytest.raises(ValueError, match="cannot be sent to workers.*lock"):
            minimize(problem, workers=2, **RUN)


def test_a_broken_executor_ends_the_run_with_its_result():
    with ProcessPoolExecutor(1) as executor, pytest.raises(BrokenExecutor) as caught:
        minimize(troubled(lambda: os._exit(3)), workers=executor, **ONE_BAD)
    assert caught.value.result.n_evals == 5


def test_the_loss_of_dasks_scheduler_ends_the_run_with_its_result():
    with (
        dask_cluster(n_workers=1, processes=False, protocol="tcp") as client,
        pytest.raises(Exception, match="(?i)closed|scheduler") as caught,
    ):
        minimize(
            closure_problem(), workers=client, callback=lambda _: client.cluster.close(), **RUN
        )
    assert caught.value.result.n_evals == 12


def test_an_exception_that_cannot_be_pickled_still_arrives():
    class AwkwardError(Exception):
        def __init__(self, code, text):
            super().__init__(f"{code} {text}")

    def trouble():
        raise AwkwardError(7, "diverged")

    with pytest.raises(EvaluationError, match="AwkwardError: 7 diverged") as caught:
        minimize(troubled(trouble), workers=2, **ONE_BAD)
    assert caught.value.x.tolist() == [0.8, 0.5]
