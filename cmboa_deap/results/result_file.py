"""This module writes and reads the file of a result."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from deap.tools import Logbook

from ..io import archives
from ..operators.kernels.arrays import Array
from ..problems.problem import describe, restored
from ..search.lineage_table import LineageTable
from .design import Design, DesignTable
from .lineage import LazyLineage
from .logbook import contents_of, logbook_from, new_logbook
from .stored_arrays import (
    ARCHIVES,
    has_lineage,
    pack_archives,
    pack_lineage,
    population_in,
    unpack_lineage,
)

if TYPE_CHECKING:
    from .result import Result

# These fields go into the header as they are.
PLAIN_FIELDS = ("status", "message", "n_evals", "n_failed", "settings")
# The names of a table's arrays begin with one of these.
FRONT = ""
NEAREST_MISS = "least_infeasible/"
HISTORY = "history/"
KNOWN = "known/"


def write_result(path: Path, result: Result) -> None:
    problem = result.problem
    tables = {FRONT: result._front_table(), HISTORY: result._history_table(), KNOWN: result._known}
    miss = result.least_infeasible
    tables[NEAREST_MISS] = None if miss is None else DesignTable(miss, [dict(miss.items())])

    header = {name: getattr(result, name) for name in PLAIN_FIELDS}
    header["problem"] = describe(problem)
    header["logbook"] = archives.plain_data(contents_of(result.logbook))
    header["rows"] = {prefix: table.rows if table else [] for prefix, table in tables.items()}
    arrays = archives.pack_snapshots(result._snapshots, problem.n_obj)
    # A named problem's x may hold text, and is in its rows.
    parts = "fg" if problem.schema.is_named else "xfg"
    for prefix, table in tables.items():
        if table is not None:
            arrays |= {prefix + part: getattr(table.designs, part) for part in parts}
    optional = {
        "f_stderr": result.f_stderr,
        "first_g": result._first_g,
        "true_front": problem.pareto_front(),
    }
    arrays |= {name: array for name, array in optional.items() if array is not None}
    if result._archives is not None:
        arrays |= pack_archives(*result._archives)
    if result._lineage is not None:
        arrays |= pack_lineage(result._lineage.table, result._lineage.frames)
    archives.write(path, "result", header, arrays)


def read_result(path: Path) -> dict[str, Any]:
    """Return the fields of the result in a file of any version."""
    with archives.read(path, "result") as (header, arrays):
        problem = restored(header["problem"], arrays.get("true_front"))

        def table(prefix: str) -> DesignTable:
            rows = header.get("rows", {}).get(prefix, [])
            x = problem.schema.user_x(arrays.get(f"{prefix}x"), rows)
            parts = map(np.atleast_2d, (x, arrays[f"{prefix}f"], arrays[f"{prefix}g"]))
            return DesignTable(Design(*parts), rows)

        front = table(FRONT)
        fields = {name: header[name] for name in PLAIN_FIELDS} | front.designs._asdict()
        fields |= {
            "problem": problem,
            "logbook": _logbook_in(header),
            "least_infeasible": None,
            "history": None,
            "f_stderr": arrays.get("f_stderr"),
            "_rows": front.rows,
            "_snapshots": archives.unpack_snapshots(arrays),
            "_first_g": arrays.get("first_g"),
        }
        if f"{NEAREST_MISS}f" in arrays:
            fields["least_infeasible"] = table(NEAREST_MISS).one(problem.schema, 0)
        if f"{HISTORY}f" in arrays:
            fields["history"], fields["_history_rows"] = table(HISTORY)
            fields["_lineage"] = _lineage_in(arrays)
        if "feasible/x" in arrays:
            fields["_archives"] = tuple(population_in(arrays, name) for name in ARCHIVES)
        if f"{KNOWN}f" in arrays:
            fields["_known"] = table(KNOWN)
        return fields


def _lineage_in(arrays: dict[str, Array]) -> LazyLineage:
    if has_lineage(arrays):
        return LazyLineage(*unpack_lineage(arrays))
    return LazyLineage(LineageTable.blank(len(arrays[f"{HISTORY}f"]) + 1), [])


def _logbook_in(header: dict[str, Any]) -> Logbook:
    if header["version"] <= 3:
        return new_logbook(header["log"])
    return logbook_from(header["logbook"])
