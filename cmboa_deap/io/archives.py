"""This module reads and writes our archive files, which are zips of a JSON header and .npy arrays.

An archive holds no pickle, each member has a checksum, and a file is replaced whole or not at all.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from .files import write_atomically
from .versions import __version__

# The newest version of each format. Every older one must still be read.
VERSIONS = {"record": 2, "checkpoint": 5, "result": 4, "study run": 3, "report": 1}
# The largest size to which an archive may unpack.
MAX_BYTES = 8 * 2**30

# A record is an SQLite database, and every such file begins with these bytes.
_SQLITE_SIGNATURE = b"SQLite format 3"
# The format of a file that is too damaged to state its own.
_KIND_BY_SUFFIX = {".cmboa": "result", ".ckpt": "checkpoint"}


def kind_of(path: Path) -> str | None:
    """Return which of our formats a file claims to have, or None if it claims none."""
    with path.open("rb") as file:
        if file.read(len(_SQLITE_SIGNATURE)) == _SQLITE_SIGNATURE:
            return "record"
        with suppress(Exception), zipfile.ZipFile(file) as archive:
            return json.loads(archive.read("header.json"))["format"]
    return _KIND_BY_SUFFIX.get(path.suffix)


def write(path: Path, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    """Write an archive in the newest version of the format `kind`."""
    full_header = {
        "format": kind,
        "version": VERSIONS[kind],
        "written_by": __version__,
        **header,
        "arrays": list(arrays),
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("header.json", json.dumps(full_header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, content.getvalue())


@contextmanager
def read(path: Path, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """Yield the header and the arrays of an archive that must have the format `kind`.

    An error inside the caller's `with` block is also reported as damage to the file, since that
    block makes sense of what was read.
    """
    with (
        path.open("rb") as file,
        _reporting_damage(path, kind),
        zipfile.ZipFile(file) as archive,
    ):
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES // 2**30} GiB")
        header = json.loads(archive.read("header.json"))
        actual_kind = header["format"]
        version = int(header["version"])
        members = {name: io.BytesIO(archive.read(f"{name}.npy")) for name in header["arrays"]}
        arrays = {name: np.load(member, allow_pickle=False) for name, member in members.items()}
    if actual_kind != kind:
        raise ValueError(f"{path} is a {actual_kind}, not a {kind}")
    if version > VERSIONS[kind]:
        raise ValueError(f"{path} is a {kind} of format version {version}: upgrade cmboa-deap")
    with _reporting_damage(path, kind):
        yield header, arrays


@contextmanager
def _reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """Turn any error into a `ValueError` that names the file."""
    try:
        yield
    except Exception as error:  # a flipped bit can surface as almost any exception
        raise ValueError(f"{path} is damaged, or is not a {kind}: {error}") from error


def plain_data(value: Any) -> Any:
    """Return a value as JSON can hold it: arrays and tuples as lists, and the unknown as text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain_data(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return repr(value)


def pack_snapshots(snapshots: Sequence[tuple[int, Array]], n_obj: int) -> dict[str, Array]:
    """Return two arrays that hold fronts of different sizes and their numbers of evaluations."""
    fronts = [front.reshape(-1, n_obj) for _, front in snapshots]
    sizes = [(n_evals, len(front)) for n_evals, front in snapshots]
    return {
        "snapshot_sizes": np.array(sizes, int).reshape(-1, 2),
        "snapshot_f": np.vstack([np.empty((0, n_obj)), *fronts]),
    }


def unpack_snapshots(arrays: Mapping[str, Array]) -> list[tuple[int, Array]]:
    """Return the snapshots that `pack_snapshots` was given."""
    n_evals, sizes = arrays["snapshot_sizes"].T
    fronts = np.split(arrays["snapshot_f"], sizes.cumsum()[:-1])
    return list(zip(n_evals.tolist(), fronts))
