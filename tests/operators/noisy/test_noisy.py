import warnings
from collections import Counter

import numpy as np
import pytest

from cmboa_deap import Choice, Optimizer, Problem, Result, minimize
from cmboa_deap.cli import main
from tests.helpers import DATA, assert_same, read_csv, slope, slope_problem

SIZES = {"plus": 500, "thrifty": 40}


def noisy_slope(of_f=(0.05, 0.05), of_g=0.02, noisy=True):
    """Its noise depends only on the design and on how often that has been read."""
    counts = Counter()

    def function(x):
        counts[x.tobytes()] += 1
        draws = np.random.default_rng([*x.tobytes(), counts[x.tobytes()]]).standard_normal(3)
        f, g = slope(x)
        return f + draws[:2] * of_f, g + draws[2] * of_g

    return slope_problem(function, noisy=noisy)


def errors(result):
    return slope_problem().evaluate(result.x)[0] - result.f


@pytest.mark.parametrize("preset", SIZES)
def test_the_front_has_estimates_of_designs_that_are_probably_feasible(preset):
    result = minimize(noisy_slope(), preset=preset, max_evals=SIZES[preset], seed=1)
    assert result.n_evals == SIZES[preset]
    assert len(result.x) > 5
    assert np.abs(errors(result)).mean() < 0.03  # one reading is off by 0.04
    assert (np.abs(errors(result)) <= 3 * result.f_stderr).mean() > 0.8
    assert result.f_stderr.max() < 0.04
    assert (result.x[:, 0] >= 0.2).mean() >= 0.9


def test_raw_readings_flatter_and_the_published_algorithms_say_so():
    result = minimize(noisy_slope(), preset="nsga2", max_evals=500, seed=1)
    assert errors(result).mean() > 0.03
    assert result.f_stderr is None
    assert "reports raw readings" in result.message


def test_the_rows_count_each_designs_readings_and_an_exact_output_stays_as_read():
    result = minimize(noisy_slope((0, 0.05)), max_evals=300, seed=1, keep_history=True)
    counts = Counter(map(tuple, result.history.x))
    rows = result.rows()
    assert [row["n_readings"] for row in rows] == [counts[tuple(x)] for x in result.x]
    assert max(counts.values()) > 1
    assert result.f[:, 0].tolist() == result.x[:, 0].tolist()
    assert [[row["f1_stderr"], row["f2_stderr"]] for row in rows] == result.f_stderr.tolist()
    assert result.f_stderr[:, 0].max() == 0 < result.f_stderr[:, 1].min()


def test_a_function_without_noise_is_seldom_measured_again():
    result = minimize(slope_problem(noisy=True), max_evals=600, seed=1, keep_history=True)
    assert len(np.unique(result.history.x, axis=0)) > 560
    assert not errors(result).any()
    assert not result.f_stderr.any()


@pytest.mark.parametrize("preset", SIZES)
@pytest.mark.slow
def test_a_resumed_run_is_the_same(tmp_path, preset):
    def run(detour):
        problem, budget = noisy_slope(), SIZES[preset] // 2
        optimizer = Optimizer(problem, preset=preset, max_evals=budget, seed=1)
        while not optimizer.done:
            f, g = problem.evaluate(x := optimizer.ask())
            optimizer.tell(x[:1], f[:1], g[:1])
            if detour:
                optimizer.result()
                optimizer.save(tmp_path / "c")
                optimizer = Optimizer.load(tmp_path / "c")
            if len(x) > 1:
                optimizer.tell(x[1:], f[1:], g[1:])
        return optimizer.result()

    first, second = run(False), run(True)
    assert_same(first, second)
    np.testing.assert_array_equal(first.f_stderr, second.f_stderr)


def test_a_few_options_are_measured_until_the_budget_is_spent():
    rng, means = np.random.default_rng(0), {"a": 5.0, "b": 6.0, "c": 9.0}
    problem = Problem.named(
        lambda design: {"yield": rng.normal(means[design["batch"]]), "note": "ok"},
        {"batch": Choice(list(means))},
        {"yield": "max"},
        {"yield": (None, 8)},
        noisy=True,
    )
    result = minimize(problem, max_evals=60, seed=1, keep_history=True)
    (best,) = result.rows()
    read = [row["yield"] for row in result.rows(history=True) if row["batch"] == "b"]
    assert (result.n_evals, best["batch"], best["note"]) == (60, "b", "ok")
    assert best["n_readings"] == len(read) > 20
    assert best["yield"] == result.f[0, 0] == pytest.approx(np.mean(read), abs=0.1)
    assert best["yield_stderr"] == pytest.approx(np.std(read) / len(read) ** 0.5, rel=0.3)


def test_a_design_within_noise_of_its_limit_is_not_offered():
    lab = Optimizer(Problem(None, [(0, 1)], 1, 1, noisy=True), max_evals=4, seed=1)
    lab.add([[0.5]] * 4, [[1]] * 4, [[-1.1], [0.9], [-1.1], [0.9]])
    result = lab.result()
    assert "No design is surely feasible" in result.message
    assert result.least_infeasible.g == pytest.approx([-0.1])


@pytest.mark.parametrize("preset", SIZES)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, f, g: ((1, 2), 0),
        lambda x, f, g: (f, -np.inf),
        lambda x, f, g: ((1e300, 1e300), 1e300) if x[1] > 0.5 else (f, g),
        lambda x, f, g: (None, g + 1),
        lambda x, f, g: (None, g) if g > 0 else (f, -np.inf),
        lambda x, f, g: (f, g) if x[0] > 0.7 else np.nan,
    ],
)
@pytest.mark.slow
def test_flat_wild_and_missing_values_do_no_harm(preset, spoil):
    function = noisy_slope().function
    problem = slope_problem(lambda x: spoil(x, *function(x)), noisy=True)
    result = minimize(problem, preset=preset, max_evals=SIZES[preset] // 3, seed=1)
    assert result.n_evals == SIZES[preset] // 3
    assert (result.f < 10).all()
    assert np.isfinite(result.f_stderr).all()


def test_an_equality_with_room_for_its_noise_is_met():
    rng = np.random.default_rng(0)

    def function(x):
        return x, (), x.sum() - 1 + rng.normal(0, 0.02)

    problem = Problem(function, [(0, 1)] * 2, 2, n_eq=1, eq_tolerance=0.05, noisy=True)
    off = minimize(problem, max_evals=300, seed=1).x.sum(axis=1) - 1
    assert (np.abs(off) <= 0.05).mean() > 0.85


def test_noise_that_was_not_declared_is_pointed_out_once():
    lab = Optimizer(slope_problem(None), seed=1)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        lab.add([[0.5, 0]] * 2, [[0.5, 0.5], [0.5, 0.5 + 1e-9]], [[-1]] * 2)
        assert not said
        for value in (0.6, 0.7):
            lab.add([[0.5, 0]], [[0.5, value]], [[-1]])
    assert ["noisy=True" in str(each.message) for each in said] == [True]
    assert lab.result().message.count("noisy=True") == 1


def test_paper_notices_noise_in_the_designs_that_it_repeats():
    with pytest.warns(UserWarning, match="seems noisy"):
        minimize(noisy_slope(noisy=False), preset="paper", pop_size=10, ngen=40, seed=1)


def test_a_stored_result_has_its_errors(tmp_path):
    result = minimize(noisy_slope(), max_evals=60, seed=1)
    result.save(tmp_path / "r")
    loaded, sample = Result.load(tmp_path / "r"), Result.load(DATA / "result-v3.cmboa")
    assert (loaded.rows(), loaded.problem.noisy) == (result.rows(), True)
    np.testing.assert_array_equal(loaded.f_stderr, result.f_stderr)
    assert [row["f2_stderr"] for row in sample.rows()] == sample.f_stderr[:, 1].tolist() != []


def test_a_record_goes_on_once_the_noise_is_declared(tmp_path):
    problem = noisy_slope(noisy=False)
    raw = minimize(problem, max_evals=200, seed=1, record=tmp_path / "db")
    with pytest.warns(UserWarning, match="noisy from False to True"):
        result = minimize(
            slope_problem(problem.function, noisy=True), max_evals=200, record=tmp_path / "db"
        )
    assert result.n_evals == 200
    assert abs(errors(result).mean()) < 0.015 < 0.03 < errors(raw).mean()


def test_a_problem_file_declares_noise_and_the_front_has_the_errors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'noisy = {}\n[variables]\nt = {{ real = [0, 9] }}\n[objectives]\ny = "max"'
    (tmp_path / "lab.toml").write_text(text.format("true"))
    (tmp_path / "read.csv").write_text("t,y\n1,10\n1,12\n1,11\n1,13\n")
    assert main(["tell", "lab.toml", "read.csv", "--out", "out"]) == 0
    (row,) = read_csv(tmp_path / "out" / "front.csv")
    assert (float(row["y"]), row["n_readings"]) == (pytest.approx(11.5), "4")
    assert float(row["y_stderr"]) == pytest.approx((5 / 3 / 4) ** 0.5, rel=0.15)
    (tmp_path / "lab.toml").write_text(text.format("0.1"))
    assert main(["tell", "lab.toml", "read.csv", "--out", "out"]) != 0
