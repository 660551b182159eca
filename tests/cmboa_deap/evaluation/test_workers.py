import os
import signal
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

from cmboa_deap import EvaluationError, minimize, problems
from tests.helpers import PRESETS, SMALL, assert_same, python, run_python, slope_problem, wait_until

RUN = {"ngen": 3, **SMALL}
# With the sixth of eight designs at fault.
ONE_BAD = {"x0": [[0.3 + 0.1 * i, 0.5 * (i == 5)] for i in range(8)], "ngen": 0, "pop_size": 8}


def closure_problem():
    shift = 0.25
    return slope_problem(lambda x: ((x[0], 1 - x[0] + x[1]), shift - x[0]))


def troubled(trouble):
    return slope_problem(lambda x: trouble() if x[1] else ((x[0], 1 - x[0]), 0))


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().split()[2] != "Z"


@pytest.mark.parametrize("preset", PRESETS)
def test_processes_give_the_same_front_bit_for_bit(preset):
    for problem in (closure_problem(), problems.get("cf6")):
        assert_same(*(minimize(problem, preset=preset, workers=w, **RUN) for w in (None, 2)))


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_executors_give_the_same_front_and_stay_open(kind):
    with kind(2) as executor:
        assert_same(*(minimize(closure_problem(), workers=w, **RUN) for w in (None, executor)))
        assert executor.submit(abs, -1).result() == 1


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


def test_a_function_with_no_file_works_under_spawn():
    script = """if True:
        import multiprocessing, cmboa_deap as cmboa
        multiprocessing.set_start_method("spawn")
        shift = 2
        def function(x): return x[0], shift - x[0]
        problem = cmboa.Problem(function, [(0, 1)], 2)
        a, b = (cmboa.minimize(problem, workers=w, ngen=2, pop_size=8, seed=1) for w in (1, 2))
        print(len(a.x), (a.f == b.f).all())
    """
    assert run_python("-c", script).split() == ["8", "True"]


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [(lambda: time.sleep(600), "time limit of 1 s"), (lambda: os._exit(3), "died")],
)
@pytest.mark.parametrize("on_executor", [False, True])
def test_a_hung_or_dying_evaluation_costs_only_its_point(trouble, cause, on_executor):
    with ThreadPoolExecutor(2) as executor:
        result = minimize(
            troubled(trouble), workers=executor if on_executor else 2, timeout=1, **ONE_BAD
        )
    assert (result.n_failed, len(result.x)) == (1, 7)
    assert cause in result.message


def test_an_exception_that_cannot_be_pickled_still_arrives():
    class AwkwardError(Exception):
        def __init__(self, code, text):
            super().__init__(f"{code} {text}")

    def trouble():
        raise AwkwardError(7, "diverged")

    with pytest.raises(EvaluationError, match="AwkwardError: 7 diverged") as caught:
        minimize(troubled(trouble), workers=2, **ONE_BAD)
    assert caught.value.x.tolist() == [0.8, 0.5]


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="reads the process table")
def test_workers_and_their_simulators_end_when_the_run_is_killed(tmp_path):
    script = """if True:
        import os, subprocess, cmboa_deap as cmboa
        def function(x):
            simulator = subprocess.Popen(["sleep", "120"])
            for pid in (simulator.pid, os.getpid()): open(str(pid), "w").close()
            return simulator.wait()
        cmboa.minimize(cmboa.Problem(function, [(0, 1)], 1), workers=2)
    """
    with python("-c", script, cwd=tmp_path) as process:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 4)
        assert all(is_running(path.name) for path in tmp_path.iterdir())
        process.send_signal(signal.SIGKILL)
        wait_until(lambda: not any(is_running(path.name) for path in tmp_path.iterdir()))
