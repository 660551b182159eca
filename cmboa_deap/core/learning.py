"""Bringing a search up to date with evaluations that it did not breed."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..history.evaluations import (
    BRED,
    DISCARDED,
    DONE,
    FAILED,
    KNOWN,
    PENDING,
    RETRIED,
    SEARCH,
    STALE,
    Evaluations,
)
from ..history.readings import Readings, as_stored, keys_of, one_per_design, twins_in
from ..history.signs import inward
from ..operators import Run
from ..operators.kernels.arrays import Array, in_every_column
from ..operators.kernels.pareto import nondominated
from ..operators.kernels.thinning import thinned
from ..operators.population import Population, evaluated, front
from ..operators.surrogates.readings import MAX_READINGS
from .budget import Stagnation
from .search import Search

# Some archives compare all pairs of what they are offered.
AT_ONCE = 500
N_SNAPSHOTS = 32


def new_run(search: Search, evaluations: Evaluations) -> Run:
    """With another stream after earlier evaluations, or it would draw their designs again."""
    seed, table = search.settings["seed"], evaluations.table
    if ((table["source"] != KNOWN) & (table["status"] != STALE)).any():
        seed = int(np.random.SeedSequence([seed, evaluations.next_id]).generate_state(1)[0])
    run = search.steps.new_run(seed=seed)
    inform(search, run, evaluations)
    return run


def inform(search: Search, run: Run, evaluations: Evaluations) -> None:
    search.budget.inform(run)
    run.training_only_readings = partial(_side_readings, search, evaluations.next_id)


def _side_readings(search: Search, first_new: int) -> Population:
    """The latest with a value that cannot compete. Ours from `first_new` on pass the precheck."""
    evaluations = search.evaluations
    ids = evaluations.ids(PENDING, DONE, FAILED)[-MAX_READINGS:]
    usable = evaluations.usable(ids)
    unchecked = usable[(usable < first_new) | (evaluations.get("source", usable) != SEARCH)]
    idle = np.union1d(
        np.setdiff1d(ids, usable), np.setdiff1d(unchecked, passing(search, unchecked))
    )
    side = evaluations.population(idle)
    has_a_value = np.isfinite(side.f).any(axis=1) | np.isfinite(side.g).any(axis=1)
    return side[has_a_value & in_every_column(np.isfinite(side.x))]


def passing(search: Search, ids: Array) -> Array:
    return ids[search.screening.passes(search.evaluations.get("x", ids))]


def learn(search: Search, ids: Array) -> None:
    """Take in readings that have just been added."""
    if changes_a_median(search, ids):
        start_over(search)
    elif len(ids):
        _offer(search, passing(search, search.evaluations.usable(ids)))


def changes_a_median(search: Search, ids: Array) -> bool:
    """Whether these readings change what the operators were told of their designs."""
    if search.steps.estimates or not search.evaluations.disagree(ids):
        return False
    search.notice_noise(ids)
    return True


def learn_all(search: Search, generations: int) -> int:
    """Teach a new run every reading that stands, and count their designs."""
    state, run = search.state, search.state.run
    if not len(state.evaluations):
        return 0
    ids = passing(search, state.evaluations.usable())
    run.generation = max(generations - 1, 0)
    run.progress = search.budget.share(run.generation, state.n_evals)
    state.snapshots = _fronts_so_far(state.evaluations, ids, run.pop_size)
    return _offer(search, ids)


def start_over(search: Search) -> None:
    """A value that the operators have seen is no longer right, so they learn all afresh."""
    state = search.state
    ends_generation = len(state.batch) and state.batch.told.all()
    if state.generations:
        state.strike(state.evaluations.ids(BRED))
    state.run, state.stagnation = new_run(search, state.evaluations), Stagnation()
    state.batch = state.batch[~state.batch.told]
    state.batch.notes = {}
    learn_all(search, state.generations)
    if ends_generation:
        state.log_generation(state.generations, 0)


def take_known(search: Search) -> Array:
    """Add the known rows that the run does not have, and return the ids of those that are news.

    Open designs among them need no evaluation now.
    """
    evaluations, problem = search.evaluations, search.problem
    if search.known is None:
        return np.zeros(0, dtype=int)
    waiting, ended = (
        evaluations.ids(BRED, PENDING),
        evaluations.ids(DONE, FAILED, RETRIED, DISCARDED),
    )
    known = as_stored(problem, search.known, evaluations.readings(np.union1d(waiting, ended)))
    twins = twins_in(problem, known, evaluations.readings(ended))
    new = known.at(twins < 0)
    for twin, row in zip(twins, known.rows or ()):
        # An old checkpoint has only the numbers of most known designs.
        if twin >= 0 and not evaluations.rows.get(each := int(ended[twin])):
            evaluations.rows[each] = row
    not_given = np.setdiff1d(evaluations.ids(DONE, sources=[KNOWN]), ended[twins[twins >= 0]])
    search.disputed = evaluations.with_design(new.x, not_given)

    # A run with no history has let go of designs that it has long since taken into account.
    keys = evaluations.keys_of(new.x)
    let_go = evaluations.tried.intersection(keys).difference(
        evaluations.keys_of(evaluations.table["x"])
    )
    added = evaluations.add(new, KNOWN)
    search.state.strike(
        evaluations.with_design(evaluations.get("x", evaluations.usable(added)), waiting)
    )
    return added[[key not in let_go for key in keys]]


def _offer(search: Search, ids: Array) -> int:
    """Let these usable readings compete for the archives, and count their designs."""
    x, values = (search.evaluations.get(name, ids) for name in ("x", "values"))
    if search.steps.estimates:  # they take every reading, and the best look better than they are
        entrants = evaluated(inward(search.problem, x, values))
    else:
        entrants = evaluated(inward(search.problem, *one_per_design(Readings(x, values))[:2]))
        entrants = entrants[_best_last(entrants)]
    for end in reversed(range(len(entrants), 0, -AT_ONCE)):
        search.steps.survive(search.state.run, entrants[max(end - AT_ONCE, 0) : end])
    return len(set(keys_of(x))) if search.steps.estimates else len(entrants)


def _best_last(population: Population) -> Array:
    """Operators remember the latest: so the infeasible, then the dominated, then the front."""
    feasible, on_front = population.feasible, np.zeros(len(population), dtype=bool)
    on_front[feasible] = nondominated(population.f[feasible])
    return np.lexsort((on_front, feasible, -population.violation))


def _fronts_so_far(evaluations: Evaluations, ids: Array, size: int) -> list[tuple[int, Array]]:
    """How the front of these usable readings grew: (evaluations, objectives) at a few times."""
    paid = evaluations.ids(DONE, FAILED, RETRIED, DISCARDED)
    paid = paid[evaluations.get("source", paid) != KNOWN]
    if not len(paid) or not len(ids):
        return []
    best, snapshots = evaluations.population(ids[:0]), []
    for part in np.array_split(ids, min(N_SNAPSHOTS, len(ids))):
        best = front(best + evaluated(evaluations.population(part)))
        best = best[thinned(best.f, size)]
        if n := int(paid.searchsorted(part[-1], "right")):
            snapshots.append((evaluations.n_evals - len(paid) + n, best.f))
    return snapshots
