"""A stored run is used again only if today's code would repeat it."""

import sys
import threading
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import CmboaWarning
from cmboa_deap.experiments import Study
from cmboa_deap.experiments.study import run_studies
from tests.helpers import slope, slope_problem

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
