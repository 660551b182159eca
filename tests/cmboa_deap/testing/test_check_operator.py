"""`check_operator` passes sound operators, and names the rule that a faulty one breaks."""

import random
import re
from functools import partial

import numpy as np
import pytest
from deap import tools
from hypothesis import Phase, find, given, settings

import cmboa_deap as cmboa
from cmboa_deap import operators
from cmboa_deap.operators import ArrayOperator, Population
from cmboa_deap.presets import PRESETS
from cmboa_deap.testing import check_operator, checking, populations
from cmboa_deap.testing.contracts import BY_DESIGN, CONTRACTS
from tests.helpers import ROOT, dominates, python

SLOT_OF = {
    operators.sample_uniform: "population",
    operators.migrate_original: "migrate_disturb",
    operators.mutate_bbo: "mutate",
}
for preset in PRESETS.values():
    for slot, entry in [*preset.slots.items(), *(preset.if_noisy or {}).items()]:
        SLOT_OF[entry[0] if isinstance(entry, tuple) else entry] = slot


@pytest.fixture
def no_shrinking(monkeypatch):
    monkeypatch.setattr(checking, "SHRINKING_SECONDS", 0)


@pytest.fixture
def fewer_cases(monkeypatch):
    """The manual's example and the faulty operators below get the full number."""
    monkeypatch.setattr(checking, "N_CASES", 25)
    monkeypatch.setattr(checking, "N_OVERFLOWS", 5)


def test_every_operator_of_ours_has_a_slot_here():
    exported = [getattr(operators, name) for name in operators.__all__]
    assert {each for each in exported if isinstance(each, ArrayOperator)} == set(SLOT_OF)


@pytest.mark.parametrize("operator", [each for each in SLOT_OF if each not in BY_DESIGN], ids=repr)
@pytest.mark.usefixtures("fewer_cases")
def test_our_operators_keep_their_contracts(operator):
    assert check_operator(operator, SLOT_OF[operator]) is None


@pytest.mark.parametrize("operator", BY_DESIGN, ids=repr)
@pytest.mark.usefixtures("fewer_cases")
def test_an_operator_that_is_excused_keeps_the_other_rules_and_says_why(operator):
    with pytest.warns(cmboa.CmboaWarning, match=BY_DESIGN[operator][1]):
        check_operator(operator, SLOT_OF[operator])


def test_the_reference_lists_every_rule_and_every_excuse():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for rule in {rule for contract in CONTRACTS.values() for rule in contract}:
        assert re.search(rf"^\| `{rule.name}` \|.*{re.escape(rule.sentence)}", reference, re.M)
    for operator, (_, reason) in BY_DESIGN.items():
        assert re.search(rf"^\|.*`{operator.__name__}`.*{re.escape(reason)}", reference, re.M)


def towards(pool, pull=0.5):
    targets = [list(random.choice(pool)) for _ in pool]
    return [[a + pull * (b - a) for a, b in zip(*pair)] for pair in zip(pool, targets)]


def best_and_rest(offspring, feasible, infeasible):
    everyone = feasible + infeasible + offspring
    inside = [each for each in everyone if each.fitness.feasible]
    best = [a for a in inside if not any(dominates(*values_of(b, a)) for b in inside)]
    return best, [each for each in everyone if not each.fitness.feasible]


def values_of(*individuals):
    return [individual.fitness.values for individual in individuals]


def keep_thirty(offspring, feasible, infeasible):
    best, rest = best_and_rest(offspring, feasible, infeasible)
    return tools.selNSGA2(best, 30), rest[:5]


@pytest.mark.parametrize(
    ("operator", "slot"),
    [
        (partial(towards, pull=2), "migrate_disturb"),
        (partial(tools.selTournament, tournsize=3), "select"),
        (tools.selNSGA2, "select"),
        (tools.cxTwoPoint, "mate"),
        (partial(tools.mutPolynomialBounded, eta=20, low=0, up=1, indpb=0.5), "mutate"),
        (lambda child: [min(max(value, 0), 1) for value in child], "repair"),
        (keep_thirty, "update_archives"),
        (partial(operators.update_archives, n_feasible=3), "update_archives"),
    ],
)
@pytest.mark.usefixtures("fewer_cases")
def test_sound_operators_of_a_user_pass(operator, slot):
    assert check_operator(operator, slot) is None


@ArrayOperator
def unseeded(run, pool):
    return Population(pool.x + np.random.default_rng().random(pool.x.shape))


@ArrayOperator
def from_the_global_generator(run, pool):
    return Population(pool.x + random.random())


@ArrayOperator
def in_place(run, pool):
    pool.x[0] += 1
    return Population(pool.x)


def cooling():
    steps = []

    def mutate(child):
        steps.append(1)
        child[0] += 1 / len(steps)

    return mutate


GENERATOR = np.random.default_rng(0)


def with_its_own_generator(child):
    child[0] = GENERATOR.random()


@ArrayOperator
def with_a_list_in_memory(run, children):
    run.memory.setdefault("sizes", []).append(len(children))
    return children


def two_others(pool):
    return [random.sample(pool, 2)[0] for _ in pool]


@ArrayOperator
def by_the_spread(run, pool):
    spread = pool.x.std(axis=0).sum() if len(pool) > 1 else 1
    return Population(pool.x / np.float64(spread))


@ArrayOperator
def by_the_width(run, children):
    return Population((children.x - run.low) / (run.up - run.low))


@ArrayOperator
def reflect_once(run, children):
    x = np.where(children.x < run.low, 2 * run.low - children.x, children.x)
    return Population(np.where(x > run.up, 2 * run.up - x, x))


@ArrayOperator
def pull_inwards(run, children):
    return Population((np.clip(children.x, run.low, run.up) + run.low) / 2)


@ArrayOperator
def select_means(run, feasible, k):
    pool = feasible[run.indices(len(feasible), k)]
    return Population(np.tile(feasible.x.mean(axis=0), (k, 1)), pool.f, pool.g)


@ArrayOperator
def with_a_penalty(run, offspring, feasible, infeasible):
    best, rest = operators.update_archives.function(run, offspring, feasible, infeasible)
    return best, Population(rest.x, rest.f + 1, rest.g)


def forgetful(offspring, feasible, infeasible):
    return best_and_rest(offspring, [], [])


def first_of_many(offspring, feasible, infeasible):
    best, rest = best_and_rest(offspring, feasible, infeasible)
    return best[:120], rest


@pytest.mark.usefixtures("no_shrinking")
@pytest.mark.parametrize(
    ("operator", "slot", "rule"),
    [
        (unseeded, "migrate_disturb", "seed"),
        (from_the_global_generator, "de_mutate", "seed"),
        (in_place, "migrate_disturb", "input"),
        (cooling(), "mutate", "state"),
        (with_its_own_generator, "mutate", "state"),
        (with_a_list_in_memory, "mutate", "memory"),
        (two_others, "migrate_disturb", "children"),
        (by_the_spread, "de_mutate", "children"),
        (by_the_width, "mutate", "children"),
        (lambda pool: [member[:-1] for member in pool], "migrate_disturb", "children"),
        (ArrayOperator(lambda run, pool: Population(pool.x[:, :1])), "de_mutate", "children"),
        (ArrayOperator(lambda run, pool: pool.x), "migrate_disturb", "children"),
        (lambda pool: [], "migrate_disturb", "children"),
        (lambda n: [[2.0, 2.0]] * n, "population", "bounds"),
        (reflect_once, "repair", "bounds"),
        (pull_inwards, "repair", "second_repair"),
        (lambda feasible, k: feasible[:k], "select", "members"),
        (select_means, "select", "members"),
        (with_a_penalty, "update_archives", "invention"),
        (forgetful, "update_archives", "room"),
        (lambda *populations: ([], []), "update_archives", "room"),
        (first_of_many, "update_archives", "extremes"),
    ],
)
def test_a_fault_is_named_by_its_rule(operator, slot, rule):
    with pytest.raises(AssertionError, match=f"breaks the rule '{rule}' of the slot {slot}"):
        check_operator(operator, slot)


def test_the_smallest_input_is_shown_with_the_operators_own_error():
    def three_at_most(pool):
        if len(pool) > 3:
            raise IndexError("too many")
        return pool

    with pytest.raises(AssertionError, match="It raised IndexError: too many") as caught:
        check_operator(three_at_most, "migrate_disturb")
    assert f"pool = Population(x={[[0.0, 0.0]] * 4}" in str(caught.value)
    assert isinstance(caught.value.__cause__, IndexError)


@pytest.mark.usefixtures("no_shrinking")
def test_a_problem_gives_the_bounds_and_a_rule_can_be_skipped():
    def clip(child):
        calls.append(1)
        return np.clip(child, -5, 5).tolist()

    calls = []
    with pytest.raises(AssertionError, match="give them as problem="):
        check_operator(clip, "repair")
    check_operator(clip, "repair", problem=cmboa.Problem(None, [(-5, 5)] * 7, 1))
    check_operator(clip, "repair", skip=["bounds"])
    assert calls == []  # Only copies were called.


@pytest.mark.usefixtures("no_shrinking")
def test_what_a_toolbox_holds_is_checked_on_arrays():
    toolbox = cmboa.make_toolbox(cmboa.problems.get("tnk"))
    toolbox.register("migrate_disturb", in_place)
    with pytest.raises(AssertionError, match="in_place breaks the rule 'input'"):
        check_operator(toolbox.migrate_disturb, "migrate_disturb")


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        ((towards, "migrate"), {}, "migrate_disturb"),
        (("select", towards), {}, "must be callable"),
        ((towards, "mutate"), {"skip": ["sead"]}, "seed"),
        ((partial(operators.de_mutate, scael=1), "de_mutate"), {}, "did you mean 'scale'"),
        ((lambda run, pool: pool, "de_mutate"), {}, "@ArrayOperator"),
        ((tools.cxOrdered, "mate"), {}, "needs permutations"),
    ],
)
def test_a_wrong_call_is_refused(arguments, keywords, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        check_operator(*arguments, **keywords)


@given(populations(min_size=2, n_var=3, feasible=False))
def test_populations_are_as_asked_and_equal_designs_have_equal_values(population):
    assert population.x.shape[1] == 3
    assert len(population) >= 2
    assert (population.g > 0).any(axis=1).all()
    rows = np.hstack((population.x, population.f, population.g))
    assert len(np.unique(rows, axis=0)) == len(np.unique(population.x, axis=0))


def test_populations_mix_feasible_and_infeasible_members():
    first_found = settings(phases=[Phase.generate])
    mixed = find(populations(), lambda each: len(set(each.feasible)) == 2, settings=first_found)
    assert {True, False} == set((mixed.g <= 0).all(axis=1))


def test_without_hypothesis_the_extra_is_named():
    script = "import sys; sys.modules['hypothesis'] = None; import cmboa_deap.testing"
    _, errors = python("-c", script).communicate()
    assert 'needs the extra "testing": pip install hypothesis' in errors
