"""This module teaches a run the readings that did not come through one of its own generations.

Operators cannot unlearn. So when a reading that they have seen is withdrawn or changed, the search
makes a new `Run`, and offers it every reading that stands.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import loop
from ..operators import Run
from ..operators.births import Births
from ..operators.kernels.arrays import Array, in_every_column
from ..operators.kernels.pareto import nondominated
from ..operators.kernels.thinning import thinned
from ..operators.population import Population, evaluated, front
from ..operators.surrogates.readings import MAX_READINGS
from ..problems.readings import Readings
from ..problems.sameness import median_per_design
from ..signs import to_population
from ..toolbox import new_run
from .history import History
from .setup import Setup
from .stagnation import Stagnation
from .state import State
from .status import OPEN, PAID, Source, Status

# Readings are offered this many at a time, since some archives compare all pairs.
CHUNK = 500
N_SNAPSHOTS = 32


def fresh_run(setup: Setup, history: History) -> Run:
    """Return a run that has learnt nothing yet."""
    seed = setup.settings["seed"]
    earlier = history.ids(*OPEN, Status.ABANDONED, *PAID, sources=(Source.SEARCH, Source.ADDED))
    if len(earlier):  # With the same seed, it would draw their designs again.
        seed = int(np.random.SeedSequence([seed, history.next_id]).generate_state(1)[0])
    run = new_run(setup.problem, setup.toolbox, pop_size=setup.settings["pop_size"], seed=seed)
    connect(setup, run, history)
    return run


def connect(setup: Setup, run: Run, history: History) -> None:
    """Give a run its budget, its notes for a lineage, and the readings that only train models."""
    setup.budget.inform(run)
    run.births = Births() if setup.shows_history else None
    run.training_only_readings = partial(training_only_readings, setup, history, history.next_id)


def training_only_readings(setup: Setup, history: History, first_new_id: int) -> Population:
    """Return recent readings that are partial or out of bounds.

    They train the models, but enter no archive. The designs that the search has bred from
    `first_new_id` on are known to pass the precheck.
    """
    ids = history.ids(Status.PENDING, Status.DONE, Status.FAILED)[-MAX_READINGS:]
    usable = history.usable(ids)
    unchecked = usable[(usable < first_new_id) | ~history.has_source(usable, Source.SEARCH)]
    failing = np.setdiff1d(unchecked, passing(setup, history, unchecked))
    readings = history.population(np.union1d(np.setdiff1d(ids, usable), failing))
    has_a_value = np.isfinite(readings.f).any(axis=1) | np.isfinite(readings.g).any(axis=1)
    has_codes = in_every_column(np.isfinite(readings.x)) & ~history.schema.has_former_option(
        readings.x
    )
    return readings[has_a_value & has_codes]


def passing(setup: Setup, history: History, ids: Array) -> Array:
    """Return the ids whose design passes the precheck."""
    return ids[setup.screening.passes(history.get("x", ids))]


def competing(setup: Setup, history: History, among: Array | None = None) -> Array:
    """Return the ids of the readings that may enter the archives."""
    return passing(setup, history, history.usable(among))


def offer(setup: Setup, state: State, ids: Array) -> int:
    """Let these readings compete for the archives. Return how many designs they are of."""
    history = state.history
    readings = Readings(history.get("x", ids), history.get("values", ids))
    keys = history.keys(ids)
    if not setup.traits.estimates:
        readings = median_per_design(readings, keys)
    entrants = evaluated(to_population(history.schema, readings.x, readings.values))
    if not setup.traits.estimates:  # Under noise, the best look better than they are.
        entrants = entrants[_best_last(entrants)]
    for end in reversed(range(len(entrants), 0, -CHUNK)):
        loop.update_archives(setup.toolbox, state.run, entrants[max(end - CHUNK, 0) : end])
    state.note_offer(entrants)
    if state.lineage is not None:
        state.lineage.add_offer(history, ids, state.run)
    return len(np.unique(keys))


def offer_all(setup: Setup, state: State, generations: int) -> int:
    """Teach a fresh run every reading that stands. Return how many designs they are of."""
    if not len(state.history):
        return 0
    run = state.run
    ids = competing(setup, state.history)
    run.generation = max(generations - 1, 0)
    run.progress = setup.budget.share_spent(run.generation, state.n_evals)
    state.snapshots = _fronts_so_far(state.history, ids, run.pop_size)
    return offer(setup, state, ids)


def start_over(setup: Setup, state: State) -> None:
    """Replace the run by one that learns every reading afresh."""
    ends_generation = len(state.batch) > 0 and state.n_open == 0
    if state.generations:  # Those children were bred from what is no longer true.
        state.discard(state.history.ids(Status.BRED))
    state.run = fresh_run(setup, state.history)
    state.stagnation = Stagnation()
    state.has_offered_feasible = False
    state.batch = state.batch[state.is_open()]
    state.batch.notes = {}
    offer_all(setup, state, state.generations)
    if ends_generation:
        state.log_generation(state.generations, 0)


def repeats_disagree(history: History, ids: Array, tolerance: float = 0) -> bool:
    """Return whether the design of any of `ids` has readings that differ by that share."""
    if not len(ids):
        return False
    repeats = history.usable(history.with_design(history.get("x", ids)))
    repeats = repeats[history.keys(repeats).argsort()]
    keys = history.keys(repeats)
    values = history.get("values", repeats)
    is_pair = keys[1:] == keys[:-1]
    return not np.allclose(values[:-1][is_pair], values[1:][is_pair], tolerance, 0, equal_nan=True)


def _best_last(population: Population) -> Array:
    """Order the infeasible, the dominated and then the front, since operators keep the latest."""
    feasible = population.feasible
    is_on_front = np.zeros(len(population), dtype=bool)
    is_on_front[feasible] = nondominated(population.f[feasible])
    return np.lexsort((is_on_front, feasible, -population.violation))


def _fronts_so_far(history: History, ids: Array, size: int) -> list[tuple[int, Array]]:
    """Return how the front of these readings grew: its objectives at a few counts."""
    paid = history.ids(*PAID, sources=(Source.SEARCH, Source.ADDED))
    if not len(paid) or not len(ids):
        return []
    n_dropped = history.n_evals - len(paid)
    best = history.population(ids[:0])
    snapshots = []
    for part in np.array_split(ids, min(N_SNAPSHOTS, len(ids))):
        best = front(best + evaluated(history.population(part)))
        best = best[thinned(best.f, size)]
        n_paid = int(paid.searchsorted(part[-1], "right"))
        if n_paid:
            snapshots.append((n_dropped + n_paid, best.f))
    return snapshots
