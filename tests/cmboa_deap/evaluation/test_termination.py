"""However an evaluation ends, and wherever it runs, nothing that it started is left."""

import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing import connection

import psutil
import pytest

from cmboa_deap import Problem, minimize, problems
from cmboa_deap.problems.programs.termination import apart, end_processes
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
        ("workers", "spawn"),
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
    left = set(psutil.Process().children()) - set(children)
    assert all("resource_tracker" in " ".join(process.cmdline()) for process in left)
    assert dict(os.environ) == environment


def test_a_design_whose_program_was_signalled_just_before_us_is_tried_again(tmp_path):
    (tmp_path / "job.toml").write_text(
        'command = ["sh", "-c", "echo y = {a}; cd ../../../..; [ -e pid ] && exit; '
        'echo $$ {a} > tmp; mv tmp pid; exec sleep 600"]\n'
        '[variables]\na = [0, 1]\n[objectives]\ny = "min"'
    )
    command = "-m", "cmboa_deap", "run", "job.toml", "--evals", "2"
    with python(*command, cwd=tmp_path) as process:
        wait_until((tmp_path / "pid").exists)
        pid, a = (tmp_path / "pid").read_text().split()
        os.kill(int(pid), signal.SIGTERM)
        time.sleep(0.2)
        process.terminate()
        assert process.wait() == 130
    problem, folder = (
        problems.get(tmp_path / "job.toml", work=tmp_path / "a/b/c"),
        tmp_path / "results/job",
    )
    result = minimize(problem, preset="thrifty", max_evals=2, record=folder / "record.db")
    assert (result.n_failed, result.history.x[0, 0]) == (0, float(a))


def test_programs_are_ended_where_their_environment_cannot_be_read(monkeypatch):
    def refuse(process):
        raise psutil.AccessDenied

    monkeypatch.setattr(psutil.Process, "environ", refuse)
    monkeypatch.setattr(psutil, "process_iter", None)  # its cache may hold an id's earlier owner
    script = "sleep 600 & echo $!; wait"
    with subprocess.Popen(["sh", "-c", script], stdout=subprocess.PIPE, **apart()) as program:
        child = program.stdout.readline()
        end_processes("mark", sessions=[program.pid])
    assert (program.returncode, is_running(child)) == (-signal.SIGTERM, False)


def test_on_windows_a_program_gets_a_process_group(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    assert apart() == {"creationflags": 512}


def test_on_windows_a_closed_pipe_raises_and_only_63_can_be_waited_for(monkeypatch):
    def wait(pipes, timeout=None, real=connection.wait):
        assert len(pipes) == 1
        ready = real(pipes, timeout)
        if ready and isinstance(ready[0], connection.Connection) and next(answers) == 3:
            raise BrokenPipeError
        return ready

    # The third answer is the first design's, after those that it is loaded and has begun.
    answers = itertools.count(1)
    monkeypatch.setattr(connection, "wait", wait)
    problem = Problem(lambda x: x[0] if x[0] else os._exit(1), [(0, 1)], 1)
    result = minimize(problem, x0=[[0], [1]], max_evals=2, timeout=60)
    assert (result.n_failed, result.f.tolist()) == (1, [[1]])
