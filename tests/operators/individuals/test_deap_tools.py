"""Every selection, crossover and mutation of `deap.tools`, under every preset that has its slot."""

import inspect
import random
from collections import Counter

import numpy as np
import pytest
from deap import base, creator, tools

import cmboa_deap as cmboa
from cmboa_deap.experiments import Study
from cmboa_deap.operators import Run
from cmboa_deap.operators.slots import call_slot
from cmboa_deap.presets import PRESETS
from tests.helpers import Counted, population, slope_problem

SLOTS = {"sel": "select", "cx": "mate", "mut": "mutate"}
# The third variable is fixed, and the fourth is whole.
LOW, UP = [0.0, -1.0, 2.0, 0.0], [1.0, 1.0, 2.0, 3.0]
PARAMETERS = {"low": LOW, "up": UP, "indpb": 0.5, "eta": 15, "alpha": 0.5, "mu": 0, "sigma": 0.2}
PARAMETERS |= {"tournsize": 3, "epsilon": 0.1, "ref_points": tools.uniform_reference_points(2, 4)}
PARAMETERS |= {"c": 1, "fitness_size": 2, "parsimony_size": 1.4, "fitness_first": True}
REFUSED = {
    **dict.fromkeys(["cxESBlend", "cxESTwoPoint", "cxESTwoPoints", "mutESLogNormal"], "strategy"),
    **dict.fromkeys(["cxOrdered", "cxPartialyMatched", "cxUniformPartialyMatched"], "an order of"),
    "cxMessyOnePoint": "changes the length",
}
CASES = [
    (name, slot, preset)
    for name in dir(tools)
    for prefix, slot in SLOTS.items()
    if name.startswith(prefix) and callable(getattr(tools, name))
    for preset in (["own"] if slot == "mate" else PRESETS)
]


def register(toolbox, slot, name):
    operator = getattr(tools, name)
    given = {k: v for k, v in PARAMETERS.items() if k in inspect.signature(operator).parameters}
    operator, given = (operator(**given), {}) if inspect.isclass(operator) else (operator, given)
    toolbox.register(slot, operator, **given)


@pytest.mark.filterwarnings("ignore:tools.cxTwoPoints")
@pytest.mark.parametrize(("name", "slot", "preset"), CASES)
@pytest.mark.slow
def test_it_works_in_its_slot_or_is_refused_before_any_evaluation(name, slot, preset):
    function = Counted(lambda x: ((x[0] - 1, x[1] ** 2 - x[0] + x[3]), (0.2 - x[0],)))
    problem = cmboa.Problem(function, list(zip(LOW, UP)), 2, 1, integrality=[0, 0, 0, 1])
    toolbox = cmboa.make_toolbox(problem, preset)
    if preset == "own":
        register(toolbox, "mate", "cxBlend")
        register(toolbox, "mutate", "mutPolynomialBounded")
    register(toolbox, slot, name)
    settings = {"toolbox": toolbox, "max_evals": 14 if preset == "thrifty" else 40, "seed": 1}
    if name in REFUSED:
        with pytest.raises(ValueError, match=f"{name} cannot be used as {slot}.*{REFUSED[name]}"):
            cmboa.minimize(problem, pop_size=10, **settings)
        assert not function.calls
    else:
        assert cmboa.minimize(problem, pop_size=10, **settings).success
        x = np.array(function.calls)
        assert len(x) == settings["max_evals"]
        assert ((x >= LOW) & (x <= UP)).all()
        assert (x[:, 3] % 1 == 0).all()


@pytest.mark.parametrize(
    ("slot", "operator", "reason"),
    [
        ("migrate_disturb", tools.cxOnePoint, "register it as mate, with the preset 'own'"),
        ("update_archives", tools.selNSGA2, "register it as select"),
        ("select", tools.selTournament, "missing 1 required positional argument: 'tournsize'"),
    ],
)
def test_the_wrong_slot_or_a_missing_parameter_is_refused_at_once(slot, operator, reason):
    function = Counted()
    toolbox = cmboa.make_toolbox(problem := slope_problem(function))
    toolbox.register(slot, operator)
    with pytest.raises(ValueError, match=reason):
        cmboa.minimize(problem, toolbox=toolbox, max_evals=50)
    assert not function.calls


@pytest.mark.parametrize("name", sorted({name for name, slot, _ in CASES if slot == "select"}))
@pytest.mark.parametrize("f", [[(1, 1)], [(0, 0)] * 3, [(-2, 0), (1e30, 1e30)]])
def test_a_selection_fills_the_pool_from_a_tiny_archive(name, f):
    toolbox, run = base.Toolbox(), Run([0], [9], seed=0)
    run.encoding = cmboa.make_toolbox(slope_problem()).new_run().encoding
    register(toolbox, "select", name)
    assert len(call_slot(toolbox, "select", run, population(range(len(f)), f), 10)) == 10


@pytest.mark.parametrize("wheel", [tools.selRoulette, tools.selStochasticUniversalSampling])
def test_a_wheel_favours_the_smallest_of_a_minimised_objective(wheel):
    toolbox, archive = base.Toolbox(), population(range(3), [-4, 1, 6])
    toolbox.register("select", wheel)
    counts = Counter(call_slot(toolbox, "select", Run([0], [2], seed=0), archive, 900).x[:, 0])
    assert [counts[0], counts[1]] == pytest.approx([600, 300], abs=50)


def test_a_study_gives_mutuniformint_whole_bounds(tmp_path, no_figures, monkeypatch):
    bounds, randint = set(), random.randint
    monkeypatch.setattr(random, "randint", lambda *ends: bounds.add(repr(ends)) or randint(*ends))
    problem = cmboa.Problem(lambda x: (x[0], -x[1]), [(0, 90)] * 2, 2, integrality=True)
    table = {"mutate": {"operator": "deap.tools:mutUniformInt", "indpb": 0.5}}
    study = Study([problem], {"whole": table}, runs=1, max_evals=30, pop_size=10)
    assert not study.run(tmp_path, workers=1).errors
    assert bounds == {"(0, 90)"}


def test_a_study_refuses_an_operator_when_it_is_made():
    with pytest.raises(ValueError, match=r"algorithm 'own'.*cxOrdered cannot be used"):
        Study(["osy"], {"own": {"mate": "deap.tools:cxOrdered"}})


def test_deaps_constrained_fitness_goes_into_a_pareto_front():
    creator.create("Constrained", base.ConstrainedFitness, weights=(-1.0, -1.0))
    creator.create("WithConstraints", list, fitness=creator.Constrained)
    toolbox, hall = base.Toolbox(), tools.ParetoFront()
    toolbox.register("evaluate", lambda ind: (ind[0], 1 - ind[0] + ind[1]))
    toolbox.register("constraints", lambda ind: [0.2 - ind[0]])
    cmboa.register_operators(toolbox, 0, 1)
    start = [creator.WithConstraints(x) for x in np.random.default_rng(0).random((10, 2))]
    front, _ = cmboa.ea_cmboa(start, toolbox, 3, halloffame=hall, seed=1)
    assert isinstance(hall[0].fitness, base.ConstrainedFitness)
    assert min(ind.fitness.values for ind in hall) == min(ind.fitness.values for ind in front)
