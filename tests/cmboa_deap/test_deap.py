"""Composition, as a DEAP user does it."""

import array
import copy
import functools
import multiprocessing
import pickle
import random

import numpy as np
import pytest
from deap import base, creator, tools

import cmboa_deap as cmboa
from cmboa_deap import operators
from cmboa_deap.presets import SLOTS
from tests.helpers import SMALL, as_set, assert_same, slope_problem

creator.create("Mixed", base.Fitness, weights=(-1.0, 2.0))
creator.create("ListKind", list, fitness=creator.Mixed)
creator.create("ArrayKind", array.array, typecode="d", fitness=creator.Mixed)
creator.create("SingleKind", array.array, typecode="f", fitness=creator.Mixed)
creator.create("NumpyKind", np.ndarray, fitness=creator.Mixed)
KINDS = [creator.ListKind, creator.ArrayKind, creator.SingleKind, creator.NumpyKind]
both_presets = pytest.mark.parametrize("preset", ["paper", "plus"])
# Nothing random is feasible at first, so that every slot is reached.
CORNER = cmboa.Problem(lambda x: ((x[0], 1 - x[0]), x[1:].sum() - 0.4), [(0, 1)] * 5, 2, 1)


def objectives(individual):
    assert type(individual).__name__.endswith("Kind")
    return individual[0], individual[0] - individual[1]  # minimised, maximised


def constraints(individual):
    return [0.3 - individual[0]]


def deap_toolbox(kind=creator.ListKind, preset="paper"):
    toolbox = base.Toolbox()
    toolbox.register(
        "individual", tools.initRepeat, kind, functools.partial(random.uniform, 0, 0.8), 2
    )
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", objectives)
    toolbox.register("constraints", constraints)
    cmboa.register_operators(toolbox, low=0, up=0.8, preset=preset)
    return toolbox


def evolve(toolbox, **options):
    random.seed(1)
    return cmboa.ea_cmboa(toolbox.population(n=30), toolbox, ngen=25, **options)


@both_presets
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_front_is_made_of_the_users_own_individuals(kind, preset):
    front, logbook = evolve(deap_toolbox(kind, preset))
    assert len(front) > 10
    assert logbook.select("gen") == list(range(26))
    for individual in front:
        assert type(individual) is kind
        assert isinstance(individual.fitness, creator.Mixed)
        assert individual.fitness.values == pytest.approx(objectives(individual))
        assert 0.3 <= individual[0] <= 0.8
    assert np.median([individual[1] for individual in front]) < 0.02
    assert as_set(evolve(deap_toolbox(kind, preset))[0]) == as_set(front)


@both_presets
def test_statistics_and_halls_of_fame(preset, capsys):
    stats = tools.MultiStatistics(
        fit=tools.Statistics(lambda i: i.fitness.values), size=tools.Statistics(len)
    )
    stats.register("min", np.min, axis=0)
    for hall in (tools.HallOfFame(5), tools.ParetoFront()):
        front, logbook = evolve(
            deap_toolbox(preset=preset), stats=stats, halloffame=hall, verbose=True
        )
        assert min(individual[0] for individual in hall) == front[0][0] >= 0.3
        assert logbook.chapters["fit"][-1]["min"][0] == front[0][0]
    assert "size" in capsys.readouterr().out
    _, logbook = evolve(deap_toolbox(preset=preset), stats=stats["size"])
    assert logbook.select("min") == [2] * 26


@pytest.mark.filterwarnings("ignore:A class named")
def test_an_infeasible_individual_never_beats_a_feasible_one_even_as_a_copy(monkeypatch):
    for name in ("Mixed", "ListKind"):  # unpickling makes DEAP create its classes anew
        monkeypatch.setattr(creator, name, getattr(creator, name))
    made = [creator.ListKind([i]) for i in range(4)]
    for individual, f, g in zip(made, [(9, 0), (0, 9), (0, 9), (np.nan, 0)], [0, 1e-200, 2, 0]):
        operators.set_fitness(individual, f, [g])
    for individuals in (made, copy.deepcopy(made), pickle.loads(pickle.dumps(made))):
        hall, pareto = tools.HallOfFame(4), tools.ParetoFront()
        hall.update(individuals[::-1])
        pareto.update(individuals[::-1])
        assert (list(hall), list(pareto)) == ([[0], [1], [2], [3]], [[0]])


@pytest.mark.parametrize("method", ["spawn", multiprocessing.get_start_method()])
@pytest.mark.slow
def test_a_process_pool_as_map(method):
    toolbox = deap_toolbox()
    with multiprocessing.get_context(method).Pool(2) as pool:
        calls = []
        toolbox.register("map", lambda *arguments: calls.append(1) or pool.map(*arguments))
        assert evolve(toolbox)[0] == evolve(deap_toolbox())[0]
    assert len(calls) == 26


@both_presets
@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("slot", [*SLOTS, "evaluate"])
@pytest.mark.slow
def test_a_decorator_sees_individuals_and_changes_nothing_by_watching(preset, slot, wraps):
    seen = []

    def watch(function):
        def wrapper(*arguments, **keywords):
            seen.append(type(arguments[0]) if arguments else list)
            return function(*arguments, **keywords)

        return functools.wraps(function)(wrapper) if wraps else wrapper

    plain, watched = (cmboa.make_toolbox(CORNER, preset) for _ in range(2))
    if not hasattr(plain, slot):
        for toolbox in (plain, watched):
            toolbox.register(slot, operators.mutate_bbo)
    watched.decorate(slot, watch)
    first, second = (
        cmboa.minimize(CORNER, toolbox=t, ngen=25, pop_size=30, seed=1) for t in (plain, watched)
    )
    assert first.success
    assert_same(first, second)
    assert seen
    assert all(issubclass(kind, list) for kind in seen)


def halve(individuals):
    for individual in individuals:
        individual[1:] = [value / 2 for value in individual[1:]]
    return individuals


def keep_best(offspring, feasible, infeasible):
    best = sorted(offspring + feasible + infeasible, key=lambda i: i.fitness, reverse=True)
    return [i for i in best if i.fitness.feasible][:9], [i for i in best if not i.fitness.feasible][
        :9
    ]


@both_presets
@pytest.mark.parametrize(
    ("slot", "function"),
    [
        ("population", lambda n: [[random.random() for _ in range(5)] for _ in range(n)]),
        ("select", lambda individuals, k: random.choices(individuals, k=k)),
        ("select", functools.partial(tools.selTournament, tournsize=3)),
        ("select", tools.selNSGA2),
        ("select", tools.selTournamentDCD),
        ("migrate_disturb", halve),
        ("de_mutate", halve),
        ("recombine_nearest_feasible", lambda infeasible, pool: halve(infeasible)),
        ("mutate", functools.partial(tools.mutPolynomialBounded, eta=20, low=0, up=1, indpb=0.5)),
        ("mutate", functools.partial(tools.mutGaussian, mu=0, sigma=0.1, indpb=0.5)),
        ("repair", lambda individual: [abs(value) % 1 for value in individual]),
        ("update_archives", keep_best),
    ],
)
@pytest.mark.slow
def test_deaps_and_plain_functions_take_effect_repeatably(preset, slot, function):
    toolbox = cmboa.make_toolbox(CORNER, preset)
    run = functools.partial(cmboa.minimize, CORNER, toolbox=toolbox, ngen=20, pop_size=30, seed=1)
    stock = run()
    toolbox.register(slot, function)
    before = random.getstate()
    first = run()
    assert random.getstate() == before
    random.random()
    assert_same(first, run())
    assert as_set(first.x) != as_set(stock.x)
    np.testing.assert_array_equal(first.f, CORNER.evaluate(first.x)[0])


@both_presets
@pytest.mark.parametrize("kind", KINDS)
def test_the_four_operators_in_a_hand_written_loop(kind, preset):
    random.seed(1)
    toolbox = deap_toolbox(kind, preset)
    offspring, feasible, infeasible = toolbox.population(n=30), [], []
    for _ in range(12):
        for individual in offspring:
            assert not individual.fitness.valid
            individual.fitness.values = toolbox.evaluate(individual)
        given = offspring + feasible + infeasible
        feasible, infeasible = toolbox.update_archives(offspring, feasible, infeasible)
        assert {id(i) for i in feasible + infeasible} <= set(map(id, given))
        pool = toolbox.select(feasible, 30)
        before = [list(individual) for individual in pool + infeasible]
        offspring = toolbox.migrate_disturb(pool) + toolbox.recombine_nearest_feasible(
            infeasible, pool
        )
        offspring = [
            toolbox.repair(child)[0] for child in offspring + toolbox.de_mutate(infeasible)
        ]
        assert [list(individual) for individual in pool + infeasible] == before
    assert all(type(individual) is kind and individual[0] >= 0.3 for individual in feasible)
    assert np.median([individual[1] for individual in feasible]) < 0.02


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"omgea": 1}, "did you mean 'omega'"),
        ({"omega": "big"}, "omega must be"),
        ({"donor": 1}, "donor"),
    ],
)
def test_a_wrong_parameter_is_refused_before_any_evaluation(parameters, cause):
    problem = slope_problem(lambda x: pytest.fail("evaluated"))
    toolbox = cmboa.make_toolbox(problem, "paper")
    toolbox.register("migrate_disturb", operators.migrate_disturb, **parameters)
    with pytest.raises((TypeError, ValueError), match=cause):
        cmboa.minimize(problem, toolbox=toolbox)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(None, "must return a list"), ([[1, 2, 3]], "2 variables"), ([[np.nan, 0]], "NaN")],
)
def test_a_wrong_answer_from_an_operator_is_named(answer, cause):
    toolbox = cmboa.make_toolbox(slope_problem(), "paper")
    toolbox.register("migrate_disturb", lambda pool: answer)
    with pytest.raises(ValueError, match=cause):
        cmboa.minimize(slope_problem(), toolbox=toolbox, **SMALL)


@both_presets
def test_a_toolbox_can_be_pickled_and_used_for_another_problem(preset):
    toolbox = pickle.loads(pickle.dumps(cmboa.make_toolbox(cmboa.problems.get("osy"), preset)))
    runs = ({"toolbox": toolbox}, {"preset": preset})
    assert_same(*(cmboa.minimize(slope_problem(), ngen=3, **SMALL, **how) for how in runs))


def test_ea_cmboa_skips_errors_and_says_when_it_was_interrupted():
    def flaky(individual):
        calls.append(1)
        if len(calls) == 100:
            raise KeyboardInterrupt
        return [0 / (len(calls) - 1)]

    toolbox, calls = deap_toolbox(), []
    toolbox.register("constraints", flaky)
    with pytest.warns(UserWarning, match="interrupted"):
        assert evolve(toolbox, on_error="skip")[0]


def test_a_re_evaluated_clone_does_not_keep_its_parents_constraints():
    toolbox, parent = deap_toolbox(), creator.ListKind([0.5, 0.0])
    operators.set_fitness(parent, objectives(parent), constraints(parent))
    child = toolbox.clone(parent)
    child[0] = 0.0
    del child.fitness.values
    child.fitness.values = objectives(child)
    assert toolbox.update_archives([parent, child], [], []) == ([parent], [child])


def test_true_for_feasible_is_refused_and_not_inverted():
    toolbox = deap_toolbox()
    toolbox.register("constraints", lambda individual: individual[0] > 0.3)
    with pytest.raises(ValueError, match="True or False"):
        evolve(toolbox)


def test_binary_individuals_need_integrality_and_stay_integers():
    toolbox, bits = deap_toolbox(), [creator.ListKind([0, 1]) for _ in range(4)]
    cmboa.register_operators(toolbox, 0, 1)
    with pytest.raises(ValueError, match="integrality=True"):
        cmboa.ea_cmboa(bits, toolbox)
    cmboa.register_operators(toolbox, 0, 1, integrality=True)
    assert repr(cmboa.ea_cmboa(bits, toolbox)[0]) == "[[1, 0]]"
