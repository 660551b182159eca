"""However an evaluation ends, and wherever it runs, nothing that it started is left."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from cmboa_deap import Problem, minimize
from tests.helpers import python, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses a shell and signals")

SCRIPT = """
import ctypes, multiprocessing, os, subprocess, sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
import cmboa_deap as cmboa

def function(x):
    program = subprocess.Popen(["sleep", "600"], start_new_session=True)
    open(f"{program.pid}.program", "w").close()
    if os.getpid() != int(os.environ["RUN"]) and sys.argv[1] not in ("executor", "map"):
        open(f"{os.getpid()}.worker", "w").close()
        ctypes.PyDLL(None).sleep(600)  # compiled code that holds the interpreter's lock
    return program.wait()

if __name__ == "__main__":
    os.environ["RUN"] = str(os.getpid())
    multiprocessing.set_start_method(sys.argv[2])
    problem = cmboa.Problem(function, [(0, 1)], 1)
    toolbox = cmboa.make_toolbox(problem)
    options = {
        "here": dict,
        "workers": lambda: {"workers": 2},
        "threads": lambda: {"workers": ThreadPoolExecutor(1)},
        "executor": lambda: {"workers": ProcessPoolExecutor(1)},
        "limited executor": lambda: {"workers": ProcessPoolExecutor(1), "timeout": 500},
        "map": lambda: toolbox.register("map", multiprocessing.Pool(1).map) or {},
    }[sys.argv[1]]()
    bystander = subprocess.Popen(["sleep", "600"], stdout=-3, stderr=-3)
    open(f"{bystander.pid}.bystander", "w").close()
    print(cmboa.minimize(problem, toolbox=toolbox, **options).status, flush=True)
    sys.stdin.read()
"""


def is_running(pid):
    with suppress(psutil.Error):
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("route", "method"),
    [
        *((route, "fork") for route in ("here", "threads", "executor", "limited executor", "map")),
        *(("workers", method) for method in ("fork", "spawn", "forkserver")),
    ],
)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_a_run_that_is_stopped(tmp_path, route, method, number):
    def pids(kind):
        return [path.stem for path in tmp_path.glob(f"*.{kind}")]

    (tmp_path / "script.py").write_text(SCRIPT)
    with python("script.py", route, method, cwd=tmp_path, stdin=subprocess.PIPE) as process:
        wait_until(
            lambda: pids("worker" if route in ("workers", "limited executor") else "program")
        )
        (bystander,) = pids("bystander")
        family = [p.pid for p in psutil.Process(process.pid).children(recursive=True)]
        process.send_signal(number)
        if number == signal.SIGINT:
            assert process.stdout.readline() == "interrupted\n"
            family = []  # the user's own pool lives on with the script
        ours = {*pids("program"), *pids("worker"), *map(str, family)} - {bystander}
        wait_until(lambda: not any(map(is_running, ours)))
    assert not any(map(is_running, pids("program")))
    assert is_running(bystander)
    os.kill(int(bystander), signal.SIGKILL)


@pytest.mark.parametrize("then", ["wait", "die"])
def test_a_time_limit_or_a_dead_worker_ends_its_programs_at_once(tmp_path, then):
    def function(x):
        apart = subprocess.Popen(["sleep", "600"], start_new_session=True)
        bare = subprocess.Popen(["/bin/sleep", "600"], env={})
        for program in (apart, bare):
            (tmp_path / str(program.pid)).touch()
        return os.system("sleep 600") if then == "wait" else os._exit(1)

    def are_gone(result):
        left.extend(path.name for path in tmp_path.iterdir() if is_running(path.name))

    left, problem = [], Problem(function, [(0, 1)], 1)
    result = minimize(problem, timeout=0.5, pop_size=1, ngen=0, callback=are_gone)
    assert (result.n_failed, len(list(tmp_path.iterdir())), left) == (1, 2, [])


def test_a_run_leaves_no_process_and_no_mark_and_a_fork_inherits_no_handler():
    def function(x):
        if not (child := os.fork()):
            os._exit(signal.getsignal(signal.SIGINT) is not handler)
        return os.waitpid(child, 0)[1]

    handler, environment = signal.getsignal(signal.SIGINT), dict(os.environ)
    children = psutil.Process().children()
    for workers in (None, 2):
        result = minimize(Problem(function, [(0, 1)], 1), workers=workers, pop_size=2, ngen=0)
        assert result.f.tolist() == [[0]]
    assert set(psutil.Process().children()) <= set(children)
    assert dict(os.environ) == environment
