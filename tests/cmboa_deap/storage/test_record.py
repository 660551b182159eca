"""The file: what it holds, who may read and write it, and what is refused."""

import errno
import json
import math
import shutil
import sqlite3
import time
from contextlib import closing
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from cmboa_deap import Choice, Optimizer, Problem, minimize
from cmboa_deap.cli import main
from tests.helpers import (
    DATA,
    SMALL,
    Counted,
    python,
    query,
    slope,
    slope_problem,
    strut,
    strut_problem,
    wait_until,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my run?#.db"


def test_it_holds_every_reading_in_the_users_terms(path):
    function, began = Counted(lambda d: strut(d) if d["ribs"] != 3 else 1 / 0), time.time()
    minimize(strut_problem(function), max_evals=40, record=path, on_error="skip", **SMALL)
    with closing(sqlite3.connect(path)) as db:
        table = pd.read_sql("SELECT * FROM evaluations", db)
    assert table["id"].tolist() == list(range(1, 41))
    for row, design in zip(table.to_dict("records"), function.calls):
        assert began <= row["asked"] <= row["ended"] <= time.time()
        assert 0 <= row["seconds"] <= time.time() - began
        if design["ribs"] == 3:
            assert (row["status"], row["error"][:17]) == ("failed", "ZeroDivisionError")
        else:
            assert (design | strut(design) | {"status": "done"}).items() <= row.items()
    assert "failed" in set(table["status"])
    assert [each.name for each in path.parent.iterdir()] == [path.name]


def test_any_name_and_any_output_comes_back_as_it_was(path):
    outputs = {
        'x"); DROP TABLE evaluations; --': "'); DELETE FROM names; --",
        "status": "fine",
        "ROWID": 7,
        "list": [1, {"a": None}],
        "flag": True,
        "huge": 10**30,
        "far": -math.inf,
        "not utf-8": "\udc80",
        "nul\0": "a\0b",
        "digits": "007",
        **{f"node {i}": i / 7 for i in range(2500)},
    }
    variables = {"d": (0, 1), "D": (0, 1), "id": Choice([None, True, "1", 2.5])}
    problem = Problem.named(lambda d: {"f": d["d"]} | outputs, variables, {"f": "min"})
    first = minimize(problem, max_evals=12, record=path, **SMALL).rows(history=True)
    again = Optimizer(problem, max_evals=12, record=path, **SMALL).result().rows(history=True)
    assert json.dumps(again, sort_keys=True) == json.dumps(first, sort_keys=True)
    assert outputs.items() <= again[0].items()
    column = {row["name"]: row["column_name"] for row in query(path, "SELECT * FROM names")}
    assert [row[column["D"]] for row in query(path)] == [row["D"] for row in first]


def test_a_slow_evaluation_can_be_read_before_the_next_begins(path):
    def function(x):
        seen.append([row["status"] for row in query(path)])
        time.sleep(0.05)
        return slope(x)

    seen = []
    minimize(slope_problem(function), max_evals=4, record=path, **SMALL)
    assert seen == [["done"] * n + ["pending"] * (4 - n) for n in range(4)]


def test_cheap_evaluations_share_their_commits(path):
    minimize(slope_problem(), max_evals=2000, record=path, **SMALL)
    assert len(query(path)) == 2000
    assert int.from_bytes(path.read_bytes()[24:28]) < 200  # SQLite's count of them


@pytest.mark.slow
def test_it_has_one_writer_and_outlives_kill_9(tmp_path, monkeypatch):
    monkeypatch.setattr("cmboa_deap.optimizer.WRITER_TIMEOUT", 0.05)
    script = """if True:
        import time, cmboa_deap as cmboa
        calls = []
        def function(x):
            calls.append(x)
            if len(calls) == 6:
                open("stuck", "w").close(), time.sleep(600)
            time.sleep(0.05)
            return (x[0], 1 - x[0] + x[1]), 0.2 - x[0]
        cmboa.minimize(cmboa.Problem(function, [(0, 1)] * 2, 2, 1), max_evals=20, record="r.db")
    """
    function, path = Counted(), tmp_path / "r.db"
    with python("-c", script, cwd=tmp_path) as process:
        wait_until((tmp_path / "stuck").exists)
        before = path.read_bytes()
        for start in (minimize, Optimizer):
            with pytest.raises(ValueError, match="r.db is in use by another run"):
                start(slope_problem(function), record=path)
        assert len(Optimizer(slope_problem(None), known=path).result().x)
        assert path.read_bytes() == before
        process.kill()
    asked = [(row["x1"], row["x2"]) for row in query(path)]
    assert minimize(slope_problem(function), max_evals=20, record=path).n_evals == 20
    assert len(function.calls) == 1 + 15
    assert function.calls[1:4] == asked[5:]


def another_database(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE evaluations (id)")


def execute(statement):
    def change(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as db:
            db.execute(statement)

    return change


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda p: p.write_text("id,x\n1,2\n"), "is not a record"),
        (another_database, "is not a record"),
        (lambda p: p.write_bytes(p.read_bytes()[:-4096]), "is damaged"),
        (lambda p: p.write_bytes(p.read_bytes()[:-4096] + bytes(4096)), "is damaged"),
        (execute("DROP TABLE searches"), "is damaged"),
        (execute("ALTER TABLE evaluations RENAME x1 TO other"), "is damaged"),
        (execute("UPDATE evaluations SET status = 'odd'"), "is damaged"),
        (execute("PRAGMA user_version = 99"), "version 99: upgrade"),
    ],
)
def test_a_bad_file_is_refused_and_left_as_it_is(path, damage, cause):
    minimize(slope_problem(), max_evals=300, record=path, **SMALL)
    damage(path)
    before, function = path.read_bytes(), Counted()
    with pytest.raises(ValueError, match=cause):
        minimize(slope_problem(function), max_evals=400, record=path, **SMALL)
    assert (path.read_bytes(), function.calls) == (before, [])


@pytest.mark.parametrize("calls", [["flock"], ["flock", "lockf"]])
def test_where_locks_fail_the_run_warns_and_goes_on(path, monkeypatch, calls):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    for call in calls:
        monkeypatch.setattr(f"fcntl.{call}", refuse)
    files = {"record": path, "checkpoint": path.with_name("c")}
    for n in (20, 30):
        with pytest.warns(UserWarning, match="cannot lock"):
            minimize(slope_problem(), max_evals=n, **files, **SMALL)
    assert len(query(path)) == 30


@pytest.mark.parametrize("lets_go", [True, False])
def test_a_reader_that_holds_on_costs_no_evaluation(path, monkeypatch, tmp_path, lets_go):
    def before(n):
        if n == 10:
            reader.execute("BEGIN").execute("SELECT * FROM evaluations").fetchone()
        if n == 20 and lets_go:
            reader.rollback()

    monkeypatch.setattr("cmboa_deap.storage.store.LOCK_TIMEOUT", 0)
    monkeypatch.setattr("cmboa_deap.storage.store.LAST_LOCK_TIMEOUT", 0)
    monkeypatch.setattr("cmboa_deap.evaluation.pacing.SLOW_EVALUATION", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with (
        closing(sqlite3.connect(path)) as reader,
        pytest.warns(UserWarning, match="holds it open|the whole record") as caught,
    ):
        minimize(slope_problem(Counted(before=before)), max_evals=30, record=path, **SMALL)
    whole = path if lets_go else str(caught[-1].message).removeprefix("the whole record is in ")
    assert [row["status"] for row in query(whole)] == ["done"] * 30


def test_two_optimizers_on_one_record_see_each_others_work(path):
    first, second = (Optimizer(slope_problem(None), record=path, **SMALL) for _ in range(2))
    x, y = first.ask(2), second.ask(2)
    first.tell(y, *slope_problem().evaluate(y))
    second.tell(x, *slope_problem().evaluate(x))
    rows = query(path)
    assert [[row["x1"], row["x2"]] for row in rows] == np.vstack((x, y)).tolist()
    assert (len({row["x1"] for row in rows}), second.result().n_evals) == (4, 4)


def test_a_record_that_is_deleted_under_a_run_is_written_anew(path):
    function = Counted(before=lambda n: path.unlink() if n == 15 else None)
    minimize(slope_problem(function), max_evals=30, record=path, **SMALL)
    assert [row["status"] for row in query(path)] == ["done"] * 30


@pytest.mark.parametrize("name", ["record", "checkpoint"])
def test_known_takes_a_record_or_a_checkpoint_with_the_sign_of_each_equality(path, name):
    problem = Problem(lambda x: (x, x[0] - x[1] + 0.05), [(0, 1)] * 2, 2, n_eq=1, eq_tolerance=0.1)
    x0 = [[0.2, 0.2], [0.5, 0.1]]
    first = minimize(problem, x0=x0, max_evals=2, keep_history=True, **{name: path})
    result = Optimizer(problem, known=path).result()
    assert (result.n_evals, result.g.tolist()) == (0, first.g.tolist())
    assert result.g[0, 0] == pytest.approx(-0.05)


@pytest.mark.parametrize("version", [1, 2])
def test_a_record_of_each_version_opens_whole_and_goes_on(tmp_path, version):
    path = shutil.copy(DATA / f"record-v{version}.db", tmp_path)
    before, function = query(path), Counted(strut)
    assert {row["status"] for row in before} == {
        "done",
        "failed",
        "pending",
        "abandoned",
        "discarded",
    }
    result = minimize(strut_problem(function), max_evals=30, record=path, **SMALL)
    ended = [row for row in before if row["status"] != "pending"]
    assert [row for row in query(path) if row["id"] in {each["id"] for each in ended}] == ended
    assert (result.n_evals, len(function.calls)) == (30, 1 + 30 - 11)


def test_a_record_of_version_1_is_copied_before_it_is_upgraded_and_not_when_it_is_read(tmp_path):
    original = (DATA / "record-v1.db").read_bytes()
    path = tmp_path / "lab.db"
    path.write_bytes(original)
    Optimizer(strut_problem(None), known=path)
    assert main(["show", str(path)]) == 0
    assert (path.read_bytes(), len(list(tmp_path.glob("*.db")))) == (original, 1)
    for _ in range(2):
        Optimizer(strut_problem(None), record=path, **SMALL)
    assert query(path, "PRAGMA user_version") == [{"user_version": 2}]
    assert {each.name for each in tmp_path.glob("*.db")} == {"lab.db", "lab.v1.db"}
    assert (tmp_path / "lab.v1.db").read_bytes() == original


def test_a_tell_that_cannot_be_written_raises_and_can_be_repeated(path, monkeypatch):
    first, second = (Optimizer(slope_problem(None), record=path, **SMALL) for _ in range(2))
    x = first.ask(2)
    error = sqlite3.OperationalError("database or disk is full")
    error.sqlite_errorcode = sqlite3.SQLITE_FULL
    with monkeypatch.context() as patch:
        patch.setattr("cmboa_deap.storage.record_rows.write", Mock(side_effect=error))
        with pytest.raises(OSError, match="disk is full") as caught:
            first.tell(x, *slope_problem().evaluate(x))
    assert "had no effect" in caught.value.__notes__[0]
    assert first.result().n_evals == 0
    second.add([0.5, 0.5], *slope([0.5, 0.5]))
    first.tell(x, *slope_problem().evaluate(x))
    assert [row["status"] for row in query(path)] == ["done"] * 3


def test_an_optimizer_that_only_looks_sees_what_another_has_told_and_writes_nothing(path):
    first, second = (Optimizer(slope_problem(None), record=path, max_evals=5) for _ in range(2))
    x = first.ask(5)
    first.tell(x, *slope_problem().evaluate(x))
    before = path.read_bytes()
    assert (second.done, second.result().n_evals) == (True, 5)
    assert path.read_bytes() == before


def test_two_optimizers_lose_nothing_after_a_reader_has_switched_to_wal(path):
    labs = [Optimizer(slope_problem(None), record=path, **SMALL) for _ in range(2)]
    with closing(sqlite3.connect(path)) as reader:
        assert reader.execute("PRAGMA journal_mode=WAL").fetchone() == ("wal",)
        reader.execute("SELECT * FROM searches").fetchall()
        for n in range(6):
            labs[n % 2].add([n / 10, 0], *slope([n / 10, 0]))
    assert [row["x1"] for row in query(path)] == [n / 10 for n in range(6)]


def test_a_run_waits_only_once_for_a_reader_that_keeps_its_cursor(path, monkeypatch):
    def before(n):
        if n == 3:
            cursors.append(reader.execute("SELECT * FROM evaluations"))
            cursors[0].fetchone()
        if n == 9:
            cursors[0].close()
        if n == 10:
            seen.extend(row["status"] for row in query(path))

    def connect(*arguments, timeout=5, real=sqlite3.connect, **options):
        if 3 < len(function.calls) < 10:
            waits.append(timeout)
        return real(*arguments, timeout=timeout, **options)

    cursors, waits, seen, function = [], [], [], Counted(before=before)
    monkeypatch.setattr("cmboa_deap.evaluation.pacing.SLOW_EVALUATION", 0)
    monkeypatch.setattr("sqlite3.connect", connect)
    with closing(sqlite3.connect(path)) as reader, pytest.warns(UserWarning, match="holds it open"):
        minimize(slope_problem(function), max_evals=12, record=path, preset="paper", **SMALL)
    assert len(waits) >= 6
    assert sum(wait > 0 for wait in waits) == 1
    assert seen == ["done"] * 10 + ["pending"] * 2


@pytest.mark.slow
def test_optimizers_in_two_processes_take_turns_at_one_record(tmp_path):
    script = """if True:
        import pathlib, sys, time
        import cmboa_deap as cmboa
        problem = cmboa.problems.get("constr")
        pathlib.Path(sys.argv[1]).touch()
        while len(list(pathlib.Path().glob("ready*"))) < 2:
            time.sleep(0.001)
        optimizer = cmboa.Optimizer(problem, max_evals=40, seed=1, record="r.db")
        while len(x := optimizer.ask(1)):
            time.sleep(0.01)
            optimizer.tell(x, *problem.evaluate(x))
    """
    with (
        python("-c", script, "ready1", cwd=tmp_path) as first,
        python("-c", script, "ready2", cwd=tmp_path) as second,
    ):
        assert [first.wait(60), second.wait(60)] == [0, 0]
    assert [row["status"] for row in query(tmp_path / "r.db")] == ["done"] * 40
