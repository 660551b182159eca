"""The one container of everything that we store: a zip of a JSON header and .npy arrays.

There is no pickle, each member has a checksum, and a file is replaced whole or not at all.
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
VERSIONS = {"record": 1, "checkpoint": 3, "result": 3, "study run": 2, "report": 1}
MAX_BYTES = 8 * 2**30


def kind_of(path: Path) -> str | None:
    """Which of our formats a file claims to have, if any."""
    with path.open("rb") as file:
        if file.read(15) == b"SQLite format 3":
            return "record"
        with suppress(Exception), zipfile.ZipFile(file) as archive:
            return json.loads(archive.read("header.json"))["format"]
    return {".cmboa": "result", ".ckpt": "checkpoint"}.get(path.suffix)  # a damaged one


def write(path: Path, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    label = {"format": kind, "version": VERSIONS[kind], "written_by": __version__}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("header.json", json.dumps({**label, **header, "arrays": list(arrays)}))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, content.getvalue())


@contextmanager
def read(path: Path, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """The header and the arrays. Whatever goes wrong in making sense of them names the file."""
    with path.open("rb") as file, _damage(path, kind), zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES // 2**30} GiB")
        header = json.loads(archive.read("header.json"))
        found, version = header["format"], int(header["version"])
        members = {name: io.BytesIO(archive.read(f"{name}.npy")) for name in header["arrays"]}
        arrays = {name: np.load(member, allow_pickle=False) for name, member in members.items()}
    if found != kind:
        raise ValueError(f"{path} is a {found}, not a {kind}")
    if version > VERSIONS[kind]:
        raise ValueError(f"{path} is a {kind} of format version {version}: upgrade cmboa-deap")
    with _damage(path, kind):
        yield header, arrays


@contextmanager
def _damage(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a flipped bit can surface as almost any exception
        raise ValueError(f"{path} is damaged, or is not a {kind}: {error}") from error


def pack_snapshots(snapshots: Sequence[tuple[int, Array]], n_obj: int) -> dict[str, Array]:
    """Fronts of different sizes, each with its number of evaluations, as two arrays."""
    fronts = [f.reshape(-1, n_obj) for _, f in snapshots]
    return {
        "snapshot_sizes": np.array([(n, len(f)) for n, f in snapshots], int).reshape(-1, 2),
        "snapshot_f": np.vstack([np.empty((0, n_obj)), *fronts]),
    }


def unpack_snapshots(arrays: Mapping[str, Array]) -> list[tuple[int, Array]]:
    evals, sizes = arrays["snapshot_sizes"].T
    return list(zip(evals.tolist(), np.split(arrays["snapshot_f"], sizes.cumsum()[:-1])))
