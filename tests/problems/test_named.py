import csv
import pickle
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import cmboa_deap as cmboa
from cmboa_deap import Choice, Integer, Optimizer, Problem, Real, Result, minimize
from cmboa_deap.experiments import Study
from cmboa_deap.problems.variables import Variable
from tests.helpers import PRESETS, SMALL, Counted, assert_same, strut, strut_problem

RUN = {"max_evals": 80, **SMALL}


@pytest.mark.parametrize("preset", PRESETS)
def test_the_function_and_the_result_have_the_users_own_values(preset):
    function = Counted(strut)
    result = minimize(strut_problem(function), preset=preset, keep_history=True, **RUN)
    assert result.rows(history=True) == [design | strut(design) for design in function.calls]
    kinds = {name: {type(design[name]) for design in function.calls} for name in function.calls[0]}
    assert kinds == {
        "radius": {float},
        "ribs": {int},
        "damping": {float},
        "sheet": {int, float},
        "material": {str},
    }
    for row, x, f in zip(result.rows(), result.x, result.f):
        assert row in result.rows(history=True)
        assert row["stress"] <= 25
        assert [*x, *f] == list(row.values())[:7]
    np.testing.assert_array_equal(result.problem.evaluate(result.x)[0], result.f)
    assert pd.DataFrame(result.rows()).shape == (len(result.x), 9)


def test_each_decade_and_each_option_is_as_likely_at_the_start():
    designs = pd.DataFrame(Optimizer(strut_problem(None), pop_size=4200, seed=1).ask())
    assert np.histogram(np.log10(designs.damping), range(-4, 4))[0] == pytest.approx(
        [600] * 7, abs=80
    )
    assert designs.material.value_counts().tolist() == pytest.approx([1400] * 3, abs=110)


@pytest.mark.parametrize("preset", ["plus", "paper", "nsga2"])
def test_no_unordered_option_is_nearer_than_another(preset):
    # Parents have only "b" and "c", and arithmetic on their places would favour "a" and "d".
    problem = Problem.named(
        None, {"t": (0, 1), "kind": Choice(list("abcdefgh"))}, {"f": "min", "g": "max"}
    )
    x0 = [{"t": t, "kind": "bc"[i % 2]} for i, t in enumerate(np.linspace(0, 1, 1500))]
    optimizer = Optimizer(problem, preset=preset, x0=x0, pop_size=1500, seed=1)
    optimizer.tell(x0, [{"f": design["t"], "g": design["t"]} for design in x0])
    counts = Counter(design["kind"] for design in optimizer.ask())
    others = [counts[kind] for kind in "adefgh"]
    assert 0 < max(others) < np.mean(others) + 3.5 * np.mean(others) ** 0.5


@pytest.mark.slow
def test_outputs_survive_workers_a_checkpoint_a_file_and_a_csv(tmp_path):
    def function(design):
        extras = {"modes": np.array([1.5, 2]), "note": "=1+1", "ok": np.True_, "where": tmp_path}
        return strut(design) | (extras if design["ribs"] > 1 else {})

    settings = {"keep_history": True, "checkpoint": tmp_path / "c", "workers": 2, **SMALL}
    minimize(strut_problem(function), ngen=2, **settings)
    result = minimize(strut_problem(function), ngen=4, **settings)
    whole = minimize(strut_problem(function), ngen=4, keep_history=True, **SMALL)
    result.save(tmp_path / "r")
    for other in (Result.load(tmp_path / "r"), Optimizer.load(tmp_path / "c").result()):
        assert_same(other, result)
        assert (other.rows(), other.rows(True)) == (result.rows(), result.rows(True))
    assert result.rows(True)[:40] == whole.rows(True)[:40]
    result.to_csv(tmp_path / "front.csv")
    last = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))[-1]
    assert (last["modes"], last["note"], last["ok"]) == ("[1.5, 2.0]", "'=1+1", "True")
    again = Optimizer(strut_problem(None), x0=tmp_path / "front.csv", pop_size=1).ask()
    assert [list(design.values()) for design in again] == result.x.tolist()


def test_the_pick_is_read_by_name_and_still_unpacks():
    result = minimize(strut_problem(), **RUN)
    lightest = pickle.loads(pickle.dumps(result.pick({"stiffness": 0, "mass": 1})))
    x, f, _ = lightest
    assert dict(lightest) == result.rows()[0]
    assert (lightest["material"], lightest.mass) == (x[4], f[0])


def test_ask_and_tell_take_dicts_and_give_the_run_of_minimize(tmp_path):
    optimizer = Optimizer(strut_problem(None), **RUN)
    while not optimizer.done:
        designs = optimizer.ask()[::-1][:5]
        optimizer.save(tmp_path / "c")
        optimizer = Optimizer.load(tmp_path / "c")
        optimizer.tell(designs, [strut(design) for design in designs])
    assert optimizer.result().rows() == minimize(strut_problem(), **RUN).rows()


def test_limits_are_as_written_and_messages_have_the_users_values():
    limits = {"stress": (3, 25), "mass": (None, 1), "ribs": (2, 2)}
    problem = strut_problem(limits=limits)
    design = {"radius": 1, "ribs": 3, "damping": 0.0023, "sheet": 2, "material": "oak"}
    assert problem.constraint_names == ("stress >= 3", "stress <= 25", "mass <= 1", "ribs = 2")
    assert problem.evaluate(design)[1][0] == pytest.approx(
        [3 - 100 / 4.4, 100 / 4.4 - 25, 3.4, 0.9999]
    )
    one = {"x0": design, "pop_size": 1, "ngen": 0}
    assert "violates mass <= 1 with 4.4, ribs = 2 with 3" in minimize(problem, **one).message
    with pytest.raises(cmboa.EvaluationError, match="damping=0.0023, sheet=2, material='oak'"):
        minimize(strut_problem(lambda design: 1 / 0), **one)
    with pytest.raises(ValueError, match="material = 'ash' is not one of"):
        minimize(problem, x0=design | {"material": "ash"})
    with pytest.raises(ValueError, match=r"damping = 5000 is outside its bounds \(0.0001, 1000\)"):
        minimize(problem, x0=design | {"damping": 5000})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(1, 2.5), "whole number"),
        (lambda: Choice("steel"), "a list of options"),
        (lambda: Choice([1, 1.0]), "twice"),
        (lambda: Choice([object()]), "look the objects up"),
        (lambda: strut_problem(variables={"a": ["steel", "oak"]}), "'a': it must be .* a Choice"),
        (lambda: strut_problem(variables={"a": (2, 1)}), "'a': .* reversed"),
        (lambda: strut_problem(objectives={"mass": "mn"}), "did you mean 'min'"),
        (lambda: strut_problem(limits={"stress": 250}), r"must be \(low, up\)"),
        (lambda: strut_problem(limits={"stress": (9, 1)}), "nothing lies between"),
        (lambda: minimize(strut_problem(objectives={"mas": "min"}, limits={})), "there is 'mass'"),
        (
            lambda: minimize(strut_problem(lambda d: {"ribs": 0}, objectives={"ribs": "min"})),
            "rename",
        ),
        (lambda: minimize(strut_problem(lambda design: (1, 2))), "must return a dict"),
    ],
)
def test_a_mistake_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_study_and_a_plot_take_it_like_any_other(tmp_path):
    from cmboa_deap.experiments.study import run_studies

    study = Study([strut_problem()], ["plus"], runs=1, max_evals=80, pop_size=12)
    first, again = (run_studies([study], tmp_path, 1, False)[0].rows() for _ in range(2))
    result = minimize(strut_problem(), **RUN)
    assert first == again
    assert first[0]["designs"] == len(result.x)
    assert result.plot(tmp_path / "front.png").get_ylabel() == "stiffness (maximised)"


def test_a_new_kind_of_variable_needs_only_its_class(tmp_path):
    @dataclass(frozen=True)
    class PowerOfTwo(Variable):
        highest_exponent: int
        is_discrete = True

        def encode(self, values):
            return np.log2(np.array(list(values), dtype=float)).tolist()

        def decode(self, codes):
            return [2**code for code in codes]

        def code_bounds(self):
            return 0, self.highest_exponent

        def range_text(self):
            return f"1 to {2**self.highest_exponent}"

    problem = Problem.named(lambda d: {"a": abs(d["n"] - 9)}, {"n": PowerOfTwo(5)}, {"a": "min"})
    minimize(problem, max_evals=3, record=tmp_path / "r")
    minimize(problem, max_evals=9, record=tmp_path / "r").save(tmp_path / "result")
    result = Result.load(tmp_path / "result")
    assert (sorted(result.history.x[:, 0]), result.x.tolist()) == ([1, 2, 4, 8, 16, 32], [[8]])
    with pytest.raises(ValueError, match=r"n = 64 is outside its bounds \(1, 32\)"):
        minimize(problem, x0=[64])
