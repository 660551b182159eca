"""This module opens a record's SQLite file, and says plainly what is wrong if it cannot.

The file has a rollback journal, since WAL needs memory that all who open the file share. No
connection is held between two transactions.
"""

from __future__ import annotations

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from ..io.archives import VERSIONS
from ..io.locks import warn_of_no_locks

SQLITE_SIGNATURE = b"SQLite format 3\0"
APPLICATION_ID = b"CMBO"
# The application's id is the last four of this many first bytes.
HEADER_SIZE = 72
_DAMAGE_CODES = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class RecordBusyError(OSError):
    """Another program is reading the record, and has not let go in time."""


@contextmanager
def transaction(path: Path, timeout: float, writes: bool = False) -> Iterator[sqlite3.Connection]:
    """Yield a connection whose statements are committed together, or not at all.

    It waits `timeout` seconds for other programs to let go. Trouble that may pass is an `OSError`,
    and a bad file is a `ValueError`.
    """
    refusal = f"{path} is damaged, or is not a record"
    # This is checked before SQLite sees the file, which might mend another program's database.
    with path.open("rb") as file:
        header = file.read(HEADER_SIZE)
        has_locks = _has_locks(file, path)
    is_ours = header.startswith(SQLITE_SIGNATURE) and header.endswith(APPLICATION_ID)
    if header and not is_ours:
        raise ValueError(refusal)

    address = f"{path.absolute().as_uri()}?mode=rw"
    if not has_locks:
        address += "&nolock=1"
    try:
        connection = sqlite3.connect(address, timeout=timeout, isolation_level=None, uri=True)
        with closing(connection):
            # A writer takes the whole lock at once, so that it fails before it has done any work.
            connection.execute("BEGIN EXCLUSIVE" if writes else "BEGIN")
            version = version_of(connection)
            if version <= VERSIONS["record"]:
                yield connection
                connection.execute("COMMIT")
    except (sqlite3.Error, ValueError, LookupError, TypeError) as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            raise RecordBusyError(f"{path} is in use: another program holds it open") from error
        if code in _DAMAGE_CODES:
            raise ValueError(f"{refusal}: {error}") from error
        raise OSError(f"{path}: {error}") from error
    if version > VERSIONS["record"]:
        raise ValueError(f"{path} is a record of format version {version}: upgrade cmboa-deap")


def version_of(connection: sqlite3.Connection) -> int:
    """Return the version of the record's format, which is 0 for an empty file."""
    return connection.execute("PRAGMA user_version").fetchone()[0]


def quoted(column: str) -> str:
    """Return a user's name for a column as SQL, in which it stays a name."""
    return '"' + column.replace('"', '""') + '"'


def _has_locks(file: BinaryIO, path: Path) -> bool:
    """Return whether the file system has locks. If not, SQLite would find the file always busy."""
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except ImportError:  # This is Windows.
        pass
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            warn_of_no_locks(path, error)
            return False
    return True
