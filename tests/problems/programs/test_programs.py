import json
import shutil
import sys
from pathlib import Path

import pytest

import cmboa_deap as cmboa
from cmboa_deap.cli import main
from tests.helpers import ROOT, run_python

AWKWARD = "it's; $(touch oops) {size}"
JOB = f"""command = [{json.dumps(sys.executable)}, "-S", "{{here}}/solver.py", "{{kind}}"]
templates = ["deck/in.txt"]

[variables]
size = {{ integer = [1, 4] }}
kind = {{ choice = ["plain", {json.dumps(AWKWARD)}] }}

[objectives]
mass = "min"
span = "max"

[limits]
stress = {{ max = 250 }}
"""
SOLVER = """
import json, sys
size = json.load(open("design.json"))["size"]
if size == 3:
    sys.exit("a long log\\n" * 500 + "the matrix is singular")
print("iteration 1: residual 0.5")
print(f"  MASS = {size}.0D+03 kg\\nstress=1")
print(f"span = {size}" * (size != 4))
print("argument =", *sys.argv[1:], len(sys.argv), "\\ndeck =", open("deck/in.txt").read())
"""


@pytest.fixture
def job(tmp_path, monkeypatch):
    folder = tmp_path / "my jobs"
    (folder / "deck").mkdir(parents=True)
    (folder / "deck" / "in.txt").write_text("{kind}|{size}|{{size}}|{ other }")
    (folder / "solver.py").write_text(SOLVER)
    (folder / "job.toml").write_text(JOB)
    monkeypatch.chdir(tmp_path)
    return folder / "job.toml"


def test_a_job_runs_keeps_its_failures_folders_and_resumes(job, tmp_path, capsys):
    assert main(["run", str(job), "--evals", "20", "--workers", "2"]) == 0
    out = tmp_path / "results" / "job"
    result = cmboa.Result.load(out / "result.cmboa")
    assert (result.n_evals, result.n_failed, result.f.tolist()) == (8, 4, [[1000, 1], [2000, 2]])
    assert result.preset == "thrifty"
    for row in result.rows(history=True):
        if row["size"] < 3:
            assert row["argument"] == f"{row['kind']} 2"
            assert row["deck"] == f"{row['kind']}|{row['size']}|{{size}}|{{ other }}"
        else:
            causes = {3: ("exited with 1", "is singular"), 4: ("no output 'span'",)}[row["size"]]
            assert all(cause in row["error"] for cause in causes)
    kept = [json.loads(path.read_text())["size"] for path in out.glob("work/*/design.json")]
    assert sorted(kept) == [3, 3, 4, 4]
    assert not list(tmp_path.rglob("oops"))
    assert "an evaluation failed, and the run goes on" in capsys.readouterr().err
    assert {"front.html", "history.csv", "run.ckpt"} <= {path.name for path in out.iterdir()}
    assert main(["run", str(job), "--evals", "20"]) == 0
    assert len(list(out.glob("work/*"))) == 4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("templates", "template", "did you mean 'templates'"),
        ("integer", "integr", "variables.size: .*did you mean 'integer'"),
        ("[1, 4]", "[1, 4], log = true", "log does not go with integer"),
        ("max = 250", "mx = 250", "limits.stress: .*did you mean 'max'"),
        ('"min"', '"mni"', "did you mean 'min'"),
        ('"{kind}"', '"{knid}"', "did you mean {kind}"),
        ("in.txt", "inn.txt", "did you mean 'in.txt'"),
        ("solver.py", "solvr.py", "did you mean 'solver.py'"),
        ("{here}/solver", "solver", "write {here}/solver.py"),
        (json.dumps(sys.executable), '"no-such-solver"', "no program 'no-such-solver'"),
        (JOB.splitlines()[0], 'command = "python solver.py"', "there is no shell"),
        ("templates =", 'output = "../out"\ntemplates =', "own folder"),
        ("size =", "sizes =", r"in.txt has \{size\}; did you mean \{sizes\}"),
    ],
)
def test_a_mistake_in_the_file_is_refused_before_any_run(job, old, new, cause):
    job.write_text(JOB.replace(old, new))
    with pytest.raises(ValueError, match=f"job.toml: .*{cause}"):
        cmboa.problems.get(job)


def test_the_panel_example_runs_both_ways(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "panel", tmp_path / "panel"))
    command = Path("panel.toml").read_text().splitlines()[0].split()[2:]
    assert main([*command, "--evals", "6"]) == 0
    assert "Known designs: 24 used, 3 rows skipped" in capsys.readouterr().out
    assert "The knee" in run_python("from_python.py", 6)
