import csv
import shutil
from pathlib import Path

import pandas as pd
import pytest

from cmboa_deap import Optimizer, problems
from cmboa_deap.cli import main
from tests.helpers import ROOT, query, read_csv

OUT = Path("results/coating")
OUTPUTS = ["hardness", "energy", "yellowing"]


@pytest.fixture(autouse=True)
def _first_plate(tmp_path, monkeypatch, capsys, no_plots):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "coating", tmp_path / "lab"))
    assert cmboa("ask -n 4 --evals 12 --seed 1") == 0
    capsys.readouterr()


def cmboa(words):
    command, *rest = words.split()
    return main([command, "coating.toml", *rest])


def filled():
    """Each design is harder and dearer than the last, so all are on the front."""
    rows = read_csv(OUT / "next.csv")
    return [row | dict(zip(OUTPUTS, (int(row["id"]), 10 * int(row["id"]), 1))) for row in rows]


def tell(rows):
    with open("plate.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return cmboa("tell plate.csv")


def record(*names):
    return [tuple(row[name] for name in names) for row in query(OUT / "record.db")]


def front():
    return [float(row["hardness"]) for row in read_csv(OUT / "front.csv")]


def test_a_sheet_as_people_return_it_and_then_once_more(capsys):
    asked, rows = record("temperature", "minutes"), filled()
    assert list(rows[0]) == ["id", "temperature", "minutes", "hardener", *OUTPUTS]
    rows[0] |= {"temperature": 90, "note": "=oven stuck"}
    rows[1] |= {"temperature": f"{asked[1][0]:.10g}", "minutes": ""}
    rows[2] |= dict.fromkeys(OUTPUTS, "")
    rows[3] |= {"hardness": "Failed", "energy": "", "yellowing": ""}
    rows.append(rows[0] | {"id": "", "temperature": 100, "hardness": 5, "energy": 50})
    rows.append(rows[0] | {"hardness": 1.5})
    for said in ("3 told, 2 added", "5 told before"):
        assert tell(rows) == 0
        assert said in capsys.readouterr().out
        assert record("status", "temperature", "minutes") == [
            ("done", 90, asked[0][1]),
            ("done", *asked[1]),
            ("pending", *asked[2]),
            ("failed", *asked[3]),
            ("done", 100, asked[0][1]),
            ("done", 90, asked[0][1]),
        ]
        assert front() == [1.25, 2, 5]
        rows.reverse()
    assert read_csv(OUT / "history.csv")[0]["note"] == "'=oven stuck"


def test_outputs_may_come_on_different_days(capsys):
    rows = filled()
    assert tell([row | {"yellowing": ""} for row in rows]) == 0
    assert "line 2 stays out until it has yellowing" in capsys.readouterr().err
    assert record("status", "hardness") == [("pending", n) for n in (1, 2, 3, 4)]
    assert tell([row | {"hardness": "", "energy": "#DIV/0!"} for row in rows]) == 0
    assert front() == [1, 2, 3, 4]


def test_other_values_under_an_id_are_another_reading_and_another_design_is_a_correction(capsys):
    tell(rows := filled())
    rows[0] |= {"temperature": 61}
    rows[3] |= {"hardness": 6}
    tell(rows)
    assert "other values than id 4 had, and both count" in capsys.readouterr().err
    assert (front(), record("temperature")[0]) == ([1, 2, 3, 5], (61,))
    assert cmboa("discard 4") == tell(rows) == tell(filled()[1:]) == 0
    assert front() == [1, 2, 3, 6]
    history = read_csv(OUT / "history.csv")
    assert [row["evaluation"] for row in history] == ["", "", "", "discarded", "added"]
    assert cmboa(f"ask -n 1 --out other --known {OUT}/history.csv") == 0
    assert [row["hardness"] for row in query("other/record.db")] == [1, 2, 3, 6, None]


def test_a_sheet_without_its_ids_or_as_a_workbook_is_matched():
    table = pd.DataFrame(filled()).astype({"id": int, "temperature": float, "minutes": int})
    table[:2].drop(columns="id").round(3).to_csv("a.csv", sep=";", decimal=",", index=False)
    table[1:].to_excel("b.xlsx", index=False, startrow=2)
    assert cmboa("tell a.csv") == cmboa("tell b.xlsx") == 0
    assert record("status", "hardness") == [("done", n) for n in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"id": 9}, "no id 9. For a design of your own, leave the id empty"),
        ({"hardness": "<0.1"}, "hardness is '<0.1', which is not a number"),
        ({"hardener": "amin"}, "hardener cannot be 'amin'"),
        ({"minutes": 7.5}, "minutes cannot be '7.5'"),
        ({"id": "", "temperature": ""}, "temperature cannot be ''"),
    ],
)
def test_a_mistake_is_named_by_its_line_and_no_row_is_taken(capsys, change, cause):
    rows = filled()
    rows[2] |= change
    assert tell(rows) == 2
    assert f"plate.csv: line 4: {cause}" in capsys.readouterr().err.replace(
        "this run has asked for ", ""
    )
    assert record("status") == [("pending",)] * 4


def test_a_lost_plate_frees_its_budget_and_may_still_turn_up(capsys):
    lost = filled()
    assert cmboa("ask -n 99") == 0
    assert read_csv(OUT / "next-1.csv")[0]["id"] == "1"
    assert len(rest := filled()) == 8
    assert (cmboa("discard 1 99"), cmboa("discard 1 2 3 4"), tell(rest)) == (2, 0, 0)
    assert cmboa("ask -n 99") == 0
    assert [row["id"] for row in filled()] == ["13", "14", "15", "16"]
    assert tell(filled()) == tell(lost[:1]) == cmboa("ask -n 1") == 0
    assert "13 of 12" in capsys.readouterr().out
    assert read_csv(OUT / "next.csv") == []


def test_a_design_that_is_out_can_be_told_after_the_bounds_have_left_it(capsys):
    rows, job = filled(), Path("coating.toml")
    job.write_text(job.read_text().replace("[60, 140]", "[60, 100]"))
    assert tell(rows) == 0
    assert "temperature from (60, 140) to (60, 100)" in capsys.readouterr().out
    assert record("status") == [("done",)] * 4
    assert front() == [row["hardness"] for row in rows if float(row["temperature"]) <= 100]


def test_the_wrong_folder_or_command_is_named(capsys):
    assert cmboa(f"tell {OUT}/next.csv --out elsewhere") == cmboa("run") == 2
    errors = capsys.readouterr().err
    assert "there is no run in elsewhere" in errors
    assert "use cmboa ask" in errors
    assert not Path("elsewhere").exists()


def test_a_variable_may_be_called_id():
    Path("coating.toml").write_text(Path("coating.toml").read_text().replace("minutes", "ID"))
    assert cmboa("ask -n 1 --out pipe") == 0
    (row,) = read_csv("pipe/next.csv")
    pd.DataFrame([row | dict.fromkeys(OUTPUTS, 1)]).to_csv("plate.csv")
    assert cmboa("tell plate.csv --out pipe") == 0
    assert [(each["row id"], each["ID"]) for each in read_csv("pipe/history.csv")] == [
        ("1", row["ID"])
    ]


@pytest.mark.parametrize("first", ["n/a", ""])
def test_an_older_checkpoint_does_not_undo_a_correction(first):
    rows = filled()
    tell([rows[0] | {"hardness": first}, *rows[1:]])
    older = (OUT / "run.ckpt").read_bytes()
    tell([rows[0] | {"hardness": 2.5}, rows[1] | {"temperature": 77}])
    corrected = query(OUT / "record.db")
    (OUT / "run.ckpt").write_bytes(older)
    assert cmboa("ask -n 0") == 0
    assert query(OUT / "record.db") == corrected
    assert record("status", "hardness")[0] == ("done", 2.5)
    assert front() == [2.5, 3, 4]


@pytest.mark.parametrize("id_", ["1", ""])
def test_a_further_column_is_corrected_in_place(capsys, id_):
    row = filled()[0] | {"id": id_}
    for gloss, said in ((4, "1 told"), (2, "1 corrected"), (2, "1 told before")):
        tell([row | {"gloss": gloss}])
        assert said in capsys.readouterr().out
        assert record("gloss") == [(gloss,), (None,), (None,), (None,)]


@pytest.mark.parametrize(
    ("first", "second", "is_new"),
    [
        (10_000_005, 10_000_050, True),
        (10_000_005, 10_000_000, True),
        (1.2345671, 1.2345679, True),
        (1.23456789012, 1.23456789, False),
        (1.23456789e-7, "1.23457E-07", False),
    ],
)
def test_only_the_digits_that_a_spreadsheet_drops_pass_for_the_same_value(first, second, is_new):
    for energy in (first, second):
        tell([filled()[0] | {"energy": energy}])
    stored = [energy for (energy,) in record("energy") if energy]
    assert stored == ([first, second] if is_new else [first])


@pytest.mark.parametrize("keeps_cells", [True, False])
def test_designs_that_are_out_can_be_told_after_their_option_is_removed(keeps_cells):
    rows, job = filled(), Path("coating.toml")
    assert {row["hardener"] for row in rows} == {"amine", "anhydride"}
    job.write_text(job.read_text().replace('"amine", ', ""))
    for _ in range(2):
        assert tell(rows if keeps_cells else [row | {"hardener": ""} for row in rows]) == 0
        assert record("status", "hardener") == [("done", row["hardener"]) for row in rows]
        assert front() == [row["hardness"] for row in rows if row["hardener"] == "anhydride"]


def test_a_design_that_is_out_can_be_told_after_its_variable_has_become_whole():
    rows, job = filled(), Path("coating.toml")
    job.write_text(job.read_text().replace("[60, 140]", "{ integer = [60, 140] }"))
    assert tell(rows) == 0
    assert record("temperature", "status") == [(float(r["temperature"]), "done") for r in rows]


def test_a_second_correction_and_a_row_that_is_struck_out_are_spoken_of(capsys):
    row = filled()[0]
    tell([row])
    tell([row | {"hardness": 6}])
    cmboa("discard 1")
    capsys.readouterr()
    tell([row])
    assert "struck out   id 1, which telling does not undo" in capsys.readouterr().out
    tell([row | {"hardness": 7}])
    assert "If it is a correction, discard 5" in capsys.readouterr().err


def test_show_knows_a_laboratory_whose_record_has_moved_on(capsys):
    tell(filled())
    problem = problems.get("coating.toml")
    lab = Optimizer(problem, preset="thrifty", max_evals=12, record=OUT / "record.db")
    lab.discard(lab.result().rows()[:1])
    capsys.readouterr()
    main(["show", str(OUT)])
    shown = capsys.readouterr().out
    assert "waits for cmboa ask" in shown
    assert "front.csv and result.cmboa are older than the record" in shown


def test_a_replicate_that_is_in_the_sheet_is_not_taken_for_what_a_row_corrects(capsys):
    row = filled()[0]
    replicate = row | {"id": "", "hardness": 5.4}
    tell([row | {"hardness": 53}, replicate])
    cmboa("discard 1")
    capsys.readouterr()
    tell([row | {"hardness": 5.3}, replicate])
    assert "If it is a correction" not in capsys.readouterr().err
    assert record("status", "hardness")[-2:] == [("done", 5.4), ("done", 5.3)]
