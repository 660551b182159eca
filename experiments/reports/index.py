"""This module keeps the index of a study's folder, which links each row to its stored run."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...io import archives
from ...operators.kernels.arrays import Array
from ...problems import Problem
from ...problems.problem import restored
from ...problems.warnings import warn
from ..studies.jobs import RunRecord
from ..studies.stored import read_record

# The index has this file name.
NAME = "report.index"


class Front(NamedTuple):
    """A `Front` holds a run's feasible, non-dominated designs and objectives, as a `Result` does.

    Attributes:
        x: The designs, with one row for each. A front that another tool saved has no columns here.
        f: Their objectives.
    """

    x: Array
    f: Array


@dataclass
class Index:
    """An `Index` holds what is needed to open a study again.

    Attributes:
        summary: The report's findings, as text.
        rows: The rows of runs.csv.
        files: For each row, the name of its run's file, or None.
        problems: For each row, the position of its problem in `descriptions`, or None.
        descriptions: The problems, without their functions.
    """

    summary: str
    rows: list[dict[str, Any]]
    files: list[str | None]
    problems: list[int | None]
    descriptions: list[dict[str, Any]]

    def write(self, folder: Path) -> None:
        """Write the index into a study's folder."""
        archives.write(folder / NAME, "report", {"index": asdict(self)}, {})

    @classmethod
    def read(cls, folder: Path) -> Index:
        """Read the index from a study's folder."""
        with archives.read(folder / NAME, "report") as (header, _):
            return cls(**header["index"])

    def fronts(self, records: list[RunRecord | None]) -> list[Front | None]:
        """Return each row's front from its run, in the user's terms if its problem is described."""
        problems = dict(enumerate(map(restored, self.descriptions)))
        fronts = []
        for row, record, position in zip(self.rows, records, self.problems):
            problem = None if position is None else problems[position]
            fronts.append(_front(row, record, problem))
        return fronts


def _front(row: dict[str, Any], record: RunRecord | None, problem: Problem | None) -> Front | None:
    """Return the front of one row, or None if its run raised or is lost."""
    if record is None:
        if row["error"] or row["designs"]:
            return None
        # The run found nothing, so its front is known without its file.
        return Front(np.empty((0, 0)), np.empty((0, 0)))
    if problem is None:
        return Front(record.x, record.f)
    x = record.x
    if problem.schema.is_named and x.shape[1]:
        x = problem.schema.user_x(x, problem.schema.for_user(x))
    return Front(x, problem.schema.flipped(record.f))


def stored_runs(folder: Path) -> dict[str, RunRecord]:
    """Return every run in a study's folder that can be read, by file name. Warn of the others."""
    records = {}
    errors = []
    for path in sorted((folder / "runs").glob("*.run")):
        try:
            record, _ = read_record(path)
        except (OSError, ValueError) as error:
            errors.append(str(error))
        else:
            record.snapshots = []  # They are not needed here, and are most of its size.
            records[path.name] = record
    if errors:
        warn(f"runs that cannot be read: {len(errors):,}; {errors[0]}")
    return records
