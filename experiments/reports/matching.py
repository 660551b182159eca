"""Finding each row's run in a folder that has no index, as earlier releases wrote them.

A run's file does not name its problem or its algorithm. But the runs of one job share the start of
their names, and a row of runs.csv has its run's seed, counts and indicators. Those need the
reference front, which is a built-in problem's, or the best of the problem's runs, or else is lost.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from itertools import chain, compress, islice, product
from pathlib import Path
from typing import Any

import numpy as np

from ... import problems
from ...io.cells import numbers
from ...io.csv_writing import unguarded
from ...io.tables import read_table
from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume_ratios
from ...operators.kernels.pareto import nondominated
from ...problems.checks import blaming
from ..measures.scores import INDICATORS
from ..studies.jobs import Record

LABELS = "study", "problem", "algorithm"
COUNTS = "seed", "evaluations", "failed_evaluations", "designs"
COLUMNS = (*LABELS, *COUNTS, *INDICATORS, "error")
# Ways to choose a job for each algorithm that are tried on one problem, the likeliest first.
MAX_GUESSES = 3000
Row = dict[str, Any]


def read_rows(path: Path) -> list[Row]:
    """Of runs.csv, even if a spreadsheet has saved it since."""
    with blaming(str(path)):
        table = read_table(path, COLUMNS)
        # A row of totals, or a remark, names no algorithm.
        table.rows = list(compress(table.rows, table.column(table.columns["algorithm"])))
        values = numbers(table, (*COUNTS, *INDICATORS))
        if (lacking := ~np.isfinite(values[:, : len(COUNTS)]).all(axis=1)).any():
            raise ValueError(f"{table.place(lacking.argmax())} lacks a seed or a count")
    columns: dict[str, list[Any]] = dict(zip((*COUNTS, *INDICATORS), values.T.tolist()))
    columns |= {name: list(map(int, columns[name])) for name in COUNTS}
    for name in (*LABELS, "error"):
        columns[name] = [unguarded(str(cell)) for cell in table.column(table.columns[name])]
    return [dict(zip(COLUMNS, cells)) for cells in zip(*(columns[name] for name in COLUMNS))]


class Candidate:
    """One job's runs for the `rows` of one algorithm on one problem: a run for each, or None."""

    def __init__(self, job: str, rows: list[Row], runs: list[Record | None]) -> None:
        self.job, self.runs = job, runs
        self.pairs = [(row, run) for row, run in zip(rows, runs) if run is not None]
        self.shape = self.pairs[0][1].x.shape[1], self.pairs[0][1].f.shape[1]

    @cached_property
    def best(self) -> Array:
        return _best([run.f for _, run in self.pairs])

    @cached_property
    def misfit(self) -> float:
        """Hypervolumes rise and fall from seed to seed much alike under any reference front."""
        ours = np.array(hypervolume_ratios([run.f for _, run in self.pairs], self.best))
        stated = np.array([row["hypervolume"] for row, _ in self.pairs])
        return float(np.abs(ours / (ours.mean() or 1) - stated / (stated.mean() or 1)).mean())

    def proves(self, reference: Array) -> bool:
        """Whether a run has its row's indicators, in a way that cannot be chance."""
        telling = (pair for pair in self.pairs if 0 < pair[0]["igd"] < math.inf)
        return any(_agrees(*pair, reference) for pair in islice(telling, 1))

    def agrees(self, reference: Array) -> bool:
        return all(_agrees(row, run, reference) for row, run in self.pairs)

    def equals(self, other: Candidate) -> bool:
        both = [(a, b) for a, b in zip(self.runs, other.runs) if a and b]
        return all(np.array_equal(a.x, b.x) and np.array_equal(a.f, b.f) for a, b in both)


def matched(rows: list[Row], records: Mapping[str, Record]) -> tuple[list[Record | None], bool]:
    """Each row's run, or None where that is in doubt; and whether all are of built-in problems."""
    jobs: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for name in sorted(records, reverse=True):  # of runs that were done again, the newest first
        parts = name.removesuffix(".run").split("-")
        jobs[parts[0]][parts[-1]].append(records[name])
    places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, row in enumerate(rows):
        if not row["error"]:
            places[tuple(row[label] for label in LABELS)].append(place)
    options = {key: _candidates([rows[i] for i in group], jobs) for key, group in places.items()}

    proven, are_built_in = set(), True
    for problem in dict.fromkeys(key[:2] for key in options):
        keys = [key for key in options if key[:2] == problem]
        reference = _reference([options[key] for key in keys if options[key]])
        are_built_in &= any(reference is front for front in _built_in_fronts())
        if reference is not None:
            options |= {key: [c for c in options[key] if c.agrees(reference)] for key in keys}
            proven.update(keys)

    # Counts alone decide only if one job is left for the rows, and no other rows for the job.
    taken = {c.job for key in proven for c in options[key]}
    options |= {k: [c for c in options[k] if c.job not in taken] for k in options.keys() - proven}
    claims = Counter(c.job for candidates in options.values() for c in candidates)
    found: list[Record | None] = [None] * len(rows)
    used = set()
    for key, candidates in options.items():
        is_sure = all(c.equals(candidates[0]) for c in candidates)
        if candidates and is_sure and (key in proven or claims[candidates[0].job] == 1):
            chosen = max(candidates, key=lambda c: (len(c.pairs), c.job not in used))
            used.add(chosen.job)
            for place, run in zip(places[key], chosen.runs):
                found[place] = run
    return found, are_built_in


def _candidates(rows: list[Row], jobs: Mapping[str, Mapping[str, list[Record]]]) -> list[Candidate]:
    """The jobs whose runs have the rows' counts. A seed's file may be lost."""
    candidates = []
    for job, by_seed in jobs.items():
        stored = [by_seed.get(str(row["seed"]), []) for row in rows]
        runs = [
            next((run for run in choices if _has_counts(run, row)), None)
            for row, choices in zip(rows, stored)
        ]
        if any(runs) and all(run or not choices for run, choices in zip(runs, stored)):
            candidates.append(Candidate(job, rows, runs))
    return candidates


def _has_counts(run: Record, row: Row) -> bool:
    return [run.n_evals, run.n_failed, len(run.f)] == [row[name] for name in COUNTS[1:]]


def _agrees(row: Row, run: Record, reference: Array) -> bool:
    return run.f.shape[1] == reference.shape[1] and all(
        math.isclose(score(run.f, reference), row[name], rel_tol=1e-6, abs_tol=1e-9)
        for name, score in reversed(INDICATORS.items())  # the quickest first
    )


def _reference(options: list[list[Candidate]]) -> Array | None:
    """The front that gave a problem's rows their indicators, from each algorithm's candidates."""
    for front in _built_in_fronts():
        if any(c.proves(front) for c in chain(*options)):
            return front
    for guess in islice(_guesses(options), MAX_GUESSES):
        if len({c.shape for c in guess}) == 1:
            front = _best([c.best for c in guess])
            if len(front) and any(c.proves(front) for c in guess):
                return front
    return None


def _guesses(options: list[list[Candidate]]) -> Iterator[list[Candidate]]:
    """A candidate for each algorithm: each one's likeliest, then from its likeliest two, and on."""
    ranked = [sorted(candidates, key=lambda c: c.misfit) for candidates in options]
    for depth in range(max(map(len, ranked), default=0)):
        for places in product(*(range(min(depth + 1, len(group))) for group in ranked)):
            if depth in places:
                yield [group[place] for group, place in zip(ranked, places)]


def _best(fronts: list[Array]) -> Array:
    found = np.vstack(fronts)
    return found[nondominated(found, keep_equal=False)]


@cache
def _built_in_fronts() -> list[Array]:
    fronts = (problems.get(name).pareto_front() for name in problems.names())
    return [front for front in fronts if front is not None]
