import numpy as np
from deap import base, tools
from hypothesis import given
from hypothesis import strategies as st

from cmboa_deap.operators.individuals.species import Individual, Species
from cmboa_deap.operators.kernels.pareto import constrained_ranks, crowding, nondominated, ranks
from tests.helpers import brute_ranks, dominates
from tests.properties.strategies import objectives, populations, seeds


def deap_individuals(f):
    fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * f.shape[1]})
    individuals = [Individual([i]) for i in range(len(f))]
    for individual, values in zip(individuals, f.tolist()):
        individual.fitness = fitness(values)
    return individuals


def assert_strict_partial_order(beats):
    assert not beats.diagonal().any()
    assert not (beats & beats.T).any()
    assert beats[(beats.astype(int) @ beats) > 0].all()


@given(objectives(7))
def test_dominance_is_a_strict_partial_order(f):
    beats = np.array([[not nondominated(np.array([a, b]))[1] for b in f] for a in f])
    assert beats.tolist() == [[dominates(a, b) for b in f] for a in f]
    assert_strict_partial_order(beats)


@given(populations(7))
def test_constrained_dominance_is_a_strict_partial_order_with_feasible_first(pop):
    individuals = Species(fitness=(-1.0,) * pop.f.shape[1]).individuals(pop)
    beats = np.array([[a.fitness.dominates(b.fitness) for b in individuals] for a in individuals])
    assert_strict_partial_order(beats)
    assert beats[np.ix_(pop.feasible, ~pop.feasible)].all()
    fronts = tools.sortNondominated(individuals, len(individuals))
    rank = {id(ind): level for level, front in enumerate(fronts) for ind in front}
    expected = [rank[id(ind)] for ind in individuals]
    assert constrained_ranks(pop.f, pop.feasible, pop.violation).tolist() == expected


@given(objectives())
def test_ranks_agree_with_brute_force_and_deap(f):
    fronts = tools.sortNondominated(deap_individuals(f), len(f))
    by_deap = {ind[0]: level for level, front in enumerate(fronts) for ind in front}
    assert ranks(f).tolist() == brute_ranks(f) == [by_deap[i] for i in range(len(f))]


@given(objectives())
def test_crowding_is_never_nan_and_is_infinite_at_the_ends(f):
    distance = crowding(f)
    assert (distance >= 0).all()
    for column in f.T:
        if column.min() < column.max():
            assert distance[column == column.min()].max() == np.inf
            assert distance[column == column.max()].max() == np.inf


@given(objectives(), seeds)
def test_crowding_ignores_the_order_of_distinct_points(f, seed):
    f = np.unique(f, axis=0)
    order = np.random.default_rng(seed).permutation(len(f))
    np.testing.assert_array_equal(crowding(f[order]), crowding(f)[order])


@given(objectives(), st.sampled_from([1e-9, 0.3, 7.0, 1e12]))
def test_crowding_ignores_units_and_flat_objectives(f, factor):
    rescaled = np.column_stack((f[:, 0] * factor, f[:, 1:], np.full(len(f), 5.0)))
    np.testing.assert_allclose(crowding(rescaled), crowding(f))


@given(st.integers(1, 15), st.integers(1, 4), seeds)
def test_crowding_is_deaps_times_the_number_of_objectives(n, m, seed):
    f = np.random.default_rng(seed).random((n, m))  # DEAP breaks ties by the order of the rows
    individuals = deap_individuals(f)
    tools.emo.assignCrowdingDist(individuals)
    np.testing.assert_allclose(crowding(f), [m * ind.fitness.crowding_dist for ind in individuals])


@given(objectives(20))
def test_crowding_by_front_is_that_of_each_front_alone(f):
    rank = ranks(f)
    for level in set(rank):
        np.testing.assert_allclose(crowding(f, rank)[rank == level], crowding(f[rank == level]))
