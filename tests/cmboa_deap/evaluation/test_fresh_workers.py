"""Workers inherit nothing, unless the function can run in no other way."""

import multiprocessing
import shutil
import subprocess
import time

import pytest

from cmboa_deap import minimize
from tests.helpers import dask_cluster, python, slope, slope_problem

needs_fork = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="Python does not fork here"
)
MODEL = """
import functools, logging, os, random
RNG, LOG, WORDS = random.Random(), logging.getLogger("model"), {"a", "b", "c"}
DATA, SETTINGS, LOAD = open("data.bin", "rb", buffering=0), {}, 0

@functools.cache
def look_up(n):
    LOG.debug(RNG.choice(sorted(WORDS)))
    DATA.seek(n)
    os.sched_yield()
    return DATA.read(1)[0] + LOAD

def simulate():
    return look_up(SETTINGS["n"])
"""
SCRIPT = """
import cmboa_deap as cmboa, model
from model import SETTINGS

def function(x):
    SETTINGS["n"] = int(x[0])
    return model.simulate() - x[0]

{change}
problem = cmboa.Problem(function, [(0, 199)], 1, integrality=True)
print(*set(cmboa.minimize(problem, workers=2, keep_history=True).history.f[:, 0].tolist()))
"""


def run(folder, script):
    (folder / "script.py").write_text(script)
    process = python("script.py", cwd=folder)
    try:
        return process.communicate(timeout=100)
    finally:
        process.kill()


@needs_fork
@pytest.mark.parametrize(("change", "value", "n_warnings"), [("", 0, 0), ("model.LOAD = 7", 7, 1)])
def test_a_file_from_import_is_read_right_and_a_changed_module_is_seen(
    tmp_path, change, value, n_warnings
):
    (tmp_path / "data.bin").write_bytes(bytes(range(200)))
    (tmp_path / "model.py").write_text(MODEL)
    output, errors = run(tmp_path, SCRIPT.format(change=change))
    assert output == f"{value}.0\n", errors
    assert errors.count("an import gives another model.LOAD") == n_warnings


@needs_fork
def test_a_worker_never_runs_code_that_was_edited_since_the_import(tmp_path):
    (tmp_path / "data.bin").write_bytes(bytes(range(200)))
    (tmp_path / "model.py").write_text(MODEL)
    edit = f"open('model.py', 'w').write({MODEL.replace('+ LOAD', '+ LOAD + 1')!r})"
    assert run(tmp_path, SCRIPT.format(change=edit))[0] == "0.0\n"


@needs_fork
def test_a_module_that_starts_the_run_as_it_is_imported_is_not_imported_again(tmp_path):
    (tmp_path / "runner.py").write_text(
        "import cmboa_deap as cmboa\nprint('begun', flush=True)\ndef f(x): return 3\n"
        "print(cmboa.minimize(cmboa.Problem(f, [(0, 1)], 1), max_evals=2, workers=2).f[0, 0])"
    )
    assert run(tmp_path, "import runner")[0] == "begun\n3.0\n"


HIDDEN = """
import functools, cmboa_deap as cmboa
K, LOG = 1, open("log.txt", "w", buffering=1)
cached = functools.cache(lambda: K)

class Model:
    @functools.cached_property
    def k(self):
        return K

def function(x):
    return {body}

if __name__ == "__main__":
    K = 100
    LOG.write("header")
    LOG.flush()
    print(cmboa.minimize(cmboa.Problem(function, [(0, 1)], 1), max_evals=1, timeout=60).f[0, 0])
"""


@needs_fork
@pytest.mark.parametrize("body", ["cached()", "Model().k", "100 * LOG.write(chr(10))"])
def test_a_global_behind_a_wrapper_is_seen_and_a_log_is_not_opened_again(tmp_path, body):
    assert run(tmp_path, HIDDEN.format(body=body))[0] == "100.0\n"
    assert "LOG" not in body or (tmp_path / "log.txt").read_text() == "header\n"


OPENMP = """int total(int n) { int s = 0;
#pragma omp parallel for reduction(+:s) num_threads(2)
for (int i = 0; i < n; i++) s += i;
return s; }"""
USES_OPENMP = """
import ctypes, cmboa_deap as cmboa
LIBRARY = ctypes.CDLL("./total.so")

def function(x):
    return LIBRARY.total(10)

if __name__ == "__main__":
    function(None)
    print(cmboa.minimize(cmboa.Problem(function, [(0, 1)], 1), max_evals=4, workers=2).f[0, 0])
"""


def test_a_function_whose_openmp_has_been_used_runs(tmp_path):
    build = ["cc", "-fopenmp", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "total.so"]
    if not shutil.which("cc") or subprocess.run(build, input=OPENMP, text=True).returncode:
        pytest.skip("it needs a C compiler with OpenMP")
    assert run(tmp_path, USES_OPENMP) == ("45.0\n", "")


def test_an_asynchronous_run_lets_a_dask_cluster_grow():
    def function(x):
        time.sleep(0.1)
        return slope(x)

    with dask_cluster(n_workers=1, processes=False, protocol="tcp") as client:
        client.cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="50ms")
        result = minimize(
            slope_problem(function),
            max_evals=300,
            workers=client,
            asynchronous=True,
            callback=lambda _: len(client.nthreads()) == 3,
        )
    assert result.status == "callback"
