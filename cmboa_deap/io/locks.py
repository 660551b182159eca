"""This module locks a file, so that two runs cannot write it at once."""

from __future__ import annotations

import errno
import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..problems.warnings import warn
from .files import PathLike

# The errors with which the file systems of some clusters refuse every lock.
_LOCKS_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


def is_in_use(path: Path) -> bool:
    """Return whether a live process is the file's `sole_writer`."""
    from filelock import FileLock, Timeout

    try:
        lock_path = _lock_path(Path(os.path.realpath(path)))
        # A process that was killed leaves the lock's file, so only taking the lock can tell.
        if lock_path.exists():
            with FileLock(lock_path, timeout=0):
                pass
    except OSError as error:
        return isinstance(error, Timeout)
    return False


@contextmanager
def sole_writer(path: PathLike, timeout: float = 0) -> Iterator[Path]:
    """Yield the file's real path, locked against other writers until the block or process ends.

    It waits `timeout` seconds for another writer to finish.
    """
    from filelock import FileLock, Timeout

    path = Path(os.path.realpath(path))
    if path.is_dir():
        raise ValueError(f"{path} is a folder, and not a file")
    lock = FileLock(_lock_path(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=timeout, poll_interval=0.005)
    except Timeout:
        raise ValueError(f"{path} is in use by another run") from None
    except OSError as error:
        if error.errno not in _LOCKS_UNSUPPORTED:
            raise ValueError(f"cannot write {path}: {error}") from error
        warn_of_no_locks(path, error)
    try:
        _remove_temporary_files(path)
        yield path
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def warn_of_no_locks(path: Path, error: OSError) -> None:
    """Warn that the file system cannot lock the file."""
    warn(f"cannot lock {path} ({error.strerror}): the run goes on, so start no other on that file")


def _lock_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


def _remove_temporary_files(path: Path) -> None:
    """Remove what `write_atomically` has left beside the file in a process that was killed."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.tmp"):
        process_id = leftover.name.removeprefix(f".{path.name}.").removesuffix(".tmp")
        if process_id.isdigit():
            leftover.unlink(missing_ok=True)
