"""This module stores a finished study in its folder, and opens it again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...io.files import PathLike
from ...problems.checks import choice
from ...problems.problem import describe
from ...problems.warnings import warn
from ..measures.ranks import Comparisons, compare_all
from ..measures.reference import INDICATORS
from ..measures.samples import Samples
from ..measures.scores import Scores
from ..studies.jobs import RunRecord
from . import table_formats
from .index import NAME, Front, Index, stored_runs
from .matching import match_runs, read_rows
from .page import Page
from .writing import write_page


@dataclass(frozen=True)
class Report:
    """A `Report` holds the results of a finished study.

    `Study.run`, `ablate` and `reproduce` return one, and `Report.load` opens a stored one.

    Attributes:
        path: The path of report.html.
        summary: The report's findings and its main table, as text.
        rows: The rows of runs.csv, with a dict for each run.
        errors: A line of text for each run that raised an error.
        fronts: For each row, the `(x, f)` of its run, or None if the run raised or is lost.
        other_fronts: After `load`, the fronts of the stored runs that no row claims, by file name.

    Example:
        >>> from cmboa_deap.experiments import Study
        >>> study = Study(["constr"], ["paper"], runs=2, ngen=1, pop_size=10)
        >>> report = study.run("results", workers=1)
        >>> report.path.name, len(report.fronts), report.errors
        ('report.html', 2, [])
    """

    path: Path
    summary: str
    rows: list[dict[str, Any]] = field(repr=False)
    errors: list[str]
    fronts: list[Front | None] = field(default_factory=list, repr=False, compare=False)
    other_fronts: dict[str, Front] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def load(cls, folder: PathLike) -> Report:
        """Open the study that was last finished in a folder. Nothing is run or written.

        Args:
            folder: The study's folder, or its report.html. Any release may have written it.

        Returns:
            The `Report`. If the study has not finished, its runs so far are in `other_fronts`.

        Example:
            >>> from cmboa_deap.experiments import Report, Study
            >>> study = Study(["constr"], ["paper"], runs=2, ngen=1, pop_size=10)
            >>> original = study.run("results", workers=1)
            >>> Report.load("results").rows == original.rows
            True
        """
        folder = Path(folder).absolute()
        if folder.name == "report.html":
            folder = folder.parent
        records = stored_runs(folder)
        index = _stored_index(folder)
        if index is None:
            index = _inferred_index(folder, records)
        runs = [records.get(name) if name else None for name in index.files]
        report = _make_report(folder, index, runs)

        for name in sorted(records.keys() - index.files):
            record = records[name]
            if len(record.f):
                report.other_fronts[name] = Front(record.x, record.f)
        _warn_of_lost_runs(folder, report)
        return report

    def compare(self, indicator: str = "hypervolume") -> Comparisons:
        """Compare all the algorithms over all the problems.

        After `reproduce`, this compares the runs of the paper's protocol.

        Args:
            indicator: "hypervolume", "igd" or "igd_plus".

        Returns:
            An object with four attributes. The first three go by each problem's mean score.

            - `ranks` has each algorithm's mean rank, best first. Rank 1 is the best.
            - `p` is that of Friedman's test of whether the ranks differ at all.
            - `critical_difference` is Nemenyi's, at 0.05: ranks that are further apart differ.
            - `outcomes[a, b]` has the `wins`, `ties` and `losses` of `a` against `b`, which count
              problems by rank-sum tests. All are 0 if there are too few runs for a test.

        Example:
            >>> from cmboa_deap.experiments import Study
            >>> algorithms = {"long": {"evals": 500}, "short": {"evals": 20}}
            >>> report = Study(["constr", "tnk"], algorithms, runs=5).run("results", workers=1)
            >>> comparisons = report.compare("igd")
            >>> comparisons.ranks, comparisons.outcomes["long", "short"]
            ({'long': 1.0, 'short': 2.0}, Tally(wins=2, ties=0, losses=0))
        """
        typed = str(indicator).replace("+", "_plus")
        indicator = choice("indicator", typed, INDICATORS)
        samples = Samples([row for row in self.rows if row["study"] == self.rows[0]["study"]])
        if len(samples.labels) < 2:
            raise ValueError("a comparison needs a finished study of two or more algorithms")
        return compare_all(samples, indicator)


def _warn_of_lost_runs(folder: Path, report: Report) -> None:
    """Warn if any row has no front although its run raised no error."""
    pairs = zip(report.rows, report.fronts)
    n_lost = sum(front is None and not row["error"] for row, front in pairs)
    if n_lost:
        warn(
            f"{n_lost:,} of the {len(report.rows):,} rows in {folder} cannot be matched to a "
            "stored run; other_fronts has the runs that no row claims: "
            f"{len(report.other_fronts):,}"
        )


def _stored_index(folder: Path) -> Index | None:
    """Return the folder's index, or None if it is missing or damaged."""
    try:
        return Index.read(folder) if (folder / NAME).exists() else None
    except ValueError as error:
        warn(f"{error}. The runs are matched up without it")
        return None


def _inferred_index(folder: Path, records: dict[str, RunRecord]) -> Index:
    """Work out an index for a folder of an earlier release, or of a study that has not finished."""
    if not (folder / "runs.csv").is_file():
        if not records:
            raise ValueError(f"{folder} holds no study: it has no runs.csv, and no runs/*.run")
        summary = f"The study in {folder} has not finished; other_fronts has its runs so far."
        warn(summary)
        return Index(summary, rows=[], files=[], problems=[], descriptions=[])
    rows = read_rows(folder / "runs.csv")
    runs, are_built_in = match_runs(rows, records)
    if not are_built_in:
        warn(
            f"{folder} does not describe its problems, so in its fronts a maximised objective is "
            "negated, and a named problem's variables are the numbers that operators see"
        )
    summary = f"The study in {folder} has {len(rows):,} runs. Its findings are in report.html."
    files = [run.stored_as if run else None for run in runs]
    return Index(summary, rows, files, problems=[None] * len(rows), descriptions=[])


def _make_report(folder: Path, index: Index, runs: list[RunRecord | None]) -> Report:
    """Return the report of a folder, from its index and the run of each row."""
    failed = [row for row in index.rows if row["error"]]
    errors = ["{algorithm} on {problem}, seed {seed}: {error}".format(**row) for row in failed]
    return Report(folder / "report.html", index.summary, index.rows, errors, index.fronts(runs))


def write_report(out: Path, page: Page, studies: Sequence[Scores]) -> Report:
    """Write the index and the page of finished studies into `out`, and return their report."""
    index, runs = _build_index(table_formats.summary(page), studies)
    index.write(out)
    write_page(out, page, index.rows)
    return _make_report(out, index, runs)


def _build_index(summary: str, studies: Sequence[Scores]) -> tuple[Index, list[RunRecord | None]]:
    """Return the index of finished studies, and each row's run, or None if it raised."""
    index = Index(summary, rows=[], files=[], problems=[], descriptions=[])
    runs: list[RunRecord | None] = []
    for scores in studies:
        positions = {}
        for name, problem in scores.problems.items():
            positions[name] = len(index.descriptions)
            index.descriptions.append(describe(problem))
        index.rows += scores.rows()
        for (name, _), records in scores.records.items():
            for record in records:
                index.files.append(record.stored_as)
                index.problems.append(positions[name])
                runs.append(None if record.error else record)
    return index, runs
