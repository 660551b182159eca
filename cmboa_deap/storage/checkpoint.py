"""A search's state in a file, from which it goes on bit for bit."""

from __future__ import annotations

from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ..core.batch import COLUMNS, Batch
from ..core.budget import Stagnation
from ..core.search import Search
from ..core.state import State, new_run
from ..history.evaluations import FIELDS, Evaluations
from ..history.readings import Readings
from ..io import archives
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.problem import describe, restored
from ..results.result import LOG_FIELDS
from .migrations import ARCHIVES, upgraded

_OF_STATE = (
    "failed_in_a_row",
    "first_error",
    "lower_limits_first",
    "has_precheck",
    "has_seen_noise",
)
_OF_EVALUATIONS = (
    "next_id",
    "n_evals",
    "n_failed",
    "n_lost",
    "has_exact_keys",
    "function",
    "trusted_until",
)


class Saved(NamedTuple):
    """A checkpoint as read. `problem` has no function, and `sources` are those of `Steps`."""

    path: Path
    problem: Problem
    settings: dict[str, Any]
    sources: dict[str, str]
    state: State


def write(path: Path, search: Search) -> None:
    state, problem = search.state, search.problem
    if not search.keeps_all:
        state.forget()
    run, evaluations, batch, stagnation = (
        state.run,
        state.evaluations,
        state.batch,
        state.stagnation,
    )
    header = {
        "problem": describe(problem),
        "sources": search.steps.sources,
        "settings": search.settings,
        "rows": list(evaluations.rows.items()),
        "errors": list(evaluations.errors.items()),
        "run_seed": run.seed,
        "rng": run.rng.bit_generator.state,
        "progress": run.progress,
        "stalled": stagnation.generations,
        **{name: getattr(state, name) for name in _OF_STATE},
        **{name: getattr(evaluations, name) for name in _OF_EVALUATIONS},
    }
    arrays = {
        "log": np.array([list(row.values()) for row in state.log], dtype=int),
        "tried": np.fromiter(evaluations.tried, np.uint64),
        "best_front": stagnation.best_front,
        "least_violation": np.array(stagnation.least_violation),
        **archives.pack_snapshots(state.snapshots, problem.n_obj),
        **{f"evaluations/{n}": evaluations.table[n] for n in (*FIELDS, "x", "values")},
        **{f"batch/{name}": getattr(batch, name) for name in COLUMNS},
        **{f"notes/{name}": values for name, values in batch.notes.items()},
        **{f"{a}/{part}": getattr(getattr(run, a), part) for a in ARCHIVES for part in "xfg"},
        **{f"memory/{name}": np.asarray(value) for name, value in run.memory.items()},
        **{
            f"records/{kind}/{name}": np.asarray(value)
            for kind, learnt in run.states.items()
            for name, value in vars(learnt).items()
            if value is not None
        },
    }
    archives.write(path, "checkpoint", header, arrays)


def read(path: Path, meant_for: Problem | None = None) -> Saved:
    """`meant_for` is the problem with its function, if that is at hand."""
    with archives.read(path, "checkpoint") as (header, arrays):
        header, arrays = upgraded(header, arrays, meant_for)
        problem, settings = restored(header["problem"]), header["settings"]
        run = new_run(problem, pop_size=settings["pop_size"], seed=header["run_seed"])
        run.rng.bit_generator.state = header["rng"]
        run.feasible, run.infeasible = (Population(**_group(arrays, a)) for a in ARCHIVES)  # type: ignore[arg-type]
        run.memory = _group(arrays, "memory")
        for place, array in _group(arrays, "records").items():
            kind, name = place.split("/")
            learnt = run.states.setdefault(kind, SimpleNamespace())
            setattr(learnt, name, array if array.ndim else array.item())

        fields = _group(arrays, "evaluations")
        evaluations = Evaluations.of(problem, fields, Readings(fields["x"], fields["values"]))
        evaluations.rows, evaluations.errors = dict(header["rows"]), dict(header["errors"])
        evaluations.tried = set(arrays["tried"].tolist())
        for name in _OF_EVALUATIONS:
            setattr(evaluations, name, header[name])

        batch = Batch(**{n: arrays[f"batch/{n}"] for n in COLUMNS}, notes=_group(arrays, "notes"))
        state = State(run, evaluations, batch, **{name: header[name] for name in _OF_STATE})
        state.log = [dict(zip(LOG_FIELDS, row)) for row in arrays["log"].tolist()]
        state.snapshots = archives.unpack_snapshots(arrays)
        least_violation = float(arrays["least_violation"])
        state.stagnation = Stagnation(header["stalled"], arrays["best_front"], least_violation)
        run.generation, run.progress = max(state.generations - 1, 0), header["progress"]
        return Saved(path, problem, settings, header["sources"], state)


def _group(arrays: dict[str, Array], folder: str) -> dict[str, Array]:
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
