"""Each design's operator, parents and fate, held against what the operators and archives show."""

import copy
import random

import numpy as np
import pytest
from deap import tools

import cmboa_deap as cmboa
from cmboa_deap import Optimizer, Result, minimize, operators
from cmboa_deap.cli import main
from tests.helpers import (
    DATA,
    PRESETS,
    SMALL,
    Counted,
    as_set,
    assert_same,
    read_csv,
    slope,
    slope_problem,
    strut_problem,
)

# Nothing random is feasible at first, so that every slot is reached.
CORNER = cmboa.Problem(lambda x: ((x[0], 1 - x[0]), x[1:].sum() - 0.4), [(0, 1)] * 5, 2, 1)
RUN = {"ngen": 20, "pop_size": 20, "seed": 1, "keep_history": True}


def toolbox_with(problem=CORNER, preset="paper", **slots):
    toolbox = cmboa.make_toolbox(problem, preset)
    for slot, operator in slots.items():
        toolbox.register(slot, operator)
    return toolbox


def families(result, operator):
    """Each child of an operator, with its parents' designs."""
    x, lineage = result.history.x, result.lineage
    rows = np.flatnonzero(lineage.operator == operator)
    assert len(rows) > 5
    return [(x[row], x[list(lineage.parents[row])]) for row in rows]


def assert_same_lineage(first, second):
    for one, other in zip(first.lineage, second.lineage):
        assert list(one) == list(other)


@pytest.mark.parametrize("preset", [*PRESETS, "thrifty"])
def test_a_lineage_agrees_with_the_archives_and_changes_nothing(preset):
    def keep_archives(result):
        archives.append(as_set(result.archives[0].x) | as_set(result.archives[1].x))

    archives = []
    settings = RUN | {"preset": preset, "ngen": 4 if preset == "thrifty" else 20}
    result = minimize(CORNER, callback=keep_archives, **settings)
    assert_same(result, minimize(CORNER, **settings | {"keep_history": False}))
    lineage = result.lineage
    designs = list(map(tuple, result.history.x.tolist()))
    assert np.bincount(lineage.generation).tolist() == result.logbook.select("nevals")
    for design, generation, operator, parents, kept in zip(designs, *lineage):
        assert kept == (design in archives[generation])
        assert (operator == "population") == (generation == 0)
        assert bool(parents) == (generation > 0 and preset != "thrifty")
        assert all(lineage.generation[parent] < generation for parent in parents)
        if operator.partition(":")[2] not in ("sweep", "descent"):  # Those keep their own place.
            assert all(designs[parent] in archives[generation - 1] for parent in parents)


def test_the_papers_children_follow_from_their_parents_by_its_equations():
    toolbox = toolbox_with()
    toolbox.register("migrate_disturb", operators.migrate_disturb, omega=0.3)
    toolbox.register("de_mutate", operators.de_mutate, scale=(0.5, 0.5))
    result = minimize(CORNER, toolbox=toolbox, **RUN)
    for operator, factor in (("migrate_disturb", 0.3), ("de_mutate", 0.5)):
        for child, (own, base, plus, minus) in families(result, operator):
            moved = np.clip(base + factor * (plus - minus), 0, 1)
            assert ((child == own) | np.isclose(child, moved)).all()
    for child, (outside, inside) in families(result, "recombine_nearest_feasible"):
        assert inside[1:].sum() <= 0.4 < outside[1:].sum()
        way = np.linalg.norm(child - inside) + np.linalg.norm(outside - child)
        assert way == pytest.approx(np.linalg.norm(outside - inside))


def test_the_moves_of_plus_are_named_and_start_from_their_first_parent():
    toolbox = toolbox_with(problem := cmboa.problems.get("cf6"), "plus")
    toolbox.unregister("mutate")
    result = minimize(problem, toolbox=toolbox, **RUN)
    moves = "far", "exchange", "single", "sweep", "momentum"
    expected = {f"migrate_disturb:{move}" for move in moves} | {"recombine_nearest_feasible:model"}
    assert expected <= set(result.lineage.operator)
    singles = families(result, "migrate_disturb:single")
    assert all((~np.isclose(child, parent)).sum() <= 2 for child, (parent,) in singles)


def halve(pool):
    for member in pool:
        member[1:] = [value / 2 for value in member[1:]]
    return pool[::-1]


@operators.ArrayOperator
def halve_on_arrays(run, pool):
    pool = pool[::-1]
    return run.children(pool.x * [1, 0.5, 0.5, 0.5, 0.5], pool)


def watched(operator):
    return lambda *arguments: operator(*arguments)


@pytest.mark.parametrize(
    "migration",
    [halve, lambda pool: halve(copy.deepcopy(pool)), halve_on_arrays, watched(halve_on_arrays)],
)
@pytest.mark.parametrize(
    "mutation",
    [
        lambda child: list(child),
        operators.ArrayOperator(lambda run, children: children[::-1]),
        operators.ArrayOperator(lambda run, children: operators.Population(children.x)),
        operators.ArrayOperator(lambda run, children: run.children(children.x, children)),
    ],
)
def test_a_users_operator_gives_the_parent_whatever_mutation_follows(migration, mutation):
    toolbox = toolbox_with(migrate_disturb=migration, mutate=mutation)
    for child, (parent,) in families(minimize(CORNER, toolbox=toolbox, **RUN), "migrate_disturb"):
        assert child.tolist() == [parent[0], *parent[1:] / 2]


@pytest.mark.parametrize(
    "migration",
    [
        lambda pool: [[random.random() / 9 for _ in member] for member in pool],
        operators.ArrayOperator(lambda run, pool: operators.Population(pool.x / 2)),
    ],
)
def test_parents_that_an_operator_does_not_show_are_not_guessed(migration):
    result = minimize(CORNER, toolbox=toolbox_with(migrate_disturb=migration), **RUN)
    assert all(len(parents) == 0 for _, parents in families(result, "migrate_disturb"))


def test_row_numbers_are_refused_as_parents_with_or_without_a_history():
    operator = operators.ArrayOperator(lambda run, pool: run.children(pool.x, np.arange(len(pool))))
    with pytest.raises(ValueError, match=r"needs parents such as pool\[rows\]"):
        minimize(CORNER, toolbox=toolbox_with(migrate_disturb=operator), ngen=20, seed=1)


def test_under_own_both_partners_are_parents():
    def mate(first, second):
        return [first[0], second[1]], [second[0], first[1]]

    def mutate(child):
        child[1] *= random.random()

    toolbox = toolbox_with(slope_problem(), "own", mate=mate, mutate=mutate)
    result = minimize(slope_problem(), toolbox=toolbox, **RUN)
    for child, (first, second) in families(result, "migrate_disturb:mate"):
        assert child[0] == first[0]
        assert child[1] <= second[1]
    for child, (parent,) in families(result, "migrate_disturb:mutate"):
        assert child[0] == parent[0]


def test_a_repeat_descends_from_the_reading_before_it():
    rng = np.random.default_rng(0)
    problem = slope_problem(lambda x: slope(x + rng.normal(0, 0.02, 2)), noisy=True)
    result = minimize(problem, max_evals=120, keep_history=True, **SMALL)
    assert all((child == parent).all() for child, (parent,) in families(result, "mutate:repeat"))


def test_a_retry_has_the_lineage_of_its_first_try_and_a_failure_is_not_kept():
    def fail_every_seventh(n_calls):
        return 1 / (n_calls % 7)

    problem = slope_problem(Counted(before=fail_every_seventh))
    result = minimize(problem, on_error="skip", retries=1, **RUN)
    has_failed = np.isnan(result.history.f[:, 0])
    assert not result.lineage.kept[has_failed].any()
    origins = {}
    for design, *origin, _ in zip(map(tuple, result.history.x), *result.lineage):
        assert origins.setdefault(design, origin) == origin
    assert len(origins) < result.n_evals


def test_given_added_and_known_designs():
    known = [{"x1": 0.5, "x2": 0.0, "f1": 0.5, "f2": 0.5, "g1": -0.3}]
    problem = slope_problem()
    optimizer = Optimizer(problem, preset="paper", x0=[[0.9, 0.9]], known=known, **RUN)
    optimizer.add([[0.3, 0.0]], *problem.evaluate([[0.3, 0.0]]))
    while not optimizer.done:
        optimizer.tell(x := optimizer.ask(7), *problem.evaluate(x))
    result = optimizer.result()
    by_design = dict(zip(map(tuple, result.history.x[::-1]), result.lineage.operator[::-1]))
    assert (by_design[0.9, 0.9], by_design[0.3, 0.0]) == ("x0", "added")
    added = list(result.lineage.operator).index("added")
    assert result.lineage.kept[added]
    assert any(added in parents for parents in result.lineage.parents)
    assert all(max(parents, default=-1) < row for row, parents in enumerate(result.lineage.parents))


@pytest.mark.parametrize("problem", [CORNER, strut_problem()])
def test_a_lineage_is_whole_after_a_checkpoint_and_in_a_saved_result(problem, tmp_path):
    whole = minimize(problem, **RUN)
    path = tmp_path / "run.ckpt"
    minimize(problem, checkpoint=path, callback=lambda result: result.n_evals > 150, **RUN)
    resumed = minimize(problem, checkpoint=path, **RUN)
    resumed.save(tmp_path / "run.cmboa")
    for result in (resumed, Result.load(tmp_path / "run.cmboa")):
        assert_same_lineage(result, whole)
        for frame, expected in zip(result._lineage.frames, whole._lineage.frames, strict=True):
            np.testing.assert_array_equal(frame.infeasible.f, expected.infeasible.f)


def test_other_bounds_keep_the_lineage_that_the_checkpoint_has(tmp_path):
    files = {"record": tmp_path / "r.db", "checkpoint": tmp_path / "c.ckpt", **SMALL}
    first = minimize(slope_problem(), max_evals=60, **files)
    narrower = cmboa.Problem(slope, [(0, 1), (0, 0.9)], 2, 1)
    with pytest.warns(cmboa.CmboaWarning, match="Changed"):
        second = minimize(narrower, max_evals=100, **files)
    assert second.lineage.parents[:60] == first.lineage.parents
    assert all(second.lineage.operator)
    assert any(min(parents, default=60) < 60 for parents in second.lineage.parents[60:])


def test_a_record_alone_and_an_old_result_have_an_unknown_lineage(tmp_path):
    minimize(slope_problem(), max_evals=60, record=tmp_path / "r.db", **SMALL)
    lineage = minimize(slope_problem(), max_evals=100, record=tmp_path / "r.db", **SMALL).lineage
    assert [bool(operator) for operator in lineage.operator] == [False] * 60 + [True] * 40
    old = Result.load(DATA / "result-v2.cmboa")
    assert (old.archives, set(old.lineage.generation), set(old.lineage.parents)) == (
        None,
        {-1},
        {()},
    )
    with pytest.raises(ValueError, match="needs a generation whose lineage is known"):
        old.plot_operators(tmp_path / "operators.png")


@pytest.mark.usefixtures("no_plots")
def test_history_csv_has_the_lineage_by_id_and_is_no_output_when_known(tmp_path):
    command = ["run", "tnk", "--evals", "300", "--seed", "1", "--keep-history", "--out"]
    assert main([*command, str(tmp_path / "a")]) == 0
    rows = read_csv(tmp_path / "a" / "history.csv")
    assert list(rows[0])[-5:] == ["generation", "operator", "parents", "kept", "id"]
    lineage = Result.load(tmp_path / "a" / "result.cmboa").lineage
    for row, generation, operator, parents, kept in zip(rows, *lineage, strict=True):
        assert (row["generation"], row["operator"]) == (str(generation), operator)
        assert row["parents"].split() == [rows[parent]["id"] for parent in parents]
        assert row["kept"] == str(kept)
    known = Optimizer(cmboa.problems.get("tnk"), known=tmp_path / "a" / "history.csv").result()
    assert not known.rows()[0].keys() & set(lineage._fields)


@pytest.mark.usefixtures("no_plots")
def test_an_output_called_generation_keeps_its_heading(tmp_path):
    (tmp_path / "plant.py").write_text(
        "import cmboa_deap as cmboa\n"
        "def plant(design): return {'cost': design['size'], 'generation': 7.5}\n"
        "problem = cmboa.Problem.named(plant, {'size': (0, 1)}, {'cost': 'min'})"
    )
    options = ["--evals", "10", "--keep-history", "--out", str(tmp_path)]
    assert main(["run", f"{tmp_path}/plant.py:problem", *options]) == 0
    first = read_csv(tmp_path / "history.csv")[0]
    assert (first["generation"], first["row generation"]) == ("7.5", "0")


def test_deaps_selection_does_not_hide_the_parents():
    toolbox = toolbox_with()
    toolbox.register("select", tools.selTournament, tournsize=2)
    result = minimize(CORNER, toolbox=toolbox, **RUN)
    assert all(len(parents) == 4 for _, parents in families(result, "migrate_disturb"))


@pytest.mark.parametrize("variable", [cmboa.Real(0.5, 4, log=True), cmboa.Integer(-3, 3)])
def test_a_sweep_has_its_parent_whatever_the_variable(variable):
    def function(design):
        return {"a": design["w"] + design["h"] ** 2, "b": 1 / design["w"] + (design["h"] - 1) ** 2}

    problem = cmboa.Problem.named(
        function, {"w": (0.5, 4), "h": variable}, {"a": "min", "b": "min"}
    )
    sweeps = families(minimize(problem, **RUN), "migrate_disturb:sweep")
    assert all(len(parents) == 1 for _, parents in sweeps)
