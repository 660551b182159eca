import json

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.cli import main
from tests.helpers import run_python

MODEL = """
from cmboa_deap import Problem
impossible = Problem(lambda x: (x, 3), [(0, 1)] * 2, 2, 1, constraint_names=["heat"])
flaky = Problem(lambda x: x if x[0] < 0.9 else 1 / 0, [(0, 1)] * 2, 2)
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)


def test_run_writes_its_files_and_reports_the_seed_that_it_drew(tmp_path, capsys):
    assert main(["run", "osy", "--evals", "1e3"]) == 0
    out = tmp_path / "results" / "osy"
    record = json.loads((out / "run.json").read_text())
    assert (record["format_version"], record["preset"], record["n_evals"]) == (1, "plus", 1000)
    assert f"seed         {record['seed']}\n" in capsys.readouterr().out
    again = cmboa.minimize(cmboa.problems.get("osy"), max_evals=1000, seed=record["seed"])
    table = np.loadtxt(out / "front.csv", delimiter=",", skiprows=1, ndmin=2)
    np.testing.assert_array_equal(table, np.hstack((again.x, again.f, again.g)))
    assert (out / "front.png").read_bytes().startswith(b"\x89PNG")


def test_list_through_python_m_loads_nothing_heavy():
    assert "welded_beam" in run_python("-m", "cmboa_deap", "list")
    script = "import sys, cmboa_deap.cli; print({m.split('.')[0] for m in sys.modules})"
    assert not {"scipy", "matplotlib", "pymoo", "tqdm", "pebble"} & eval(run_python("-c", script))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run ozy", "'ozy'; did you mean 'osy'"),
        ("rn osy", "'rn'; did you mean 'run'"),
        ("run osy --preset papr", "'papr'; did you mean 'paper'"),
        ("run osy --eval 5", "'--eval'; did you mean '--evals'"),
        ("run osy --evals many", "--evals: it must be a whole number of at least 1, not 'many'"),
        ("run osy --evals 5 --generations 5", "not allowed with"),
        ("run osy --out model.py/out", "not a writable folder"),
        ("run osy --start nothing.csv", "nothing.csv"),
        ("run model.py", "model.py:problem"),
        ("study nothing.toml", "nothing.toml"),
        ("ablate osy ctp9", "'ctp9'"),
    ],
)
def test_a_mistake_gets_one_line(words, cause, capsys):
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_nothing_feasible_exits_with_1(capsys):
    assert main(["run", "model.py:impossible", "--generations", "1"]) == 1
    assert "heat by 3" in capsys.readouterr().err


def test_an_exception_keeps_the_work_and_skip_resumes_it(tmp_path, capsys):
    words = [
        "run",
        "model.py:flaky",
        "--evals",
        "300",
        "--seed",
        "2",
        "--checkpoint",
        "c",
        "--out",
        "o",
    ]
    assert main(words) == 1
    assert "ZeroDivisionError: division by zero [model.py, line 4]" in capsys.readouterr().err
    assert 0 < cmboa.Result.load(tmp_path / "o" / "result.cmboa").n_evals < 300
    assert main([*words, "--on-error", "skip", "--workers", "2"]) == 0
    assert "failed" in capsys.readouterr().out
