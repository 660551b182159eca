"""This module sets a search going from what a record, a checkpoint or both have stored."""

from __future__ import annotations

from pathlib import Path

from ..io.sources import code_digest
from ..problems.checks import listed
from ..results.messages import Remarks
from ..search.history import History
from ..search.lineage import LineageLog
from ..search.search import Search
from ..search.setup import Setup
from ..search.status import PAID, Source, Status
from ..toolbox import slots_of
from . import changes, replay
from .checkpoint import Checkpoint
from .contents import Question
from .function_check import Evaluate, FunctionCheck
from .record import StoredRecord

# The design was handed out under the function that the run has now.
_ASKED_AND_CURRENT = (Status.PENDING, Status.ABANDONED, *PAID)


class Opener:
    """An opener compares this call's question with the stored one, and resumes or raises.

    Attributes:
        operator_digests: By slot, a digest of each operator that the user wrote.
        change: How the question differs from the stored one, if it does.
    """

    def __init__(
        self, setup: Setup, remarks: Remarks, function: FunctionCheck, checkpoint_path: Path | None
    ) -> None:
        self._setup = setup
        self._remarks = remarks
        self._function = function
        self._checkpoint_path = checkpoint_path
        toolbox = setup.toolbox
        digests = {slot: code_digest(getattr(toolbox, slot, None)) for slot in slots_of(toolbox)}
        self.operator_digests = {slot: digest for slot, digest in digests.items() if digest}
        self.change: str | None = None

    def from_checkpoint(self, saved: Checkpoint, evaluate: Evaluate | None) -> Search:
        """Return the search of a checkpoint with no record. It goes on as it was, or is refused."""
        setup = self._setup.continuing(saved.question.settings)
        self._require_same_search(saved, setup)
        history = saved.state.history
        if self._function.run(history, saved.function, evaluate):
            search = Search.start(setup, self._remarks.notice, history)
        else:
            search = Search.restore(setup, self._remarks.notice, saved.state)
            search.resume(saved.question.settings.get("retries", 0))
        if len(search.disputed):
            raise ValueError(
                f"known has other values for a design than {self._checkpoint_path} has learnt. "
                "With a record as well, both are kept"
            )
        return search

    def from_record(
        self, stored: StoredRecord, saved: Checkpoint | None, evaluate: Evaluate | None
    ) -> Search:
        """Return the checkpoint's search if that agrees with the record, or else a new one."""
        previous = stored.question
        setup = self._setup.continuing(previous.settings)
        if len(stored.rows.fields["id"]):
            changes.require_same_variables(previous.problem, setup.problem, stored.path)
        if saved is not None:
            stored = self._with_news_of(saved, stored)

        history = stored.rows.history(setup.problem, setup.traits.as_published)
        is_stale = self._function.run(history, stored.function, evaluate)
        search = None
        if saved is not None and not is_stale:
            search = self._catch_up(saved, setup, history)
        if search is None:
            generations = 0 if is_stale else stored.generations
            n_x0_asked = 0
            if previous.settings["x0"] == setup.settings["x0"]:
                n_x0_asked = len(history.ids(*_ASKED_AND_CURRENT, sources=(Source.SEARCH,)))
            lineage = None
            if saved is not None and not is_stale:
                lineage = _lineage_that_holds(saved, setup, history)
            notice = self._remarks.notice
            search = Search.start(setup, notice, history, generations, n_x0_asked, lineage)
        self._say_what_changed(previous, search)
        return search

    def _require_same_search(self, saved: Checkpoint, setup: Setup) -> None:
        path = self._checkpoint_path
        previous = saved.question.settings
        obstacle = changes.why_unusable(saved, setup, self.operator_digests)
        if obstacle is None and previous["keep_history"] != setup.settings["keep_history"]:
            obstacle = "other settings: this call changes keep_history"
        if obstacle:
            raise ValueError(
                f"{path} is a checkpoint from {obstacle}. With a record as well (record=, or "
                "--keep-history), the run goes on from the evaluations that it holds"
            )
        state = saved.state
        last_generation = state.generations if len(state.batch) else state.generations - 1
        for name, spent in (("max_evals", state.n_issued), ("ngen", last_generation)):
            limit = setup.settings[name]
            # Readings that were added may have taken it past its own budget, which is no fault.
            if limit not in (None, previous[name]) and limit < spent:
                raise ValueError(f"{path} has reached {spent}, more than {name}={limit}")

    def _with_news_of(self, saved: Checkpoint, stored: StoredRecord) -> StoredRecord:
        """Return the record, with what the checkpoint has that never reached it."""
        assert self._checkpoint_path is not None
        if len(saved.state.history.ids(*_ASKED_AND_CURRENT)):
            previous = saved.question.problem
            changes.require_same_variables(previous, self._setup.problem, self._checkpoint_path)
        if replay.are_of_different_runs(stored.rows, saved):
            self._remarks.add(
                f"{self._checkpoint_path.name} is from another run than {stored.path.name}. Its "
                "evaluations are added to the record: discard them if they do not belong there."
            )
        function = stored.function
        if saved.function.trusted_until > function.trusted_until or not function.digests:
            function = saved.function
        return stored._replace(
            rows=replay.with_unrecorded_rows(stored.rows, stored.revision, saved),
            function=function,
            generations=max(stored.generations, saved.state.generations),
        )

    def _catch_up(self, saved: Checkpoint, setup: Setup, recorded: History) -> Search | None:
        if changes.why_unusable(saved, setup, self.operator_digests):
            return None
        search = Search.restore(setup, self._remarks.notice, saved.state)
        if not replay.catch_up(search, recorded):
            return None
        search.resume(saved.question.settings.get("retries", 0))
        return search

    def _say_what_changed(self, previous: Question, search: Search) -> None:
        setup = search.setup
        major = changes.of_problem(previous.problem, setup.problem)
        major += changes.of_settings(previous.settings, setup.settings)
        found = major + changes.of_budget(previous.settings, setup.settings)
        if found:
            self.change = changes.in_a_line(found)
            past = changes.what_still_counts(setup, search.history)
            self._remarks.add(f"Changed: {self.change}. It goes on from {past}.", bool(major))
        if len(search.disputed):
            self._remarks.add(
                f"The known table now has other values for id {listed(search.disputed)}. Both "
                "count, as repeated readings: discard the earlier if this is a correction."
            )


def _lineage_that_holds(saved: Checkpoint, setup: Setup, recorded: History) -> LineageLog | None:
    """Return what a checkpoint that is dropped knows of the record's rows. A record has none."""
    if saved.state.lineage is None:
        return None
    ids = replay.same_evaluations(saved.state.history, recorded)
    has_same_problem = not changes.of_problem(saved.question.problem, setup.problem)
    table = saved.state.lineage.table(saved.state.history).only(ids, recorded.next_id)
    return LineageLog(table, saved.state.lineage.frames if has_same_problem else [])
