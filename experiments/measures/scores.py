"""This module scores the runs of a study."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...operators.kernels.arrays import Array
from ...problems import Problem
from ...problems.problem import has_front
from ...problems.true_front import is_lone_point
from ..studies.jobs import RunRecord, best_rows
from .indicators import cover
from .reference import INDICATORS, Point, Reference
from .samples import Samples, larger_is_better

# A convergence curve has this many points.
CURVE_POINTS = 200


def merged_front(fronts: Sequence[Array]) -> Array:
    """Return the distinct non-dominated points of several fronts together."""
    points = np.vstack(fronts)
    return points[best_rows(points)]


class Scores(Samples):
    """`Scores` holds the runs of a study, and their indicators.

    Attributes:
        title: The study's title.
        problems: Each problem, by its name.
        algorithms: Each algorithm's settings, by its label.
        seeds: The seeds, in the order of the runs.
        records: The runs by (name, label), with one for each seed.
        reference_point: The reference point that the user gave, if any.
        n_scored: The most points that are scored of a front.
        references: What each problem's runs are scored against.
    """

    def __init__(
        self,
        title: str,
        problems: dict[str, Problem],
        algorithms: dict[str, dict[str, Any]],
        seeds: list[int],
        records: dict[tuple[str, str], list[RunRecord]],
        reference_point: Point = None,
        n_scored: int = 100,
    ) -> None:
        self.title = title
        self.problems = problems
        self.algorithms = algorithms
        self.seeds = seeds
        self.records = records
        self.reference_point = reference_point
        self.n_scored = n_scored
        self.references = {name: self._reference(name) for name in problems}
        with ThreadPoolExecutor(os.cpu_count()) as threads:  # moocore lets other threads run.
            self._rows = list(chain.from_iterable(threads.map(self._rows_of, records)))
        super().__init__(self._rows)
        self._covers: dict[tuple[str, str, str], Array] = {}
        self._histories: dict[tuple[str, str], list[Array]] = {}

    def _reference(self, name: str) -> Reference:
        """Return the true front, or if none is known the best of all the study's runs."""
        true_front = self.problems[name].pareto_front()
        if true_front is not None:
            return Reference(self.problems[name].schema.flipped(true_front), self.reference_point)
        fronts = [run.f for label in self.algorithms for run in self.records[name, label]]
        pooled = merged_front(fronts)
        # One point has no range, so that of all the runs' points is the scale.
        span = np.vstack(fronts) if is_lone_point(pooled) else None
        return Reference(pooled, self.reference_point, span)

    def _rows_of(self, pair: tuple[str, str]) -> list[dict[str, Any]]:
        return [self._row(*pair, seed, run) for seed, run in zip(self.seeds, self.records[pair])]

    def _row(self, name: str, label: str, seed: int, run: RunRecord) -> dict[str, Any]:
        row: dict[str, Any] = {
            "study": self.title,
            "problem": name,
            "algorithm": label,
            "seed": seed,
            "evaluations": run.n_evals,
            "failed_evaluations": run.n_failed,
            "designs": len(run.f),
        }
        for indicator in INDICATORS:
            row[indicator] = self.references[name].score(indicator, run.f)
        row["error"] = run.error or ""
        row["seconds"] = run.seconds
        return row

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of runs.csv, one for each run."""
        return list(self._rows)

    def runs_of(self, label: str) -> list[RunRecord]:
        """Return an algorithm's runs on all the problems."""
        return [run for name in self.names for run in self.records[name, label]]

    def labels_with(self, setting: str) -> list[str]:
        """Return the algorithms that have a setting, such as "saved", which says their kind."""
        return [label for label, settings in self.algorithms.items() if setting in settings]

    def labels_with_history(self) -> list[str]:
        """Return the algorithms that we ran, and so saw on their way."""
        return [label for label in self.labels if "saved" not in self.algorithms[label]]

    def pooled(self) -> list[str]:
        """Return the problems whose reference front is made of the study's own runs."""
        return [name for name, problem in self.problems.items() if not has_front(problem)]

    def covers(self, name: str, label: str, other: str) -> Array:
        """Return the cover metric C(label, other) between the runs that have the same seed."""
        key = (name, label, other)
        if key not in self._covers:
            pairs = zip(self.records[name, label], self.records[name, other])
            self._covers[key] = np.array([cover(first.f, second.f) for first, second in pairs])
        return self._covers[key]

    def _sample(self, indicator: str, name: str, label: str, other: str) -> Array:
        if indicator == "cover":
            return self.covers(name, label, other)
        return super()._sample(indicator, name, label, other)

    def median_front(self, name: str, label: str) -> Array:
        """Return the front of the run with the median hypervolume, in the user's signs."""
        indicator = "igd_plus" if self.is_out_of_reach(name, [label]) else "hypervolume"
        merits = larger_is_better(indicator, self.values[indicator, name, label])
        order = merits.argsort(kind="stable")
        median = order[(len(order) - 1) // 2]
        return self.problems[name].schema.flipped(self.records[name, label][median].f)

    def history(self, name: str, label: str) -> list[Array]:
        """Return each run's hypervolume ratio at each of its snapshots."""
        if (name, label) not in self._histories:
            runs = self.records[name, label]
            score = partial(self.references[name].scores, "hypervolume")
            self._histories[name, label] = [score(run.fronts()) for run in runs]
        return self._histories[name, label]

    def convergence(self, name: str, label: str) -> tuple[Array, Array]:
        """Return evenly spaced numbers of evaluations, and each run's hypervolume ratio at them."""
        runs = self.records[name, label]
        all_counts = [count for run in runs for count, _ in run.snapshots]
        evals = np.linspace(min(all_counts, default=0), max(all_counts, default=0), CURVE_POINTS)
        curves = np.zeros((len(runs), len(evals)))
        for curve, run, ratios in zip(curves, runs, self.history(name, label)):
            if run.snapshots:
                curve[:] = np.interp(evals, [count for count, _ in run.snapshots], ratios, left=0)
        return evals, curves
