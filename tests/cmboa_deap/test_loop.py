"""`loop.evolve` and `Search` take the same steps."""

import numpy as np
import pytest
from deap import tools

from cmboa_deap import Problem, make_toolbox, minimize, problems
from cmboa_deap.loop import evolve
from cmboa_deap.operators.population import front
from tests.helpers import PRESETS, Counted, as_set, slope, slope_problem, strut, strut_problem

PROBLEMS = {
    "plain": lambda: slope_problem(Counted()),
    "infeasible at first": lambda: slope_problem(Counted(lambda x: (x, abs(x - 0.5).sum() - 0.02))),
    "failing": lambda: slope_problem(Counted(lambda x: np.nan if x[1] > 0.7 else slope(x))),
    "precheck": lambda: slope_problem(Counted(), precheck=lambda x: [x[0] + x[1] - 0.9]),
    "equality": lambda: Problem(Counted(lambda x: (x, x[0] + x[1] - 1)), [(0, 1)] * 2, 2, n_eq=1),
    "soon exhausted": lambda: Problem(Counted(), [(0, 5)] * 2, 2, 1, integrality=True),
    "named": lambda: strut_problem(Counted(strut)),
    "noisy": lambda: slope_problem(Counted(), noisy=True),
}


def assert_same_run(make_problem, make, ngen=6):
    first, second = make_problem(), make_problem()
    evolve(first, make(first), ngen, pop_size=12, seed=3)
    minimize(second, toolbox=make(second), ngen=ngen, pop_size=12, seed=3)
    assert len(first.function.calls) > 12 or ngen < 6
    assert first.function.calls == second.function.calls


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("preset", PRESETS)
def test_the_loop_evaluates_the_designs_that_minimize_does(preset, name):
    assert_same_run(PROBLEMS[name], lambda problem: make_toolbox(problem, preset))


@pytest.mark.parametrize("name", ["plain", "precheck"])
def test_it_does_so_for_thrifty(name):
    assert_same_run(PROBLEMS[name], lambda problem: make_toolbox(problem, "thrifty"), ngen=2)


@pytest.mark.parametrize("preset", ["paper", "own"])
def test_it_does_so_with_deaps_operators(preset):
    def make(problem):
        toolbox = make_toolbox(problem, preset)
        toolbox.register("select", tools.selTournament, tournsize=3)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=0.5)
        return toolbox

    assert_same_run(PROBLEMS["plain"], make)


@pytest.mark.parametrize("preset", ["paper", "plus"])
def test_its_feasible_archive_is_the_front_of_minimize(preset):
    problem = problems.get("osy")
    feasible, _ = evolve(problem, make_toolbox(problem, preset), 30, seed=1)
    assert as_set(front(feasible).f) == as_set(minimize(problem, preset=preset, ngen=30, seed=1).f)
