import csv
import re

import numpy as np
import pytest
from deap import tools

import cmboa_deap as cmboa
from cmboa_deap.cli import main
from cmboa_deap.experiments import Study, ablate, reproduce
from cmboa_deap.experiments.studies.parts import LINES
from cmboa_deap.experiments.studies.recipe import Recipe
from cmboa_deap.experiments.studies.stored import read_record
from cmboa_deap.experiments.study import run_studies
from cmboa_deap.presets import PRESETS
from tests.helpers import DATA, assert_tables_fit_a4, python, slope_problem, untimed, wait_until

TINY = {"runs": 2, "ngen": 2, "pop_size": 10}


def rows(study, out, workers=1):
    return untimed(run_studies([study], out, workers, False)[0].rows())


def stored(out):
    return {path.name: path.stat().st_mtime_ns for path in (out / "runs").glob("*.run")}


def table(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.xdist_group("dask")
def test_the_numbers_are_those_of_minimize_on_any_workers(tmp_path, dask_client):
    toolbox = cmboa.make_toolbox(cmboa.problems.get("osy"), "paper")
    toolbox.register("select", lambda individuals, k: (individuals * k)[:k])
    study = Study(["constr", slope_problem(lambda x: (x, 0))], {"a": "plus", "b": toolbox}, **TINY)
    serial, *others = (rows(study, tmp_path / str(i), w) for i, w in enumerate((1, 2, dask_client)))
    assert others == [serial, serial]
    alone = cmboa.minimize(
        cmboa.problems.get("constr"), toolbox=toolbox, ngen=2, pop_size=10, seed=2
    )
    assert serial[5]["hypervolume"] == alone.hypervolume() > 0


@pytest.mark.xdist_group("dask")
@pytest.mark.usefixtures("no_figures")
def test_the_command_takes_a_scheduler(tmp_path, dask_client):
    (tmp_path / "s.toml").write_text(
        'problems = "tnk"\nalgorithms = "paper"\nruns = 2\nevals = 200'
    )
    words = ["study", str(tmp_path / "s.toml"), "--out", str(tmp_path)]
    assert main([*words, "--scheduler", dask_client.scheduler.address]) == 0
    assert len(stored(tmp_path)) == 2


def test_only_missing_or_changed_runs_are_done(tmp_path):
    def study(label="a", omega=0.2, shift=0.0, **sizes):
        algorithms = {label: {"preset": "paper", "migrate_disturb": {"omega": omega}}}
        return Study([slope_problem(lambda x: (x + shift, 0))], algorithms, **TINY | sizes)

    rows(study(), tmp_path)
    first = stored(tmp_path)
    rows(study("renamed", runs=3), tmp_path)
    assert first.items() < stored(tmp_path).items()
    for count, change in enumerate(
        ({"omega": 0.3}, {"shift": 1.0}, {"ngen": 3}, {"pop_size": 9}), 1
    ):
        rows(study(**change), tmp_path)
        assert len(stored(tmp_path)) == 3 + 2 * count
    damaged = tmp_path / "runs" / next(iter(first))
    damaged.write_bytes(b"half")
    rows(study(), tmp_path)
    assert len(stored(tmp_path)) == 3 + 2 * 4 + 1


@pytest.mark.usefixtures("no_figures")
def test_after_kill_9_the_same_command_does_only_what_is_missing(tmp_path):
    (tmp_path / "s.toml").write_text('problems = "cf6"\nalgorithms = "paper"\nruns = 20')
    with python("-m", "cmboa_deap", "study", "s.toml", "--out", ".", cwd=tmp_path) as process:
        wait_until(lambda: len(stored(tmp_path)) >= 3)
        process.kill()
    before = stored(tmp_path)
    assert len(before) < 20
    assert main(["study", str(tmp_path / "s.toml"), "--out", str(tmp_path)]) == 0
    assert before.items() < stored(tmp_path).items()
    assert len(table(tmp_path / "runs.csv")) == 21


@pytest.mark.usefixtures("no_figures")
def test_a_run_that_raises_is_a_reported_loss_and_labels_stay_text(tmp_path):
    label = r"=<script>$\bad_{$ & ../%"
    broken = {"preset": "paper", "select": lambda individuals, k: 1 / 0}
    study = Study(
        {label: slope_problem()},
        {"fine": "paper", label: broken},
        **TINY | {"runs": 6},
        title=label,
    )
    report = study.run(tmp_path, workers=2)
    assert len(report.errors) == 6
    assert [row["hypervolume"] > 0 for row in report.rows] == [True] * 6 + [False] * 6
    assert table(tmp_path / "ranking.csv")[2][:4] == [
        f"'{label}",
        "0.0",
        "2.0",
        "0 wins, 0 ties, 1 loss",
    ]
    html = report.path.read_text()
    assert "<script" not in html
    assert all(
        text in html for text in ("&lt;script&gt;", "ZeroDivisionError", "No true front is known")
    )
    escaped = r"=\textless{}script\textgreater{}\$\textbackslash{}bad\_\{\$ \& ../\%"
    assert escaped in (tmp_path / "ranking.tex").read_text().replace(r"\allowbreak{}", "")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_run_of_each_version_loads(version):
    record, _ = read_record(DATA / f"study-run-v{version}.run")
    np.testing.assert_array_equal(record.f, cmboa.problems.get("constr").evaluate(record.x)[0])
    assert record.snapshots[-1][0] == record.n_evals == 60


@pytest.mark.parametrize("preset", ["paper", "plus"])
@pytest.mark.usefixtures("no_figures")
def test_each_ablation_changes_the_run(tmp_path, preset):
    report = ablate(["osy"], tmp_path, preset=preset, runs=1, max_evals=1000, workers=1)
    whole, *others = report.rows
    worth = {row[0]: float(row[1]) for row in table(tmp_path / "worth.csv")[1:]}
    assert worth == {r["algorithm"][8:]: whole["hypervolume"] - r["hypervolume"] for r in others}
    assert {"select", "migrate_disturb", "recombine_nearest_feasible"} <= {
        p for p in worth if worth[p]
    }
    assert_tables_fit_a4(tmp_path)


def ablation_of(spec):
    return Study._from_recipe(Recipe("constr", ablate=spec, runs=1, max_evals=9))


def test_each_part_has_a_line_on_what_it_is():
    lines = {}
    for preset in PRESETS.keys() - {"own"}:
        lines |= ablation_of(preset)._lines
    assert lines == LINES


def test_each_part_of_thrifty_can_be_taken_out():
    for job in ablation_of("thrifty")._jobs.values():
        assert job.run(1).n_evals == 9


def halve(individual):
    individual[1] /= 2
    return (individual,)


@pytest.mark.usefixtures("no_figures")
def test_a_users_toolbox_is_taken_apart_and_left_as_it_was(tmp_path):
    problem = cmboa.problems.get("constr")
    toolbox = cmboa.make_toolbox(problem, "paper")
    toolbox.register("mutate", halve)
    toolbox.register("migrate_disturb", cmboa.operators.migrate_disturb, omega=0.9)
    report = ablate(problem, tmp_path, toolbox=toolbox, runs=1, ngen=3, workers=1)
    scores = {row["algorithm"]: row["hypervolume"] for row in report.rows}

    def score():
        return cmboa.minimize(problem, toolbox=toolbox, ngen=3, seed=1).hypervolume()

    assert scores["your toolbox"] == score()
    toolbox.register("migrate_disturb", cmboa.operators.migrate_disturb)
    assert scores["without your migrate_disturb"] == score()
    toolbox.register("migrate_disturb", cmboa.operators.migrate_disturb, omega=0.9)
    toolbox.unregister("mutate")
    assert scores["without mutate"] == score() != scores["your toolbox"]
    assert "Your halve." in report.path.read_text("utf-8")
    with pytest.raises(ValueError, match="preset or toolbox, not both"):
        ablate(problem, tmp_path, preset="paper", toolbox=toolbox)


def test_the_only_way_to_breed_is_not_taken_out():
    lines = ablation_of({"preset": "own", "mutate": halve})._lines
    assert "mutate" not in lines
    assert (
        "mate" in ablation_of({"preset": "own", "mutate": halve, "mate": tools.cxOnePoint})._lines
    )


def test_the_reproduction_has_every_figure_and_table(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("cmboa_deap.experiments.paper.protocol.GENERATIONS", 2)
    monkeypatch.setattr("cmboa_deap.experiments.paper.protocol.EQUAL_EVALS", 300)
    html = reproduce(tmp_path, runs=2, workers=1).path.read_text()
    for name, count, kinds in (("figure", 3, ("png", "pdf")), ("table", 6, ("csv", "tex"))):
        for number in range(1, count + 1):
            assert f">{name.title()} {number}<" in html
            assert all((tmp_path / f"{name}{number}.{kind}").stat().st_size for kind in kinds)
    assert not re.search(r'src="(?!data:)|<link', html)
    assert {row[1] for row in table(tmp_path / "claims.csv")[1:]} == {"too few runs"}
    assert "at least 4, and the corrected tests 7" in capsys.readouterr().err

    assert all((tmp_path / f"{name}.pdf").exists() for name in ("anytime", "hypervolume_ranks"))
    assert_tables_fit_a4(tmp_path)

    header, *body = table(tmp_path / "table5.csv")
    ctp4 = dict(zip(header, body[6]))
    problem = cmboa.problems.get("ctp4", n_var=10)
    ours = [cmboa.minimize(problem, preset="nsga2", ngen=2, seed=s).hypervolume() for s in (1, 2)]
    assert (ctp4["problem"], ctp4["NSGA-II mean in the paper"]) == ("CTP4", "0.8581")
    assert float(ctp4["NSGA-II mean here"]) == pytest.approx(np.mean(ours))
