"""The paper's equations in plain loops, input for which they have one answer, and two checks."""

from collections import Counter

import numpy as np

from cmboa_deap.operators import Population
from tests.helpers import brute_ranks

# A sound operator strays this many standard deviations in under one check of a million.
MARGIN = 6


def random_front(rng, n, n_objectives):
    """Rows of which none dominates another, with no ties, and each objective in its own unit."""
    on_a_plane = rng.dirichlet(np.ones(n_objectives), n)
    units = 10 ** rng.uniform(-2, 2, n_objectives)
    return (on_a_plane - 0.5) * units


def mixed_population(rng, n_best, n_dominated=0, n_infeasible=0, n_objectives=2):
    """So many designs of each kind, shuffled. No two have the same value of anything."""
    best = random_front(rng, n_best, n_objectives)
    originals = best[rng.integers(n_best, size=n_dominated)]
    dominated = originals + rng.random(originals.shape)
    # The infeasible designs would dominate all the others, if their constraints were overlooked.
    tempting = rng.random((n_infeasible, n_objectives)) - 100
    f = np.vstack((best, dominated, tempting))
    g = -rng.random((len(f), 2))
    g[n_best + n_dominated :, 0] = rng.uniform(0.1, 1, n_infeasible)
    g[n_best + n_dominated :, 1] = rng.uniform(-1, 1, n_infeasible)
    x = rng.uniform(-1, 1, (len(f), 3))
    return Population(x, f, g)[rng.permutation(len(f))]


def rows_of(part, whole):
    """The row of `whole` that has each design of `part`."""
    designs = whole.x.tolist()
    return [designs.index(x) for x in part.x.tolist()]


def violation(g):
    """Equations (2) and (3), for one design."""
    return sum(max(value, 0) ** 2 for value in g)


def constrained_fronts(pop):
    """Each design's front, from 0. The infeasible come last, in the order of their violations."""
    inside = [row for row in range(len(pop)) if (pop.g[row] <= 0).all()]
    outside = [row for row in range(len(pop)) if row not in inside]
    front = dict(zip(inside, brute_ranks(pop.f[inside].tolist())))
    n_feasible_fronts = len(set(front.values()))
    levels = sorted({violation(pop.g[row]) for row in outside})
    for row in outside:
        front[row] = n_feasible_fronts + levels.index(violation(pop.g[row]))
    return [front[row] for row in range(len(pop))]


def crowding_distances(f, fronts):
    """Equation (12) within each front, for objectives with no ties."""
    fronts = np.array(fronts)
    distances = []
    for point, front in zip(f, fronts):
        distance = 0
        for own, values in zip(point, f[fronts == front].T):
            below = values[values < own]
            above = values[values > own]
            if len(below) and len(above):
                distance += (min(above) - max(below)) / (max(values) - min(values))
            else:
                distance = np.inf
        distances.append(distance)
    return np.array(distances)


def fitness(pop, gamma):
    """Equation (17). An end counts as twice the largest finite distance, or as 1 if none is."""
    fronts = constrained_fronts(pop)
    distances = crowding_distances(pop.f, fronts)
    finite = distances[np.isfinite(distances)]
    at_an_end = 2 * max(finite) if len(finite) else 1
    rank = np.array(fronts) + 1
    return (1 - gamma) / rank + gamma * np.minimum(distances, at_an_end)


def assert_frequencies(outcomes, probabilities):
    """Only the outcomes in the dict occur, each within `MARGIN` of its expected count."""
    counts = Counter(outcomes)
    n = counts.total()
    assert n > 0
    assert set(counts) <= set(probabilities)
    for outcome, p in probabilities.items():
        deviation = (n * p * (1 - p)) ** 0.5
        assert abs(counts[outcome] - n * p) <= MARGIN * deviation, outcome


def equally_likely(outcomes):
    outcomes = list(outcomes)
    return dict.fromkeys(outcomes, 1 / len(outcomes))


def assert_uniform(values, low, up):
    """The values lie in the interval, and each tenth of it has its share of them."""
    shares = (np.array(values) - low) / (up - low)
    tenths = np.floor(10 * shares).tolist()
    assert_frequencies(tenths, equally_likely(range(10)))
