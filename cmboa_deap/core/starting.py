"""Setting a search going: from all that has been evaluated, or from where a checkpoint left it."""

from __future__ import annotations

import numpy as np

from ..history.evaluations import BRED, FAILED, PENDING, RETRIED, Evaluations
from ..operators.population import Population
from .batch import Batch
from .learning import inform, learn, learn_all, new_run, passing, take_known
from .search import Search
from .state import State


def begin(search: Search, evaluations: Evaluations, generations: int = 0, n_asked: int = 0) -> None:
    """Start from `evaluations`, which may have taken some `generations`.

    The first `n_asked` of the user's own designs have been asked for already.
    """
    steps, screening = search.steps, search.screening
    evaluations.strike(evaluations.ids(BRED))
    evaluations.index(exact=steps.as_published)
    first = search.first[n_asked:]
    first = first[[key not in evaluations.tried for key in evaluations.keys_of(first)]]

    search.state = state = State(new_run(search, evaluations), evaluations)
    search.reopen()
    search.notice_noise(take_known(search))
    state.has_precheck = screening.precheck is not None
    state.batch = Batch.of(passing(search, evaluations.inside(evaluations.ids(PENDING))))
    state.batch.out[:] = True
    errors = map(evaluations.errors.get, evaluations.ids(FAILED, RETRIED).tolist())
    state.first_error = next(filter(None, errors), None)
    n_tried = learn_all(search, generations) + len(state.batch) + len(evaluations.failures())
    if generations:
        state.log_generation(generations - 1, evaluations.n_failed)

    if not search.reason_to_stop(generations - 1):
        drawn = steps.start(state.run, steps.first_size(state.run) - len(first) - n_tried)
        if len(designs := Population(first) + screening.drawn_again(state.run, drawn)):
            search.propose(designs)
    search.advance()
    steps.rehearse(search.waiting().x)


def take_over(search: Search, state: State) -> None:
    """Stand where a checkpoint stood, under this search's budget. `resume` must follow."""
    state.run.encoding = search.steps.new_run(seed=0).encoding
    inform(search, state.run, state.evaluations)
    if state.has_precheck and search.problem.function is None:
        search.screening.insist_on_precheck()
    state.has_precheck, state.failed_in_a_row = search.screening.precheck is not None, 0
    state.evaluations.problem, search.state = search.problem, state
    search.reopen()


def resume(search: Search, earlier_retries: int) -> None:
    """Take in what this call brings: known designs, a precheck, a budget or more retries."""
    learn(search, take_known(search))
    ids, x = search.waiting()
    search.state.strike(ids[~search.screening.passes(x)])
    search.fit_the_budget(BRED)
    if search.settings["retries"] > earlier_retries and search.is_exhausted():
        search.retry(Batch.of(search.evaluations.failures()), counts_as_first=True)
    search.advance()


def take_back(search: Search) -> None:
    """Whoever had the designs that are out is gone, so they are to be handed out again."""
    state = search.state
    pending = search.evaluations.ids(PENDING)
    state.strike(pending[~np.isin(pending, state.batch.ids)])
    search.fit_the_budget(BRED, PENDING)
    state.batch.out[:] = False
    search.advance()
