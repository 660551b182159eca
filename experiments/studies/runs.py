"""Doing a study's runs, and storing each as soon as it is finished."""

from __future__ import annotations

import hashlib
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from deap.base import Toolbox

from ... import operators, problems
from ...evaluation.fingerprint import fingerprint
from ...evaluation.tasks import Failure, Task
from ...evaluation.workers import runner
from ...files import storage
from ...minimization import minimize
from ...operators.kernels.arrays import Array
from ...presets import SLOTS
from ...problems import Problem
from ...problems.problem import flipped

# Enough for a convergence plot, and a fraction of the disk that all would take.
KEPT_SNAPSHOTS = 24


@dataclass
class Record:
    """One run. Objectives are minimised, and `snapshots` are (evaluations, front so far)."""

    x: Array
    f: Array
    snapshots: list[tuple[int, Array]]
    n_evals: int = 0
    n_failed: int = 0
    seconds: float = 0.0
    error: str | None = None


@dataclass
class Job:
    """An algorithm on a problem: called with a seed, it makes one run."""

    problem: Problem
    toolbox: Callable[[Problem], Toolbox]
    sizes: dict[str, int]

    def key(self) -> str:
        """Changes with anything that can change a run, and not with labels."""
        toolbox = self.toolbox(self.problem)
        slots = [getattr(toolbox, alias, None) for alias in (*SLOTS, "evaluate", "constraints")]
        return fingerprint([self.problem, sorted(self.sizes.items()), slots, source_digest()])[:20]

    def __call__(self, seed: int) -> Record:
        began = time.perf_counter()
        sizes: dict[str, Any] = self.sizes
        result = minimize(self.problem, toolbox=self.toolbox(self.problem), seed=seed, **sizes)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        # Denser at the start, where fronts change fastest.
        places = np.linspace(0, 1, KEPT_SNAPSHOTS) ** 2 * (len(result._snapshots) - 1)
        snapshots = [result._snapshots[place] for place in np.unique(places.round().astype(int))]
        return Record(
            result.x,
            flipped(self.problem, result.f),
            [(n, flipped(self.problem, f)) for n, f in snapshots],
            result.n_evals,
            result.n_failed,
            time.perf_counter() - began,
        )


def source_files() -> set[Path]:
    """Our files that have a say in a run."""
    package = Path(sys.modules[minimize.__module__].__file__ or "").parent
    # In a checkout these two lie beside the package, and once installed inside it.
    beside = [Path(module.__file__ or "").parent for module in (operators, problems)]
    paths = {path for folder in (package, *beside) for path in folder.rglob("*.py")}
    return paths - {p for name in ("cli", "experiments") for p in (package / name).rglob("*.py")}


@cache
def source_digest() -> str:
    """A digest of the optimiser's source, so that an edited operator is never taken for the old."""
    sources = sorted(path.read_bytes() for path in source_files())
    return hashlib.sha256(b"".join(sources)).hexdigest()


def write_record(path: Path, record: Record) -> None:
    header = {name: getattr(record, name) for name in ("n_evals", "n_failed", "seconds")}
    snapshots = storage.pack_snapshots(record.snapshots, record.f.shape[1])
    storage.write(path, "study run", header, {"x": record.x, "f": record.f, **snapshots})


def read_record(path: Path) -> Record:
    with storage.read(path, "study run") as (header, arrays):
        counts = header["n_evals"], header["n_failed"], header["seconds"]
        return Record(arrays["x"], arrays["f"], storage.unpack_snapshots(arrays), *counts)


def run_all(
    jobs: Sequence[Job], seeds: Sequence[int], folder: Path, workers: Any, progress: bool
) -> list[list[Record]]:
    """Each job's records, in the order of `seeds`. Only those not in `folder` are run."""
    from tqdm import tqdm

    keys = [job.key() for job in jobs]
    by_key = dict(zip(keys, jobs))
    paths = {(key, seed): folder / f"{key}-{seed}.run" for seed in seeds for key in by_key}
    records: dict[tuple[str, int], Record] = {}
    for run, path in paths.items():
        with suppress(FileNotFoundError, ValueError):  # a damaged run is simply done again
            records[run] = read_record(path)
    missing = [run for run in paths if run not in records]

    tasks = {key: Task(job) for key, job in by_key.items()}
    with (
        runner(_run, workers, None) as run_each,
        tqdm(total=len(paths), initial=len(records), unit="run", disable=not progress) as bar,
        closing(run_each([(seed, tasks[key]) for key, seed in missing])) as outcomes,
    ):
        for index, outcome in outcomes:
            run = missing[index]
            if isinstance(outcome, Failure):
                problem = by_key[run[0]].problem
                nothing = np.empty((0, problem.n_var)), np.empty((0, problem.n_obj))
                outcome = Record(*nothing, [], error=outcome.text)
            else:
                write_record(paths[run], outcome)
            records[run] = outcome
            bar.update()
    return [[records[key, seed] for seed in seeds] for key in keys]


def _run(item: tuple[int, Task]) -> Any:
    seed, task = item  # in this order, or Dask would take the tuple for a call of its own
    return task(seed)
