"""The record: every evaluation in one SQLite file, in the user's terms.

docs/reference.md has its layout. It uses the rollback journal, since WAL needs memory that all who
open the file share, and holds no connection between two writes.
"""

from __future__ import annotations

import errno
import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..history.evaluations import BRED, FIELDS, SOURCES, STATUSES, Evaluations
from ..history.readings import Columns, from_columns, to_columns
from ..io.archives import VERSIONS
from ..io.locks import warn_of_no_locks
from ..io.versions import __version__
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.problem import describe, restored

SQLITE_MARK, APPLICATION_ID = b"SQLite format 3\0", b"CMBO"
OWN_COLUMNS = (*FIELDS, "error", "extra")
# Older builds of SQLite bind 999 values at most.
MAX_COLUMNS = 900
_TABLES = (
    """CREATE TABLE evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL, source TEXT NOT NULL,
    asked REAL, ended REAL, seconds REAL, error TEXT, extra TEXT)""",
    "CREATE TABLE names (name TEXT PRIMARY KEY, column_name TEXT NOT NULL)",
    """CREATE TABLE searches (id INTEGER PRIMARY KEY, began REAL, written_by TEXT, problem TEXT,
    settings TEXT, change TEXT, function TEXT, trusted_until REAL, generations INTEGER)""",
    f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}",
    f"PRAGMA user_version = {VERSIONS['record']}",
)


class Question(NamedTuple):
    """What a search is after, and how: a row of the table `searches`."""

    problem: Problem
    settings: dict[str, Any]
    change: str | None = None


class Stored(NamedTuple):
    """A record as read: its last search, and its rows."""

    path: Path
    question: Question
    generations: int
    function: dict[str, str]
    trusted_until: float
    fields: dict[str, Array]
    errors: dict[int, str]
    columns: Columns

    def under(self, problem: Problem) -> Evaluations:
        readings = from_columns(problem, self.columns, len(self.fields["id"]))
        evaluations = Evaluations.of(problem, self.fields, readings)
        # Other formulas give other values, which the file is to have too.
        then, now = (p.form and p.form.derived.describe() for p in (self.question.problem, problem))
        evaluations.table["saved"][:], evaluations.errors = then == now, dict(self.errors)
        evaluations.function, evaluations.trusted_until = self.function, self.trusted_until
        return evaluations


class Record:
    """The file at `path`. Trouble that may pass is an `OSError`, and a bad file a `ValueError`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._revision: bytes | None = None

    def has_changed(self) -> bool:
        """Whether anyone else has written it since we did. If it is gone, we write it anew."""
        return self._present_revision() not in (self._revision, b"")

    def read(self) -> Stored | None:
        """None if there is no file, or an empty one."""
        if not self.path.exists():
            return None
        with self._transaction("BEGIN", patience=30) as db:
            return _stored(db, self.path) if _has_tables(db) else None

    def write(
        self, evaluations: Evaluations, question: Question, generations: int, patience: float
    ) -> None:
        """Commit the rows that are not saved. It waits `patience` seconds for readers to let go."""
        if not self.path.exists():
            self.path.touch()
        table = evaluations.table
        with self._transaction("BEGIN IMMEDIATE", patience) as db:
            if not _has_tables(db):
                table["saved"][:] = False
                for statement in _TABLES:
                    db.execute(statement)
            _note_search(db, question, evaluations, generations)
            at = (~table["saved"] & (table["status"] != BRED)).nonzero()[0]
            _insert(db, evaluations, at)
        table["saved"][at], self._revision = True, self._present_revision()

    def _present_revision(self) -> bytes:
        """SQLite counts the commits in the file's header."""
        try:
            with self.path.open("rb") as file:
                return file.read(28)
        except FileNotFoundError:
            return b""

    @contextmanager
    def _transaction(self, begin: str, patience: float) -> Iterator[sqlite3.Connection]:
        refusal = f"{self.path} is damaged, or is not a record"
        # Before SQLite sees it, which might mend another program's database.
        with self.path.open("rb") as file:
            header, has_locks = file.read(72), _has_locks(file, self.path)
        if header and not (header.startswith(SQLITE_MARK) and header[68:] == APPLICATION_ID):
            raise ValueError(refusal)
        if (version := int.from_bytes(header[60:64])) > VERSIONS["record"]:
            raise ValueError(
                f"{self.path} is a record of format version {version}: upgrade cmboa-deap"
            )
        address = f"{self.path.absolute().as_uri()}?mode=rw{'' if has_locks else '&nolock=1'}"
        try:
            with closing(
                sqlite3.connect(address, timeout=patience, isolation_level=None, uri=True)
            ) as db:
                db.execute(begin)
                yield db
                db.execute("COMMIT")
        except (sqlite3.Error, ValueError, LookupError, TypeError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise OSError(f"{self.path} is in use: another program holds it open") from error
            if code in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise ValueError(f"{refusal}: {error}") from error
            raise OSError(f"{self.path}: {error}") from error


def _has_locks(file: BinaryIO, path: Path) -> bool:
    """SQLite takes a file system that has no locks for one on which the file is always busy."""
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except ImportError:  # Windows
        pass
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            warn_of_no_locks(path, error)
            return False
    return True


def _has_tables(db: sqlite3.Connection) -> bool:
    return bool(db.execute("PRAGMA user_version").fetchone()[0])


def _quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def _stored(db: sqlite3.Connection, path: Path) -> Stored:
    if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise ValueError(verdict)
    problem, settings, function, trusted_until, generations = db.execute(
        "SELECT problem, settings, function, trusted_until, generations "
        "FROM searches ORDER BY id DESC"
    ).fetchone()
    names = dict(db.execute("SELECT name, column_name FROM names ORDER BY rowid"))
    # With the table's name before it, a column that is gone is an error, and no text.
    wanted = ", ".join(f"e.{_quoted(column)}" for column in (*OWN_COLUMNS, *names.values()))
    rows = db.execute(f"SELECT {wanted} FROM evaluations e ORDER BY id").fetchall()
    cells = [[row[i] for row in rows] for i in range(len(OWN_COLUMNS) + len(names))]
    own, columns = dict(zip(OWN_COLUMNS, cells)), dict(zip(names, cells[len(OWN_COLUMNS) :]))
    for place, extra in enumerate(own["extra"]):
        for name, value in json.loads(extra).items() if extra else ():
            if name not in columns:
                columns[name] = [None] * len(rows)
            columns[name][place] = value
    for name, words in (("status", STATUSES), ("source", SOURCES)):
        own[name] = list(
            map({word: code for code, word in enumerate(words)}.__getitem__, own[name])
        )
    return Stored(
        path,
        Question(restored(json.loads(problem)), json.loads(settings)),
        int(generations),
        json.loads(function),
        float(trusted_until),
        {name: np.array(own[name], kind) for name, kind in FIELDS.items()},
        {each: error for each, error in zip(own["id"], own["error"]) if error is not None},
        columns,
    )


def _note_search(
    db: sqlite3.Connection, question: Question, evaluations: Evaluations, generations: int
) -> None:
    """A new row if the question is another than the last."""
    said = json.dumps(describe(question.problem)), json.dumps(question.settings)
    if db.execute("SELECT problem, settings FROM searches ORDER BY id DESC").fetchone() != said:
        db.execute(
            "INSERT INTO searches (began, written_by, problem, settings, change) "
            "VALUES (?, ?, ?, ?, ?)",
            (time.time(), __version__, *said, _storable_text(question.change)),
        )
    db.execute(
        "UPDATE searches SET function = ?, trusted_until = ?, generations = ? "
        "WHERE id = (SELECT max(id) FROM searches)",
        (json.dumps(evaluations.function), evaluations.trusted_until, generations),
    )


def _insert(db: sqlite3.Connection, evaluations: Evaluations, at: Array) -> None:
    own = {name: evaluations.table[name][at].tolist() for name in FIELDS}
    ids = own["id"]
    own["status"] = [STATUSES[code] for code in own["status"]]
    own["source"] = [SOURCES[code] for code in own["source"]]
    if evaluations.errors:
        own["error"] = [_storable_text(evaluations.errors.get(each)) for each in ids]

    columns = to_columns(evaluations.problem, evaluations.readings(np.array(ids, dtype=int)))
    places, extra = _places(db, columns), dict[int, dict[str, Any]]()
    for name, cells in columns.items():
        if name not in places or not set(map(type, cells)) <= {float, type(None)}:
            for row, cell in enumerate(cells):
                if cell is not None and not (name in places and _fits(cell)):
                    extra.setdefault(row, {})[name] = cell
                    cells[row] = cell if isinstance(cell, bool) else None
        if name in places:
            own[places[name]] = cells
    if extra:
        own["extra"] = [json.dumps(extra[row]) if row in extra else None for row in range(len(ids))]
    db.executemany(
        f"INSERT OR REPLACE INTO evaluations ({', '.join(map(_quoted, own))}) "
        f"VALUES ({', '.join('?' * len(own))})",
        zip(*own.values()),
    )


def _places(db: sqlite3.Connection, columns: Columns) -> dict[str, str]:
    """The table's column for each name, made if need be. To SQLite, d and D are one name."""
    places = dict(db.execute("SELECT name, column_name FROM names"))
    taken = {column.casefold() for column in (*OWN_COLUMNS, *places.values())}
    for name in columns:
        if name not in places and len(places) < MAX_COLUMNS and _fits(name) and "\0" not in name:
            column = name
            while column.casefold() in taken:
                column += "_"
            db.execute(f"ALTER TABLE evaluations ADD COLUMN {_quoted(column)}")
            db.execute("INSERT INTO names VALUES (?, ?)", (name, column))
            places[name] = column
            taken.add(column.casefold())
    return places


def _fits(cell: Any) -> bool:
    """Whether SQLite gives it back as it is."""
    if type(cell) is str:
        return _storable_text(cell) == cell
    return type(cell) is float or (type(cell) is int and abs(cell) < 2**63)


def _storable_text(text: str | None) -> str | None:
    return text and text.encode(errors="backslashreplace").decode()
