"""Reading the checkpoints of earlier releases."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array, no_rows
from ..operators.population import Population, evaluated, joined
from ..problems import Problem
from ..problems.scipy_constraints import Constrained
from .batch import COLUMNS, Batch
from .change_detection import typical_sizes, witness_of
from .duplicates import Tried
from .signs import inward

Header = dict[str, Any]
Arrays = dict[str, Array]

ARCHIVES = ("feasible", "infeasible")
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
    "shares": "Credit/shares",
    "tolerance": "Tolerance/now",
    "trail": "Trail/points",
}


def upgraded(header: Header, arrays: Arrays, meant_for: Problem | None) -> tuple[Header, Arrays]:
    """A checkpoint's contents, as the present version has them."""
    if header["version"] == 1:
        operators = header["settings"]["operators"]
        for slot, label in operators.items():  # a digest of bytecode, which each Python changes
            operators[slot] = re.sub(r"#[0-9a-f]{6}\b", "", label)
        header |= {"sources": {}, "n_lost": header["n_failed"], "lower_limits_first": True}
        header |= {"history_rows": [], "kept_rows": [], "batch_outputs": []}
        header |= {"remark": "", "has_precheck": False}
        arrays = arrays | _records(arrays) | _designs(header, arrays)
    if header["lower_limits_first"] and meant_for is not None and meant_for.function is not None:
        header["lower_limits_first"] = False
        sizes = tuple(header["problem"].get(name) for name in ("n_obj", "n_ineq", "n_eq"))
        if isinstance(meant_for.function, Constrained) and sizes == meant_for.layout:
            _reorder_limits(meant_for, meant_for.function, arrays)
    return header, arrays


def _designs(header: Header, arrays: Arrays) -> Arrays:
    """What version 2 knows of the designs that were tried."""
    parts = [
        Population(arrays[f"{name}/x"], arrays[f"{name}/f"], arrays[f"{name}/g"])
        for name in ARCHIVES
    ]
    problem = Problem(None, **header["problem"])
    tried = Tried(problem, as_published=header["settings"]["preset"] == "paper")
    for name in ("tried", "history", "batch/x", "feasible/x", "infeasible/x"):
        if name in arrays:
            tried.remember(arrays[name][:, : problem.n_var])
    added: Arrays = {"tried": np.fromiter(tried.keys, np.uint64)}
    children = Population(arrays.get("batch/x", np.empty((0, problem.n_var))))
    batch = Batch.untold(children, sum(problem.layout), header["n_evals"])
    added |= {f"batch/{n}": arrays.get(f"batch/{n}", getattr(batch, n)) for n in COLUMNS}
    added |= {"batch/x": batch.children.x, "failed": no_rows(), "known": no_rows()}
    parts.append(evaluated(inward(problem, added["batch/x"], added["batch/values"])))
    if len(known := joined(*parts)):
        added["witness"] = witness_of(known, typical_sizes(known))
    return added


def _reorder_limits(problem: Problem, function: Constrained, arrays: Arrays) -> None:
    """Version 1 had all of SciPy's lower limits before the upper ones."""
    order = function.limits.is_upper.argsort(kind="stable").argsort()
    in_g = function.own.n_ineq
    in_row = problem.n_var + problem.n_obj + in_g
    starts = [(f"{name}/g", in_g) for name in ARCHIVES] + [
        ("records/ConstraintScale/sizes", in_g),
        ("batch/values", problem.n_obj + in_g),
        ("history", in_row),
        ("records/RecentEvaluations/table", in_row),
        ("witness", in_row),
        ("witness", in_row + problem.n_obj + problem.n_ineq + 2 * problem.n_eq),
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
        if "memory/credit" in arrays:
            rewards, children = arrays["memory/credit"]
            added |= {"records/Credit/rewards": rewards, "records/Credit/children": children}
        if "notes/move" in arrays:  # it held twice the move, plus the archive
            added["notes/move"], added["notes/archive"] = divmod(arrays["notes/move"], 2)
    return added
