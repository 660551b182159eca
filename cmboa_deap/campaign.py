"""A search with the files that keep it: where it starts from, and what is written when."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from .core import starting
from .core.search import Search
from .history.evaluations import Evaluations
from .io.files import PathLike, set_aside
from .io.locks import sole_writer
from .problems.checks import listed
from .problems.warnings import warn
from .results.result import Result
from .storage import changes, checkpoint, merging, opening
from .storage.edits import Evaluate, FunctionCheck
from .storage.history_table import HistoryTable
from .storage.record import Question, Record

# Seconds for which a reader may hold up a commit: during the run, and at its end.
PATIENCE, LAST_PATIENCE = 2.0, 30.0


class Keeping(NamedTuple):
    """What the command passes as `record`, since it keeps more than a caller in Python does."""

    record: PathLike | None
    # The record's evaluations as a CSV file, and other files that go with the two.
    table: HistoryTable | None = None
    companions: tuple[Path, ...] = ()
    # Whether those are set aside, unless there is a checkpoint that they belong to.
    starts_afresh: bool = False
    # See `FunctionCheck`.
    edited: str | None = None
    advice: str | None = None
    # Whether a remark is also a warning, for those who would see it only at the end.
    warns: bool = True
    # Shows the result so far, as the run goes.
    show: Callable[[Result], None] | None = None


class Campaign:
    """`function` is the user's, if there is one. With no `seed_given`, a stored seed is used."""

    def __init__(
        self,
        search: Search,
        function: Any = None,
        record: PathLike | Keeping | None = None,
        checkpoint: PathLike | None = None,
        *,
        seed_given: bool = True,
    ) -> None:
        self.search, self.function, self._seed_given = search, function, seed_given
        self._keeping = keeping = record if isinstance(record, Keeping) else Keeping(record)
        self.record = None if keeping.record is None else Record(_real("record", keeping.record))
        self.checkpoint = None if checkpoint is None else _real("checkpoint", checkpoint)
        self._table = keeping.table
        self._question = Question(search.problem, search.settings)
        # The files that could not be written at the last try.
        self.unwritten: set[Path] = set()
        if self.record is not None:
            search.keeps_all = search.shows_all = True
            if self.record.path == self.checkpoint:
                raise ValueError("record and checkpoint must be two files")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other runs away from the files."""
        with ExitStack() as locks:
            for path in filter(None, (self.checkpoint, self.record.path if self.record else None)):
                locks.enter_context(sole_writer(path))
            yield

    def open(self, evaluate: Evaluate | None = None) -> None:
        """Set the search going from what is stored. A refusal leaves the files as they are.

        With `evaluate`, the designs are ours to evaluate.
        """
        search, record, path = self.search, self.record, self.checkpoint
        saved = checkpoint.read(path, search.problem) if path and path.exists() else None
        is_afresh = self._keeping.starts_afresh and saved is None
        stored = None if record is None or is_afresh else record.read()
        if (
            self._keeping.starts_afresh
            and stored
            and saved
            and merging.are_unrelated(stored, saved)
        ):
            stored, is_afresh = None, True

        check = self._check(evaluate)
        then = stored.question if stored else saved and Question(saved.problem, saved.settings)
        if then is None:
            check(evaluations := Evaluations(search.problem))
            starting.begin(search, evaluations)
        elif record is None and saved is not None:
            self.go_on_from(saved, evaluate)
        else:
            self._inherit(then.settings)
            opening.from_record(search, then, stored, saved, check)
            self._tell_of_changes(then)
        if evaluate is not None:
            starting.take_back(search)

        if is_afresh and record is not None:
            self._set_aside(record.path)
        if path is not None:
            checkpoint.write(path, search)  # a path that does not work is refused now
        if record is not None:
            self._write_record(record, LAST_PATIENCE)
            self._update_table(afresh=True)

    def go_on_from(self, saved: checkpoint.Saved, evaluate: Evaluate | None = None) -> None:
        """From a checkpoint alone, with nothing written."""
        self._inherit(saved.settings)
        opening.from_checkpoint(self.search, saved, self._check(evaluate))

    @contextmanager
    def step(self) -> Iterator[None]:
        """For one call of an `Optimizer`, between which others may have used the record."""
        with self.held():
            if self.record is not None and self.record.has_changed():
                self.search.remarks.clear()
                self.open()
            try:
                yield
            finally:
                if self.record is not None:
                    self.close()

    def commit(self) -> None:
        self._commit(PATIENCE)
        self._update_table(afresh=False)

    def save(self) -> None:
        if (path := self.checkpoint) is not None:
            self._write(path, lambda: checkpoint.write(path, self.search))

    def show(self) -> None:
        if self._keeping.show is not None:
            self._keeping.show(self.search.result())

    def close(self) -> None:
        """Write all that there is. If the record cannot take it, another file does."""
        self.unwritten.clear()
        self._commit(LAST_PATIENCE)
        self.save()
        self._update_table(afresh=True)
        if self.record is not None and self.record.path in self.unwritten:
            with suppress(OSError):
                rescue = Record(Path(tempfile.mkdtemp(prefix="cmboa-"), self.record.path.name))
                self._write_record(rescue, 0)
                self.search.evaluations.table["saved"][:] = False
                warn(f"the whole record is in {rescue.path}")

    def _inherit(self, then: dict[str, Any]) -> None:
        settings = self.search.settings
        settings["seed"] = settings["seed"] if self._seed_given else then["seed"]
        settings["x0"] = settings["x0"] or then["x0"]

    def _check(self, evaluate: Evaluate | None) -> FunctionCheck:
        if self.record is None:
            what = f"{self.checkpoint} is a checkpoint"
            advice = (
                "To go on all the same, accept it with Optimizer.load(path, problem).save(path)"
            )
        else:
            what = f"{self.record.path} is a record"
            advice = "Start a new record; to keep the earlier evaluations, give this one as known"
        refusal = f"{what} from another problem", self._keeping.advice or advice
        passes, edited = self.search.screening.passes, self._keeping.edited
        return FunctionCheck(self.function, evaluate, passes, edited, refusal, self._say)

    def _tell_of_changes(self, then: Question) -> None:
        search = self.search
        major = changes.of_problem(then.problem, search.problem)
        major += changes.of_settings(then.settings, search.settings)
        if found := major + changes.of_budget(then.settings, search.settings):
            self._question = self._question._replace(change=changes.in_a_line(found))
            past = changes.what_stands(search)
            self._say(f"Changed: {self._question.change}. It goes on from {past}.", bool(major))
        if len(search.disputed):
            self._say(
                f"The known table now has other values for id {listed(search.disputed)}. Both "
                "count, as repeated readings: discard the earlier if this is a correction."
            )

    def _say(self, remark: str, is_urgent: bool = True) -> None:
        self.search.remarks.append(remark)
        if is_urgent and self._keeping.warns:
            warn(remark)

    def _set_aside(self, record: Path) -> None:
        table = [self._table.path] if self._table else []
        if moved := set_aside([record, *table, *self._keeping.companions]):
            if os.path.exists(journal := f"{record}-journal"):  # of a run that was killed
                os.rename(journal, f"{moved[0]}-journal")
            names = ", ".join(path.name for path in moved)
            self._say(f"This is a fresh start: the earlier run is kept as {names}.", False)

    def _write_record(self, record: Record, patience: float) -> None:
        state = self.search.state
        record.write(state.evaluations, self._question, state.generations, patience)

    def _commit(self, patience: float) -> None:
        if (record := self.record) is not None:
            self._write(record.path, lambda: self._write_record(record, patience))

    def _update_table(self, afresh: bool) -> None:
        if (table := self._table) is not None:
            self._write(table.path, lambda: table.update(self.search.evaluations, afresh))

    def _write(self, path: Path, write: Callable[[], None]) -> None:
        """A full disk may empty again, so a file that cannot be written stops nothing."""
        try:
            write()
            self.unwritten.discard(path)
        except (OSError, ValueError) as error:
            if path not in self.unwritten:
                then = "it lacks the end of the run" if self.search.done else "the run goes on"
                warn(f"cannot write {path}: {error}; {then}")
            self.unwritten.add(path)


def _real(argument: str, path: Any) -> Path:
    """Now, since the function may change the working folder."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{argument} must be a file's path, not {path!r:.80}")
    return Path(os.path.realpath(path))
