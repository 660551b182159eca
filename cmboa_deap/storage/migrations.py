"""Reading the checkpoints of earlier releases."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..history.evaluations import DONE, FAILED, KNOWN, PENDING, RETRIED, SEARCH, Evaluations
from ..history.readings import Readings, keys_of
from ..history.signs import inward, table_of
from ..operators.kernels.arrays import Array, no_rows
from ..operators.population import Population, has_values, joined
from ..problems import Problem
from ..problems.problem import restored
from ..problems.scipy_constraints import Constrained

Header = dict[str, Any]
Arrays = dict[str, Array]

ARCHIVES = ("feasible", "infeasible")
# Up to version 2, only the name of the preset said whether its keys are exact.
_AS_PUBLISHED = ("paper", "imtcmo", "rdex")
# Version 1 kept what our operators learn in `run.memory`, under these names.
_RECORDS = {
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


def upgraded(header: Header, arrays: Arrays, meant_for: Problem | None) -> tuple[Header, Arrays]:
    """A checkpoint's contents, as the present version has them."""
    if header["version"] == 1:
        _from_version_1(header, arrays)
    if header["version"] <= 2:
        _from_version_2(header, arrays)
    header.setdefault("has_seen_noise", False)
    if header["lower_limits_first"] and meant_for is not None and meant_for.function is not None:
        header["lower_limits_first"] = False
        sizes = tuple(header["problem"].get(name) for name in ("n_obj", "n_ineq", "n_eq"))
        if isinstance(meant_for.function, Constrained) and sizes == meant_for.layout:
            _reorder_limits(meant_for, meant_for.function, arrays)
    return header, arrays


def _from_version_1(header: Header, arrays: Arrays) -> None:
    operators = header["settings"]["operators"]
    for slot, label in operators.items():  # a digest of bytecode, which each Python changes
        operators[slot] = re.sub(r"#[0-9a-f]{6}\b", "", label)
    header |= {"sources": {}, "n_lost": header["n_failed"], "lower_limits_first": True}
    header |= {"history_rows": [], "kept_rows": [], "batch_outputs": [], "has_precheck": False}
    arrays |= _records(arrays)

    problem = restored(header["problem"])
    evaluations = Evaluations(problem)
    evaluations.has_exact_keys = header["settings"]["preset"] in _AS_PUBLISHED
    is_finite = problem.integrality[problem.up > problem.low].all()
    for name in ("tried", "history", "batch/x", "feasible/x", "infeasible/x"):
        if len(arrays.get(name, ())) and (is_finite or not evaluations.has_exact_keys):
            evaluations.tried.update(evaluations.keys_of(arrays[name][:, : problem.n_var]))
    arrays |= {"tried": np.fromiter(evaluations.tried, np.uint64)}
    arrays |= {"failed": no_rows(), "known": no_rows()}
    n = len(arrays.setdefault("batch/x", np.empty((0, problem.n_var))))
    arrays.setdefault("batch/values", np.empty((0, sum(problem.layout))))
    arrays |= dict.fromkeys(("batch/tickets", "batch/origin"), header["n_evals"] + np.arange(n))
    for name in ("batch/told", "batch/out"):
        arrays.setdefault(name, np.zeros(n, dtype=bool))


def _from_version_2(header: Header, arrays: Arrays) -> None:
    """Gather into one table what it held apart: the history, the archives, and the batch."""
    problem, settings = restored(header["problem"]), header["settings"]
    evaluations, n_var = Evaluations(problem), problem.n_var
    evaluations.has_exact_keys = settings["preset"] in _AS_PUBLISHED
    history = arrays.get("history", np.empty((0, n_var + sum(problem.layout))))
    x, values, told = (arrays[f"batch/{name}"] for name in ("x", "values", "told"))

    others = _members(problem, header, arrays, np.vstack((history[:, :n_var], x[told])))
    known = set(arrays["known"].reshape(-1, 2)[:, 0].tolist())
    is_known = np.array([key in known for key in evaluations.keys_of(others.x)], dtype=bool)
    evaluations.add(others.at(is_known), KNOWN)
    evaluations.add(others.at(~is_known), KNOWN if settings["keep_history"] else SEARCH)
    rows = header["history_rows"] or None
    evaluations.add(Readings(history[:, :n_var], history[:, n_var:], rows), SEARCH)
    ids = evaluations.propose(x)
    outputs = dict(header["batch_outputs"])
    tickets = zip(ids.tolist(), arrays["batch/tickets"].tolist())
    evaluations.rows |= {each: outputs[ticket] for each, ticket in tickets if ticket in outputs}

    table, has_failed = evaluations.table, told & ~has_values(inward(problem, x, values))
    table["values"][evaluations.at(ids)] = values
    table["status"][evaluations.at(ids)] = np.select([has_failed, told], [FAILED, DONE], PENDING)
    keys = keys_of(table["x"])
    last_try = dict(zip(keys, range(len(keys))))
    for place in (table["status"] == FAILED).nonzero()[0]:
        if "error" in (row := evaluations.rows.get(int(table["id"][place]), {})):
            evaluations.errors[int(table["id"][place])] = str(row.pop("error"))
        if settings.get("retries") and last_try[keys[place]] > place:
            table["status"][place] = RETRIED
    table["asked"][:] = table["ended"][:] = np.nan

    origin = ids[arrays["batch/tickets"].searchsorted(arrays["batch/origin"])]
    arrays |= {f"evaluations/{name}": table[name] for name in table}
    arrays |= {"batch/ids": ids, "batch/origin": origin}
    # Version 2 dropped the design that it would evaluate again if the user vouched for a function.
    is_trusted = header["version"] == 2 and "witness" not in arrays and header["n_evals"] > 0
    header |= {
        "rows": list(evaluations.rows.items()),
        "errors": list(evaluations.errors.items()),
        "run_seed": settings["seed"],
        "next_id": evaluations.next_id,
        "n_evals": header["n_evals"] + int(told.sum()),
        "n_failed": header["n_failed"] + int(has_failed.sum()),
        "n_lost": header["n_lost"] + int((evaluations.get("status", ids) == FAILED).sum()),
        "has_exact_keys": evaluations.has_exact_keys,
        "function": {},
        "trusted_until": float(is_trusted),
    }


def _members(problem: Problem, header: Header, arrays: Arrays, listed: Array) -> Readings:
    """Those in the archives, in `thrifty`'s memory or among the failed, and not `listed`."""
    groups = [name for name in (*ARCHIVES, "records/Evaluated") if f"{name}/x" in arrays]
    members = joined(
        *(Population(arrays[f"{n}/x"], arrays[f"{n}/f"], arrays[f"{n}/g"]) for n in groups)
    )
    n, n_ineq, failed = len(members), problem.n_ineq, arrays["failed"][::-1]
    f = members.f.reshape(n, problem.n_obj)
    g = members.g.reshape(n, n_ineq + 2 * problem.n_eq)
    x = members.x.reshape(n, problem.n_var)
    # Version 2 found a member's row by all its numbers.
    kept_rows = dict(header["kept_rows"])
    rows = [kept_rows.get(key, {}) for key in keys_of(np.hstack((x, f, g)))] + [{}] * len(failed)

    values = table_of(problem, members)
    x = np.vstack((x, failed.reshape(-1, problem.n_var)))
    values = np.vstack((values, np.full((len(failed), values.shape[1]), np.nan)))
    places: dict[int, int] = {}
    for place, key in enumerate(keys_of(x)):
        places.setdefault(key, place)
    for key in keys_of(listed):
        places.pop(key, None)
    return Readings(x, values, rows if problem.form else None).at(np.array([*places.values()], int))


def _reorder_limits(problem: Problem, function: Constrained, arrays: Arrays) -> None:
    """Version 1 had all of SciPy's lower limits before the upper ones."""
    order = function.limits.is_upper.argsort(kind="stable").argsort()
    in_g = function.own.n_ineq
    starts = [(f"{name}/g", in_g) for name in ARCHIVES] + [
        ("records/ConstraintScale/sizes", in_g),
        ("evaluations/values", problem.n_obj + in_g),
        ("records/RecentEvaluations/table", problem.n_var + problem.n_obj + in_g),
    ]
    for name, start in starts:
        if name in arrays and arrays[name].size:
            arrays[name] = table = arrays[name].copy()
            table[..., start : start + len(order)] = table[..., start + order]


def _records(arrays: Arrays) -> Arrays:
    """The memory is copied and not moved, since a user's operator may have one of the names."""
    added = {
        f"records/{place}": arrays[f"memory/{name}"]
        for name, place in _RECORDS.items()
        if f"memory/{name}" in arrays
    }
    if "memory/front_size" in arrays and "memory/constraint_scale" in arrays:  # it is `plus`
        if "memory/pace" in arrays:
            added["records/Pace/shrinks"] = arrays["memory/pace"] > 0
        if "notes/move" in arrays:  # it held twice the move, plus the archive
            added["notes/move"], added["notes/archive"] = divmod(arrays["notes/move"], 2)
    return added
