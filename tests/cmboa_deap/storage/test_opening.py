"""Going on from a record: with the same question, another one, or another function."""

import shutil
import warnings
import zlib

import numpy as np
import pytest

from cmboa_deap import Choice, Optimizer, Problem, Real, minimize
from tests.helpers import (
    DATA,
    PRESETS,
    SMALL,
    Counted,
    as_set,
    assert_same,
    brute_front,
    query,
    slope,
    slope_problem,
    strut,
    strut_problem,
)

VARIABLES = strut_problem().schema.variables
ROOMY = {"pop_size": 100, "seed": 1}


@pytest.fixture(params=["record", "record and checkpoint"])
def files(request, tmp_path):
    return {name: tmp_path / name for name in request.param.split(" and ")}


def designs(rows):
    return {tuple(row[name] for name in VARIABLES) for row in rows}


@pytest.mark.parametrize(
    ("changes", "line", "holds", "objectives"),
    [
        (
            {"limits": {"stress": (None, 12.5)}},
            "the limit on stress from max 25 to max 12.5",
            lambda row: row["stress"] <= 12.5,
            None,
        ),
        (
            {"variables": VARIABLES | {"radius": (0.1, 1), "damping": Real(1e-2, 1e4, log=True)}},
            r"radius from \(0.2, 2\) to \(0.1, 1\).* outside the bounds",
            lambda row: row["stress"] <= 25 and row["radius"] <= 1 and row["damping"] >= 1e-2,
            None,
        ),
        (
            {"variables": VARIABLES | {"material": Choice(["titanium", "steel"])}},
            r"material from \(steel, titanium, oak\) to \(titanium, steel\)",
            lambda row: row["stress"] <= 25 and row["material"] != "oak",
            None,
        ),
        (
            {"objectives": {"stress": "min", "radius": "min"}, "limits": {}},
            "the objective stress from none to minimize",
            lambda row: True,
            lambda row: (row["stress"], row["radius"]),
        ),
        (
            {"variables": dict(reversed(VARIABLES.items()))},
            "the order of the names",
            lambda row: row["stress"] <= 25,
            None,
        ),
    ],
)
def test_another_question_goes_on_from_all_that_is_known(files, changes, line, holds, objectives):
    first, second = Counted(strut), Counted(strut)
    minimize(strut_problem(first), max_evals=60, **files, **ROOMY)
    with pytest.warns(UserWarning, match=f"Changed: .*{line}"):
        result = minimize(strut_problem(second, **changes), max_evals=90, **files, **ROOMY)
    assert (result.n_evals, len(second.calls)) == (90, 1 + 30)
    assert designs(second.calls) & designs(first.calls) == designs(second.calls[:1])
    paid = [design | strut(design) for design in first.calls + second.calls[1:]]
    assert designs(query(files["record"])) == designs(paid) == designs(result.rows(history=True))
    objectives = objectives or (lambda row: (row["mass"], -row["stiffness"]))
    right = brute_front(list(filter(holds, paid)), objectives)
    assert set(map(objectives, result.rows())) == set(map(objectives, right))

    with pytest.warns(UserWarning, match="Changed"):
        back = minimize(strut_problem(), max_evals=90, **files, **ROOMY)
    assert designs(back.rows(history=True)) == designs(paid)


@pytest.mark.parametrize("preset", [*PRESETS, "thrifty"])
def test_any_preset_goes_on_from_another_and_pays_for_nothing_twice(files, preset):
    first, second = Counted(), Counted()
    minimize(slope_problem(first), max_evals=20, pop_size=10, seed=1, preset="nsga2", **files)
    with pytest.warns(UserWarning, match="pop_size from 10 to 12; max_evals from 20 to 30"):
        result = minimize(slope_problem(second), max_evals=30, preset=preset, **files, **SMALL)
    assert (result.n_evals, sum(result.logbook.select("nevals"))) == (30, 30)
    assert not set(first.calls) & set(second.calls[1:])


def test_a_spent_or_smaller_budget_buys_nothing_and_generations_count_on(files):
    first = minimize(slope_problem(), ngen=3, **files, **SMALL)
    for budget in ({"ngen": 3}, {"max_evals": 5}):
        again = minimize(slope_problem(), pop_size=12, **budget, **files)
        assert (again.n_evals, again.seed) == (first.n_evals, 1)
    assert minimize(slope_problem(), ngen=5, **files, **SMALL).logbook[-1]["gen"] == 5


@pytest.mark.parametrize("preset", ["plus", "paper"])
@pytest.mark.parametrize("older", ["record", "checkpoint"])
@pytest.mark.parametrize("problem", [slope_problem, strut_problem])
def test_it_goes_on_bit_for_bit_whichever_file_is_behind(tmp_path, preset, older, problem):
    def flaky(design):
        return np.nan if zlib.crc32(repr(design).encode()) % 5 == 0 else function(design)

    def run(function, **options):
        return minimize(
            problem(function), preset=preset, max_evals=200, retries=1, **options, **SMALL
        )

    files, function = (
        {name: tmp_path / name for name in ("record", "checkpoint")},
        problem().function,
    )
    run(flaky, callback=lambda result: result.n_evals > 30, **files)
    early = files[older].read_bytes()
    n_paid = run(flaky, callback=lambda result: result.n_evals > 120, **files).n_evals
    files[older].write_bytes(early)
    resumed, unbroken = run(rest := Counted(flaky), **files), run(flaky, keep_history=True)
    assert_same(resumed, unbroken)
    assert repr(resumed.rows(history=True)) == repr(unbroken.rows(history=True))
    assert (len(rest.calls), len(query(files["record"]))) == (1 + 200 - n_paid, 200)


def test_a_checkpoint_and_a_record_that_went_on_apart_lose_nothing(tmp_path):
    function, record, checkpoint = Counted(), tmp_path / "r", tmp_path / "c"
    minimize(slope_problem(function), max_evals=20, record=record, checkpoint=checkpoint, **SMALL)
    minimize(slope_problem(function), max_evals=30, record=record, **SMALL)
    Optimizer.load(checkpoint).save(checkpoint)
    optimizer = Optimizer.load(checkpoint)
    optimizer.add([0.5, 0.25], *slope([0.5, 0.25]))
    optimizer.save(checkpoint)
    for _ in range(2):
        result = minimize(
            slope_problem(), max_evals=31, record=record, checkpoint=checkpoint, **SMALL
        )
        assert as_set(result.history.x) == {*function.calls, (0.5, 0.25)}
        assert len(query(record)) == 31


def test_an_old_checkpoint_takes_a_new_question_with_a_record(tmp_path):
    path = shutil.copy(DATA / "checkpoint-v2-named.ckpt", tmp_path)
    rows, tighter = Optimizer.load(path).result().rows(history=True), {"stress": (None, 20)}
    with pytest.raises(ValueError, match=r"stress from max 25 to max 20\. With a record"):
        minimize(strut_problem(limits=tighter), checkpoint=path, keep_history=True, **SMALL)
    with pytest.warns(UserWarning, match="goes on from 41 evaluations"):
        result = minimize(
            strut_problem(limits=tighter),
            max_evals=50,
            checkpoint=path,
            record=tmp_path / "r",
            **SMALL,
        )
    assert (result.rows(history=True)[:41], result.n_evals) == (rows, 50)


def test_a_new_or_missing_variable_is_refused_with_a_way_that_works(files, tmp_path):
    rows = minimize(strut_problem(), max_evals=20, **files, **SMALL).rows(history=True)
    before = files["record"].read_bytes()
    more = strut_problem(variables=VARIABLES | {"bolts": (1, 9)})
    fewer = strut_problem(None, variables={n: v for n, v in VARIABLES.items() if n != "ribs"})
    with pytest.raises(ValueError, match="no variable 'bolts'.*add a column.*known"):
        minimize(more, **files)
    with pytest.raises(ValueError, match="has the variable 'ribs'.*record as known"):
        Optimizer(fewer, record=files["record"])
    assert files["record"].read_bytes() == before
    for name, problem, known in (
        ("a", more, [r | {"bolts": 4} for r in rows]),
        ("b", fewer, files["record"]),
    ):
        Optimizer(problem, known=known, record=tmp_path / name)
        assert [row["mass"] for row in query(tmp_path / name)] == [row["mass"] for row in rows]


def test_rows_that_lack_what_is_now_needed_stay_and_are_counted_aloud(tmp_path):
    def function(design):
        return {"stress": design["t"]} | ({"f": -design["t"]} if design["t"] <= 0.5 else {})

    def problem(limit):
        return Problem.named(
            None if limit > 0.5 else function,
            {"t": (0, 1)},
            {"f": "min"},
            {"stress": (None, limit)},
        )

    minimize(problem(0.5), x0=[0.4, 0.7], max_evals=2, record=tmp_path / "r")
    with pytest.warns(UserWarning, match="1 without an output"):
        result = Optimizer(problem(0.8), max_evals=2, record=tmp_path / "r").result()
    assert (result.x.tolist(), result.n_failed, len(result.history.x)) == ([[0.4]], 0, 2)


def test_a_doubled_objective_is_noticed_though_most_designs_have_none(tmp_path):
    def problem(factor):
        return slope_problem(Counted(lambda x: (factor * x if x[0] < 0.02 else None, x[0] - 0.02)))

    for name in ("record", "checkpoint"):
        settings = {name: tmp_path / name, "preset": "nsga2", "x0": [0.01, 0.5], **SMALL}
        minimize(problem(1), max_evals=14, **settings)
        with pytest.raises(ValueError, match="the function has changed"):
            minimize(problem(2), max_evals=30, **settings)


def weighed(density):
    def function(design):
        return {"mass": density[design["material"]] * design["t"], "t2": design["t"] ** 2}

    variables = {"t": (1, 2), "material": Choice(["steel", "oak", "tin"])}
    return Problem.named(function, variables, {"mass": "min", "t2": "max"})


@pytest.mark.parametrize("material", ["steel", "oak", "tin"])
def test_an_edit_that_touches_one_option_is_found_and_named(files, material):
    density = {"steel": 7.8, "oak": 0.7, "tin": 7.3}
    minimize(weighed(density), max_evals=30, **files, **SMALL)
    with pytest.raises(ValueError, match="the function has changed, in density"):
        minimize(weighed(density | {material: 5}), max_evals=40, **files, **SMALL)
    with pytest.warns(UserWarning, match=r"\(density\); 3 stored designs gave the same values"):
        minimize(weighed(density | {"lead": 11}), max_evals=40, **files, **SMALL)


def test_a_function_that_counts_its_calls_has_not_changed(files):
    def function(x):
        nonlocal n
        n += 1
        return slope(x)

    n = 0
    with warnings.catch_warnings(action="error"):
        for budget in (20, 30, 40):
            minimize(slope_problem(function), max_evals=budget, **files, **SMALL)
    assert n == 40 + 2


@pytest.mark.parametrize("name", ["record", "checkpoint"])
def test_the_failures_of_a_function_that_never_worked_cost_no_budget(tmp_path, name):
    settings = {name: tmp_path / "f", "max_evals": 10, "on_error": "skip", **SMALL}
    assert minimize(slope_problem(lambda x: 1 / 0), **settings).n_failed == 10
    with pytest.warns(UserWarning, match="leaves out 10 earlier failures"):
        result = minimize(slope_problem(), **settings)
    assert_same(result, minimize(slope_problem(), max_evals=10, **SMALL))
    assert "ZeroDivision" not in result.message


@pytest.mark.parametrize("mishap", [KeyboardInterrupt, RuntimeError])
@pytest.mark.filterwarnings("ignore:an evaluation failed", "ignore:The function has changed")
def test_rows_without_values_do_not_part_a_checkpoint_from_its_record(tmp_path, mishap):
    """The objective `depth` is a variable, so even a pending or failed row has it."""

    def run(stops_at=None, **files):
        calls = []

        def beam(design):
            calls.append(design)
            if len(calls) == stops_at:
                raise KeyboardInterrupt
            if mishap is RuntimeError and design["width"] > 0.9:
                raise RuntimeError("no mesh")
            return {"sag": design["depth"] ** -3 + design["width"]}

        problem = Problem.named(
            beam, {"depth": (1, 4), "width": (0, 1)}, {"depth": "min", "sag": "min"}
        )
        return minimize(
            problem, preset="paper", ngen=6, pop_size=20, seed=1, on_error="skip", **files
        )

    files = {"record": tmp_path / "r.db", "checkpoint": tmp_path / "c"}
    assert run(stops_at=50, **files).status == "interrupted"
    resumed = run(**files)
    unbroken = run()
    assert (unbroken.n_failed > 0) == (mishap is RuntimeError)
    assert resumed.n_evals == unbroken.n_evals
    assert np.array_equal(resumed.x, unbroken.x)


def test_a_discard_outlives_a_record_that_is_put_back_from_a_copy(tmp_path):
    record = tmp_path / "r.db"
    options = {"max_evals": 10, "seed": 1, "record": record}
    first = minimize(slope_problem(), checkpoint=tmp_path / "c", **options)
    copy = record.read_bytes()
    lab = Optimizer(slope_problem(), **options)
    lab.discard(first.x[:1])
    lab.save(tmp_path / "c")
    record.write_bytes(copy)
    again = minimize(slope_problem(), checkpoint=tmp_path / "c", **options)
    assert first.x[0].tolist() not in again.x.tolist()
    assert [row["status"] for row in query(record)].count("discarded") == 1


def test_a_checkpoint_of_another_run_is_taken_into_a_record_only_aloud(tmp_path):
    minimize(slope_problem(), max_evals=5, seed=1, record=tmp_path / "a.db")
    minimize(
        slope_problem(), max_evals=5, seed=2, record=tmp_path / "b.db", checkpoint=tmp_path / "b"
    )
    with pytest.warns(UserWarning, match="b is from another run than a.db"):
        minimize(slope_problem(), max_evals=5, record=tmp_path / "a.db", checkpoint=tmp_path / "b")
    assert len(query(tmp_path / "a.db")) == 10
