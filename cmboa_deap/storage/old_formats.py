"""This module reads the records and checkpoints of earlier releases.

Each step changes a checkpoint's header and arrays, in place, into those of the next version.
"""

from __future__ import annotations

import json
import re
import sqlite3
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ..io.files import write_atomically
from ..operators.kernels.arrays import Array, no_rows
from ..operators.population import joined
from ..problems import Problem
from ..problems.problem import restored
from ..problems.readings import Readings, columns_to_rows, rows_to_columns
from ..problems.sameness import design_keys, row_hashes
from ..problems.scipy_constraints import Constrained
from ..results.stored_arrays import ARCHIVES, population_in
from ..search.history import History
from ..search.status import Source, Status
from ..signs import to_values
from . import record_rows
from .contents import StoredRows

Header = dict[str, Any]
Arrays = dict[str, Array]

# Up to version 2, only the name of the preset said whether its keys are exact.
_AS_PUBLISHED = ("paper", "imtcmo", "rdex")
# Version 1 kept what our operators learn in `run.memory`, under these names.
_STATES_IN_MEMORY = {
    "gamma": "PaperArchives/gamma",
    "n_feasible": "PaperArchives/n_feasible",
    "n_infeasible": "PaperArchives/n_infeasible",
    "ancestors": "Ancestors/points",
    "constraint_scale": "ConstraintScale/sizes",
    "first_tolerance": "Tolerance/first",
    "front_size": "Trail/front_size",
    "recent": "RecentEvaluations/table",
    "tolerance": "Tolerance/now",
    "trail": "Trail/points",
}


# Records


def rows_of_record_1(db: sqlite3.Connection, problem: Problem) -> StoredRows:
    """Return the rows of a record of version 1, which stored formulas as if they were measured."""
    stored = record_rows.read(db, formulas=())
    formulas = problem.schema.derived.formulas
    if not formulas or not len(stored.fields["id"]):
        return stored
    # A value may have been left over from an earlier formula of the same name.
    descriptions = {text for (text,) in db.execute("SELECT problem FROM searches")}
    schemas = [restored(json.loads(text)).schema for text in descriptions]
    rows = []
    for row in columns_to_rows(stored.columns):
        worked_out = {
            name for schema in schemas for name in row.keys() - schema.without_formulas(row)
        }
        rows.append(
            {name: row[name] for name in row if not (name in worked_out and name in formulas)}
        )
    return stored._replace(columns=rows_to_columns(rows))


def keep_copy(path: Path, version: int) -> Path:
    """Copy a record before its format is upgraded, as `record.v1.db`. Return the copy's path."""
    endings = (f".v{version}" if n == 1 else f".v{version}-{n}" for n in count(1))
    names = (path.with_name(f"{path.stem}{ending}{path.suffix}") for ending in endings)
    copy = next(name for name in names if not name.exists())
    # If another program has switched the record to WAL, its latest commits are in a second file.
    for part in ("", "-wal"):
        source = Path(f"{path}{part}")
        target = Path(f"{copy}{part}")
        if source.exists():
            target.touch(source.stat().st_mode)  # A private record stays private.
            try:
                write_atomically(target, source.read_bytes())
            except OSError:
                target.unlink()
                raise
    return copy


# Checkpoints


def upgrade_checkpoint(header: Header, arrays: Arrays, meant_for: Problem | None) -> None:
    """Change a checkpoint's contents into those of the present version."""
    if header["version"] <= 1:
        _from_version_1(header, arrays)
    if header["version"] <= 2:
        _from_version_2(header, arrays)
    if header["version"] <= 3:
        _from_version_3(header, arrays)
    if header["version"] <= 4:
        _from_version_4(header, arrays)
    # The order of SciPy's limits can be mended only once the function is at hand.
    if header["lower_limits_first"] and meant_for is not None and meant_for.function is not None:
        header["lower_limits_first"] = False
        sizes = tuple(header["problem"].get(name) for name in ("n_obj", "n_ineq", "n_eq"))
        if isinstance(meant_for.function, Constrained) and sizes == meant_for.layout:
            _reorder_limits(meant_for, meant_for.function, arrays)


def _from_version_1(header: Header, arrays: Arrays) -> None:
    operators = header["settings"]["operators"]
    for slot, label in operators.items():
        # The label had a digest of bytecode, which changes with each Python.
        operators[slot] = re.sub(r"#[0-9a-f]{6}\b", "", label)
    header |= {"sources": {}, "n_lost": header["n_failed"], "lower_limits_first": True}
    header |= {"history_rows": [], "kept_rows": [], "batch_outputs": [], "has_precheck": False}
    arrays |= _states_from_memory(arrays)

    problem = restored(header["problem"])
    arrays["tried"] = _tried_in_version_1(problem, header, arrays)
    arrays["failed"] = no_rows()
    arrays["known"] = no_rows()
    n = len(arrays.setdefault("batch/x", np.empty((0, problem.n_var))))
    arrays.setdefault("batch/values", np.empty((0, sum(problem.layout))))
    for name in ("batch/tickets", "batch/origin"):
        arrays[name] = header["n_evals"] + np.arange(n)
    for name in ("batch/told", "batch/out"):
        arrays.setdefault(name, np.zeros(n, dtype=bool))


def _tried_in_version_1(problem: Problem, header: Header, arrays: Arrays) -> Array:
    """Return the keys of all the designs that it has, if its algorithm remembers designs."""
    exact = header["settings"]["preset"] in _AS_PUBLISHED
    is_finite = problem.integrality[problem.up > problem.low].all()
    tried: set[int] = set()
    for name in ("tried", "history", "batch/x", "feasible/x", "infeasible/x"):
        if len(arrays.get(name, ())) and (is_finite or not exact):
            x = arrays[name][:, : problem.n_var]
            tried.update(design_keys(problem.schema, x, exact).tolist())
    return np.fromiter(tried, np.uint64)


def _states_from_memory(arrays: Arrays) -> Arrays:
    """Return our operators' states. The memory stays, since a user's operator may share a name."""
    added = {
        f"records/{place}": arrays[f"memory/{name}"]
        for name, place in _STATES_IN_MEMORY.items()
        if f"memory/{name}" in arrays
    }
    is_plus = "memory/front_size" in arrays and "memory/constraint_scale" in arrays
    if is_plus and "memory/pace" in arrays:
        added["records/Pace/shrinks"] = arrays["memory/pace"] > 0
    if is_plus and "notes/move" in arrays:  # It held twice the move, plus the archive.
        added["notes/move"], added["notes/archive"] = divmod(arrays["notes/move"], 2)
    return added


def _from_version_2(header: Header, arrays: Arrays) -> None:
    """Gather into one table what it held apart: the history, the archives and the batch."""
    problem = restored(header["problem"])
    settings = header["settings"]
    history = _earlier_evaluations(problem, header, arrays)
    ids = _add_batch(problem, header, arrays, history)
    _mark_failures(history, has_retries=bool(settings.get("retries")))
    history.table["asked"][:] = np.nan
    history.table["ended"][:] = np.nan

    arrays |= {f"evaluations/{name}": column for name, column in history.table.items()}
    arrays["batch/ids"] = ids
    arrays["batch/origin"] = ids[arrays["batch/tickets"].searchsorted(arrays["batch/origin"])]
    # Version 2 dropped the design that it would evaluate again if the user vouched for a function.
    is_trusted = header["version"] == 2 and "witness" not in arrays and header["n_evals"] > 0
    n_lost = int(history.has_status(ids, Status.FAILED).sum())
    n_retried = int(history.has_status(ids, Status.RETRIED).sum())
    header |= {
        "rows": list(history.rows.items()),
        "errors": list(history.errors.items()),
        "run_seed": settings["seed"],
        "next_id": history.next_id,
        "n_evals": header["n_evals"] + int(arrays["batch/told"].sum()),
        "n_failed": header["n_failed"] + n_lost + n_retried,
        "n_lost": header["n_lost"] + n_lost,
        "has_exact_keys": history.exact_keys,
        "function": {},
        "trusted_until": float(is_trusted),
    }


def _earlier_evaluations(problem: Problem, header: Header, arrays: Arrays) -> History:
    """Return the history of version 2's whole generations."""
    settings = header["settings"]
    history = History(problem.schema, settings["preset"] in _AS_PUBLISHED)
    n_var = problem.n_var
    table = arrays.get("history", np.empty((0, n_var + sum(problem.layout))))
    listed = Readings(table[:, :n_var], table[:, n_var:], header["history_rows"] or None)

    told_x = arrays["batch/x"][arrays["batch/told"]]
    others = _unlisted_members(problem, header, arrays, np.vstack((listed.x, told_x)))
    is_known = np.isin(history.keys_of(others.x), arrays["known"].reshape(-1, 2)[:, 0])
    # If it kept a history, a design that is not listed there was not evaluated by this run.
    source_of_others = Source.KNOWN if settings["keep_history"] else Source.SEARCH
    for readings, source in (
        (others[is_known], Source.KNOWN),
        (others[~is_known], source_of_others),
        (listed, Source.SEARCH),
    ):
        history.enter(history.append(readings.x, source), readings)
    return history


def _unlisted_members(problem: Problem, header: Header, arrays: Arrays, listed: Array) -> Readings:
    """Return those in the archives, in `thrifty`'s memory or among the failed, but not `listed`."""
    groups = [name for name in (*ARCHIVES, "records/Evaluated") if f"{name}/x" in arrays]
    members = joined(*(population_in(arrays, name) for name in groups))
    n = len(members)
    x = members.x.reshape(n, problem.n_var)
    f = members.f.reshape(n, problem.n_obj)
    g = members.g.reshape(n, problem.n_ineq + 2 * problem.n_eq)
    # Version 2 found a member's row by all its numbers.
    kept_rows = dict(header["kept_rows"])
    rows = [kept_rows.get(key, {}) for key in row_hashes(np.hstack((x, f, g))).tolist()]
    failed_x = arrays["failed"][::-1].reshape(-1, problem.n_var)
    failed = Readings(failed_x, np.full((len(failed_x), sum(problem.layout)), np.nan))
    readings = Readings.joined([Readings(x, to_values(problem.schema, members), rows), failed])

    keys = row_hashes(readings.x)
    first_of_each = np.sort(np.unique(keys, return_index=True)[1])
    return readings[first_of_each[~np.isin(keys[first_of_each], row_hashes(listed))]]


def _add_batch(problem: Problem, header: Header, arrays: Arrays, history: History) -> Array:
    """Add version 2's generation under way to the history, and return its ids."""
    outputs = dict(header["batch_outputs"])
    rows = [outputs.get(ticket, {}) for ticket in arrays["batch/tickets"].tolist()]
    readings = Readings(arrays["batch/x"], arrays["batch/values"], rows)
    told = arrays["batch/told"]
    ids = history.append(readings.x)
    history.mark_asked(ids[told | arrays["batch/out"]])
    history.enter(ids[told], readings[told])
    return ids


def _mark_failures(history: History, has_retries: bool) -> None:
    """Move each failure's error out of its row, and mark those that were tried again."""
    ids = history.ids()
    last_try = dict(zip(row_hashes(history.get("x", ids)).tolist(), ids.tolist()))
    failed = history.ids(Status.FAILED)
    for id_, key in zip(failed.tolist(), row_hashes(history.get("x", failed)).tolist()):
        row = history.rows.get(id_, {})
        if "error" in row:
            history.errors[id_] = str(row.pop("error"))
        if has_retries and last_try[key] > id_:
            history.mark(np.array([id_]), Status.RETRIED)


def _from_version_3(header: Header, arrays: Arrays) -> None:
    """Version 3 knew no revision of a record, and its rows had the values of formulas."""
    schema = restored(header["problem"]).schema
    header.setdefault("has_seen_noise", False)
    header["revision"] = None
    header["rows"] = [(id_, schema.without_formulas(row)) for id_, row in header["rows"]]
    arrays["evaluations/saved"] = np.zeros(len(arrays["evaluations/id"]), dtype=bool)


def _from_version_4(header: Header, arrays: Arrays) -> None:
    """Version 4 had no lineage and no statistics, and watched only the front for stagnation."""
    header |= {"statistics": [], "has_offered_feasible": False}
    arrays["ground"] = no_rows()


def _reorder_limits(problem: Problem, function: Constrained, arrays: Arrays) -> None:
    """Version 1 had all of SciPy's lower limits before the upper ones."""
    order = function.limits.is_upper.argsort(kind="stable").argsort()
    n_own = function.own.n_ineq
    first_columns = {
        "feasible/g": n_own,
        "infeasible/g": n_own,
        "records/ConstraintScale/sizes": n_own,
        "evaluations/values": problem.n_obj + n_own,
        "records/RecentEvaluations/table": problem.n_var + problem.n_obj + n_own,
    }
    for name, start in first_columns.items():
        if name in arrays and arrays[name].size:
            table = arrays[name].copy()
            table[..., start : start + len(order)] = table[..., start + order]
            arrays[name] = table
