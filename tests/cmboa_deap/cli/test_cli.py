import json
import signal

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap.cli import main
from tests.helpers import python, run_python, wait_until

MODEL = """
from cmboa_deap import Problem
impossible = Problem(lambda x: (x, 3), [(0, 1)] * 2, 2, 1, constraint_names=["heat"])
flaky = Problem(lambda x: x if x[0] < 0.9 else 1 / 0, [(0, 1)] * 2, 2)
import os
def stuck_at_last(x, calls=[]):
    calls.append(os.chdir("/") or x)
    if len(calls) == 20:
        os.system(f"touch '{os.path.dirname(__file__)}/stuck'; sleep 600")
    return x
stuck = Problem(stuck_at_last, [(0, 1)] * 2, 2)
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
    assert not {"scipy", "matplotlib", "pymoo", "tqdm", "psutil"} & eval(run_python("-c", script))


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


def test_sigterm_writes_what_there_is_even_while_the_function_waits_in_a_shell(tmp_path):
    with python("-m", "cmboa_deap", "run", "model.py:stuck", "--out", "o") as process:
        wait_until((tmp_path / "stuck").exists)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert cmboa.Result.load(tmp_path / "o" / "result.cmboa").n_evals == 19


def test_a_link_to_a_missing_folder_is_refused_before_any_evaluation(tmp_path, capsys):
    (tmp_path / "results").symlink_to("gone")
    assert main(["run", "model.py:flaky", "--seed", "2"]) == 2
    assert "results is not a writable folder" in capsys.readouterr().err


def test_one_file_that_cannot_be_written_costs_no_other(tmp_path, capsys):
    (tmp_path / "o" / "front.csv").mkdir(parents=True)
    assert main(["run", "constr", "--evals", "100", "--out", "o"]) == 1
    assert "cannot write" in capsys.readouterr().err
    assert len([path for path in (tmp_path / "o").iterdir() if path.is_file()]) == 5


def test_an_error_of_any_kind_still_writes_the_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("cmboa_deap.loop.breed", lambda *_: {}["a bug"])
    assert main(["run", "constr", "--out", "o"]) == 1
    assert "KeyError: 'a bug'" in capsys.readouterr().err
    assert cmboa.Result.load(tmp_path / "o" / "result.cmboa").n_evals == 100
