"""A lock keeps two runs from writing one file."""

from __future__ import annotations

import errno
import glob
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .files import PathLike

# What the file systems of some clusters answer to any lock.
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP


def is_in_use(path: Path) -> bool:
    """Whether a live process is its `sole_writer`. One that was killed leaves the lock's file."""
    from filelock import FileLock, Timeout

    try:
        if (lock := _lock_of(Path(os.path.realpath(path)))).exists():
            with FileLock(lock, timeout=0):
                pass
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def _lock_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


@contextmanager
def sole_writer(path: PathLike) -> Iterator[Path]:
    """The file's real path, locked against other writers until this ends or the process dies."""
    from filelock import FileLock, Timeout

    path = Path(os.path.realpath(path))
    if path.is_dir():
        raise ValueError(f"{path} is a folder, and not a file")
    lock = FileLock(_lock_of(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(f"{path} is in use by another run") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise ValueError(f"cannot write {path}: {error}") from error
        warn_of_no_locks(path, error)
    try:
        for leftover in path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.tmp"):
            if leftover.name.removeprefix(f".{path.name}.").removesuffix(".tmp").isdigit():
                leftover.unlink(missing_ok=True)  # of a writer that was killed
        yield path
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def warn_of_no_locks(path: Path, error: OSError) -> None:
    warnings.warn(
        f"cannot lock {path} ({error.strerror}): the run goes on, so start no other on that file",
        stacklevel=1,
    )
