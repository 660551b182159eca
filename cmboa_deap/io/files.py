"""Files are written whole or not at all, and an earlier file is never written over by chance."""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, even after a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and not path.is_file() and not path.is_dir():  # a device or a pipe
        path.write_bytes(content)
        return
    path = Path(os.path.realpath(path))  # a link stays a link
    partial = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with partial.open("wb") as file:
            with suppress(OSError):  # a private file stays private
                shutil.copymode(path, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def require_writable(folder: Path) -> Path:
    """The folder's full path, once a file has been written there: now, and not after a night."""
    folder = folder.absolute()
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        write_atomically(folder / f".cmboa-{os.getpid()}", b".")
        (folder / f".cmboa-{os.getpid()}").unlink()
    except OSError as error:
        nearest = missing[-1].parent if missing else folder
        cause = error.strerror if nearest.is_dir() else f"{nearest} is not a writable folder"
        raise ValueError(f"cannot write into {folder}: {cause}") from error
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()
    return folder


def set_aside(paths: Sequence[Path]) -> list[Path]:
    """Rename those that exist, all with the first number that is free. Return their new paths."""

    def numbered(path: Path, number: int) -> Path:
        return path.with_name(f"{path.stem}-{number}{path.suffix}")

    free = next(n for n in count(1) if not any(os.path.lexists(numbered(p, n)) for p in paths))
    return [path.rename(numbered(path, free)) for path in paths if os.path.lexists(path)]
