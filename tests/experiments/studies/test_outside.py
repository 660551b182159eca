import copy
import pickle
from argparse import Namespace
from functools import partial

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import cmboa_deap as cmboa
from cmboa_deap.experiments import External, Report, Saved, Study, cover
from cmboa_deap.experiments.studies.description import parameters_digest
from cmboa_deap.experiments.study import run_studies
from tests.helpers import Counted, as_set, slope_problem, strut_problem, untimed

pytestmark = pytest.mark.usefixtures("no_figures")
LINE = np.column_stack((np.linspace(0.2, 1, 41), np.zeros(41)))


def guess(problem, max_evals, seed, share=1.0):
    size = (int(share * max_evals), problem.n_var)
    x = np.random.default_rng(seed).uniform(problem.low, problem.up, size)
    problem.evaluate(x)
    return x


def one_by_one(problem, max_evals, seed):
    rng = np.random.default_rng(seed)
    while True:
        problem.evaluate(rng.random(2))


def one_run(solver, problem=None, **options):
    study = Study([problem or slope_problem()], {"a": solver}, **{"max_evals": 50} | options)
    (job,) = study._jobs.values()
    return job.run(1)


def test_returned_designs_are_scored_by_our_own_values():
    def solver(problem, max_evals, seed):
        assert problem.pareto_front() is None
        f, _ = problem.evaluate([[0.5, 0], [0.9, 0]])
        f[:] = -100
        infeasible, dominated, outside, new = [0.1, 0], [0.5, 0.3], [0.4, -1], [0.25, 0]
        return [[0.5, 0], infeasible, dominated, outside, new]

    run = one_run(External(solver), slope_problem(pareto_front=[(0.2, 0.8), (1, 0)]))
    assert as_set(run.f) == {(0.5, 0.5), (0.25, 0.75)}
    assert (run.n_evals, run.n_refused, run.was_cut_off) == (2, 1, False)


@pytest.mark.parametrize("how", ["evaluate", "function", "copy", "minimize"])
def test_a_solver_that_overspends_is_cut_off_however_it_evaluates(how):
    def solver(problem, max_evals, seed):
        rng = np.random.default_rng(seed)
        calls = {
            "evaluate": lambda: problem.evaluate(rng.random((7, 2))),
            "function": lambda: problem.function(rng.random(2)),
            "copy": lambda: copy.deepcopy(problem).evaluate(rng.random(2)),
            "minimize": lambda: cmboa.minimize(problem, ngen=99, pop_size=8, seed=seed),
        }
        while True:
            try:  # noqa: SIM105
                calls[how]()
            except Exception:
                pass

    function = Counted()
    run = one_run(External(solver), slope_problem(function))
    assert (len(function.calls), run.n_evals, run.was_cut_off) == (50, 50, True)
    feasible = [(a, 1 - a + b) for a, b in function.calls if a >= 0.2]
    best = {
        p for p in feasible if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in feasible)
    }
    assert as_set(run.f) == best


def test_returning_many_designs_buys_no_evaluations():
    function = Counted()
    solver = External(lambda problem, max_evals, seed: np.random.default_rng(0).random((5000, 2)))
    run = one_run(solver, slope_problem(function), pop_size=10)
    assert (len(function.calls), run.n_completed, run.n_refused) == (50, 50, 4950)
    assert [count for count, _ in run.snapshots] == [50]

    def after_the_budget(problem, max_evals, seed):
        return np.vstack((guess(problem, max_evals, seed)[:7], LINE))

    assert one_run(External(after_the_budget), pop_size=10).n_completed == 3


@pytest.mark.parametrize("solver", [NSGA2(pop_size=10), External(one_by_one)])
def test_a_precheck_is_free_for_outside_solvers_too(solver):
    function = Counted()
    run = one_run(solver, slope_problem(function, precheck=lambda x: x[1] - 0.3))
    assert (len(function.calls), run.n_evals, run.n_failed) == (50, 50, 0)
    assert max(x[1] for x in function.calls) <= 0.3
    hopeless = one_run(solver, slope_problem(precheck=lambda x: 1), max_evals=2)
    assert (hopeless.n_evals, len(hopeless.f), hopeless.was_cut_off) == (0, 0, True)


def test_what_a_solver_reads_counts_as_its_parameters_but_not_what_it_logs():
    def make(scales, settings, log):
        def solver(problem, max_evals, seed):
            log.append(seed)
            return scales[0] * settings.scale * LINE

        return parameters_digest(solver)

    usual = make([1], Namespace(scale=1), [])
    assert usual == make([1], Namespace(scale=1), [1, 2])
    assert usual != make([2], Namespace(scale=1), [])
    assert usual != make([1], Namespace(scale=2), [])


def test_a_solvers_problem_does_not_go_to_another_process():
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        one_run(External(lambda problem, max_evals, seed: pickle.dumps(problem)))


def test_every_kind_of_front_is_thinned_alike_and_the_report_says_what_it_trusts(tmp_path):
    rows = [f"{a!r}\t{1 - a!r}" for a in LINE[::-1, 0].tolist()]
    (tmp_path / "P").mkdir()
    (tmp_path / "P" / "FUN.1.tsv").write_text("\n".join([*rows, "2\t2"]))
    (tmp_path / "P" / "FUN.2.tsv").write_text("")
    algorithms = {
        "function": External(lambda problem, max_evals, seed: LINE),
        "files": Saved(tmp_path / "{problem}" / "FUN.{seed}.tsv"),
        "ours": {"preset": "nsga2", "pop_size": 40},
    }
    study = Study({"p": slope_problem()}, algorithms, runs=2, max_evals=400, pop_size=5)
    report = study.run(tmp_path / "out", workers=1)
    assert [row["designs"] for row in report.rows] == [5, 5, 5, 0, 5, 5]
    assert as_set(report.fronts[0].f) == as_set(report.fronts[2].f)
    assert [row["seconds"] is None for row in report.rows[::2]] == [False, True, False]
    assert "their feasibility and their values are taken on trust" in report.path.read_text("utf-8")
    loaded = Report.load(tmp_path / "out")
    assert (loaded.rows, loaded.fronts[2].x.shape) == (report.rows, (5, 0))


def test_a_missing_or_malformed_file_is_named_before_any_run(tmp_path):
    def make(pattern="{problem}.{seed}.csv", problems="constr"):
        return Study(problems, {"theirs": Saved(tmp_path / pattern)}, runs=3)

    for seed in range(3):
        (tmp_path / f"constr.{seed}.csv").write_text("0.5,2\n0.6\n")
    with pytest.raises(
        ValueError, match=r"'theirs': there is no file .*constr.3.csv.*count from 0"
    ):
        make()
    (tmp_path / "constr.3.csv").write_text("")
    with pytest.raises(ValueError, match=r"constr.1.csv: line 2 has 1 value"):
        make()
    with pytest.raises(ValueError, match=r"has no \{seed\}"):
        make("constr.3.csv")
    with pytest.raises(ValueError, match=r"has no \{problem\}"):
        make("constr.{seed}.csv", ["constr", "tnk"])
    with pytest.raises(ValueError, match=r"cannot have \{sead\}, but only \{problem\}, \{seed\}"):
        make("{sead}.csv")


def test_a_saved_front_is_in_the_users_signs_and_one_beyond_belief_is_pointed_out(tmp_path):
    (tmp_path / "1.txt").write_text("0 1\n1 0")
    problem = slope_problem(maximize=[False, True], pareto_front=[(0, 0), (1, 1)])
    report = Study([problem], {"a": Saved(tmp_path / "{seed}.txt")}, runs=1).run(
        tmp_path, workers=1
    )
    assert report.fronts[0].f.tolist() == [[0, 1]]
    assert report.rows[0]["hypervolume"] == pytest.approx(1.21 / 0.21)
    assert "a has more hypervolume than the reference front" in report.summary.replace("\n", " ")


def test_a_pymoo_algorithm_gives_what_it_gives_in_pymoo():
    theirs = minimize(get_problem("bnh"), NSGA2(pop_size=20), ("n_eval", 200), seed=1)
    for solver in NSGA2(pop_size=20), {"pymoo": "nsga-ii"}, "pymoo:NSGA2":
        run = one_run(solver, "pymoo:bnh", max_evals=200, pop_size=20)
        assert (as_set(run.f), run.n_evals) == (as_set(theirs.F), 200)
    cut_off = one_run(NSGA2(pop_size=20), "pymoo:bnh", max_evals=215)
    assert (cover(cut_off.f, theirs.F), cut_off.n_evals) == (1, 215)
    assert as_set(cut_off.f) - as_set(theirs.F)
    assert len(one_run(NSGA2(pop_size=20), "pymoo:bnh", max_evals=7).f)


def test_reference_directions_follow_each_problem():
    study = Study(["mw1", "mw4"], {"a": {"pymoo": "CTAEA"}}, max_evals=50)
    assert [job.algorithm.ref_dirs.shape for job in study._jobs.values()] == [(100, 2), (91, 3)]


def test_a_table_gives_pymoo_any_of_its_parameters():
    assert one_run({"pymoo": "NSGA2", "n_offsprings": 7, "pop_size": 8}, max_evals=22).n_evals == 22
    assert len(one_run({"pymoo": "RNSGA2", "ref_points": [[0.5, 0.5]], "pop_size": 10}).f)


def test_outside_solvers_take_a_named_problem():
    problem = strut_problem()
    for solver in NSGA2(pop_size=10), External(guess):
        run = one_run(solver, problem)
        designs = problem.schema.for_user(run.x)
        f, g = problem.evaluate(designs)
        np.testing.assert_allclose(problem.schema.flipped(f), run.f)
        assert (len(f) > 0, g.max() <= 0, run.n_evals, run.n_refused) == (True, True, 50, 0)


def test_a_solvers_bounds_are_in_the_units_that_it_evaluates():
    function = Counted(lambda design: {"a": design["width"], "b": -design["width"]})
    variables = {"width": cmboa.Real(1, 100, log=True), "wood": cmboa.Choice(["oak", "ash"])}
    run = one_run(
        External(guess), cmboa.Problem.named(function, variables, {"a": "min", "b": "min"})
    )
    assert 1 <= run.f[:, 0].min() < 3 < 50 < run.f[:, 0].max() <= 100
    assert {design["wood"] for design in function.calls} == {"oak", "ash"}


def test_a_solver_must_return_designs():
    for returned in None, Namespace(x=[0.5, 0.5]):
        with pytest.raises(ValueError, match="must return its designs, such as result.x"):
            one_run(External(lambda problem, max_evals, seed, returned=returned: returned))


def test_pymoo_survives_designs_that_have_no_values():
    problem = slope_problem(lambda x: ((x[0], np.nan if x[1] > 0.5 else 1 - x[0]), 0.2 - x[0]))
    run = one_run(NSGA2(pop_size=10), problem)
    assert run.n_failed > 0
    assert run.x[:, 1].max() <= 0.5


@pytest.mark.parametrize(
    ("solver", "budget", "cause"),
    [
        (External(guess), {"ngen": 5}, "needs its budget in evaluations"),
        (guess, {"max_evals": 9}, r"write External\(function\)"),
        (MOEAD(np.eye(2)), {"max_evals": 9}, "pymoo cannot run it on this problem"),
        ({"pymoo": "NSGA22"}, {"max_evals": 9}, "did you mean 'NSGA2'"),
        ({"pymoo": "GDE3", "varient": "x"}, {"max_evals": 9}, "did you mean 'variant'"),
        ({"pymoo": "NSGA2", "crossover": "SBX"}, {"max_evals": 9}, "takes an object of pymoo's"),
        ({"external": lambda x: x}, {"max_evals": 9}, r"must take \(problem, max_evals, seed\)"),
    ],
)
def test_a_solver_that_cannot_run_is_refused_at_once(solver, budget, cause):
    with pytest.raises(ValueError, match=f"'a': .*{cause}"):
        Study("constr", {"a": solver}, **budget)


@pytest.mark.xdist_group("dask")
def test_outside_solvers_run_anywhere_and_are_rerun_only_if_they_change(tmp_path, dask_client):
    def run(out, workers=1, share=1.0, eta=15, front="0.5 5"):
        (tmp_path / "1.txt").write_text(front)
        algorithms = {
            "function": External(partial(guess, share=share)),
            "local": External(lambda problem, max_evals, seed: [[0.5, 2]]),
            "pymoo": NSGA2(pop_size=10, crossover=SBX(eta=eta)),
            "files": Saved(tmp_path / "{seed}.txt"),
        }
        study = Study("constr", algorithms, runs=1, max_evals=40)
        return run_studies([study], tmp_path / out, workers, False)[0].rows()

    first = run("here")
    assert all(row["hypervolume"] > 0 for row in first)
    assert untimed(run("pool", 2)) == untimed(run("dask", dask_client)) == untimed(first)
    assert run("pool") == run("pool")
    assert len(list(tmp_path.glob("pool/runs/*"))) == 4
    assert [a == b for a, b in zip(first, run("here", eta=2))] == [True, True, False, True]
    assert [a == b for a, b in zip(first, run("here", front="1 1"))] == [True, True, True, False]
    with pytest.warns(UserWarning, match="1 stored run is not used"):
        assert run("here", share=0.5)[0]["evaluations"] == 20
