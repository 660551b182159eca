"""This module finds each row's run in a folder with no index, as earlier releases wrote them.

A run's file does not name its problem or its algorithm. But the runs of one job share the start of
their names, and a row of runs.csv has its run's seed, counts and indicators. Those need the
reference front, which is a built-in problem's, or the best of the problem's runs, or else is lost.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from itertools import chain, islice, product
from pathlib import Path
from typing import Any

import numpy as np

from ... import problems
from ...io.cells import numbers
from ...io.csv_writing import unguarded
from ...io.tables import read_table
from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume_ratios
from ...problems.checks import prefix_errors
from ..measures.reference import INDICATORS, Reference
from ..measures.scores import merged_front
from ..studies.jobs import RunRecord

# These columns of runs.csv say which job a row belongs to.
LABELS = "study", "problem", "algorithm"
# These columns hold whole numbers.
COUNTS = "seed", "evaluations", "failed_evaluations", "designs"
# These are all its columns, in order.
COLUMNS = (*LABELS, *COUNTS, *INDICATORS, "error")
# On one problem, at most this many ways to choose a job for each algorithm are tried.
MAX_GUESSES = 3000

Row = dict[str, Any]
# A group is the rows of one algorithm on one problem. Its key is their values of LABELS.
Group = tuple[str, ...]
# The stored runs are sorted by their job's identity, and then by their seed as text.
StoredJobs = Mapping[str, Mapping[str, list[RunRecord]]]


def read_rows(path: Path) -> list[Row]:
    """Return the rows of runs.csv, even if a spreadsheet has saved it since."""
    numeric_names = (*COUNTS, *INDICATORS)
    with prefix_errors(str(path)):
        table = read_table(path, COLUMNS)
        # A row of totals, or a remark, names no algorithm.
        algorithms = table.column(table.columns["algorithm"])
        table.rows = [row for row, algorithm in zip(table.rows, algorithms) if algorithm]
        values = numbers(table, numeric_names)
        lacks_count = ~np.isfinite(values[:, : len(COUNTS)]).all(axis=1)
        if lacks_count.any():
            raise ValueError(f"{table.place(lacks_count.argmax())} lacks a seed or a count")
    columns: dict[str, list[Any]] = dict(zip(numeric_names, values.T.tolist()))
    for name in COUNTS:
        columns[name] = [int(value) for value in columns[name]]
    for name in (*LABELS, "error"):
        columns[name] = [unguarded(str(cell)) for cell in table.column(table.columns[name])]
    return [{name: columns[name][i] for name in COLUMNS} for i in range(len(values))]


class Candidate:
    """A `Candidate` is a stored job that may be the one behind a group of rows.

    Attributes:
        job: The job's identity.
        runs: For each row, the job's run, or None if its file is lost.
        pairs: Each row that has a run, with that run.
        shape: The numbers of variables and of objectives.
    """

    def __init__(self, job: str, rows: list[Row], runs: list[RunRecord | None]) -> None:
        self.job = job
        self.runs = runs
        self.pairs = [(row, run) for row, run in zip(rows, runs) if run is not None]
        _, first_run = self.pairs[0]
        self.shape = (first_run.x.shape[1], first_run.f.shape[1])

    @cached_property
    def best(self) -> Array:
        """This is the front of all its runs together."""
        return merged_front([run.f for _, run in self.pairs])

    @cached_property
    def misfit(self) -> float:
        """This is how badly its runs fit the rows' hypervolumes, with no reference front known.

        Hypervolumes rise and fall from seed to seed much alike under any reference front.
        """
        computed = np.array(hypervolume_ratios([run.f for _, run in self.pairs], self.best))
        stated = np.array([row["hypervolume"] for row, _ in self.pairs])
        return float(np.abs(_relative_to_mean(computed) - _relative_to_mean(stated)).mean())

    def proves(self, reference: Reference) -> bool:
        """Return whether a run has its row's indicators, in a way that cannot be chance."""
        for row, run in self.pairs:
            if 0 < row["igd"] < math.inf:  # Many fronts would give an IGD of 0 or infinity.
                return _has_indicators(run, row, reference)
        return False

    def agrees(self, reference: Reference) -> bool:
        """Return whether every run has its row's indicators."""
        return all(_has_indicators(run, row, reference) for row, run in self.pairs)

    def equals(self, other: Candidate) -> bool:
        """Return whether two candidates have the same front wherever both have a run."""
        both = [(a, b) for a, b in zip(self.runs, other.runs) if a and b]
        return all(np.array_equal(a.x, b.x) and np.array_equal(a.f, b.f) for a, b in both)


def _relative_to_mean(values: Array) -> Array:
    return values / (values.mean() or 1)


def match_runs(
    rows: list[Row], records: Mapping[str, RunRecord]
) -> tuple[list[RunRecord | None], bool]:
    """Return each row's run, or None if that is in doubt, and whether all problems are built in."""
    jobs = _sort_by_job(records)
    row_numbers: dict[Group, list[int]] = defaultdict(list)
    for number, row in enumerate(rows):
        if not row["error"]:
            group = tuple(row[label] for label in LABELS)
            row_numbers[group].append(number)
    candidates = {}
    for group, numbers_in_group in row_numbers.items():
        candidates[group] = _candidates([rows[i] for i in numbers_in_group], jobs)

    proven, are_built_in = _narrow_by_indicators(candidates)
    runs: list[RunRecord | None] = [None] * len(rows)
    for group, chosen in _choose(candidates, proven).items():
        for number, run in zip(row_numbers[group], chosen.runs):
            runs[number] = run
    return runs, are_built_in


def _sort_by_job(records: Mapping[str, RunRecord]) -> StoredJobs:
    """Sort runs by the job and the seed in their file names. Of repeats, the newest is first."""
    jobs: dict[str, dict[str, list[RunRecord]]] = defaultdict(lambda: defaultdict(list))
    for file_name in sorted(records, reverse=True):
        parts = file_name.removesuffix(".run").split("-")
        job = parts[0]
        seed = parts[-1]
        jobs[job][seed].append(records[file_name])
    return jobs


def _candidates(rows: list[Row], jobs: StoredJobs) -> list[Candidate]:
    """Return the jobs whose runs have the rows' counts. The file of a seed may be lost."""
    candidates = []
    for job, runs_by_seed in jobs.items():
        runs = []
        for row in rows:
            stored = runs_by_seed.get(str(row["seed"]), [])
            fitting = [run for run in stored if _has_counts(run, row)]
            if stored and not fitting:
                break  # The job's run of this seed contradicts the row.
            runs.append(fitting[0] if fitting else None)
        if len(runs) == len(rows) and any(runs):
            candidates.append(Candidate(job, rows, runs))
    return candidates


def _narrow_by_indicators(candidates: dict[Group, list[Candidate]]) -> tuple[set[Group], bool]:
    """Remove the candidates whose indicators are wrong, wherever the reference front is found.

    Return the groups for which it was found, and whether it always was a built-in problem's.
    """
    groups_by_problem = defaultdict(list)
    for group in candidates:
        study, problem, _ = group
        groups_by_problem[study, problem].append(group)

    proven = set()
    are_built_in = True
    for groups in groups_by_problem.values():
        reference = _find_reference([candidates[group] for group in groups if candidates[group]])
        are_built_in &= any(reference is front for front in _built_in_fronts())
        if reference is not None:
            for group in groups:
                candidates[group] = [item for item in candidates[group] if item.agrees(reference)]
            proven.update(groups)
    return proven, are_built_in


def _choose(candidates: dict[Group, list[Candidate]], proven: set[Group]) -> dict[Group, Candidate]:
    """Choose a candidate for each group about which there is no doubt.

    For a group that is not `proven`, only the counts are known. They decide only if one job is left
    for the group, and no other group is left for that job.
    """
    taken_jobs = {item.job for group in proven for item in candidates[group]}
    remaining = {}
    for group, options in candidates.items():
        remaining[group] = [
            item for item in options if group in proven or item.job not in taken_jobs
        ]
    n_claims = Counter(item.job for item in chain(*remaining.values()))

    chosen = {}
    used_jobs: set[str] = set()
    for group, options in remaining.items():
        if not options:
            continue
        are_alike = all(item.equals(options[0]) for item in options)
        is_uncontested = group in proven or n_claims[options[0].job] == 1
        if are_alike and is_uncontested:
            # Prefer the job with the most runs, and then one that no other group has got.
            best = max(options, key=lambda item: (len(item.pairs), item.job not in used_jobs))
            used_jobs.add(best.job)
            chosen[group] = best
    return chosen


def _has_counts(run: RunRecord, row: Row) -> bool:
    """Return whether a run has its row's numbers of evaluations, failures and designs."""
    return (
        run.n_evals == row["evaluations"]
        and run.n_failed == row["failed_evaluations"]
        and len(run.f) == row["designs"]
    )


def _has_indicators(run: RunRecord, row: Row, reference: Reference) -> bool:
    """Return whether a run has its row's indicators under the given reference front."""
    if run.f.shape[1] != reference.front.shape[1]:
        return False
    return all(
        math.isclose(reference.score(name, run.f), row[name], rel_tol=1e-6, abs_tol=1e-9)
        for name in reversed(INDICATORS)  # The quickest comes first.
    )


def _find_reference(options: list[list[Candidate]]) -> Reference | None:
    """Return the front that gave one problem's rows their indicators, or None if it is lost.

    `options` has the candidates of each algorithm.
    """
    for front in _built_in_fronts():
        if any(candidate.proves(front) for candidate in chain(*options)):
            return front
    for guess in islice(_guesses(options), MAX_GUESSES):
        shapes = {candidate.shape for candidate in guess}
        if len(shapes) == 1:
            pooled = Reference(merged_front([candidate.best for candidate in guess]))
            if len(pooled.front) and any(candidate.proves(pooled) for candidate in guess):
                return pooled
    return None


def _guesses(options: list[list[Candidate]]) -> Iterator[list[Candidate]]:
    """Yield ways to choose one candidate for each algorithm, the likeliest first.

    The first has each algorithm's likeliest. Then come those from the likeliest two, and so on.
    """
    rankings = [sorted(candidates, key=lambda item: item.misfit) for candidates in options]
    for depth in range(max(map(len, rankings), default=0)):
        allowed_ranks = [range(min(depth + 1, len(ranking))) for ranking in rankings]
        for ranks in product(*allowed_ranks):
            if depth in ranks:  # The others were yielded at a smaller depth.
                yield [ranking[rank] for ranking, rank in zip(rankings, ranks)]


@cache
def _built_in_fronts() -> list[Reference]:
    """Return the true fronts of all the built-in problems that have one."""
    fronts = (problems.get(name).pareto_front() for name in problems.names())
    return [Reference(front) for front in fronts if front is not None]
