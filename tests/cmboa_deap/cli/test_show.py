import re
import sqlite3
from contextlib import closing
from itertools import count

import numpy as np
import pytest

from cmboa_deap import Optimizer, Problem, Result, minimize, problems
from cmboa_deap.cli import main
from cmboa_deap.cli.folder import Folder
from tests.helpers import slope_problem


def shown(capsys, folder):
    capsys.readouterr()
    assert main(["show", str(folder)]) == 0
    return capsys.readouterr().out


def test_a_run_is_shown_while_it_goes_and_after_it_has_stopped(tmp_path, capsys, monkeypatch):
    calls, said, record = count(1), [], tmp_path / "record.db"
    monkeypatch.setattr("cmboa_deap.evaluation.pacing.SLOW_EVALUATION", 0)

    def solver(x):
        if (call := next(calls)) in (2, 5, 6):
            raise ValueError("no licence" if call == 5 else f"mesh of {x[0]} in /work/{call}")
        return x

    def look(so_far):
        said.append(shown(capsys, tmp_path))
        return True

    problem = Problem(solver, [(0, 1)] * 2, 2)
    minimize(problem, max_evals=100, seed=1, record=record, on_error="skip", callback=look)
    before = record.read_bytes()
    after = shown(capsys, record)
    assert "is going on" in said[0]
    for line in ("has stopped early", "10 of 100 (10%)", "time left", "2 like id 2", "1 like id 5"):
        assert line in after
    assert "The front has" in (tmp_path / "front.html").read_text("utf-8")
    assert record.read_bytes() == before


def test_the_time_left_goes_by_the_pace_and_not_by_a_pause(tmp_path, capsys):

    record = tmp_path / "record.db"
    minimize(slope_problem(), max_evals=100, seed=1, record=record, callback=lambda _: True)
    with closing(sqlite3.connect(record)) as db, db:
        db.execute(
            "UPDATE evaluations SET asked = 0, seconds = 60, ended = 60 * id + 1e6 * (id > 5)"
        )
    assert "about 90 minutes" in shown(capsys, tmp_path)


def test_a_run_writes_its_page_before_its_first_value_and_ends_with_the_explanation(
    tmp_path, capsys, monkeypatch
):
    pages, show = [], Folder.show

    def watched(self, so_far):
        show(self, so_far)
        pages.append((tmp_path / "front.html").read_text("utf-8"))

    monkeypatch.setattr(Folder, "show", watched)
    monkeypatch.setattr("cmboa_deap.evaluation.pacing.PAGE_INTERVAL", 0)
    monkeypatch.setattr("cmboa_deap.evaluation.pacing.WORK_PER_WRITE", 0)
    assert main(["run", "tnk", "--generations", "1", "--seed", "1", "--out", str(tmp_path)]) == 0
    stamps = [re.search(r'name="stamp" content="(\w+ \d+)', page)[1] for page in pages]
    assert (stamps[0], stamps[-1]) == ("running 0", "running 100")
    assert "more budget is likely to pay" in capsys.readouterr().out
    assert "more budget is likely to pay" in shown(capsys, tmp_path)  # from its result alone


@pytest.mark.parametrize("name", ["", "nowhere"])
def test_a_folder_with_no_run_is_named(name, tmp_path, capsys):
    assert main(["show", str(tmp_path / name)]) == 2
    assert "there is no record.db in" in capsys.readouterr().err


def test_a_fault_in_the_explanation_costs_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(Folder, "explain", lambda *_: int("a fault"))
    assert main(["run", "tnk", "--generations", "0", "--out", str(tmp_path)]) != 0
    assert (tmp_path / "result.cmboa").exists()


def test_the_front_is_the_records_after_an_optimizer_has_changed_that(tmp_path, capsys, no_plots):
    main(f"run constr --evals 60 --seed 1 --keep-history --out {tmp_path}".split())
    saved = Result.load(tmp_path / "result.cmboa")
    assert f"front        {len(saved.x)} designs" in shown(capsys, tmp_path)
    lab = Optimizer(problems.get("constr"), max_evals=60, record=tmp_path / "record.db")
    lab.discard(saved.history.x[np.any(saved.history.x != saved.x[0], axis=1)])
    assert "front        1 design\n" in shown(capsys, tmp_path)
