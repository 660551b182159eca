"""The record has every evaluation, in the user's terms, in one SQLite file.

It is the truth about a run. docs/reference.md describes its tables.
"""

from __future__ import annotations

import json
import secrets
import sqlite3
import time
from pathlib import Path
from typing import Any, NamedTuple

from ..io.archives import VERSIONS
from ..io.versions import __version__
from ..problems.problem import describe, restored
from ..search.history import History
from ..search.status import ASKED
from . import old_formats, record_rows
from .contents import FunctionVersion, Question, Revision, StoredRows
from .database import APPLICATION_ID, transaction, version_of

# A read waits this many seconds for a writer to finish.
READ_TIMEOUT = 30.0

_TABLES = (
    """CREATE TABLE IF NOT EXISTS evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL,
    source TEXT NOT NULL, asked REAL, ended REAL, seconds REAL, error TEXT, extra TEXT)""",
    "CREATE TABLE IF NOT EXISTS names (name TEXT PRIMARY KEY, column_name TEXT NOT NULL)",
    """CREATE TABLE IF NOT EXISTS searches (id INTEGER PRIMARY KEY, began REAL, written_by TEXT,
    problem TEXT, settings TEXT, change TEXT, function TEXT, trusted_until REAL,
    generations INTEGER)""",
    "CREATE TABLE revision (number INTEGER NOT NULL, token TEXT NOT NULL)",
    "INSERT INTO revision VALUES (0, '')",
    f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}",
    f"PRAGMA user_version = {VERSIONS['record']}",
)
# This stands for a record that is empty, or is from before there were revisions.
NO_REVISION = Revision(0, "")
# No record ever has this one.
UNKNOWN_REVISION = Revision(-1, "")


class StoredRecord(NamedTuple):
    """A record as it was read: its latest search, and its rows."""

    path: Path
    revision: Revision
    question: Question
    function: FunctionVersion
    generations: int
    rows: StoredRows

    def history(self) -> History:
        """Return its evaluations, under its latest question."""
        return self.rows.history(self.question.problem)


class _SearchRow(NamedTuple):
    """A row of the table `searches`, with the JSON read."""

    problem: dict[str, Any]
    settings: dict[str, Any]
    function: FunctionVersion
    generations: int


class Record:
    """The file at `path`.

    Attributes:
        revision: The revision that we last read or wrote.
        copy_of_old_format: Where the file was kept before its format was upgraded, if it was.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.revision = NO_REVISION
        self.copy_of_old_format: Path | None = None
        self._version = 0
        self._latest: _SearchRow | None = None

    def has_changed(self) -> bool:
        """Return whether anyone else has written it since. If it is gone, we will write it anew."""
        if not self.path.exists():
            return False
        with transaction(self.path, READ_TIMEOUT) as db:
            return version_of(db) > 0 and _read_revision(db) != self.revision

    def read(self) -> StoredRecord | None:
        """Return what it holds, or None if there is no file or an empty one."""
        if not self.path.exists():
            return None
        with transaction(self.path, READ_TIMEOUT) as db:
            self._version = version_of(db)
            if not self._version:
                return None
            (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(verdict)
            latest = _read_latest_search(db)
            if latest is None:
                raise ValueError("it has no search")
            problem = restored(latest.problem)
            if self._version == VERSIONS["record"]:
                rows = record_rows.read(db, problem.schema.derived.formulas)
            else:
                rows = old_formats.rows_of_record_1(db, problem)
            self.revision = _read_revision(db)
        self._latest = latest
        question = Question(problem, latest.settings)
        return StoredRecord(
            self.path, self.revision, question, latest.function, latest.generations, rows
        )

    def write(
        self,
        history: History,
        question: Question,
        function: FunctionVersion,
        generations: int,
        timeout: float,
        change: str | None = None,
    ) -> None:
        """Commit what is new as the next revision. `change` says how the question has changed."""
        described = json.loads(json.dumps((describe(question.problem), question.settings)))
        search = _SearchRow(described[0], described[1], function, generations)
        ids = history.unsaved()
        is_up_to_date = self._version == VERSIONS["record"] and self._latest == search
        if is_up_to_date and not len(ids) and self.path.exists():
            return
        if not self.path.exists():
            self.path.touch()
        elif 0 < self._version < VERSIONS["record"] and self.copy_of_old_format is None:
            self.copy_of_old_format = old_formats.keep_copy(self.path, self._version)

        with transaction(self.path, timeout, writes=True) as db:
            version = version_of(db)
            if version < VERSIONS["record"]:
                for statement in _TABLES:
                    db.execute(statement)
            previous = _read_latest_search(db)
            # The columns of formulas are for other programs to read, and are kept up to date.
            if previous is None or _must_rewrite(previous, search, version):
                ids = history.ids(*ASKED)
            _write_search(db, previous, search, change)
            record_rows.write(db, history, ids)
            revision = Revision(_read_revision(db).number + 1, secrets.token_hex(8))
            db.execute("UPDATE revision SET number = ?, token = ?", revision)
        history.mark_saved(ids)
        self.revision = revision
        self._version = VERSIONS["record"]
        self._latest = search


def _read_revision(db: sqlite3.Connection) -> Revision:
    if version_of(db) < VERSIONS["record"]:
        return NO_REVISION
    return Revision(*db.execute("SELECT number, token FROM revision").fetchone())


def _read_latest_search(db: sqlite3.Connection) -> _SearchRow | None:
    row = db.execute(
        "SELECT problem, settings, function, trusted_until, generations "
        "FROM searches ORDER BY id DESC"
    ).fetchone()
    if row is None:
        return None
    problem, settings, digests, trusted_until, generations = row
    function = FunctionVersion(json.loads(digests), float(trusted_until))
    return _SearchRow(json.loads(problem), json.loads(settings), function, int(generations))


def _must_rewrite(previous: _SearchRow, search: _SearchRow, version: int) -> bool:
    """Return whether the stored values of formulas may differ from today's."""
    keys = ("formulas", "constants")
    if version < VERSIONS["record"]:
        return "formulas" in previous.problem or "formulas" in search.problem
    return any(previous.problem.get(key) != search.problem.get(key) for key in keys)


def _write_search(
    db: sqlite3.Connection, previous: _SearchRow | None, search: _SearchRow, change: str | None
) -> None:
    """Update the latest search, after adding a row for it if its question is new."""
    if previous is None or (previous.problem, previous.settings) != (
        search.problem,
        search.settings,
    ):
        db.execute(
            "INSERT INTO searches (began, written_by, problem, settings, change) "
            "VALUES (?, ?, ?, ?, ?)",
            (
                time.time(),
                __version__,
                json.dumps(search.problem),
                json.dumps(search.settings),
                record_rows.storable_text(change),
            ),
        )
    db.execute(
        "UPDATE searches SET function = ?, trusted_until = ?, generations = ? "
        "WHERE id = (SELECT max(id) FROM searches)",
        (json.dumps(search.function.digests), search.function.trusted_until, search.generations),
    )
