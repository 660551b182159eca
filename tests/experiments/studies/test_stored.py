"""A stored run is used again only if today's code would repeat it."""

import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import CmboaWarning
from cmboa_deap.experiments import Study
from cmboa_deap.experiments.study import run_studies
from tests.helpers import Counted, run_python, slope, slope_problem

TINY = {"runs": 2, "ngen": 3, "pop_size": 10}
OPERATOR = """
import functools
from deap import tools

def scaled(operator):
    @functools.wraps(operator)
    def wrapper(individual):
        return operator(individual, 0, {sigma}, 1)
    return wrapper

mutate = scaled(tools.mutGaussian)
del mutate.__wrapped__
"""


def scores(study, out, workers=1):
    return [row["hypervolume"] for row in run_studies([study], out, workers, False)[0].rows()]


@contextmanager
def says(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    said = [str(warning.message) for warning in caught if warning.category is CmboaWarning]
    assert len(said) == bool(text)
    assert all(text in message for message in said)


def test_an_edited_decorator_gives_new_runs_and_says_why(tmp_path):
    (tmp_path / "s.toml").write_text(
        'problems = "tnk"\nruns = 2\nevals = 300\n[algorithms.a]\nmutate = "mine:mutate"'
    )
    found = []
    for sigma, reason in [(0.01, ""), (2, "2 stored runs are not used"), (0.01, "")]:
        (tmp_path / "mine.py").write_text(OPERATOR.format(sigma=sigma))
        with says(reason):
            found.append(scores(Study.load(tmp_path / "s.toml"), tmp_path))
    assert found[0] == found[2] != found[1]
    assert len(list(tmp_path.glob("runs/*"))) == 4


def test_an_edit_in_a_module_that_is_imported_late_is_seen(tmp_path, monkeypatch):
    def function(x):
        import late

        return slope(x) if x[0] >= 0 else late.never

    monkeypatch.syspath_prepend(tmp_path)
    for text, reason in [
        ("never = 1", ""),
        ("never = 1", ""),
        ("never = 22", "late.py has changed"),
    ]:
        (tmp_path / "late.py").write_text(text)
        with says(reason):
            scores(Study([slope_problem(function)], "paper", **TINY), tmp_path)
        del sys.modules["late"]


@pytest.mark.parametrize(
    ("changed", "reason"),
    [("load", "other values for a stored design"), ("pull", "an operator of yours"), ("", "")],
)
def test_a_change_in_data_that_no_file_shows_is_seen(tmp_path, changed, reason):
    def toolbox(problem):
        made = cmboa.make_toolbox(problem, "paper")
        made.register("mutate", lambda child: [value * data["pull"] for value in child])
        return made

    data = {"load": 1.0, "pull": 1.0}
    study = Study([slope_problem(lambda x: (x * data["load"], 0))], {"a": toolbox}, **TINY)
    scores(study, tmp_path)
    data[changed] = 0.5
    with says(reason):
        scores(study, tmp_path)
    assert len(list(tmp_path.glob("runs/*"))) == 2 + 2 * bool(changed)


def test_a_noisy_function_keeps_its_runs(tmp_path):
    rng = np.random.default_rng(0)
    study = Study([slope_problem(lambda x: (x + rng.normal(0, 0.01, 2), 0))], "plus", **TINY)
    with says(""):
        assert scores(study, tmp_path) == scores(study, tmp_path)


def test_two_problems_that_look_alike_do_not_share_runs(tmp_path):
    def problem(shift):
        return slope_problem(lambda x: (x + shift, 0), pareto_front=[(0, 1), (1, 0)])

    near, _, far, _ = scores(
        Study({"a": problem(np.zeros(2)), "b": problem(np.ones(2))}, "paper", **TINY), tmp_path
    )
    assert near > far


def test_a_model_that_holds_a_lock_runs_on_workers(tmp_path):
    lock = threading.Lock()
    study = Study([slope_problem(lambda x: (x, float(lock.locked())))], "paper", **TINY)
    assert scores(study, tmp_path / "two", workers=2) == scores(study, tmp_path / "one")


MODEL = """
from settings import SHIFT

def function(x):  {comment}
    return (x[0], 1 - x[0] + x[1] + (SHIFT if x[0] > 5 else 0)), 0.2 - x[0]
"""
SHRINK = """
import steps

def shrink(child):  {comment}
    return [value * steps.FACTOR + 0 * {unused} for value in child]
"""
SCRIPT = """
import warnings
from pathlib import Path
import cmboa_deap as cmboa
from cmboa_deap.experiments import Study
from cmboa_deap.experiments.study import run_studies
import model, mine

problem = cmboa.Problem(model.function, [(0, 1)] * 2, 2, 1)
toolbox = cmboa.make_toolbox(problem, "paper")
toolbox.register("mutate", mine.shrink)
problems = {"mine": problem, "theirs": cmboa.problems.get("tnk")}
study = Study(problems, {"paper": "paper", "mine": toolbox}, runs=1, ngen=1, pop_size=5)
run_studies([study], Path("out"), 1, False)
"""


@pytest.mark.slow
def test_an_edit_redoes_only_the_runs_that_depend_on_it(tmp_path):
    def new_runs(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.py").write_text(text)
        before = len(list(tmp_path.glob("out/runs/*")))
        run_python("-B", "script.py", cwd=tmp_path)
        return len(list(tmp_path.glob("out/runs/*"))) - before

    model, mine = MODEL.format(comment=""), SHRINK.format(comment="", unused=1)
    first = {"script": SCRIPT, "settings": "SHIFT = 1", "steps": "FACTOR = 0.9"}
    assert new_runs(model=model, mine=mine, **first) == 4
    model, mine = MODEL.format(comment="# new"), SHRINK.format(comment="# new", unused=1)
    assert new_runs(model=model, mine=mine, script=SCRIPT + "# new") == 0
    # None of these edits changes a value, so only the files can tell.
    assert new_runs(steps="FACTOR = 0.9\nUNUSED = 1") == 2
    assert new_runs(settings="SHIFT = 2") == 2


def counting_closure():
    n_calls = 0

    def tire(child):
        nonlocal n_calls
        n_calls += 1
        return child if n_calls < 60 else [0.9, 0.9]

    return tire


CALLS = []


def counting_in_a_global(child):
    CALLS.append(1)
    return child if len(CALLS) < 60 else [0.9, 0.9]


class Counting:
    def __init__(self):
        self.n_calls = 0
        self.lock = threading.Lock()

    def __call__(self, child):
        with self.lock:
            self.n_calls += 1
        return child if self.n_calls < 60 else [0.9, 0.9]


def counting_on_arrays():
    calls = []

    @cmboa.operators.ArrayOperator
    def tire(run, children):
        calls.append(1)
        return children if len(calls) < 5 else cmboa.operators.Population(0 * children.x + 0.9)

    return tire


def counting_by_a_method():
    calls = []
    note = calls.append
    return lambda child: note(1) or (child if len(calls) < 60 else [0.9, 0.9])


@pytest.mark.parametrize(
    "operator",
    [
        counting_closure(),
        counting_in_a_global,
        Counting(),
        counting_on_arrays(),
        counting_by_a_method(),
    ],
)
def test_each_run_starts_from_a_fresh_copy_of_the_operators(tmp_path, operator):
    function = Counted()
    problem = slope_problem(function, pareto_front=[(0.2, 0.8), (0.6, 0.4), (1, 0)])
    toolbox = cmboa.make_toolbox(problem, "paper")
    toolbox.register("mutate", operator)

    def score_of_last(seeds):
        study = Study([problem], {"a": toolbox}, seeds=seeds, ngen=4, pop_size=10)
        return scores(study, tmp_path / str(len(seeds)))[-1]

    assert score_of_last([3]) == score_of_last([1, 2, 3])
    assert len(function.calls) > 4 * 50  # The problem's function is not copied.


GENERATOR = np.random.default_rng()
STEP = 0.0


class Walker:
    def step(self):
        return STEP


def walk(child):
    global STEP
    STEP = 0.01
    child[1] -= globals()["Walker"]().step()


def test_all_the_users_code_sees_the_copied_globals_and_each_seed_has_its_own_generator(tmp_path):
    def scores_with(slot, operator, out):
        toolbox = cmboa.make_toolbox(problem, "paper")
        toolbox.register(slot, operator)
        study = Study([problem], {"a": toolbox}, runs=2, ngen=3 if slot == "mutate" else 0)
        return scores(study, tmp_path / out)

    def draw(n):
        return GENERATOR.random((n, 2)).tolist()

    problem = cmboa.problems.get("tnk")
    by_global = scores_with("mutate", walk, "a")
    assert by_global == scores_with("mutate", lambda child: [child[0], child[1] - 0.01], "b")
    assert STEP == 0
    first, second = scores_with("population", draw, "c")
    assert first != second
    assert scores_with("population", draw, "d") == [first, second]


WRAPPED = """
import functools
from pathlib import Path
import cmboa_deap as cmboa
from cmboa_deap.experiments import Study
from cmboa_deap.experiments.study import run_studies
from model import height, shrink

class Model:
    def __call__(self, x):
        return (x[0], cached(x[0], x[1])), -1

cached = functools.cache(height)
problem = cmboa.Problem(Model(), [(0, 1)] * 2, 2, 1)
toolbox = cmboa.make_toolbox(problem, "paper")
toolbox.register("mutate", shrink)
study = Study([problem], {"paper": "paper", "mine": toolbox}, runs=1, ngen=1, pop_size=5)
run_studies([study], Path("out"), 1, False)
"""


@pytest.mark.slow
def test_a_model_behind_a_class_and_a_cache_counts_for_every_algorithm(tmp_path):
    (tmp_path / "script.py").write_text(WRAPPED)
    for limit in (5, 6):
        model = f"def height(a, b): return min(1 - a + b, {limit})\ndef shrink(child): pass"
        (tmp_path / "model.py").write_text(model)
        run_python("-B", "script.py", cwd=tmp_path)
    assert len(list(tmp_path.glob("out/runs/*"))) == 4


def test_runs_on_threads_do_not_copy_each_others_globals(tmp_path):
    toolbox = cmboa.make_toolbox(problem := cmboa.problems.get("tnk"), "paper")
    toolbox.register("mutate", counting_in_a_global)
    study = Study([problem], {"a": toolbox}, runs=6, ngen=20, pop_size=10)
    with ThreadPoolExecutor(2) as threads:
        assert scores(study, tmp_path / "threads", threads) == scores(study, tmp_path / "here")


FAST = Walker()


class Settings:
    mode = FAST


def test_a_copy_closes_no_file_and_splits_nothing_that_a_class_holds(tmp_path):
    def mutate(child):
        log.write(f"{Settings.mode is FAST}\n")

    toolbox = cmboa.make_toolbox(problem := cmboa.problems.get("tnk"), "paper")
    toolbox.register("mutate", mutate)
    with tempfile.NamedTemporaryFile("w+", dir=tmp_path) as log, says(""):
        scores(Study([problem], {"a": toolbox}, **TINY), tmp_path)
        log.seek(0)
        assert set(log.read().split()) == {"True"}
