import numpy as np
import pandas as pd
import pytest

from cmboa_deap import Choice, Optimizer, Problem, Result, minimize
from cmboa_deap.cli import main
from tests.helpers import (
    PRESETS,
    SMALL,
    Counted,
    as_set,
    query,
    read_csv,
    slope,
    slope_problem,
    strut,
    strut_problem,
)

EARLIER = minimize(strut_problem(), max_evals=40, keep_history=True, **SMALL)
SHEET = """Struts, November
Run;Material;Sheet [mm];Radius (m);Ribs;Damping;Mass (kg);Stiffness;Stress;Job
;;mm;m;;Ns/m;kg;;MPa;
1; Titanium ;2,0;1,5;3;0,0023;16,2;10,9;6,17;007
2;oak;0,5;0,3;1;1;n/a;;90,5;skipped
3;steel;1;1;2;1;#DIV/0!;2;10;
4;brass;1;1;2;1;5;2;10;
5;steel;1;7;2;1;5;2;10;
6;steel;1;1;2,5;1;5;2;10;
7;titanium;2;1,5;3;0,0023;16,4;11,1;6,17;
Total;;;;;;33;;;
"""


def designs(rows):
    return {tuple(row.values())[:5] for row in rows}


@pytest.mark.parametrize("form", ["rows", "frame", "result", "k.csv", "k.xlsx", "k.cmboa"])
def test_known_designs_are_neither_simulated_nor_counted_nor_forgotten(tmp_path, form):
    rows = EARLIER.rows(history=True)
    EARLIER.to_csv(tmp_path / "k.csv", history=True)
    EARLIER.save(tmp_path / "k.cmboa")
    if form == "k.xlsx":
        with pd.ExcelWriter(tmp_path / form) as book:
            pd.DataFrame({"notes": ["see the next sheet"]}).to_excel(book, sheet_name="cover")
            pd.DataFrame(rows).to_excel(book, sheet_name="runs", startrow=2, startcol=1)
    known = {"rows": rows, "frame": pd.DataFrame(rows), "result": EARLIER}.get(
        form, tmp_path / form
    )
    at_once = Optimizer(strut_problem(None), known=known, **SMALL).result()
    pd.testing.assert_frame_equal(pd.DataFrame(at_once.rows()), pd.DataFrame(EARLIER.rows()))

    function = Counted(strut)
    result = minimize(strut_problem(function), known=known, max_evals=30, **SMALL)
    assert result.n_evals == len(function.calls) == 30
    assert not designs(function.calls) & designs(rows)
    assert "Known designs: 40 used." in result.message


def test_a_sheet_as_people_keep_it(tmp_path):
    (tmp_path / "k.csv").write_text(SHEET, "cp1252")
    with pytest.warns(UserWarning, match="6 rows skipped") as caught:
        result = Optimizer(strut_problem(None), known=tmp_path / "k.csv").result()
    for reason in (
        "1 where there is no design (line 3)",
        "mass is empty or not a number (line 6)",
        "material is empty or not one of its options (line 7)",
        "radius is outside its bounds (line 8)",
        "ribs is not a whole number (line 9)",
        "the row sums up others (line 11)",
    ):
        assert reason in str(caught[0].message)
    assert "2 used, by their medians where 1 row repeated one" in result.message
    assert [list(row.values()) for row in result.rows()] == [
        [1.5, 3, 0.0023, 2, "titanium", pytest.approx(16.3), 11, 6.17, 4, "007"]
    ]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_search_breeds_from_known_designs_at_once(preset):
    t = np.linspace(0.2, 1, 30)
    known = np.column_stack((t, 0 * t, t, 1 - t, 0.2 - t))
    x = Optimizer(slope_problem(None), preset=preset, known=known, **SMALL).ask()
    assert np.median(x[:, 1]) < 0.05
    assert not as_set(x) & as_set(known[:, :2])


def test_a_resumed_run_takes_in_only_what_is_new(tmp_path):
    settings = {"checkpoint": tmp_path / "c", "ngen": 3, **SMALL}
    known = [[0.5, 0.5, 0.5, 1, -0.3]]
    first = minimize(slope_problem(), known=known, **settings)
    np.testing.assert_array_equal(minimize(slope_problem(), known=known, **settings).x, first.x)
    better = minimize(slope_problem(), known=[*known, [0.9, 0.9, -1, -1, 0]], **settings)
    assert better.f.tolist() == [[-1, -1]]


def test_an_equality_is_read_as_our_files_have_it_or_with_its_sign():
    problem = Problem(None, [(0, 9)], 2, n_eq=1, eq_tolerance=0.1)
    for h, feasible in (([-0.1, 0.05, 3], [1]), ([-3, 0.05, 3], [2])):
        known = {"x1": [1, 2, 3], "f1": [1, 2, 3], "f2": [3, 2, 1], "h1": h}
        assert Optimizer(problem, known=known).result().x[:, 0].tolist() == feasible


def test_a_missing_column_is_refused_before_any_evaluation():
    function = Counted(slope)
    with pytest.raises(ValueError, match="known: there is no column for 'g1'"):
        minimize(slope_problem(function), known=[{"x1": 1, "x2": 1, "f1": 1, "f2": 1}])
    assert not function.calls


def test_a_resumed_run_takes_values_for_its_waiting_designs_and_refuses_a_correction(tmp_path):
    optimizer = Optimizer(slope_problem(None), max_evals=30, **SMALL)
    optimizer.save(tmp_path / "c")
    x = optimizer.ask()[:5]
    known, function = np.hstack((x, *slope_problem().evaluate(x))), Counted()
    settings = {"checkpoint": tmp_path / "c", "max_evals": 30, **SMALL}
    assert minimize(slope_problem(function), known=known, **settings).n_evals == 30
    assert not set(function.calls) & as_set(x)
    known[0, 2] = -50
    with pytest.raises(ValueError, match="other values for a design"):
        minimize(slope_problem(), known=known, **settings)


def test_a_runs_own_csv_is_known_whatever_its_outputs_look_like(tmp_path):
    def function(design):
        return {"f": design["t"], "ok": True, "life": np.inf, "mode": "total", "list": "1,2"}

    variables = {"t": Choice([1.125, 2.375]), "size": Choice(["1,250", "2,500"])}
    problem = Problem.named(function, variables, {"f": "min"}, {"ok": (1, None), "life": (9, None)})
    minimize(problem, keep_history=True).to_csv(tmp_path / "k.csv", history=True)
    result = minimize(problem, known=tmp_path / "k.csv")
    assert (result.n_evals, result.f.tolist()) == (0, [[1.125]])


@pytest.mark.parametrize("form", ["result", "rows", "k.csv"])
def test_a_row_that_happens_to_be_the_sum_of_the_others_is_a_design(tmp_path, form):
    problem = Problem.named(lambda d: {"a": d["x"]}, {"x": (0, 3)}, {"a": "max"})
    first = minimize(problem, x0=[0, 1, 2, 3], max_evals=4, keep_history=True)
    first.to_csv(tmp_path / "k.csv", history=True)
    known = {"result": first, "rows": first.rows(True)}.get(form, tmp_path / form)
    assert Optimizer(problem, known=known).result().x.tolist() == [[3]]


def test_a_runs_own_rows_have_no_totals_whatever_their_outputs_say():
    def function(design):
        return {"a": design["x"], "mode": "total" if design["x"] == 3 else "partial"}

    problem = Problem.named(function, {"x": (0, 3)}, {"a": "max"})
    first = minimize(problem, x0=[0, 1, 2, 3], max_evals=4, keep_history=True)
    assert Optimizer(problem, known=first).result().x.tolist() == [[3]]


def test_a_further_column_stays_with_a_problem_on_arrays_and_can_be_corrected(tmp_path):
    def run(batch):
        table = f"x1,x2,f1,f2,g1,g2,batch\n0.5,1.5,0.5,5,0,-2,{batch}\n"
        (tmp_path / "k.csv").write_text(table)
        words = f"run constr --evals 5 --keep-history --checkpoint {tmp_path}/c --seed 1"
        assert main(f"{words} --known {tmp_path}/k.csv --out {tmp_path}".split()) == 0
        return [row["batch"] for row in read_csv(tmp_path / "history.csv")]

    assert run("B7") == ["B7"] + [""] * 5
    assert "B7" in [row["batch"] for row in read_csv(tmp_path / "front.csv")]
    assert "B7" in [row["batch"] for row in Result.load(tmp_path / "result.cmboa").rows()]
    assert run("B8") == ["B8"] + [""] * 5


@pytest.mark.parametrize(("tolerance", "n_feasible"), [(0.02, 1), (0.3, 3)])
def test_a_result_on_arrays_is_judged_by_todays_tolerance(tolerance, n_feasible):
    def problem(eq_tolerance):
        return Problem(None, [(0, 1)], n_obj=2, n_eq=1, eq_tolerance=eq_tolerance)

    x = np.array([[0.1], [0.2], [0.3]])
    first = Optimizer(problem(0.1), keep_history=True)
    first.add(x, np.hstack((x, -x)), h=[[0.01], [-0.09], [0.25]])
    second = Optimizer(problem(tolerance), known=first.result()).result()
    assert second.x.tolist() == x[:n_feasible].tolist()


def test_values_that_went_through_single_precision_are_the_same_readings(tmp_path):
    problem = Problem(None, [(0, 1)], n_obj=2)
    table = np.random.default_rng(0).random((20, 3))
    Optimizer(problem, known=table, record=tmp_path / "r.db")
    table[:, 1:] = table[:, 1:].astype(np.float32)
    Optimizer(problem, known=table, record=tmp_path / "r.db")
    assert len(query(tmp_path / "r.db")) == 20
