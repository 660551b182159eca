"""Under `ea_cmboa`, individuals behave as they do in DEAP's own loops."""

import multiprocessing
import random
import threading
from functools import cached_property

import numpy as np
import pytest
from deap import base, creator, tools

import cmboa_deap as cmboa
from cmboa_deap import operators
from tests.helpers import Counted, as_set

creator.create("Habits", base.Fitness, weights=(-1.0, 1.0))
creator.create("Pupil", list, fitness=creator.Habits, validation=None)


def objectives(individual):
    return individual[0], individual[0] - individual[1]


def validating(individual):
    individual.validation = individual[0] + individual[1]
    return objectives(individual)


def toolbox_of(preset, evaluate=objectives, **slots):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("constraints", lambda individual: [0.3 - individual[0]])
    if preset == "own":
        toolbox.register("mate", tools.cxBlend, alpha=0.3)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=1)
    cmboa.register_operators(toolbox, 0, 1, preset)
    for slot, function in slots.items():
        toolbox.register(slot, function)
    return toolbox


def pupils(n=16, seed=0):
    return [creator.Pupil(x) for x in np.random.default_rng(seed).random((n, 2)).tolist()]


@pytest.mark.parametrize("preset", ["paper", "plus", "own", "nsga2", "thrifty"])
def test_what_evaluate_sets_is_on_the_front_in_the_statistics_and_in_the_hall(preset):
    stats = tools.Statistics(lambda individual: individual.validation == sum(individual))
    stats.register("all", all)
    hall = tools.ParetoFront()
    toolbox = toolbox_of(preset, validating)
    front, logbook = cmboa.ea_cmboa(pupils(), toolbox, 4, stats, hall, seed=1)
    assert len(front) > 3
    assert all(individual.validation == sum(individual) for individual in [*front, *hall])
    assert logbook.select("all") == [True] * 5
    assert front == cmboa.ea_cmboa(pupils(), toolbox_of(preset), 4, seed=1)[0]


def labelling(individual):
    individual.validation = (getattr(individual, "label", None), threading.Lock())
    individual.total = sum(individual)
    return objectives(individual)


@pytest.mark.slow
def test_attributes_pass_through_a_process_pool_and_one_that_cannot_stops_nothing():
    first = pupils()
    for individual in first:
        individual.label = lambda: "first"
    toolbox = toolbox_of("paper", labelling)
    with multiprocessing.Pool(2) as pool:
        toolbox.register("map", pool.map)
        front, _ = cmboa.ea_cmboa(first, toolbox, 0)
    assert all(each.total == sum(each) and each.label() == "first" for each in front)


def test_an_attribute_that_cannot_be_copied_is_shared():
    front, _ = cmboa.ea_cmboa(pupils(), toolbox_of("own", labelling), 2, seed=1)
    assert all(not individual.validation[1].locked() for individual in front)


def test_constraints_read_what_evaluate_has_set():
    toolbox = toolbox_of("paper", validating, constraints=lambda each: [0.6 - each.validation])
    front, _ = cmboa.ea_cmboa(pupils(), toolbox, 4, seed=1)
    assert min(map(sum, front)) >= 0.6


def watched(operator):
    return lambda *arguments: operator(*arguments)


@pytest.mark.parametrize("preset", ["paper", "plus", "own"])
@pytest.mark.parametrize(
    "repair",
    [
        operators.repair,
        watched(operators.repair),
        lambda child: np.clip(child, 0, 1).tolist(),
        operators.ArrayOperator(lambda run, children: operators.Population(children.x.clip(0, 1))),
    ],
)
def test_what_mutate_sets_outlasts_any_repair_and_reaches_evaluate(preset, repair):
    def mutate(child):
        child[0] += random.gauss(0, 0.3)
        child.validation = child[0]

    def evaluate(individual):
        seen.append((individual.validation, individual[0]))
        return objectives(individual)

    seen = []
    toolbox = toolbox_of(preset, evaluate, mutate=mutate, repair=repair)
    if preset == "own":
        toolbox.unregister("mate")
    cmboa.ea_cmboa(pupils(), toolbox, 3, seed=1)
    set_by_mutate, evaluated = np.transpose(seen[16:])
    assert set_by_mutate.max() > 1
    # `plus` draws one variable of a repeated design again.
    assert np.mean(set_by_mutate.clip(0, 1) == evaluated) > (0.8 if preset == "plus" else 0.999)


def test_children_of_own_inherit_copies_and_those_of_an_array_operator_nothing():
    def mate(first, second):
        tools.cxBlend(first, second, 0.3)
        first.ancestors += [len(first.ancestors)]

    first = pupils()
    for individual in first:
        individual.ancestors = []
    front, _ = cmboa.ea_cmboa(first, toolbox_of("own", mate=mate), 10, seed=1)
    assert all(each.ancestors == list(range(len(each.ancestors))) for each in front)
    assert max(len(each.ancestors) for each in front) > 1
    assert all(each.ancestors == [] for each in first)
    front, _ = cmboa.ea_cmboa(first, toolbox_of("plus"), 3, seed=1)
    assert all(hasattr(each, "ancestors") == (each in first) for each in front)


def test_parents_have_their_fitness_when_they_mate_and_lose_it_by_that():
    def mate(first, second):
        parents.extend(each.fitness.values == objectives(each) for each in (first, second))
        first.validation = second.validation = "mated"
        return tools.cxBlend(first, second, 0.3)

    def mutate(child):
        mutants.add((child.validation, child.fitness.valid))
        child[0] = random.random()

    def evaluate(individual):
        individual.validation = "evaluated"
        return objectives(individual)

    parents, mutants = [], set()
    cmboa.ea_cmboa(pupils(), toolbox_of("own", evaluate, mate=mate, mutate=mutate), 5, seed=1)
    assert set(parents) == {True}
    assert mutants == {("mated", False), ("evaluated", True)}


def test_deaps_history_has_the_parents_of_every_child():
    history, toolbox, first = tools.History(), toolbox_of("own"), pupils()
    toolbox.decorate("mate", history.decorator)
    toolbox.decorate("mutate", history.decorator)
    history.update(first)
    front, _ = cmboa.ea_cmboa(first, toolbox, 8, seed=1)
    assert [index for index, parents in history.genealogy_tree.items() if not parents] == [
        *range(1, 17)
    ]
    assert len(history.genealogy_tree) > 100
    for individual in front:
        assert history.genealogy_history[individual.history_index] == individual
        assert min(history.getGenealogy(individual)) <= 16


def test_an_evolution_strategy_passes_its_step_sizes_on():
    first = pupils()
    for individual in first:
        individual.strategy = [0.1, 0.1]
    toolbox = toolbox_of("own")
    toolbox.register("mate", tools.cxESBlend, alpha=0.1)
    toolbox.register("mutate", tools.mutESLogNormal, c=1, indpb=1)
    front, _ = cmboa.ea_cmboa(first, toolbox, 10, seed=1)
    assert len({tuple(individual.strategy) for individual in front}) > 3


@pytest.mark.parametrize("preset", ["paper", "plus", "own", "nsga2"])
def test_islands_pay_for_nobody_twice_and_keep_their_size(preset):
    toolbox = toolbox_of(preset, evaluate := Counted(validating))
    islands = [pupils(seed=seed) for seed in range(3)]
    random.seed(1)
    for epoch in range(3):
        for island in islands:
            before, n_before = as_set(island), len(evaluate.calls)
            front, logbook = cmboa.ea_cmboa(island, toolbox, 2, in_place=True)
            assert logbook.select("gen") == [0, 1, 2]
            assert logbook[0]["nevals"] == (0 if epoch else 16)
            assert len(evaluate.calls) - n_before == sum(logbook.select("nevals"))
            assert not (epoch and before & set(evaluate.calls[n_before:]))
            assert len(as_set(island)) == len(island) == 16
            assert as_set(front) <= as_set(island)
            for individual in island:
                assert individual.fitness.values == objectives(individual)
                assert individual.fitness.feasible == (individual[0] >= 0.3)
                assert individual.validation == sum(individual)
        tools.migRing(islands, 3, tools.selBest, replacement=tools.selWorst)


def test_in_place_evaluates_only_those_without_a_fitness_and_asks_for_missing_constraints():
    population = pupils()
    for individual in population[:10]:
        individual.fitness.values = objectives(individual)
    expected = list(map(tuple, population[10:]))
    toolbox = toolbox_of("paper", evaluate := Counted(objectives))
    front, _ = cmboa.ea_cmboa(population, toolbox, 0, in_place=True)
    assert evaluate.calls == expected
    assert front == cmboa.ea_cmboa(pupils(), toolbox, 0)[0]
    assert as_set(population) == as_set(pupils())
    with pytest.raises(TypeError, match="as a list"):
        cmboa.ea_cmboa(tuple(population), toolbox, in_place=True)


def test_in_place_keeps_the_last_whole_generation_after_an_error():
    population = pupils()
    toolbox = toolbox_of("paper", Counted(objectives, before=lambda n: 1 / (n - 60)))
    with pytest.raises(cmboa.EvaluationError):
        cmboa.ea_cmboa(population, toolbox, 10, in_place=True, seed=1)
    assert [individual.fitness.valid for individual in population] == [True] * 16
    assert as_set(population) != as_set(pupils())


def test_a_callback_gets_each_generations_result_and_can_stop_the_run():
    def callback(result):
        counts.append(result.n_evals)
        assert (result.archives[0].g <= 0).all()
        return len(counts) == 3

    counts = []
    _, logbook = cmboa.ea_cmboa(pupils(), toolbox_of("paper"), 10, callback=callback, seed=1)
    assert logbook.select("evals") == counts
    assert len(counts) == 3


MODEL = {"name": "shared"}


class WithTotal(list):
    def __init__(self, values):
        super().__init__(values)
        self.fitness = creator.Habits()
        self.total = sum(self)
        self.model = MODEL

    @cached_property
    def twice_the_first(self):
        return 2 * self[0]


def jitter(child):
    child[random.randrange(2)] = random.random()


@pytest.mark.parametrize("preset", ["paper", "own"])
def test_what_the_class_sets_by_itself_is_never_stale_and_never_copied(preset):
    def evaluate(individual):
        return individual[0], individual.twice_the_first - individual.total

    toolbox = toolbox_of(preset, evaluate, mutate=jitter)
    first = [WithTotal([0.5, 0.5]) for _ in range(10)]
    front, _ = cmboa.ea_cmboa(first, toolbox, 5, seed=1)
    assert all(each.fitness.values == pytest.approx(objectives(each)) for each in front)
    assert all(each.model is MODEL for each in front)


def test_a_child_of_numbers_has_no_attribute_of_an_equal_parent():
    def mutate(child):
        seen.add(child.validation)

    seen = set()
    cmboa.ea_cmboa(pupils(), toolbox_of("paper", validating, mutate=mutate), 5, seed=1)
    assert seen == {None}


def test_statistics_can_read_this_generations_hall_of_fame():
    hall, stats = tools.ParetoFront(), tools.Statistics()
    stats.register("famous", lambda individuals: len(hall))
    _, logbook = cmboa.ea_cmboa(pupils(), toolbox_of("paper"), 2, stats, hall, seed=1)
    assert logbook[0]["famous"] > 0
    assert logbook[-1]["famous"] == len(hall)


def test_in_place_keeps_those_that_the_budget_did_not_reach():
    population = pupils()
    cmboa.ea_cmboa(population, toolbox_of("paper"), max_evals=5, in_place=True)
    assert as_set(population) == as_set(pupils())
    assert sum(individual.fitness.valid for individual in population) == 5


def test_a_repair_that_is_called_by_hand_keeps_attributes_but_no_stale_one():
    child = WithTotal([0.5, 3.0])
    child.label = "mine"
    (repaired,) = toolbox_of("paper").repair(child)
    assert (repaired.label, repaired.total, repaired.model is MODEL) == ("mine", 1.5, True)


def test_evaluate_may_overwrite_what_the_class_has_worked_out():
    def evaluate(individual):
        individual.total = -individual.total
        return objectives(individual)

    first = list(map(WithTotal, pupils()))
    front, _ = cmboa.ea_cmboa(first, toolbox_of("own", evaluate), 5, seed=1)
    assert all(individual.total == -sum(individual) for individual in front)


def test_a_child_that_names_its_parents_does_not_copy_its_ancestry():
    def mate(first, second):
        children = tools.cxBlend(creator.Pupil(first), creator.Pupil(second), 0.3)
        for child in children:
            child.parents = (first, second)
        given.extend((first, second))
        return children

    given = []
    front, _ = cmboa.ea_cmboa(pupils(), toolbox_of("own", mate=mate), 5, seed=1)
    parents = {id(parent) for each in front for parent in getattr(each, "parents", ())}
    assert set() < parents <= set(map(id, given))
