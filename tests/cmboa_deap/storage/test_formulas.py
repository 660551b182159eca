"""A reading is what was measured, and formulas are worked out from it under today's question."""

import shutil
import warnings

import pytest

from cmboa_deap import Optimizer, problems
from cmboa_deap.cli import main
from tests.helpers import DATA, query

JOB = """[variables]
t = [0, 1]
[objectives]
cost = "min"
t = "max"
[outputs]
{}
"""


@pytest.fixture
def lab(tmp_path):
    def opened(formula, **options):
        (tmp_path / "job.toml").write_text(JOB.format(formula and f'cost = "{formula}"'))
        options.setdefault("record", tmp_path / "record.db")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Changed")
            return Optimizer(problems.get(str(tmp_path / "job.toml")), seed=1, **options)

    return opened


def costs(optimizer):
    return [row["cost"] for row in optimizer.result().rows()]


def test_rows_that_lack_a_new_input_are_on_no_front_and_lose_nothing(lab, tmp_path):
    lab("2 * mass").add([{"t": 0.5}, {"t": 0.9}], [{"mass": 1}, {"mass": 2, "labour": 3}])
    assert costs(lab("2 * mass")) == [2, 4]
    for _ in range(2):
        assert costs(lab("2 * mass + labour")) == [7]
        assert [row["cost"] for row in query(tmp_path / "record.db")] == [None, 7]
    assert costs(lab("")) == []
    assert costs(lab("3 * mass")) == [3, 6]


def test_a_measured_output_outlives_a_formula_of_its_name(lab):
    lab("").add({"t": 0.5}, {"mass": 1, "cost": 9})
    assert costs(lab("2 * mass")) == [2]
    assert costs(lab("")) == [9]


@pytest.mark.parametrize("form", ["record", "checkpoint", "result"])
@pytest.mark.filterwarnings("ignore:.*a formula lacks a value")
def test_another_runs_formula_is_not_taken_for_a_measurement(lab, tmp_path, form):
    first = lab("2 * mass")
    first.add({"t": 0.5}, {"mass": 1})
    first.save(tmp_path / "c")
    known = {"record": tmp_path / "record.db", "checkpoint": tmp_path / "c"}.get(
        form, first.result()
    )
    assert costs(lab("2 * mass + labour", known=known, record=None)) == []
    assert costs(lab("3 * mass", known=known, record=None)) == [3]


def test_a_tables_column_stands_in_for_a_formula_only_aloud_and_where_an_input_is_missing(lab):
    known = [{"t": 0.5, "mass": 1, "cost": 1.5}, {"t": 0.9, "cost": 8}]
    with pytest.warns(UserWarning, match="cost is taken from its column in 1 row"):
        assert costs(lab("2 * mass", known=known)) == [2, 8]
    assert costs(lab("2 * mass + labour")) == [8]


def test_a_record_of_version_1_loses_the_values_that_an_earlier_formula_left(lab, tmp_path):
    """It was written with cost = 2 * mass, and then with the formula below."""
    shutil.copy(DATA / "record-v1-formulas.db", tmp_path / "record.db")
    assert [row["cost"] for row in query(tmp_path / "record.db")] == [2, 7]
    assert costs(lab("2 * mass + labour")) == [7]
    assert costs(lab("2 * mass")) == [2, 4]


def test_a_sheets_own_column_for_a_formula_brings_no_old_value_back(
    tmp_path, monkeypatch, no_plots
):
    monkeypatch.chdir(tmp_path)
    sheet = tmp_path / "sheet.csv"

    def tell(formula, labour):
        (tmp_path / "job.toml").write_text(JOB.format(f'cost = "{formula}"'))
        sheet.write_text(f"id,t,mass,cost,labour\n1,0.5,1,2,{labour}\n")
        assert main(["tell", "job.toml", "sheet.csv"]) == 0
        return [row["cost"] for row in query(tmp_path / "results/job/record.db")]

    (tmp_path / "job.toml").write_text(JOB.format('cost = "2 * mass"'))
    main(["ask", "job.toml", "-n", "1", "--evals", "9"])
    assert tell("2 * mass", "") == [2]
    assert tell("2 * mass + labour", "") == [None]
    assert tell("2 * mass + labour", 5) == [7]


def test_a_failed_row_of_our_own_history_is_not_said_to_stand_in_for_a_formula(lab, tmp_path):
    (tmp_path / "history.csv").write_text("t,cost,mass\n0.5,2,1\n0.9,nan,nan\n")
    with pytest.warns(UserWarning, match="line 3") as caught:
        assert costs(lab("2 * mass", known=tmp_path / "history.csv")) == [2]
    assert not [item for item in caught if "taken from its column" in str(item.message)]


def test_a_sheets_measured_value_counts_aloud_if_the_inputs_of_its_new_formula_never_come(
    tmp_path, monkeypatch, capsys, no_plots
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.toml").write_text(JOB.format(""))
    main(["ask", "job.toml", "-n", "1", "--evals", "9"])
    (tmp_path / "job.toml").write_text(JOB.format('cost = "2 * mass"'))
    (tmp_path / "sheet.csv").write_text("id,t,cost,mass\n1,0.5,3,n/a\n")
    for _ in range(2):
        assert main(["tell", "job.toml", "sheet.csv"]) == 0
        assert "line 2 takes cost from its column" in capsys.readouterr().err
        rows = query(tmp_path / "results/job/record.db")
        assert [(row["status"], row["cost"]) for row in rows] == [("done", 3)]
