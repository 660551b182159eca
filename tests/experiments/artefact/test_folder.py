import json
import shutil
import sys
import zipfile

import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import cmboa_deap as cmboa
from cmboa_deap.cli import main
from cmboa_deap.experiments import External, Report, Saved, Study, grid
from tests.helpers import DATA, ROOT, run_python, untimed

pytestmark = pytest.mark.usefixtures("no_figures")

FILES = {
    "study/s.toml": """
problems = [{ name = "model.py:problem", label = "p", pareto_front = "../fronts/p.pf" }]
runs = 2
evals = 40
pop_size = 8
reference_point = 2
[algorithms]
mine = { preset = "paper", mutate = "model.py:nudge" }
random = { external = "model.py:guess" }
theirs = { saved = "../fronts/{problem}/FUN.{seed}.tsv" }
""",
    "study/model.py": """
from pathlib import Path
import numpy as np
import cmboa_deap as cmboa
LOAD = np.loadtxt(Path(__file__).parent / "data" / "load.txt") * np.loadtxt("lab/scale.csv")
TOKEN_FILE = "token.json"

def function(x):
    from kept_physics import sag
    return x[0], sag(x) * LOAD

problem = cmboa.Problem(function, [(0, 1), (0, 1)], 2)

def nudge(child):
    child[1] *= 0.5
    return (child,)

def guess(problem, max_evals, seed):
    return np.random.default_rng(seed).random((max_evals, 2))
""",
    "study/kept_physics.py": "def sag(x):\n    return 1 - x[0] + x[1]\n",
    "study/data/load.txt": "2.0\n",
    "scale.csv": "0.5\n",
    "study/token.json": '{"key": "secret"}',
    "study/unrelated.py": "",
    "fronts/p.pf": "0 1\n1 0\n",
    "fronts/p/FUN.1.tsv": "0.5\t0.5\n",
    "fronts/p/FUN.2.tsv": "0.5\t0.6\n",
}
GUARD = '__name__ == "__main__"'
SCRIPT = """
import numpy as np
from cmboa_deap.experiments import External, Study
from cmboa_deap.experiments.reports import writing
writing._save = lambda plot, out: {"data": "", "width": 1}

SIZE = 9
def guess(problem, max_evals, seed):
    return problem.low + np.random.default_rng(seed).random((SIZE, 2))

if %s:
    %s
    study = Study("constr", {"a": "paper", "b": External(guess)}, runs=1, max_evals=20)
    print(study.run("out", workers=1).summary)
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("kept_physics", None)


def printed(capsys, *words):
    assert main([*words, "--workers", "1"]) == 0
    return " ".join(" ".join(capsys.readouterr()).split())


def test_the_folder_alone_gives_the_same_numbers_and_says_what_differs(tmp_path, capsys):
    for name, text in FILES.items():
        (tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "lab" / name).write_text(text)
    assert "did not keep token.json" in printed(
        capsys, "study", "lab/study/s.toml", "--out", "lab/a"
    )
    shutil.move("lab/a", "moved")
    shutil.rmtree("lab")
    del sys.modules["kept_physics"]
    sources = tmp_path / "moved" / "study_sources" / "lab"
    kept = {path.relative_to(sources).as_posix() for path in sources.rglob("*.*")}
    assert kept == FILES.keys() - {"study/token.json", "study/unrelated.py"}
    first = Report.load("moved").rows
    assert first[4]["hypervolume"] == 2.25 / 3

    assert "6 runs are the same as in the folder moved" in printed(capsys, "study", "moved")
    assert untimed(Report.load("results/moved-again").rows) == untimed(first)

    (sources / "fronts/p/FUN.2.tsv").write_text("0.5 0.7")
    manifest = json.loads((tmp_path / "moved/study_manifest.json").read_text())
    manifest["versions"]["numpy"] = "0.1"
    (tmp_path / "moved/study_manifest.json").write_text(json.dumps(manifest))
    said = printed(capsys, "study", "moved")
    assert "for 1 of the 6 runs, of theirs on p" in said
    assert said.count("fronts/p/FUN.2.tsv has changed; numpy was 0.1 and is") == 2
    assert Report.load("moved").rows == first


def test_a_study_made_in_python_keeps_what_has_a_name_and_says_what_has_none(tmp_path):
    (tmp_path / "tnk1.txt").write_text("1 1")
    algorithms = {
        **grid("paper", mutate=["off", cmboa.operators.mutate_bbo]),
        "pymoo": NSGA2(pop_size=10),
        "theirs": Saved("{problem}{seed}.txt"),
        "local": External(lambda problem, max_evals, seed: [[1, 1]]),
    }
    study = Study([cmboa.problems.get("tnk")], algorithms, runs=1, max_evals=30, pop_size=10)
    report = study.run("out", workers=1)
    for text in report.summary.replace("\n", " "), report.path.read_text("utf-8"):
        assert "could not keep the algorithm" in text
    (tmp_path / "tnk1.txt").unlink()
    with pytest.warns(UserWarning, match="could not keep the algorithm 'local'.*only the rest"):
        again = Study.load("out")
    with pytest.raises(ValueError, match="give another folder"):
        again.run("out")
    assert untimed(again.run("again", workers=1).rows) == untimed(report.rows[:4])
    assert (tmp_path / "again/effects.csv").exists()


@pytest.mark.parametrize(
    ("guard", "n_kept"), [((GUARD, "pass"), 2), (("True", "pass"), 1), ((GUARD, "SIZE = 5"), 1)]
)
def test_a_script_is_loaded_again_only_if_that_is_harmless_and_gives_the_same(
    tmp_path, guard, n_kept
):
    (tmp_path / "script.py").write_text(SCRIPT % guard)
    assert ("could not keep" in run_python("script.py", cwd=tmp_path)) == (n_kept == 1)
    assert (tmp_path / "out/study_sources/script.py").read_text() == SCRIPT % guard
    assert (
        len(json.loads((tmp_path / "out/study_manifest.json").read_text())["study"]["algorithms"])
        == n_kept
    )


def test_a_problem_file_is_kept_with_its_templates_and_scripts(tmp_path, capsys):
    shutil.copytree(ROOT / "examples" / "panel", "panel")
    study = 'problems = "panel.toml"\nalgorithms.a.pymoo = "NSGA2"\nruns = 1\nevals = 2'
    (tmp_path / "panel/s.toml").write_text(study)
    printed(capsys, "study", "panel/s.toml", "--out", "out")
    shutil.rmtree("panel")
    assert "the same as in" in printed(capsys, "study", "out")
    assert Report.load("results/out-again").rows[0]["failed_evaluations"] == 0


def test_an_unfinished_ablation_is_finished_in_its_own_folder(tmp_path, capsys):
    (tmp_path / "s.toml").write_text('problems = "constr"\nablate = "nsga2"\nruns = 1\nevals = 9')
    first = printed(capsys, "study", "s.toml", "--out", "out")
    (tmp_path / "out/runs.csv").unlink()
    assert printed(capsys, "study", "out") == first
    assert "parts of nsga2" in first
    assert len(list(tmp_path.glob("out/runs/*"))) == 4


def test_a_manifest_of_version_1_runs(tmp_path):
    with zipfile.ZipFile(DATA / "study-manifest-v1.zip") as archive:
        archive.extractall("old")
    with pytest.warns(UserWarning, match="the numbers may differ"):
        study = Study.load("old")
    assert "2 runs are the same" in study.run("new", workers=1).summary.replace("\n", " ")


def test_a_folder_that_cannot_be_run_says_why(tmp_path):
    with pytest.raises(ValueError, match="no study_manifest.json.*Report.load"):
        Study.load(tmp_path)
    for text, cause in [("{", "is damaged"), ('{"format": 0, "version": 2}', "upgrade")]:
        (tmp_path / "study_manifest.json").write_text(text)
        with pytest.raises(ValueError, match=cause):
            Study.load(tmp_path)
