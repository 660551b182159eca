"""A run's state in a file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..files import storage
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.problem import describe, restored
from ..results.result import LOG_FIELDS
from .batch import COLUMNS, Batch
from .budget import Stagnation
from .change_detection import unpacked
from .duplicates import Tried
from .migrations import ARCHIVES, upgraded
from .state import State, new_run

_PLAIN = (
    "n_evals",
    "n_failed",
    "n_lost",
    "failed_in_a_row",
    "first_error",
    "lower_limits_first",
    "history_rows",
    "remark",
    "has_precheck",
)


def write(
    path: Path, problem: Problem, settings: dict[str, Any], sources: dict[str, str], state: State
) -> None:
    run, batch, stagnation = state.run, state.batch, state.stagnation
    header = {
        "problem": describe(problem),
        "sources": sources,
        "kept_rows": list(state.kept_rows.items()),
        "batch_outputs": list(batch.outputs.items()),
        "settings": settings,
        "rng": run.rng.bit_generator.state,
        "progress": run.progress,
        "stalled": stagnation.generations,
        **{name: getattr(state, name) for name in _PLAIN},
    }
    arrays = {
        "log": np.array([list(row.values()) for row in state.log], dtype=int),
        "tried": np.fromiter(state.tried.keys, np.uint64),
        "known": np.array(list(state.known.items()), np.uint64),
        "best_front": stagnation.best_front,
        "least_violation": np.array(stagnation.least_violation),
        **storage.pack_snapshots(state.snapshots, problem.n_obj),
        **{f"{a}/{part}": getattr(getattr(run, a), part) for a in ARCHIVES for part in "xfg"},
        **{f"memory/{name}": np.asarray(value) for name, value in run.memory.items()},
        **{
            f"records/{kind}/{name}": np.asarray(value)
            for kind, record in run.states.items()
            for name, value in vars(record).items()
            if value is not None
        },
    }
    if (witness := state.witness(problem)) is not None:
        arrays["witness"] = witness
    if state.history:
        arrays["history"] = np.vstack(state.history)
    arrays |= {f"batch/{name}": getattr(batch, name) for name in COLUMNS}
    arrays |= {"batch/x": batch.children.x, "failed": state.failed}
    arrays |= {f"notes/{name}": values for name, values in batch.children.notes.items()}
    storage.write(path, "checkpoint", header, arrays)


@dataclass
class Saved:
    """A checkpoint as read. `problem` has no function."""

    path: Path
    problem: Problem
    settings: dict[str, Any]
    sources: dict[str, str]
    state: State

    def require_same(
        self, problem: Problem, settings: dict[str, Any], sources: dict[str, str]
    ) -> None:
        """Refuse to continue as another problem, with other settings or on a smaller budget."""
        self._compare("another problem", describe(self.problem), describe(problem))
        fixed = "preset", "seed", "pop_size", "x0", "keep_history"
        self._compare("other settings", {name: self.settings[name] for name in fixed}, settings)
        self._compare("other settings", self.settings["operators"], settings["operators"])
        for slot in self.sources.keys() & sources.keys():
            if self.sources[slot] != sources[slot]:
                raise ValueError(
                    f"{self.path} is a checkpoint from other settings: the code in {slot} differs"
                )
        state, under_way = self.state, len(self.state.batch) > 0
        evals = state.n_evals + len(state.batch)
        for name, spent in (("max_evals", evals), ("ngen", len(state.log) - 1 + under_way)):
            if settings[name] is not None and settings[name] < spent:
                raise ValueError(
                    f"{self.path} has reached {spent}, more than {name}={settings[name]}"
                )

    def _compare(self, what: str, then: dict[str, Any], now: dict[str, Any]) -> None:
        for name, value in then.items():
            if value != now.get(name):
                raise ValueError(
                    f"{self.path} is a checkpoint from {what}: it has {name} = {value!r:.200}, "
                    f"and this run has {now.get(name)!r:.200}"
                )


def read(path: Path, meant_for: Problem | None = None) -> Saved:
    """`meant_for` is the problem with its function, if that is at hand."""
    with storage.read(path, "checkpoint") as (header, arrays):
        header, arrays = upgraded(header, arrays, meant_for)
        problem, settings = restored(header["problem"]), header["settings"]
        run = new_run(problem, pop_size=settings["pop_size"], seed=settings["seed"])
        run.rng.bit_generator.state = header["rng"]
        run.feasible, run.infeasible = (Population(**_group(arrays, a)) for a in ARCHIVES)  # type: ignore[arg-type]
        run.memory = _group(arrays, "memory")
        for place, array in _group(arrays, "records").items():
            kind, name = place.split("/")
            record = run.states.setdefault(kind, SimpleNamespace())
            setattr(record, name, array if array.ndim else array.item())
        run.generation, run.progress = max(len(arrays["log"]) - 1, 0), header["progress"]

        tried = Tried(problem)
        tried.keys = set(arrays["tried"].tolist())
        children = Population(arrays["batch/x"], notes=_group(arrays, "notes"))
        batch = Batch(children, *(arrays[f"batch/{name}"] for name in COLUMNS))
        batch.outputs = dict(header["batch_outputs"])
        state = State(run, tried, batch, **{name: header[name] for name in _PLAIN})
        state.failed = arrays["failed"]
        state.kept_rows, state.known = dict(header["kept_rows"]), dict(arrays["known"].tolist())
        if "witness" in arrays:
            state.latest, state.sizes = unpacked(problem, arrays["witness"])
        state.log = [dict(zip(LOG_FIELDS, row)) for row in arrays["log"].tolist()]
        state.snapshots = storage.unpack_snapshots(arrays)
        least_violation = float(arrays["least_violation"])
        state.stagnation = Stagnation(header["stalled"], arrays["best_front"], least_violation)
        if settings["keep_history"]:
            state.history = [arrays["history"]] if "history" in arrays else []
        return Saved(path, problem, settings, header["sources"], state)


def _group(arrays: dict[str, Array], folder: str) -> dict[str, Array]:
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
