"""The index of a study's folder: the report's rows, and the file that holds each row's run."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...io import archives
from ...operators.kernels.arrays import Array
from ...problems import Problem
from ...problems.problem import flipped, restored
from ...problems.warnings import warn
from ...results.design import values_array
from ..studies.jobs import Record
from ..studies.stored import read_record

NAME = "report.index"


class Front(NamedTuple):
    """A run's feasible, non-dominated designs and their objectives, as in a `Result`."""

    x: Array
    f: Array


@dataclass
class Index:
    """For each row, `files` has the name of its run's file, and `problems` its problem's place."""

    summary: str
    rows: list[dict[str, Any]]
    files: list[str | None]
    problems: list[int | None]
    descriptions: list[dict[str, Any]]

    def write(self, folder: Path) -> None:
        archives.write(folder / NAME, "report", {"index": asdict(self)}, {})

    @classmethod
    def read(cls, folder: Path) -> Index:
        with archives.read(folder / NAME, "report") as (header, _):
            return cls(**header["index"])

    def fronts(self, records: list[Record | None]) -> list[Front | None]:
        """Of the rows' runs: in the user's terms where the problem is described."""
        problems = dict(enumerate(map(restored, self.descriptions)))
        return [
            _front(row, record, None if place is None else problems[place])
            for row, record, place in zip(self.rows, records, self.problems)
        ]


def _front(row: dict[str, Any], record: Record | None, problem: Problem | None) -> Front | None:
    if record is None:  # a run that found nothing needs no file
        return None if row["error"] or row["designs"] else Front(*np.empty((2, 0, 0)))
    if problem is None:
        return Front(record.x, record.f)
    x = values_array(problem, problem.form.designs(record.x)) if problem.form else record.x
    return Front(x, flipped(problem, record.f))


def stored_runs(folder: Path) -> dict[str, Record]:
    """By file name, every run that can be read."""
    records, troubles = {}, []
    for path in sorted((folder / "runs").glob("*.run")):
        try:
            records[path.name] = read_record(path)[0]
            records[path.name].snapshots = []  # they are most of its size
        except (OSError, ValueError) as error:
            troubles.append(str(error))
    if troubles:
        warn(f"runs that cannot be read: {len(troubles):,}; {troubles[0]}")
    return records
