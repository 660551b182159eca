"""A study's runs on disk, and whether they still stand.

A file is named `IDENTITY-SITTING-SEED.run`: the job, and the call that did the run. None is ever
overwritten by another call.
"""

from __future__ import annotations

import re
import secrets
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ...io import archives
from ...io.sources import file_digest, own_digest, users_files
from ...operators.kernels.arrays import Array
from ...problems.warnings import warn
from .jobs import Record

# Designs of one sitting that are evaluated again, to see whether the function has changed.
MAX_PROBES = 2


def write_record(path: Path, record: Record, evidence: dict[str, Any]) -> None:
    header = {name: getattr(record, name) for name in ("n_evals", "n_failed", "seconds")}
    arrays = {"x": record.x, "f": record.f}
    arrays |= archives.pack_snapshots(record.snapshots, record.f.shape[1])
    arrays |= {} if record.probe is None else {"witness": record.probe}
    archives.write(path, "study run", header | {"evidence": evidence}, arrays)
    record.stored_as = path.name


def read_record(path: Path) -> tuple[Record, dict[str, Any]]:
    """The run, and the evidence of the code that did it, which version 1 lacks."""
    with archives.read(path, "study run") as (header, arrays):
        counts = header["n_evals"], header["n_failed"], header["seconds"]
        record = Record(arrays["x"], arrays["f"], archives.unpack_snapshots(arrays), *counts)
        record.probe, record.stored_as = arrays.get("witness"), path.name
        return record, header.get("evidence", {})


@dataclass
class Sitting:
    """The runs of one job that one call stored, by seed, and the `evidence` of their code."""

    records: dict[int, Record] = field(default_factory=dict)
    paths: dict[int, Path] = field(default_factory=dict)
    evidence: list[dict[str, Any]] = field(default_factory=list)

    def probes(self) -> list[Array]:
        return [r.probe for r in self.records.values() if r.probe is not None][:MAX_PROBES]


class Store:
    """The folder of runs, as this call finds it and adds to it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._sitting = folder, f"{time.time_ns() // 1000:x}{secrets.token_hex(1)}"
        self._paths: dict[str, list[tuple[str, int, Path]]] = defaultdict(list)
        self.seeds_of_version_1: list[int] = []
        for path in folder.glob("*.run"):
            if name := re.fullmatch(r"(\w+)-(\w+)-(\d+)", path.stem):
                self._paths[name[1]].append((name[2], int(name[3]), path))
            elif name := re.fullmatch(r"\w+-(\d+)", path.stem):
                self.seeds_of_version_1.append(int(name[1]))
        # Each file as it was when we first looked, since the user may edit it while the study runs.
        self._digest: Callable[[str], str | None] = cache(file_digest)
        for file in users_files():
            self._digest(file)

    def sittings(self, identity: str, seeds: list[int]) -> list[Sitting]:
        """Those that have any of `seeds`, newest first."""
        found: dict[str, Sitting] = defaultdict(Sitting)
        for name, seed, path in sorted(self._paths[identity], reverse=True):
            if seed in seeds:
                with suppress(OSError, ValueError):  # a damaged run is simply done again
                    record, evidence = read_record(path)
                    found[name].records[seed], found[name].paths[seed] = record, path
                    found[name].evidence.append(evidence)
        return list(found.values())

    def doubt(self, sitting: Sitting, conduct: str) -> str | None:
        """Why its runs may not be those of today's code, as far as files and digests show."""
        for evidence in sitting.evidence:
            if evidence.get("ours") != own_digest():
                return "cmboa-deap has changed"
            for name, then in evidence["files"].items():
                if self._digest(name) != then:
                    return f"{name} has changed or is gone"
            if evidence["conduct"] != conduct:
                return "a function or an operator of yours is not the same"
        return None

    def add(self, identity: str, seed: int, record: Record, conduct: str) -> None:
        files = {name: digest for name in record.files if (digest := self._digest(name))}
        path = self.folder / f"{identity}-{self._sitting}-{seed}.run"
        try:
            write_record(path, record, {"ours": own_digest(), "files": files, "conduct": conduct})
        except OSError as error:  # the report can still have it
            warn(f"cannot store runs in {self.folder}: {error.strerror}")
