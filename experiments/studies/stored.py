"""This module keeps a study's runs on disk, and checks whether they can still be used.

A run's file is named `IDENTITY-BATCH-SEED.run`. The identity names the job, and the batch names the
call that did the run. So no call ever overwrites the files of another.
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
from .jobs import RunRecord

# This many designs of a batch are evaluated again, to see whether the function has changed.
MAX_PROBES = 2


def write_record(path: Path, record: RunRecord, evidence: dict[str, Any]) -> None:
    """Write a run to a file, with the `evidence` of which code did it."""
    header = {
        "n_evals": record.n_evals,
        "n_failed": record.n_failed,
        "seconds": record.seconds,
        "was_cut_off": record.was_cut_off,
        "n_refused": record.n_refused,
        "n_completed": record.n_completed,
        "evidence": evidence,
    }
    arrays = {"x": record.x, "f": record.f}
    arrays |= archives.pack_snapshots(record.snapshots, record.f.shape[1])
    if record.probe is not None:
        arrays["witness"] = record.probe
    archives.write(path, "study run", header, arrays)
    record.stored_as = path.name


def read_record(path: Path) -> tuple[RunRecord, dict[str, Any]]:
    """Return a stored run, and the evidence of which code did it. Version 1 has no evidence."""
    with archives.read(path, "study run") as (header, arrays):
        record = RunRecord(
            n_evals=header["n_evals"],
            n_failed=header["n_failed"],
            seconds=header["seconds"],
            x=arrays["x"],
            f=arrays["f"],
            snapshots=archives.unpack_snapshots(arrays),
            probe=arrays.get("witness"),
            stored_as=path.name,
            was_cut_off=header.get("was_cut_off", False),
            n_refused=header.get("n_refused", 0),
            n_completed=header.get("n_completed", 0),
        )
        return record, header.get("evidence", {})


@dataclass
class Batch:
    """A `Batch` holds the runs of one job that one call stored.

    Attributes:
        records: The runs, by seed.
        evidence: For each run, the digests of the code that did it.
    """

    records: dict[int, RunRecord] = field(default_factory=dict)
    evidence: list[dict[str, Any]] = field(default_factory=list)

    def probes(self) -> list[Array]:
        """Return a few stored designs with their values, by which to recognise the function."""
        probes = [record.probe for record in self.records.values() if record.probe is not None]
        return probes[:MAX_PROBES]


class RunStore:
    """A `RunStore` is the folder of runs, as one call finds it and adds to it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # The time comes first, so that the names of batches sort by age.
        self._batch_name = f"{time.time_ns() // 1000:x}{secrets.token_hex(1)}"
        self._files_by_identity: dict[str, list[tuple[str, int, Path]]] = defaultdict(list)
        self.seeds_of_version_1: list[int] = []
        for path in folder.glob("*.run"):
            current_name = re.fullmatch(r"(\w+)-(\w+)-(\d+)", path.stem)
            version_1_name = re.fullmatch(r"\w+-(\d+)", path.stem)
            if current_name:
                identity, batch_name, seed = current_name.groups()
                self._files_by_identity[identity].append((batch_name, int(seed), path))
            elif version_1_name:
                self.seeds_of_version_1.append(int(version_1_name[1]))
        # A source file keeps its first digest, since the user may edit it while the study runs.
        self._digest: Callable[[str], str | None] = cache(file_digest)
        for file in users_files():
            self._digest(file)

    def batches(self, identity: str, seeds: list[int]) -> list[Batch]:
        """Return the job's batches that have any of `seeds`, newest first."""
        batches: dict[str, Batch] = defaultdict(Batch)
        for batch_name, seed, path in sorted(self._files_by_identity[identity], reverse=True):
            if seed in seeds:
                with suppress(OSError, ValueError):  # A damaged run is simply done again.
                    record, evidence = read_record(path)
                    batches[batch_name].records[seed] = record
                    batches[batch_name].evidence.append(evidence)
        return list(batches.values())

    def find_change(self, batch: Batch, fingerprint: str) -> str | None:
        """Return how the code has changed since a batch was run, or None if no digest shows it."""
        for evidence in batch.evidence:
            if evidence.get("ours") != own_digest():
                return "cmboa-deap has changed"
            for name, stored_digest in evidence["files"].items():
                if self._digest(name) != stored_digest:
                    return f"{name} has changed or is gone"
            if evidence["conduct"] != fingerprint:
                return "a function or an operator of yours is not the same"
        return None

    def add(
        self, identity: str, seed: int, record: RunRecord, fingerprint: str, sources: set[str]
    ) -> None:
        """Store a finished run, with the digests of its code and of the `sources` that it needs."""
        files = {name: self._digest(name) for name in sorted(sources) if self._digest(name)}
        path = self.folder / f"{identity}-{self._batch_name}-{seed}.run"
        try:
            evidence = {"ours": own_digest(), "files": files, "conduct": fingerprint}
            write_record(path, record, evidence)
        except OSError as error:  # The report can still include the run.
            warn(f"cannot store runs in {self.folder}: {error.strerror}")
