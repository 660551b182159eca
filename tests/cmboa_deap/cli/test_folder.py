"""The record and the table that `cmboa run` keeps."""

import json
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from cmboa_deap.cli import main
from tests.helpers import DATA, ROOT, python, query, read_csv, wait_until

OUT = Path("results/job")
JOB = f"""command = [{json.dumps(sys.executable)}, "-S", "{{here}}/solver.py", "{{here}}/calls.log"]
templates = ["deck.txt"]
[variables]
t = [1, 2]
material = {{ choice = ["steel", "oak"] }}
[objectives]
mass = "min"
t = "max"
[limits]
stress = {{ max = 1.8 }}
"""
SOLVER = """
import os, sys, time
with open(sys.argv[1], "a") as log:
    log.write(".")
if "SLOW" in os.environ:
    time.sleep(600 if os.path.getsize(sys.argv[1]) > 5 else 0.05)
t, density = eval(open("deck.txt").read())
print(f"mass = {t * density} kg\\nstress = {t}\\nCOST = {3 - t} EUR")
"""


@pytest.fixture(autouse=True)
def _job(tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(JOB)
    Path("solver.py").write_text(SOLVER)
    Path("deck.txt").write_text("{t}, dict(steel=7.8, oak=0.7)['{material}']")


def run(words):
    return main(["run", "job.toml", "--preset", "plus", *words.split()])


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def n_calls():
    return len(Path("calls.log").read_text())


def test_a_limit_and_an_objective_may_change(capsys):
    assert run("--evals 10 --seed 1") == 0
    first = read_csv(OUT / "history.csv")
    edit("job.toml", "1.8", "1.9")
    edit("job.toml", 't = "max"', 'cost = "min"')
    assert run("--evals 14") == run("--evals 14") == 0
    assert "the limit on stress from max 1.8 to max 1.9" in capsys.readouterr().err
    rows = read_csv(OUT / "history.csv")
    assert [row["t"] for row in rows[:10]] == [row["t"] for row in first]
    assert [float(row["cost"]) for row in rows] == [3 - float(row["t"]) for row in rows]
    assert (len(rows), n_calls()) == (14, 14 + 2)


@pytest.mark.parametrize(("word", "n_stale"), [("keep", 0), ("discard", 8)])
def test_an_edited_file_is_named_and_the_user_says_what_follows(capsys, word, n_stale):
    run("--evals 8 --seed 1")
    edit("deck.txt", "0.7", "0.9")
    assert (run("--evals 10"), n_calls()) == (2, 8)
    assert "changed, in deck.txt. Say what becomes" in capsys.readouterr().err
    assert run(f"--evals 10 --edited {word}") == run(f"--evals 10 --edited {word}") == 0
    assert run("--evals 10") == 0
    marks = [row.get("evaluation", "") for row in read_csv(OUT / "history.csv")]
    assert marks == ["stale"] * n_stale + [""] * 10
    densities = {
        round(float(row["mass"]) / float(row["t"]), 6) for row in read_csv(OUT / "front.csv")
    }
    assert (0.7 in densities) == (word == "keep")


def test_a_program_that_never_worked_gets_its_whole_budget_once_mended():
    edit("solver.py", "import os", "import oops")
    assert run("--evals 10") == 1
    edit("solver.py", "import oops", "import os")
    assert run("--evals 10") == 0
    assert [row["status"] for row in query(OUT / "record.db")] == ["stale"] * 10 + ["done"] * 10


def test_a_fresh_start_keeps_the_old_files_and_may_learn_from_them():
    run("--evals 5")
    old = [(OUT / name).read_bytes() for name in ("history.csv", "record.db")]
    (OUT / "run.ckpt").unlink()
    assert run(f"--evals 3 --known {OUT}/history.csv") == 0
    assert [(OUT / name).read_bytes() for name in ("history-1.csv", "record-1.db")] == old
    assert [row["evaluation"] for row in read_csv(OUT / "history.csv")] == ["known"] * 5 + [""] * 3
    assert run(f"--evals 2 --out other --known {OUT}/run.ckpt") == 0
    assert len(read_csv("other/history.csv")) == 10


def test_each_checkpoint_has_its_own_history_whose_first_columns_are_numbers():
    for name, evals in (("a", 20), ("b", 30), ("a", 40)):
        assert main(f"run constr --keep-history --checkpoint {name} --evals {evals}".split()) < 2
        path = "results/constr/history.csv"
        table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=[*range(6), -1])
        assert table[:, -1].tolist() == list(range(1, evals + 1))
    assert len(query("results/constr/record-2.db")) == 30


def test_the_table_is_current_when_the_run_is_killed(monkeypatch):
    monkeypatch.setenv("SLOW", "1")
    with python(
        "-m", "cmboa_deap", "run", "job.toml", "--evals", "8", "--preset", "plus"
    ) as process:
        wait_until(lambda: Path("calls.log").exists() and n_calls() == 6)
        process.kill()
    rows = read_csv(OUT / "history.csv")
    assert [float(row["stress"]) for row in rows] == [float(row["t"]) for row in rows]
    monkeypatch.delenv("SLOW")
    assert (len(rows), run("--evals 8"), n_calls()) == (5, 0, 6 + 1 + 3)


def test_a_released_folder_goes_on_whole():
    with zipfile.ZipFile(DATA / "run-folder-v2.zip") as archive:
        archive.extractall()
    shutil.copytree(ROOT / "examples" / "panel", ".", dirs_exist_ok=True)
    history, front = (read_csv(f"results/panel/{name}.csv") for name in ("history", "front"))
    assert main(["run", "panel.toml", "--evals", "12"]) == 0
    assert [row["mass"] for row in read_csv("results/panel/front.csv")] == [
        r["mass"] for r in front
    ]
    assert main(["run", "panel.toml", "--evals", "14", "--known", "last-month.csv"]) == 0
    rows = read_csv("results/panel/history.csv")
    ours = [row for row in rows if not row["evaluation"]]
    assert (len(rows), len(ours)) == (24 + 14, 14)
    assert all(then.items() <= now.items() for then, now in zip(history, ours))


def test_a_front_that_a_spreadsheet_has_open_goes_under_another_name(
    tmp_path, monkeypatch, capsys, no_plots
):
    def replace(partial, path, real=Path.replace):
        if path.name == "front.csv":
            raise PermissionError(13, "in use by another process")
        return real(partial, path)

    (tmp_path / "front.csv").write_text("earlier")
    monkeypatch.setattr(Path, "replace", replace)
    assert main(["run", "tnk", "--evals", "300", "--seed", "1", "--out", str(tmp_path)]) == 0
    assert "see front-new.csv" in capsys.readouterr().err
    assert read_csv(tmp_path / "front-new.csv")
