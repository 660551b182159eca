"""Setting a search going from a checkpoint, from a record, or from both."""

from __future__ import annotations

from collections.abc import Callable

from ..core import starting
from ..core.search import Search
from ..history.evaluations import PENDING, SEARCH, STALE, Evaluations
from . import changes, merging
from .checkpoint import Saved
from .record import Question, Stored

# Holds the evaluations against today's function, and says whether they are written off.
Check = Callable[[Evaluations], bool]


def from_checkpoint(search: Search, saved: Saved, check: Check) -> None:
    """With no record, it goes on as it was, on no smaller budget, or is refused."""
    state, settings = saved.state, search.settings
    obstacle = changes.obstacle(saved, search)
    if saved.settings["keep_history"] != settings["keep_history"]:
        obstacle = obstacle or "other settings: this call changes keep_history"
    if obstacle:
        raise ValueError(
            f"{saved.path} is a checkpoint from {obstacle}. With a record as well (record=, or "
            "--keep-history), the run goes on from the evaluations that it holds"
        )
    generations = state.generations - 1 + (len(state.batch) > 0)
    for name, spent in (("max_evals", state.n_issued), ("ngen", generations)):
        # Readings that were added may have taken it past its own budget.
        if settings[name] not in (None, saved.settings[name]) and settings[name] < spent:
            raise ValueError(f"{saved.path} has reached {spent}, more than {name}={settings[name]}")

    if check(state.evaluations):
        state.evaluations.problem = search.problem
        starting.begin(search, state.evaluations)
    else:
        starting.take_over(search, state)
        starting.resume(search, saved.settings.get("retries", 0))
    if len(search.disputed):
        raise ValueError(
            f"known has other values for a design than {saved.path} has learnt. With a record as "
            "well, both are kept"
        )


def from_record(
    search: Search, then: Question, stored: Stored | None, saved: Saved | None, check: Check
) -> None:
    """Bit for bit if the checkpoint accounts for the record, and else from all that both hold."""
    problem, evaluations, generations = search.problem, Evaluations(search.problem), 0
    if stored is not None:
        if len(stored.fields["id"]):
            changes.require_same_variables(stored.question.problem, problem, stored.path)
        evaluations, generations = stored.under(problem), stored.generations
    if saved is not None:
        if len(saved.state.evaluations.ids(*range(PENDING, STALE))):
            changes.require_same_variables(saved.problem, problem, saved.path)
        merging.merge(evaluations, saved.state.evaluations)
        generations = max(generations, saved.state.generations)

    if check(evaluations):
        generations = 0
    elif saved is not None and not changes.obstacle(saved, search):
        starting.take_over(search, saved.state)
        if merging.catch_up(search, evaluations):
            starting.resume(search, saved.settings.get("retries", 0))
            return
    asked = evaluations.ids(*range(PENDING, STALE), sources=[SEARCH])
    has_same_x0 = then.settings["x0"] == search.settings["x0"]
    starting.begin(search, evaluations, generations, len(asked) if has_same_x0 else 0)
