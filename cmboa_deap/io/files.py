"""This module writes files whole or not at all, and keeps earlier files from being overwritten."""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees the old content or the new, even after a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    is_device_or_pipe = path.exists() and not path.is_file() and not path.is_dir()
    if is_device_or_pipe:
        path.write_bytes(content)
        return
    path = Path(os.path.realpath(path))  # a link stays a link
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            with suppress(OSError):  # a private file stays private
                shutil.copymode(path, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        error.filename = error.filename or str(path)  # A full disk names no file by itself.
        raise
    finally:
        temporary.unlink(missing_ok=True)


def require_writable(folder: Path) -> Path:
    """Return the folder's full path, or raise if no file can be written there.

    The user then hears of it before a long run, and not after. The trial leaves nothing behind.
    """
    folder = folder.absolute()
    missing_folders = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    trial_file = folder / f".cmboa-{os.getpid()}"
    try:
        write_atomically(trial_file, b".")
        trial_file.unlink()
    except OSError as error:
        nearest = missing_folders[-1].parent if missing_folders else folder
        cause = error.strerror if nearest.is_dir() else f"{nearest} is not a writable folder"
        raise ValueError(f"cannot write into {folder}: {cause}") from error
    finally:
        for path in missing_folders:
            with suppress(OSError):
                path.rmdir()
    return folder


def set_aside(paths: Sequence[Path]) -> list[Path]:
    """Add a number to the names of the files that exist, and return their new paths.

    All get the same number, which is the first that is free for every one of `paths`.
    """
    number = 1
    while any(os.path.lexists(_numbered(path, number)) for path in paths):
        number += 1
    new_paths = []
    for path in paths:
        if os.path.lexists(path):
            new_paths.append(path.rename(_numbered(path, number)))
    return new_paths


def _numbered(path: Path, number: int) -> Path:
    return path.with_name(f"{path.stem}-{number}{path.suffix}")
