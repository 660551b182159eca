"""`Optimizer.add` and `discard`, and repeated readings."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from cmboa_deap import Choice, Optimizer, Problem, minimize
from tests.helpers import (
    PRESETS,
    SMALL,
    as_set,
    brute_front,
    query,
    slope_problem,
    strut,
    strut_problem,
)

LINE = Problem.named(None, {"t": (0, 1)}, {"t": "max", "cost": "min"})


@pytest.fixture(params=["in memory", "through a checkpoint", "through a record"])
def reopened(request, tmp_path):
    """Makes a function that returns the optimiser as a later day finds it."""

    def start(problem, **settings):
        if request.param == "through a record":
            return lambda: Optimizer(problem, record=tmp_path / "r", **settings)
        held = [Optimizer(problem, **settings)]

        def again():
            if request.param == "through a checkpoint":
                held[0].save(tmp_path / "c")
                held[0] = Optimizer.load(tmp_path / "c")
            return held[0]

        return again

    return start


def tell(optimizer, x):
    optimizer.tell(x, *slope_problem().evaluate(x))


@pytest.mark.parametrize("preset", ["plus", "paper", "thrifty"])
def test_a_lost_batch_is_given_up_and_the_run_ends(reopened, preset):
    lab = reopened(slope_problem(None), preset=preset, max_evals=20, **SMALL)
    lost = lab().ask(8)
    while len(x := lab().ask(6)):
        tell(lab(), x)
    assert (lab().done, lab().result().n_evals) == (False, 12)
    assert as_set(lab().ask()) == as_set(lost)
    lab().discard(lost.round(6))
    rest = lab().ask(99)
    tell(lab(), rest)
    assert (lab().done, lab().result().n_evals) == (True, 20)


def test_the_refusals_of_tell_name_add_which_is_taken_past_the_budget(reopened):
    lab = reopened(slope_problem(None), max_evals=3, **SMALL)
    with pytest.raises(ValueError, match=r"add\(\)"):
        tell(lab(), [[0.5, 0.5]])
    lab().add([0.5, 0], [0.5, 0.5], -1)
    x = lab().ask(9)
    assert len(x) == 2
    tell(lab(), x)
    with pytest.raises(RuntimeError, match=r"add\(\)"):
        tell(lab(), x)
    lab().add([0.3, 0], [0, 0], -1)
    assert (lab().done, lab().result().n_evals, lab().result().x.tolist()) == (True, 4, [[0.3, 0]])


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_front_shows_the_median_of_a_designs_readings_in_any_order(reopened, order):
    readings = [{"cost": 70, "who": "b"}, {"cost": 50, "who": "c"}, {"cost": 48, "who": "a"}]
    readings, right = [readings[i] for i in order], [{"t": 1 / 3, "cost": 50, "who": "a"}]
    known = [{"t": 1 / 3} | reading for reading in readings]
    assert Optimizer(LINE, known=known).result().rows() == right

    lab = reopened(LINE, x0=[1 / 3], keep_history=True, **SMALL)
    asked = lab().ask(1)
    lab().tell(asked, readings[:1])
    lab().add({"t": 1 / 3}, readings[1])
    lab().add({"t": 0.3333333333}, readings[2])  # through a spreadsheet
    assert lab().result().rows() == right
    assert lab().result().rows(history=True) == known

    lab().discard({"t": 1 / 3, "cost": 70})
    assert (lab().result().f.tolist(), lab().result().n_evals) == ([[1 / 3, 49]], 3)
    with pytest.raises(ValueError, match="other outputs than its design's readings"):
        lab().discard(lab().result().pick())
    lab().discard({"t": 1 / 3})
    assert not lab().result().success


def test_designs_that_are_rounded_into_one_are_one(reopened):
    lab = reopened(LINE, x0=[0.50001, 0.5], **SMALL)
    lab().ask(2)
    lab().tell({"t": 0.5}, {"cost": 1})
    lab().tell({"t": 0.5}, {"cost": 3})
    assert lab().result().f.tolist() == [[0.5, 2]]


@pytest.mark.parametrize("preset", [*PRESETS, "thrifty"])
def test_a_reading_that_is_struck_out_hides_and_teaches_nothing(preset):
    def run(wild):
        optimizer = Optimizer(strut_problem(None), preset=preset, max_evals=40, pop_size=30, seed=1)
        designs = optimizer.ask(12)
        rows = [design | strut(design) for design in designs]
        rows[3] |= {"mass": wild, "stiffness": 1e3, "stress": 1}
        optimizer.tell(designs, rows)
        assert len(optimizer.result().x) == 1
        optimizer.discard(pd.DataFrame([rows.pop(3)]))
        feasible = [row for row in rows if row["stress"] <= 25]
        right = brute_front(feasible, lambda row: (row["mass"], -row["stiffness"]))
        assert optimizer.result().rows() == sorted(right, key=lambda row: row["mass"])
        return optimizer.ask(4)

    assert run(0.1) == run(-50)


def test_the_record_marks_what_is_discarded_and_known_does_not_bring_it_back(tmp_path):
    known = [{"t": 0.9, "cost": 1}, {"t": 0.1, "cost": 5}]
    lab = Optimizer(LINE, known=known, record=tmp_path / "r", **SMALL)
    lab.discard([*lab.ask(1), known[0]])
    lab.ask(1)
    assert [(row["status"], row["source"]) for row in query(tmp_path / "r")] == [
        ("discarded", "known"),
        ("done", "known"),
        ("abandoned", "search"),
        ("pending", "search"),
    ]
    for source in ({"known": known, "record": tmp_path / "r"}, {"known": tmp_path / "r"}):
        assert Optimizer(LINE, **source, **SMALL).result().rows() == known[1:]


def test_a_known_table_that_a_spreadsheet_has_saved_has_the_same_rows(tmp_path):
    table = pd.DataFrame(
        minimize(strut_problem(), max_evals=30, keep_history=True, **SMALL).rows(True)
    )
    for name in ("checkpoint", "record"):
        settings = {name: tmp_path / name, "known": tmp_path / "k.csv", "max_evals": 10, **SMALL}
        table.to_csv(tmp_path / "k.csv", index=False)
        first = minimize(strut_problem(), **settings)
        table.to_csv(tmp_path / "k.csv", index=False, float_format="%.10g")
        assert minimize(strut_problem(), **settings).rows() == first.rows()
    assert len(query(tmp_path / "record")) == 40
    table.assign(mass=table["mass"] + (table.index == 4)).to_csv(tmp_path / "k.csv")
    with pytest.warns(UserWarning, match="other values for id 5. Both count"):
        minimize(strut_problem(), **settings)


def test_a_design_outside_the_bounds_is_kept_for_wider_ones(tmp_path):
    lab = Optimizer(LINE, record=tmp_path / "r", **SMALL)
    with pytest.warns(UserWarning, match="is on no front"):
        lab.add([{"t": 1.5}, {"t": 0.5}], [{"cost": 1}, {"cost": 2}])
    assert lab.result().x.tolist() == [[0.5]]
    wider = Problem.named(None, {"t": (0, 2)}, LINE.schema.objectives)
    with pytest.warns(UserWarning, match="Changed"):
        assert Optimizer(wider, record=tmp_path / "r", **SMALL).result().x.tolist() == [[1.5]]


def test_a_bad_call_changes_nothing():
    optimizer = Optimizer(slope_problem(None, integrality=[True, False]), **SMALL)
    x = optimizer.ask()
    with pytest.raises(ValueError, match=r"rows\[1\] is neither out nor evaluated"):
        optimizer.discard([x[0], [0, 0.123]])
    with pytest.raises(ValueError, match="row 1: x1 is not a whole number"):
        optimizer.add([[0, 0], [0.5, 0]], np.zeros((2, 2)), [0, 0])
    np.testing.assert_array_equal(optimizer.ask(), x)
    assert optimizer.result().n_evals == 0


def test_ask_n_gives_none_of_the_designs_that_ask_has_given(reopened):
    lab = reopened(slope_problem(None), **SMALL)
    first, second = lab().ask(), lab().ask(2)
    assert len(as_set(first) | as_set(second)) == len(first) + 2
    assert as_set(lab().ask()) >= as_set(first) | as_set(second)


def measured_with_noise():
    rng = np.random.default_rng(0)
    lab = Optimizer(slope_problem(None, noisy=True), keep_history=True, max_evals=99, **SMALL)
    for _ in range(2):
        x = lab.ask()
        f, g = slope_problem().evaluate(x)
        lab.tell(x, f + rng.normal(0, 0.05, f.shape), g)
    return lab


def test_a_design_that_is_discarded_keeps_no_reading_though_it_was_to_be_measured_again():
    measured = as_set(measured_with_noise().result().history.x)
    repeats = as_set(measured_with_noise().ask()) & measured
    assert repeats
    for design in repeats:
        lab = measured_with_noise()
        lab.discard([design])
        assert as_set(lab.result().history.x) == measured - {design}


def test_a_repeat_that_is_out_is_given_up_aloud_and_the_earlier_readings_stay():
    lab = measured_with_noise()
    before = lab.result().history.x
    with pytest.warns(UserWarning, match="earlier readings still count"):
        lab.discard(lab.ask())
    np.testing.assert_array_equal(lab.result().history.x, before)


def test_designs_with_options_that_were_removed_can_be_told_and_stay_apart(tmp_path):
    def opened(*options):
        problem = Problem.named(None, {"metal": Choice(options)}, {"cost": "min"})
        return Optimizer(problem, record=tmp_path / "r", **SMALL)

    designs = opened("tin", "oak", "lead").ask()
    with pytest.warns(UserWarning, match="Changed|on no front"):
        (lab := opened("tin")).tell(designs, [{"cost": len(d["metal"])} for d in designs])
    lab.discard({"metal": "oak"})
    lab.save(tmp_path / "c")
    for result in (lab.result(), Optimizer.load(tmp_path / "c").result()):
        assert result.rows() == [{"metal": "tin", "cost": 3}]
    assert {row["metal"] for row in lab.result().rows(history=True)} == {"tin", "lead"}
