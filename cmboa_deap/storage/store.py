"""`Store` is a run's files: where its search starts from, and what is written as it goes."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..io.files import PathLike, set_aside
from ..io.locks import sole_writer
from ..problems.warnings import warn
from ..results.history_table import HistoryTable
from ..results.messages import Remarks
from ..search.search import Search
from ..search.setup import Setup
from . import checkpoint, replay
from .checkpoint import Checkpoint
from .contents import Question, Revision, no_rows
from .database import RecordBusyError
from .function_check import Evaluate, FunctionCheck
from .opening import Opener
from .record import NO_REVISION, UNKNOWN_REVISION, Record, StoredRecord

# During a run, a commit waits this many seconds for a reader. If it fails, retries do not wait.
LOCK_TIMEOUT = 0.5
# A commit that has no later chance waits this long.
LAST_LOCK_TIMEOUT = 10.0


@dataclass(frozen=True)
class StoreOptions:
    """Which files a run writes, and what happens to existing ones.

    Attributes:
        history_table: The record's evaluations as a CSV file.
        starts_afresh: Whether an existing record is set aside, unless it goes with the checkpoint.
        companions: Other files that are set aside with it.
        on_edit: See `FunctionCheck`.
        advice_on_edit: What a refusal tells the user to do about a changed function.
    """

    record: PathLike | None = None
    checkpoint: PathLike | None = None
    history_table: HistoryTable | None = None
    starts_afresh: bool = False
    companions: tuple[Path, ...] = ()
    on_edit: str | None = None
    advice_on_edit: str | None = None


class Store:
    """A store opens a search from a record, a checkpoint or both, and keeps them current.

    The record is the truth: see replay.py. With no record, the checkpoint holds the readings.

    Attributes:
        unwritten: The files that could not be written at the last try.
    """

    def __init__(self, options: StoreOptions, setup: Setup, remarks: Remarks) -> None:
        self._options = options
        self._setup = setup
        self._remarks = remarks
        record_path = _real_path("record", options.record)
        self.record = None if record_path is None else Record(record_path)
        self.checkpoint_path = _real_path("checkpoint", options.checkpoint)
        if record_path is not None and record_path == self.checkpoint_path:
            raise ValueError("record and checkpoint must be two files")
        self.unwritten: set[Path] = set()
        self._function = FunctionCheck(setup, remarks, options.on_edit, self._refusal_on_edit())
        self._opener = Opener(setup, remarks, self._function, self.checkpoint_path)
        # With no record, a checkpoint keeps the revision that it came with.
        self._inherited_revision: Revision | None = None
        self._is_afresh = False

    @contextmanager
    def locked(self, timeout: float = 0) -> Iterator[None]:
        """Keep other runs away from the files, after waiting `timeout` seconds for the record."""
        with ExitStack() as locks:
            if self.checkpoint_path is not None:
                locks.enter_context(sole_writer(self.checkpoint_path))
            if self.record is not None:
                locks.enter_context(sole_writer(self.record.path, timeout))
            yield

    # Reading

    def open(self, evaluate: Evaluate | None = None) -> Search:
        """Load the search and write the files, so that a path that does not work is refused now."""
        search = self.load(evaluate)
        if self._is_afresh:
            self._set_aside()
        if self.checkpoint_path is not None:
            self.write_checkpoint(self.checkpoint_path, search)
        if self.record is not None:
            with suppress(RecordBusyError):  # The next commit will try again, and say so.
                self._commit(search, LOCK_TIMEOUT)
            self._update_table(search, afresh=True)
        return search

    def load(self, evaluate: Evaluate | None = None) -> Search:
        """Return the search that the files lead to, and write nothing.

        `evaluate` is given by a caller that evaluates the designs itself.
        """
        saved = None
        if self.checkpoint_path is not None and self.checkpoint_path.exists():
            saved = checkpoint.read(self.checkpoint_path, self._setup.problem)
        with self._reloading_after_an_error():
            stored = self._read_record(saved)
            if stored is None and saved is None:
                search = Search.start(self._setup, self._remarks.notice)
            elif stored is not None:
                search = self._opener.from_record(stored, saved, evaluate)
            else:
                assert saved is not None
                search = self.load_checkpoint(saved, evaluate)
        if evaluate is not None:
            search.reclaim()
        return search

    def load_checkpoint(
        self, saved: Checkpoint, evaluate: Evaluate | None = None, trusts_function: bool = False
    ) -> Search:
        """Return the search of a checkpoint that has no record."""
        self._inherited_revision = saved.revision
        if trusts_function:
            saved = saved._replace(function=self._function.trusted())
        return self._opener.from_checkpoint(saved, evaluate)

    def is_behind(self) -> bool:
        """Return whether the record differs from what was last loaded or committed here."""
        return self.record is not None and self.record.has_changed()

    def _read_record(self, saved: Checkpoint | None) -> StoredRecord | None:
        """Return the record to go on from. Beside a checkpoint, a new one is there but empty."""
        if self.record is None:
            return None
        starts_afresh = self._options.starts_afresh
        if saved is None:
            self._is_afresh = starts_afresh
            return None if starts_afresh else self.record.read()
        stored = self.record.read()
        if stored is not None and starts_afresh:
            self._is_afresh = replay.are_of_different_runs(stored.rows, saved)
        if stored is None or self._is_afresh:
            path = self.record.path
            return StoredRecord(path, NO_REVISION, saved.question, saved.function, 0, no_rows())
        return stored

    @contextmanager
    def _reloading_after_an_error(self) -> Iterator[None]:
        """After an error, the search in memory is not the record's, so `is_behind` is true."""
        try:
            yield
        except BaseException:
            if self.record is not None:
                self.record.revision = UNKNOWN_REVISION
            raise

    def _refusal_on_edit(self) -> tuple[str, str]:
        if self.record is None:
            what = f"{self.checkpoint_path} is a checkpoint"
            advice = (
                "To go on all the same, accept it with Optimizer.load(path, problem).save(path)"
            )
        else:
            what = f"{self.record.path} is a record"
            advice = "Start a new record; to keep the earlier evaluations, give this one as known"
        return what, self._options.advice_on_edit or advice

    # Writing

    def commit(self, search: Search) -> None:
        """Write what is new to the record, or raise. The search must then be loaded again."""
        try:
            with self._reloading_after_an_error():
                self._commit(search, LAST_LOCK_TIMEOUT)
        except OSError as error:
            error.add_note("The call had no effect. Repeat it when the record can be written.")
            raise

    def _commit(self, search: Search, timeout: float) -> None:
        if self.record is None:
            return
        self._write_record(self.record, search, timeout)
        copy = self.record.copy_of_old_format
        if copy is not None:
            sentence = f"The record has a newer format now, and is kept as it was in {copy.name}."
            self._remarks.add(sentence, is_urgent=False)

    def write_checkpoint(self, path: Path, search: Search) -> None:
        """Write a checkpoint, or raise."""
        revision = self._inherited_revision if self.record is None else self.record.revision
        contents = Checkpoint(
            Question(search.setup.problem, search.setup.settings),
            search.state_to_save(),
            self._function.version,
            self._opener.operator_digests,
            None if revision in (NO_REVISION, UNKNOWN_REVISION) else revision,
        )
        checkpoint.write(path, contents)

    def update_record(self, search: Search) -> bool:
        """Commit during a run, which no trouble with the file stops. Return whether it worked."""
        assert self.record is not None
        timeout = 0 if self.record.path in self.unwritten else LOCK_TIMEOUT
        is_written = self._try(self.record.path, search, lambda: self._commit(search, timeout))
        self._update_table(search, afresh=False)
        return is_written

    def update_checkpoint(self, search: Search) -> bool:
        """Write the checkpoint during a run. Return whether it worked."""
        path = self.checkpoint_path
        return path is None or self._try(path, search, lambda: self.write_checkpoint(path, search))

    def close(self, search: Search) -> None:
        """Write all that there is. If the record cannot take it, a temporary file does."""
        self.unwritten.clear()
        record = self.record
        if record is not None:
            self._try(record.path, search, lambda: self._commit(search, LAST_LOCK_TIMEOUT))
        self.update_checkpoint(search)
        self._update_table(search, afresh=True)
        if record is not None and record.path in self.unwritten:
            with suppress(OSError):
                rescue = Record(Path(tempfile.mkdtemp(prefix="cmboa-"), record.path.name))
                unsaved = search.history.unsaved()
                self._write_record(rescue, search, timeout=0)
                search.history.mark_saved(unsaved, False)
                warn(f"the whole record is in {rescue.path}")

    def _write_record(self, record: Record, search: Search, timeout: float) -> None:
        question = Question(search.setup.problem, search.setup.settings)
        function = self._function.version
        change = self._opener.change
        record.write(search.history, question, function, search.generations, timeout, change)

    def _update_table(self, search: Search, afresh: bool) -> None:
        table = self._options.history_table
        if table is not None:
            problem = search.setup.problem
            update = partial(table.update, problem, search.history, search.lineage(), afresh)
            self._try(table.path, search, update)

    def _try(self, path: Path, search: Search, write: Callable[[], None]) -> bool:
        """Call `write`, and warn once if it fails. A full disk may empty again."""
        try:
            write()
        except (OSError, ValueError) as error:
            if path not in self.unwritten:
                outlook = "it lacks the end of the run" if search.done else "the run goes on"
                warn(f"cannot write {path}: {error}; {outlook}")
            self.unwritten.add(path)
            return False
        self.unwritten.discard(path)
        return True

    def _set_aside(self) -> None:
        """Rename the files of an earlier run."""
        assert self.record is not None
        path = self.record.path
        table = self._options.history_table
        table_paths = [] if table is None else [table.path]
        moved = set_aside([path, *table_paths, *self._options.companions])
        self.record = Record(path)
        self._is_afresh = False
        if not moved:
            return
        for suffix in ("-journal", "-wal"):  # A run that was killed may have left these.
            if os.path.exists(f"{path}{suffix}"):
                os.rename(f"{path}{suffix}", f"{moved[0]}{suffix}")
        names = ", ".join(item.name for item in moved)
        self._remarks.add(f"This is a fresh start: the earlier run is kept as {names}.", False)


def _real_path(argument: str, path: Any) -> Path | None:
    """Return the full path now, since the function may change the working folder."""
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{argument} must be a file's path, not {path!r:.80}")
    return Path(os.path.realpath(path))
