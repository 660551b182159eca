"""What a result shows of the inside of its run: archives, earlier fronts, statistics, pictures."""

from collections import Counter

import matplotlib.pyplot as plt
import numpy as np
import pytest
from deap import tools
from PIL import Image

import cmboa_deap as cmboa
from cmboa_deap import Result, minimize
from cmboa_deap.loop import evolve
from tests.helpers import SMALL, as_set, assert_same, brute_front, slope_problem, strut_problem

WITH_HISTORY = {"preset": "paper", "ngen": 6, "keep_history": True, **SMALL}


def test_the_archives_are_those_of_the_plain_loop_in_the_users_terms():
    def function(x):
        return (x[0], x[0] - x[1]), 0.2 - x[0], x[1] - 0.5

    problem = cmboa.Problem(
        function, [(0, 1)] * 2, 2, 1, 1, maximize=[False, True], eq_tolerance=0.3
    )
    result = minimize(problem, preset="paper", ngen=5, **SMALL)
    plain = evolve(problem, cmboa.make_toolbox(problem, "paper"), 5, **SMALL)
    for (x, f, g), archive in zip(result.archives, plain):
        np.testing.assert_array_equal(x, archive.x)
        np.testing.assert_allclose(np.hstack((f, g)), np.hstack(problem.evaluate(x)), atol=1e-15)
    assert (result.archives[1].g > 0).any(axis=1).tolist() == [True] * 3


def test_a_callback_may_keep_the_archives_and_write_into_them():
    def spoil(result):
        for archive in result.archives:
            for array in archive:
                array[...] = 0

    kept = []
    result = minimize(slope_problem(), ngen=5, callback=kept.append, **SMALL)
    assert_same(result, minimize(slope_problem(), ngen=5, callback=spoil, **SMALL))
    first = minimize(slope_problem(), ngen=5, callback=lambda result: True, **SMALL)
    np.testing.assert_array_equal(kept[0].archives[0].x, first.archives[0].x)
    assert as_set(kept[0].archives[0].x) != as_set(result.archives[0].x)


def test_a_named_problems_archives_have_its_own_values_also_from_a_file(tmp_path):
    minimize(strut_problem(), preset="nsga2", ngen=2, **SMALL).save(tmp_path / "run.cmboa")
    population, unused = Result.load(tmp_path / "run.cmboa").archives
    assert set(population.x[:, -1]) <= {"steel", "titanium", "oak"}
    assert [part.shape for part in unused] == [(0, 5), (0, 2), (0, 1)]


@pytest.mark.parametrize("n_evals", [0, 1, 30, 10**6])
def test_front_at_is_the_brute_force_front_of_the_first_rows(n_evals):
    result = minimize(strut_problem(), **WITH_HISTORY)
    feasible = [row for row in result.rows(history=True)[:n_evals] if row["stress"] <= 25]
    best = brute_front(feasible, lambda row: (row["mass"], -row["stiffness"]))
    x, f, g = result.front_at(n_evals)
    assert f.tolist() == sorted(map(list, {(row["mass"], row["stiffness"]) for row in best}))
    assert len(x) == len(g) == len(f)


def test_front_at_leaves_out_failures_and_designs_outside_the_bounds():
    optimizer = cmboa.Optimizer(slope_problem(None), keep_history=True)
    with pytest.warns(cmboa.CmboaWarning, match="on no front"):
        optimizer.add([[0.5, 0.5], [0.1, 0.1], [2, 2]], [[5, 5], [np.nan, 0], [0, 0]], [[-1]] * 3)
    assert optimizer.result().front_at(3).x.tolist() == [[0.5, 0.5]]


@pytest.mark.parametrize("method", ["front_at", "plot_operators", "animate"])
def test_without_a_history_the_way_to_one_is_named(method):
    result = minimize(slope_problem(), ngen=0, **SMALL)
    assert result.lineage is None
    with pytest.raises(ValueError, match=f"{method} needs a history: run with keep_history=True"):
        getattr(result, method)("anything.gif")


def lowest_objectives():
    stats = tools.Statistics(lambda individual: individual.fitness.values)
    stats.register("min", np.min, axis=0)
    return stats


def test_statistics_are_of_the_feasible_archive_and_survive_a_checkpoint_and_a_file(tmp_path):
    lowest = []
    settings = {"preset": "paper", "ngen": 6, **SMALL}
    plain = minimize(slope_problem(), callback=lambda r: lowest.append(r.f.min(0)), **settings)
    settings |= {"stats": lowest_objectives(), "checkpoint": tmp_path / "run.ckpt"}
    minimize(slope_problem(), callback=lambda result: result.n_evals > 30, **settings)
    result = minimize(slope_problem(), **settings)
    np.testing.assert_array_equal(result.x, plain.x)
    result.save(tmp_path / "run.cmboa")
    for logbook in (result.logbook, Result.load(tmp_path / "run.cmboa").logbook):
        np.testing.assert_array_equal(logbook.select("min"), lowest)
        assert logbook.header[-1] == "min"


def test_multistatistics_have_chapters_that_print_after_loading(tmp_path):
    stats = tools.MultiStatistics(fit=lowest_objectives(), size=tools.Statistics(len))
    stats["size"].register("max", max)
    stats["size"].register("counts", Counter)
    minimize(slope_problem(), ngen=2, stats=stats, **SMALL).save(tmp_path / "run.cmboa")
    logbook = Result.load(tmp_path / "run.cmboa").logbook
    assert logbook.chapters["size"].select("max") == [2, 2, 2]
    assert "size" in str(logbook)
    with pytest.raises(TypeError, match="stats must be a deap.tools.Statistics"):
        minimize(slope_problem(), stats=np.mean)
    stats = tools.Statistics()
    stats.register("feasible", len)
    with pytest.raises(ValueError, match="its own column 'feasible'"):
        minimize(slope_problem(), stats=stats)


def test_the_plot_of_operators_draws_the_shares_and_the_sizes():
    sizes = []
    problem = cmboa.problems.get("tnk")
    result = minimize(
        problem, callback=lambda r: sizes.append([len(x) for x, _, _ in r.archives]), **WITH_HISTORY
    )
    figure = result.plot_operators()
    plt.close(figure)
    generation, operator, _, kept = result.lineage
    for ax, rows in zip(figure.axes, (generation > 0, kept)):
        assert {bars.get_label() for bars in ax.patches} == set(operator[generation > 0])
        for bars in ax.patches:
            top, _, bottom = bars.get_data()
            groups = [operator[rows & (generation == now)] for now in range(1, 7)]
            shares = [np.mean(group == bars.get_label()) if len(group) else 0 for group in groups]
            np.testing.assert_allclose(top - bottom, shares, atol=1e-12)
    assert np.transpose([line.get_ydata() for line in figure.axes[2].lines]).tolist() == sizes


def sphere(n_obj):
    def function(x):
        return x[:n_obj], 1 - (x[:n_obj] ** 2).sum()

    return cmboa.Problem(function, [(0, 1.5)] * 5, n_obj, 1, name="$")


@pytest.mark.parametrize(
    "problem",
    [
        cmboa.problems.get("ctp2"),
        sphere(1),
        sphere(3),
        sphere(5),
        slope_problem(lambda x: ((np.nan, np.nan), 1 + x[0])),
    ],
    ids=["a true front", "1 objective", "3 objectives", "5 objectives", "nothing simulated"],
)
@pytest.mark.slow
def test_an_animation_has_a_picture_for_each_generation(problem, tmp_path):
    minimize(problem, **WITH_HISTORY | {"ngen": 2}).save(tmp_path / "run.cmboa")
    result = Result.load(tmp_path / "run.cmboa")
    result.animate(tmp_path / "new" / "run.gif")
    with Image.open(tmp_path / "new" / "run.gif") as gif:
        assert gif.n_frames == 3
    with pytest.raises(ValueError, match="must end in .gif"):
        result.animate(tmp_path / "run.mp4")


def test_a_long_run_keeps_a_bounded_number_of_frames_and_its_last():
    result = minimize(slope_problem(), **WITH_HISTORY | {"ngen": 301, "pop_size": 3})
    assert [frame.generation for frame in result._lineage.frames] == [*range(0, 301, 4), 301]
