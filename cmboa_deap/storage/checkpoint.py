"""A checkpoint has a search's whole state, from which it goes on bit for bit."""

from __future__ import annotations

from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from ..io import archives
from ..operators.run import Run
from ..problems import Problem
from ..problems.problem import describe, restored
from ..problems.readings import Readings, rows_to_columns
from ..results.stored_arrays import (
    ARCHIVES,
    has_lineage,
    pack_archives,
    pack_lineage,
    population_in,
    unpack_lineage,
)
from ..search.batch import Batch
from ..search.history import FIELDS, History
from ..search.lineage import LineageLog
from ..search.stagnation import Stagnation
from ..search.state import LOG_FIELDS, State
from ..toolbox import new_run
from .contents import FunctionVersion, Question, Revision
from .old_formats import Arrays, Header, upgrade_checkpoint

# These attributes of the state and of its history go into the header under their own names.
_OF_STATE = (
    "failed_in_a_row",
    "first_error",
    "lower_limits_first",
    "has_precheck",
    "has_seen_noise",
    "has_offered_feasible",
)
_OF_HISTORY = ("next_id", "n_evals", "n_failed", "n_lost")


class Checkpoint(NamedTuple):
    """The contents of a checkpoint.

    Attributes:
        operator_digests: By slot, a digest of each operator that the user wrote.
        revision: The revision of the record that the search had then, if it had a record.
    """

    question: Question
    state: State
    function: FunctionVersion
    operator_digests: dict[str, str]
    revision: Revision | None


def write(path: Path, checkpoint: Checkpoint) -> None:
    problem, settings = checkpoint.question
    state = checkpoint.state
    run = state.run
    history = state.history
    header = {
        "problem": describe(problem),
        "settings": settings,
        "sources": checkpoint.operator_digests,
        "function": checkpoint.function.digests,
        "trusted_until": checkpoint.function.trusted_until,
        "revision": checkpoint.revision,
        "rows": list(history.rows.items()),
        "errors": list(history.errors.items()),
        "has_exact_keys": history.exact_keys,
        "run_seed": run.seed,
        "rng": run.rng.bit_generator.state,
        "progress": run.progress,
        "statistics": archives.plain_data(list(state.statistics.items())),
        "stalled": state.stagnation.generations,
        **{name: getattr(state, name) for name in _OF_STATE},
        **{name: getattr(history, name) for name in _OF_HISTORY},
    }
    arrays = {
        "log": np.array([list(row.values()) for row in state.log], dtype=int),
        "tried": np.fromiter(state.tried, np.uint64),
        "best_front": state.stagnation.best_front,
        "ground": state.stagnation.ground,
        "least_violation": np.array(state.stagnation.least_violation),
        "batch/ids": state.batch.ids,
        "batch/origin": state.batch.origin,
        **archives.pack_snapshots(state.snapshots, problem.n_obj),
        **{
            f"evaluations/{name}": history.table[name] for name in (*FIELDS, "saved", "x", "values")
        },
        **{f"notes/{name}": values for name, values in state.batch.notes.items()},
        **_arrays_of_run(run),
    }
    if state.lineage is not None:
        arrays |= pack_lineage(state.lineage.table(history), state.lineage.frames)
    archives.write(path, "checkpoint", header, arrays)


def read(path: Path, meant_for: Problem | None = None) -> Checkpoint:
    """Read a checkpoint of any version. `meant_for` is the problem, if that is at hand."""
    with archives.read(path, "checkpoint") as (header, arrays):
        upgrade_checkpoint(header, arrays, meant_for)
        problem = restored(header["problem"])
        state = State(
            _read_run(problem, header, arrays),
            _read_history(problem, header, arrays),
            Batch(arrays["batch/ids"], arrays["batch/origin"], _group(arrays, "notes")),
            tried=set(arrays["tried"].tolist()),
            log=[dict(zip(LOG_FIELDS, row)) for row in arrays["log"].tolist()],
            statistics=dict(header["statistics"]),
            snapshots=archives.unpack_snapshots(arrays),
            stagnation=Stagnation(
                header["stalled"],
                arrays["best_front"],
                float(arrays["least_violation"]),
                arrays["ground"],
            ),
            **{name: header[name] for name in _OF_STATE},
        )
        if has_lineage(arrays):
            state.lineage = LineageLog(*unpack_lineage(arrays))
        state.run.generation = max(state.generations - 1, 0)
        return Checkpoint(
            Question(problem, header["settings"]),
            state,
            FunctionVersion(header["function"], header["trusted_until"]),
            header["sources"],
            None if header["revision"] is None else Revision(*header["revision"]),
        )


def _arrays_of_run(run: Run) -> Arrays:
    arrays = {f"memory/{name}": np.asarray(value) for name, value in run.memory.items()}
    arrays |= pack_archives(run.feasible, run.infeasible)
    for kind, learnt in run.states.items():
        for name, value in vars(learnt).items():
            if value is not None:
                arrays[f"records/{kind}/{name}"] = np.asarray(value)
    return arrays


def _read_run(problem: Problem, header: Header, arrays: Arrays) -> Run:
    run = new_run(problem, pop_size=header["settings"]["pop_size"], seed=header["run_seed"])
    run.rng.bit_generator.state = header["rng"]
    run.progress = header["progress"]
    for archive in ARCHIVES:
        setattr(run, archive, population_in(arrays, archive))
    run.memory = _group(arrays, "memory")
    for place, array in _group(arrays, "records").items():
        kind, name = place.split("/")
        learnt = run.states.setdefault(kind, SimpleNamespace())
        setattr(learnt, name, array if array.ndim else array.item())
    return run


def _read_history(problem: Problem, header: Header, arrays: Arrays) -> History:
    fields = _group(arrays, "evaluations")
    rows_by_id = dict(header["rows"])
    rows = [rows_by_id.get(id_, {}) for id_ in fields["id"].tolist()]
    schema = problem.schema.with_former_options(rows_to_columns(list(rows_by_id.values())))
    x = fields["x"]
    # The codes of former options depend on which of them a history has.
    outside = (~schema.is_valid(x)).nonzero()[0].tolist()
    recoded = [index for index in outside if rows[index] and schema.is_named]
    if recoded:
        columns = rows_to_columns([rows[index] for index in recoded])
        x[recoded] = schema.from_columns(columns, len(recoded)).x
    readings = Readings(x, fields["values"], rows if rows_by_id else None)
    history = History.restored(schema, header["has_exact_keys"], fields, readings)
    history.errors = dict(header["errors"])
    for name in _OF_HISTORY:
        setattr(history, name, header[name])
    return history


def _group(arrays: Arrays, folder: str) -> Arrays:
    """Return the arrays whose names begin with `folder` and a slash, by the rest of their names."""
    prefix = f"{folder}/"
    return {
        name.removeprefix(prefix): array
        for name, array in arrays.items()
        if name.startswith(prefix)
    }
