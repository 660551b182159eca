import numpy as np
import pytest

from cmboa_deap import Choice, Optimizer, Problem, Real, Result, minimize
from tests.helpers import DATA


def explained(problem, designs, outputs):
    optimizer = Optimizer(problem, max_evals=len(designs), keep_history=True, seed=1)
    optimizer.add(designs, outputs)
    return optimizer.result().explain()


def rows(names, table):
    return [dict(zip(names, row)) for row in np.asarray(table).tolist()]


def test_ishigamis_indices_are_found_and_chance_gets_none():
    rng, names = np.random.default_rng(0), ("a", "b", "c", "idle")
    a, b, c, _ = x = rng.uniform(-np.pi, np.pi, (4, 240))
    y = np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
    problem = Problem.named(
        None, dict.fromkeys(names, (-np.pi, np.pi)), {"y": "min", "luck": "max"}
    )
    found = explained(problem, rows(names, x.T), rows(["y", "luck"], np.c_[y, rng.random(240)]))
    # Ishigami and Homma's variances: of a alone, of b, and of a with c.
    of_a, of_b, of_both = (1 + 0.02 * np.pi**4) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    totals = np.array([of_a + of_both, of_b, of_both, 0]) / (of_a + of_b + of_both)
    assert list(found.drivers) == ["y"]
    assert found.drivers["y"] == pytest.approx(dict(zip(names, totals)), abs=0.08)
    assert found.drivers["y"]["idle"] < 0.01
    assert found.fit["luck"] < 0.2 < 0.9 < found.fit["y"]
    assert "Nothing is said of what drives luck (R² " in str(found)


def test_known_designs_choices_and_maximised_outputs_count_and_are_saved(tmp_path):
    variables = {"t": Real(1, 100, log=True), "metal": Choice(["tin", "lead"])}
    known = [
        {"t": 100**share, "metal": metal, "y": 12**0.5 * share + 4 * (metal == "tin")}
        for share, metal in zip(np.linspace(0, 1, 30), ["tin", "lead"] * 15)
    ]
    problem = Problem.named(None, variables, {"y": "max"})
    Optimizer(problem, known=known, keep_history=True).result().save(tmp_path / "result")
    found = Result.load(tmp_path / "result").explain()
    assert found.drivers["y"] == pytest.approx({"t": 1 / 5, "metal": 4 / 5}, abs=0.03)


@pytest.mark.parametrize(
    ("n", "extent", "why"), [(8, 1, "needs 12 designs"), (40, 0.15, "cover too little of the box")]
)
def test_a_model_that_cannot_be_trusted_says_why(n, extent, why):
    x = extent * np.random.default_rng(0).random((n, 2))
    found = explained(Problem(None, [(0, 1)] * 2, 1), x, np.sin(30 * x[:, :1]) + 5 * x[:, 1:])
    assert not found.drivers
    assert why in str(found)


def test_a_hand_worked_fronts_gain_limits_bounds_and_cost():
    variables = {"u": Real(0, 10, unit="mm"), "v": (0, 10)}
    problem = Problem.named(
        None, variables, {"a": "min", "b": "min"}, {"s": (1, 5), "w": (None, 9)}
    )
    table = [
        (0, 5, 0, 1, 5, 0),  # on a bound and on the upper limit
        (4, 5, 1, 0, 1, 0),  # on the lower limit
        (5, 5, 0, 0, 5.2, 0),  # it breaks one limit slightly
        (6, 5, -1, -1, 5.1, 10),  # and this one two
        (7, 5, 0.5, 0.5, 3, 0),  # the last fifth
    ]
    designs, outputs = np.hsplit(np.array(table), [2])
    found = explained(problem, rows("uv", designs), rows("absw", outputs))
    # Up to 1.1 the ends cover 0.21, the middle adds 0.25, and the ideal point would cover 1.21.
    assert found.gain == pytest.approx(0.25 / 0.46)
    assert found.binding == pytest.approx({"s": 2 / 3, "w": 0})
    assert found.at_bounds == pytest.approx({"u": 1 / 3, "v": 0})
    assert str(found).splitlines()[:4] == [
        "The front is still gaining: 54% of its hypervolume came in the last fifth of the "
        "evaluations, so more budget is likely to pay.",
        "The front lies on the limits s >= 1 (33% of it) and s <= 5 (33% of it).",
        "Designs that break only s <= 5, by up to 0.2, would add 163% to the hypervolume.",
        "The front lies on the bound u >= 0 mm (33% of it).",
    ]


@pytest.mark.parametrize(("n", "said"), [(10, "It is too early"), (50, "The front has settled")])
def test_a_few_evaluations_with_no_gain_prove_nothing(n, said):
    x = np.linspace(0, 1, n)[:, None]
    assert str(explained(Problem(None, [(0, 1)], 1), x, 1 + x)).startswith(said)


def test_a_variable_that_is_switched_off_is_on_no_bound():
    variables = {"coat": Choice([False, True]), "depth": Real(1, 2, when={"coat": [True]})}
    problem = Problem.named(None, variables, {"y": "min"})
    assert explained(problem, [{"coat": False, "depth": 1}], [{"y": 0}]).at_bounds == {"depth": 0}


@pytest.mark.parametrize(
    ("fails", "said"),
    [
        (lambda x: x[:, 1] > 0.8, "where x2 >= 0.8: 20 of 20 there, and 0 of 80 elsewhere"),
        (lambda x: (x[:, 1] > 0.5) & (x[:, 0] < 0.4), " and x"),
        (lambda x: np.random.default_rng(1).random(100) < 0.3, "no pattern"),
    ],
)
def test_where_evaluations_fail(fails, said):
    x = np.c_[np.random.default_rng(0).random(100), np.linspace(0.0101, 1, 100) - 0.0097]
    f = np.where(fails(x), np.nan, 1.0)[:, None]
    assert said in str(explained(Problem(None, [(0, 1)] * 2, 1), x, f)).splitlines()[-1]


def test_it_needs_a_history_but_no_front():
    problem = Problem(lambda x: (x, 1 + x[0]), [(0, 1)] * 2, 2, 1)
    with pytest.raises(ValueError, match="keep_history=True or a record"):
        minimize(problem, max_evals=20, seed=1).explain()
    found = minimize(problem, max_evals=20, seed=1, keep_history=True).explain()
    assert np.isnan(found.gain)
    assert found.drivers["g1"] == pytest.approx({"x1": 1, "x2": 0}, abs=0.04)


@pytest.mark.parametrize("path", sorted(DATA.glob("result-*")), ids=lambda path: path.name)
def test_every_stored_result_can_be_explained(path):
    assert "front" in str(Result.load(path)._explained(seconds=0))
