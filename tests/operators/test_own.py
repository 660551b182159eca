import itertools
import warnings

import numpy as np
import pytest
from deap import base, creator, gp, tools

import cmboa_deap as cmboa
from tests.helpers import Counted, assert_same, slope_problem

creator.create("Shortest", base.Fitness, weights=(-1.0,))
creator.create("Tour", list, fitness=creator.Shortest)
creator.create("Subset", set, fitness=creator.Shortest)
creator.create("Tree", gp.PrimitiveTree, fitness=creator.Shortest)
TOWNS = np.random.default_rng(3).random((8, 2))
LEGS = np.linalg.norm(TOWNS[:, None] - TOWNS, axis=2).tolist()


def length(tour):
    return (sum(LEGS[a][b] for a, b in itertools.pairwise(tour)),)


def lateness(tour):
    return [tour.index(7) - 2, tour.index(1) - tour.index(0)]


def tours(n=30):
    rng = np.random.default_rng(0)
    return [creator.Tour(rng.permutation(8).tolist()) for _ in range(n)]


def tour_toolbox(evaluate=length):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("constraints", lateness)
    toolbox.register("mate", tools.cxOrdered)
    toolbox.register("mutate", tools.mutInversion)
    return toolbox


def test_a_tour_stays_a_tour_and_is_the_shortest_that_is_allowed():
    toolbox = tour_toolbox(evaluate := Counted(length))
    cmboa.register_operators(toolbox, 0, 7, "own")
    (best,), _ = cmboa.ea_cmboa(tours(), toolbox, 80, seed=1)
    allowed = [t for t in itertools.permutations(range(8)) if max(lateness(t)) <= 0]
    assert best.fitness.values == pytest.approx(min(map(length, allowed)))
    assert {type(town) for town in best} == {int}
    assert all(sorted(tour) == list(range(8)) for tour in evaluate.calls)
    assert len(set(evaluate.calls)) == len(evaluate.calls)


def test_only_what_the_operators_made_is_evaluated_and_never_out_of_bounds():
    made, function = {(0.5, 0.5), (0.9, 0.1)}, Counted()

    def recorded(operator):
        def wrapper(*parents):
            children = operator(*parents)
            made.update(map(tuple, children))
            return children

        return wrapper

    toolbox = cmboa.make_toolbox(problem := slope_problem(function), "own")
    toolbox.register("mate", recorded(lambda a, b: tools.cxBlend(a, b, 1.5)))
    toolbox.register("mutate", recorded(lambda a: tools.mutGaussian(a, 0, 0.3, 0.5)))
    toolbox.register("population", lambda n: [[0.5, 0.5], [0.9, 0.1]])
    cmboa.minimize(problem, toolbox=toolbox, max_evals=200, pop_size=10, seed=1)
    inside = {x for x in made if 0 <= min(x) <= max(x) <= 1}
    assert len(function.calls) == 200
    assert set(function.calls) <= inside < made


def test_a_run_ends_when_its_operators_have_made_every_order():
    problem = cmboa.Problem(function := Counted(lambda x: x[:2]), [(0, 3)] * 4, 2, integrality=True)
    toolbox = cmboa.make_toolbox(problem, "own")
    toolbox.register("population", lambda n: [[0, 1, 2, 3]])
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.5)
    result = cmboa.minimize(problem, toolbox=toolbox, max_evals=100, pop_size=10, seed=1)
    assert sorted(function.calls) == list(itertools.permutations(range(4)))
    assert (result.status, "Your operators no longer" in result.message) == ("exhausted", True)


def test_given_designs_are_not_filled_up_with_random_ones():
    problem = cmboa.Problem(function := Counted(lambda x: x[:2]), [(0, 7)] * 8, 2, integrality=True)
    toolbox = cmboa.make_toolbox(problem, "own")
    toolbox.register("mutate", tools.mutInversion)
    cmboa.minimize(problem, toolbox=toolbox, x0=[range(8)], max_evals=60, pop_size=20, seed=1)
    assert [sorted(tour) for tour in function.calls] == [list(range(8))] * 60


def test_it_resumes_bit_for_bit_and_only_with_the_same_mate(tmp_path):
    toolbox = cmboa.make_toolbox(problem := slope_problem(), "own")
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    settings = {"toolbox": toolbox, "max_evals": 90, "pop_size": 10, "seed": 1}
    path = tmp_path / "run"
    cmboa.minimize(problem, checkpoint=path, callback=lambda r: r.n_evals > 30, **settings)
    resumed = cmboa.minimize(problem, checkpoint=path, **settings)
    assert_same(resumed, cmboa.minimize(problem, **settings))
    toolbox.register("mate", tools.cxOnePoint)
    with pytest.raises(ValueError, match="changes mate from cxBlend.* to cxOnePoint"):
        cmboa.minimize(problem, checkpoint=path, **settings)


@pytest.mark.parametrize("before", [True, False])
def test_another_preset_warns_once_that_the_users_operators_are_not_used(before):
    toolbox = tour_toolbox() if before else base.Toolbox()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cmboa.register_operators(toolbox, 0, 7, integrality=True)
        toolbox.register("evaluate", length)
        toolbox.register("constraints", lambda tour: [-1])
        toolbox.register("mate", tools.cxOrdered)
        for _ in range(2):
            cmboa.ea_cmboa(tours(6), toolbox, 1)
    (warning,) = caught
    assert f"your mate{' and mutate' * before} will not be used" in str(warning.message)


def test_the_mutation_of_another_preset_is_not_taken_for_the_users():
    toolbox = cmboa.make_toolbox(problem := slope_problem())
    cmboa.register_operators(toolbox, 0, 1, "own")
    with pytest.raises(ValueError, match="'own' breeds with your mate and mutate: register"):
        cmboa.minimize(problem, toolbox=toolbox)


@pytest.mark.parametrize("preset", ["plus", "own"])
@pytest.mark.parametrize(
    ("individuals", "found"),
    [
        ([creator.Subset({1, 2}), creator.Subset({0, 3})], "sets"),
        ([creator.Tree([gp.Terminal("x", True, object)])], "a Terminal, as trees"),
        ([creator.Tour([1, 2]), creator.Tour([1, 2, 3])], "from 2 to 3 members"),
    ],
)
@pytest.mark.filterwarnings("ignore:your mate")
def test_other_kinds_of_individual_are_refused_with_what_is_supported(individuals, found, preset):
    toolbox = tour_toolbox(evaluate := Counted(length))
    cmboa.register_operators(toolbox, 0, 7, preset)
    with pytest.raises(ValueError, match=f"lists or arrays of numbers, all of one length.*{found}"):
        cmboa.ea_cmboa(individuals, toolbox, 1)
    assert not evaluate.calls
