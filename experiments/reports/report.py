"""A finished study: storing it in its folder, and opening it again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...io.files import PathLike
from ...problems.problem import describe
from ...problems.warnings import warn
from ..measures.scores import Scores
from ..studies.jobs import Record
from . import table_formats
from .index import NAME, Front, Index, stored_runs
from .matching import matched, read_rows
from .page import Page
from .writing import write_page


@dataclass(frozen=True)
class Report:
    """The `path` of report.html, its findings as text, the rows of runs.csv, and runs' errors.

    `fronts` has each row's `(x, f)`, or None if its run raised or is lost. After `load`,
    `other_fronts` has those of the stored runs that no row claims, by file name.
    """

    path: Path
    summary: str
    rows: list[dict[str, Any]] = field(repr=False)
    errors: list[str]
    fronts: list[Front | None] = field(default_factory=list, repr=False, compare=False)
    other_fronts: dict[str, Front] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def load(cls, folder: PathLike) -> Report:
        """The study that any release last finished in `folder`. Nothing is run or written."""
        folder = Path(folder).absolute()
        folder = folder.parent if folder.name == "report.html" else folder
        records = stored_runs(folder)
        index = _stored_index(folder) or _inferred(folder, records)
        report = _report(folder, index, [records.get(name or "") for name in index.files])
        unclaimed = [n for n in sorted(records.keys() - index.files) if len(records[n].f)]
        report.other_fronts.update({n: Front(records[n].x, records[n].f) for n in unclaimed})
        if lost := sum(f is None and not r["error"] for r, f in zip(report.rows, report.fronts)):
            warn(
                f"{lost:,} of the {len(report.rows):,} rows in {folder} cannot be matched to a "
                f"stored run; other_fronts has the runs that no row claims: {len(unclaimed):,}"
            )
        return report


def _stored_index(folder: Path) -> Index | None:
    try:
        return Index.read(folder) if (folder / NAME).exists() else None
    except ValueError as error:
        warn(f"{error}. The runs are matched up without it")
        return None


def _inferred(folder: Path, records: dict[str, Record]) -> Index:
    """For a folder of an earlier release, or of a study that has not finished."""
    if not (folder / "runs.csv").is_file():
        if not records:
            raise ValueError(f"{folder} holds no study: it has no runs.csv, and no runs/*.run")
        summary = f"The study in {folder} has not finished; other_fronts has its runs so far."
        warn(summary)
        return Index(summary, [], [], [], [])
    rows = read_rows(folder / "runs.csv")
    runs, are_built_in = matched(rows, records)
    if not are_built_in:
        warn(
            f"{folder} does not describe its problems, so in its fronts a maximised objective is "
            "negated, and a named problem's variables are the numbers that operators see"
        )
    summary = f"The study in {folder} has {len(rows):,} runs. Its findings are in report.html."
    files = [run.stored_as if run else None for run in runs]
    return Index(summary, rows, files, [None] * len(rows), [])


def _report(folder: Path, index: Index, runs: list[Record | None]) -> Report:
    failed = [row for row in index.rows if row["error"]]
    errors = ["{algorithm} on {problem}, seed {seed}: {error}".format(**row) for row in failed]
    return Report(folder / "report.html", index.summary, index.rows, errors, index.fronts(runs))


def write_report(out: Path, page: Page, studies: Sequence[Scores]) -> Report:
    index, runs = _indexed(table_formats.summary(page), studies)
    index.write(out)
    write_page(out, page, index.rows)
    return _report(out, index, runs)


def _indexed(summary: str, studies: Sequence[Scores]) -> tuple[Index, list[Record | None]]:
    """The index, and the run of each of its rows."""
    index, runs = Index(summary, [], [], [], []), list[Record | None]()
    for scores in studies:
        places = {name: len(index.descriptions) + i for i, name in enumerate(scores.problems)}
        index.descriptions += map(describe, scores.problems.values())
        index.rows += scores.rows()
        for (name, _), records in scores.records.items():
            index.files += [record.stored_as for record in records]
            index.problems += [places[name]] * len(records)
            runs += [None if record.error else record for record in records]
    return index, runs
