"""What a program is given: templates, formulas, files, its environment and its time."""

import math
import os
import time
from pathlib import Path

import numpy as np
import pytest

from cmboa_deap import Optimizer, minimize
from cmboa_deap.cli import main
from cmboa_deap.problems.formulas import Formula
from cmboa_deap.problems.outputs import DesignError
from tests.helpers import query, read_csv

TABLES = """
[variables]
h = [-3e-5, 2]
ribs = { integer = [1, 9] }
metal = { choice = { steel = { E = 210e9, rho = 8 }, alu = { E = 70e9, rho = 3 } } }
[outputs]
mass = "rho * ribs"
[objectives]
mass = "min"
y = "max"
"""
CAT = 'command = ["cat", "in.txt"]\ntemplates = ["in.txt"]\n'
DESIGN = {"h": 1.25, "ribs": 3, "metal": "alu"}


@pytest.mark.parametrize(
    ("braces", "text"),
    [
        ("{h:8.3f}|{ribs:02d}|{metal:>5}", "1.250|03|  alu"),
        ("{h/1000} {ribs + 1} {h^2} {-ribs^2}", "0.00125 4 1.5625 -9"),
        ("{E} {E/1e9:.0f} {mass} {floor(h * 10):3d}", "70000000000.0 70 9  12"),
        ("{1 if metal == 'alu' else 2} {max(h, ribs, 2)}", "1 3.0"),
        ("{gain*2} {h*gain} {2*3} {pi} {y}", "{gain*2} {h*gain} {2*3} {pi} {y}"),
        ('{"a": {h}} {{h/2}} {h.real} {h: 1}', '{"a": 1.25} {h/2} {h.real} {h: 1}'),
    ],
)
def test_braces_are_filled_only_if_every_name_is_ours(make_job, braces, text):
    problem = make_job(CAT + TABLES, in_txt=f"y = {{h}}\ntext = {braces}")
    assert problem.function(DESIGN)["text"] == text


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "h.__class__",
        "open('x', 'w')",
        "[h for h in (1, 2)]",
        "(lambda: 1)()",
        "f'{h}'",
        "h; h",
        "(h := 2)",
        "sqrt(x=h)",
        "1 << 99",
        "(" * 500 + "h" + ")" * 500,
    ],
)
def test_a_formula_can_compute_and_do_nothing_else(text):
    with pytest.raises(ValueError, match="formula|arithmetic|function"):
        Formula(text)


def test_a_formula_cannot_run_away():
    assert Formula("9^9^9^9")({}) == math.inf
    assert np.isnan([Formula(text)({"h": 0}) for text in ("h / h", "sqrt(h - 1)", "1 % h")]).all()
    for text in ("'a' * 10^9", "'%9999999999d' % 1", "sqrt(1, 2)"):
        with pytest.raises(ValueError, match="cannot be worked out"):
            Formula(text)({})


@pytest.mark.parametrize("preset", ["plus", "paper", "thrifty"])
@pytest.mark.parametrize("field", ["{h}", "{h:8.3f}", "{h:.2e}"])
def test_the_design_that_is_reported_is_the_one_that_was_written(make_job, preset, field):
    tables = TABLES.replace("2]", "-1e-6]") if field == "{h}" else TABLES
    problem = make_job(CAT + tables, in_txt=f"y = {field}\ntext = '{field}'")
    result = minimize(problem, preset=preset, max_evals=24, pop_size=8, seed=1, keep_history=True)
    for row in result.rows(history=True):
        assert row["y"] == row["h"]
        assert len(row["text"]) <= 22
        assert problem.low[0] <= row["h"] <= problem.up[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{h}", "{h:3d}", "{h:3d} cannot be filled in"),
        ("{h}", "{h} {metal:.2f}", "{metal:.2f} cannot be filled in"),
        ("[-3e-5, 2]", "{ real = [0, 1], step = 0.25 }", "too few digits"),
        ("rho * ribs", "1 if metal == 'Steel' else 2", "'Steel' is not one of"),
        ("rho * ribs", "rho * mass", "circle"),
        ("rho * ribs", "sqr(ribs)", "did you mean 'sqrt'"),
        ("rho * ribs", "metal * 2", "cannot be worked out"),
        (", rho = 3", "", "alu has no rho"),
        ("E =", "h =", "h is a constant of metal, and also a variable"),
        ('"rho * ribs"', '{ after = "x" }', "which column"),
        ('"rho * ribs"', '{ after = "x", value = "c1 * rbs" }', "not rbs"),
        ('"rho * ribs"', "{ pattern = '(' }", "no regular expression"),
        ('"rho * ribs"', "{ pattern = '(.)', value = 'c2' }", "more groups"),
        ('"rho * ribs"', "{ pattern = '.', take = 'maxx' }", "did you mean 'max'"),
        ('"rho * ribs"', "{ file = '../x' }", "own folder"),
        ('y = "max"', 'y = "max"\ntimeout = 5', "above the first"),
        ("templates", 'keep = "al"\ntemplates', "did you mean 'all'"),
        ("templates", 'files = ["."]\ntemplates', "holds the problem file"),
        ('["cat", "in.txt"]', '["./in.txt"]', "#!"),
    ],
)
def test_a_mistake_is_refused_before_any_run(make_job, old, new, cause):
    deck = "y = {h:.1f}" if "step" in new else "y = {h}".replace(old, new)
    with pytest.raises(ValueError, match=cause):
        make_job((CAT + TABLES).replace(old, new), in_txt=deck)


def test_a_misspelt_name_in_a_formula_is_pointed_out(make_job):
    with pytest.warns(UserWarning, match="not filled in; did you mean ribs") as said:
        make_job(CAT + TABLES, in_txt="y = {h} {rbis/2} {rib:2d} {ribs*k}")
    assert len(said) == 2


def test_a_variable_that_reaches_nothing_is_named(make_job):
    with pytest.warns(UserWarning, match="the variable h,"):
        make_job(CAT + TABLES, in_txt="y = {E}")


def test_files_stdin_env_and_several_commands(make_job, tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "a.txt").write_text("given = {h}\n")
    top = """command = [["./first.sh"], ["sh", "-c", "cat made - tables/a.txt; : > tables/a.txt"]]
        templates = ["first.sh"]
        files = ["tables"]
        stdin = "typed.txt"
        env = { N = "{ribs * 2}", M = 1 }
        keep = "all"
    """
    script = '#!/bin/sh\r\necho "n = $N$M" > made\r\ntr "\\0" "\\n" < /proc/$$/environ\r\n'
    problem = make_job(top + TABLES, first_sh=script, typed_txt="y = {h}".encode("utf-16"))
    outputs = problem.function(DESIGN)
    assert (outputs["n"], outputs["y"], outputs["given"]) == (61, 1.25, "{h}")
    assert outputs.get("PWD", outputs["folder"]) == outputs["folder"]
    assert (tmp_path / "tables" / "a.txt").read_text()


@pytest.mark.parametrize("workers", [None, 2])
def test_a_program_that_is_out_of_time_may_hand_back_its_licence(make_job, workers, monkeypatch):
    monkeypatch.setattr("cmboa_deap.problems.programs.termination.GRACE", 0.5)
    script = """#!/bin/sh
        echo "y = {h}"; echo "parent = $PPID"
        [ {ribs} = 1 ] && exit
        trap 'sleep 0.1; touch returned' TERM
        while :; do sleep 0.05; done"""
    top = 'command = ["run.sh"]\ntemplates = ["run.sh"]\ntimeout = 0.3'
    x0 = [DESIGN, DESIGN | {"ribs": 1}]
    with pytest.warns(UserWarning, match="time limit of 0.3 s"):
        result = minimize(
            make_job(top + TABLES, run_sh=script), x0=x0, max_evals=2, workers=workers
        )
    assert result.pick()["parent"] == os.getpid()
    assert len(list(Path("work").glob("*/returned"))) == 1


def test_only_the_folders_of_the_front_and_of_failures_stay(make_job):
    make_job('keep = "front"\n' + CAT + TABLES, in_txt="y = {h if ribs != 5 else 'x'}")
    for evals in ("25", "40"):
        assert main(["run", "job.toml", "--evals", evals, "--preset", "plus", "--seed", "2"]) == 0
        front = {row["folder"] for row in read_csv("results/job/front.csv")}
        failed = query("results/job/record.db", "SELECT * FROM evaluations WHERE status = 'failed'")
        folders = set(map(str, Path("results/job/work").absolute().iterdir()))
        assert (front <= folders, len(folders)) == (True, len(front) + len(failed))


@pytest.mark.parametrize(("deck", "most"), [("yy = {h}", 3), ("nothing {h}", 10)])
def test_a_run_in_which_nothing_works_stops_within_a_few(make_job, capsys, deck, most):
    make_job(CAT + TABLES.replace("y =", "yyy ="), in_txt=deck)
    assert main(["run", "job.toml", "--evals", "60"]) == 1
    assert len(read_csv("results/job/history.csv")) == most
    assert "cmboa check" in capsys.readouterr().err


def test_a_slow_function_that_never_works_stops_too(make_job):
    problem = make_job(TABLES)
    problem.function = lambda design: time.sleep(0.05) or 1 / 0
    assert minimize(problem, on_error="skip").n_evals == 10


def test_a_failure_shows_the_ends_of_both_streams(make_job):
    problem = make_job('command = ["sh", "-c", "echo one {h}; echo two >&2; exit 3"]' + TABLES)
    with pytest.raises(DesignError, match="exited with 3.*output ends: one 1.25.*ends: two"):
        problem.function(DESIGN)


def test_a_limit_on_variables_alone_costs_no_run(make_job):
    problem = make_job(CAT + TABLES + "[limits]\nmass = { max = 9 }", in_txt="y = {h}")
    rows = minimize(problem, max_evals=30, seed=1, keep_history=True).rows(history=True)
    assert len(rows) == 30
    assert all({"steel": 8, "alu": 3}[row["metal"]] * row["ribs"] <= 9 for row in rows)


def test_a_laboratory_measures_only_what_no_formula_gives(make_job, no_plots):
    tables = TABLES.replace("[objectives]", 'y = "load / mass"\n[objectives]')
    make_job(tables)
    assert main(["ask", "job.toml", "-n", "1"]) == 0
    assert list(read_csv("results/job/next.csv")[0]) == ["id", "h", "ribs", "metal", "load"]
    Path("told.csv").write_text("h,ribs,metal,load\n1,2,alu,30")
    assert main(["tell", "job.toml", "told.csv"]) == 0
    assert [(r["mass"], r["y"]) for r in read_csv("results/job/front.csv")] == [("6", "5.0")]

    with pytest.warns(UserWarning, match="the constants of metal"):
        lab = Optimizer(
            make_job(tables.replace("rho = 3", "rho = 5")), record="results/job/record.db"
        )
    assert lab.result().f.tolist() == [[10, 3]]
    assert query("results/job/record.db", "SELECT y FROM evaluations WHERE load") == [{"y": 3}]


def test_an_edited_constant_or_file_is_named(make_job, capsys, no_plots):
    job = 'files = ["mesh.txt"]\n' + CAT + TABLES
    make_job(job, in_txt="y = {h * E}", mesh_txt="1")
    assert main(["run", "job.toml", "--evals", "3"]) == 0
    make_job(job.replace("70e9", "71e9"), mesh_txt="2")
    assert main(["run", "job.toml", "--evals", "4"]) == 2
    assert "in E of alu, mesh.txt" in capsys.readouterr().err
