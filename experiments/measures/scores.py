"""This module scores the runs of a study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume_ratios
from ...operators.kernels.pareto import nondominated
from ...problems import Problem
from ..studies.jobs import RunRecord
from .indicators import cover, hypervolume_ratio, igd, igd_plus
from .significance import Comparison, compare

# Every run is scored by these indicators.
INDICATORS = {"hypervolume": hypervolume_ratio, "igd": igd, "igd_plus": igd_plus}
# A convergence curve has this many points.
CURVE_POINTS = 200


def merged_front(fronts: Sequence[Array]) -> Array:
    """Return the distinct non-dominated points of several fronts together."""
    points = np.vstack(fronts)
    return points[nondominated(points, keep_equal=False)]


class Scores:
    """`Scores` holds the runs of a study, and their indicators.

    Throughout, `name` is the label of a problem, and `label` and `other` are those of algorithms.

    Attributes:
        title: The study's title.
        problems: Each problem, by its name.
        algorithms: Each algorithm's settings, by its label.
        seeds: The seeds, in the order of the runs.
        records: The runs by (name, label), with one for each seed.
        reference: Each problem's reference front, with minimised objectives.
        values: The scores by (indicator, name, label), with one for each seed.
    """

    def __init__(
        self,
        title: str,
        problems: dict[str, Problem],
        algorithms: dict[str, dict[str, Any]],
        seeds: list[int],
        records: dict[tuple[str, str], list[RunRecord]],
    ) -> None:
        self.title = title
        self.problems = problems
        self.algorithms = algorithms
        self.seeds = seeds
        self.records = records
        self._cached_tests: dict[tuple[str, str, str], dict[str, Comparison]] = {}
        self.reference = {name: self._reference_front(name) for name in problems}
        self.values: dict[tuple[str, str, str], Array] = {}
        for (name, label), runs in records.items():
            for indicator, score in INDICATORS.items():
                values = [score(run.f, self.reference[name]) for run in runs]
                self.values[indicator, name, label] = np.array(values)

    def _reference_front(self, name: str) -> Array:
        """Return the true front, or if none is known the best of all the study's runs."""
        true_front = self.problems[name].pareto_front()
        if true_front is not None:
            return self.problems[name].schema.flipped(true_front)
        fronts = [run.f for label in self.algorithms for run in self.records[name, label]]
        return merged_front(fronts)

    def covers(self, name: str, label: str, other: str) -> Array:
        """Return the cover metric C(label, other) between the runs that have the same seed."""
        pairs = zip(self.records[name, label], self.records[name, other])
        return np.array([cover(first.f, second.f) for first, second in pairs])

    def tests(self, indicator: str, label: str, other: str) -> dict[str, Comparison]:
        """Test on each problem whether `label` beats `other`, corrected over the problems."""
        key = (indicator, label, other)
        if key not in self._cached_tests:
            pairs = []
            for name in self.problems:
                first = self._sample(indicator, name, label, other)
                second = self._sample(indicator, name, other, label)
                pairs.append((first, second))
            self._cached_tests[key] = dict(zip(self.problems, compare(pairs)))
        return self._cached_tests[key]

    def _sample(self, indicator: str, name: str, label: str, other: str) -> Array:
        """Return the values of `label` for a test against `other`, such that larger is better."""
        if indicator == "cover":
            return self.covers(name, label, other)
        values = self.values[indicator, name, label]
        if indicator != "hypervolume":
            values = -values
        # A run that found nothing loses even to one that is too poor to have any volume.
        has_front = [len(run.f) > 0 for run in self.records[name, label]]
        return np.where(has_front, values, -np.inf)

    def means(self) -> Array:
        """Return the mean hypervolume ratios: a row for each problem, a column per algorithm."""
        rows = []
        for name in self.problems:
            samples = [self.values["hypervolume", name, label] for label in self.algorithms]
            rows.append([sample.mean() for sample in samples])
        return np.array(rows)

    def ranking(self) -> dict[str, float]:
        """Return each algorithm's mean hypervolume ratio over the problems, best first."""
        means = zip(self.algorithms, self.means().mean(axis=0).tolist())
        return dict(sorted(means, key=lambda pair: -pair[1]))

    def lead(self, name: str, label: str, other: str) -> Array:
        """Return, for each seed, the hypervolume ratio of `label` minus that of `other`."""
        return self.values["hypervolume", name, label] - self.values["hypervolume", name, other]

    def median_front(self, name: str, label: str) -> Array:
        """Return the front of the run with the median hypervolume, in the user's signs."""
        order = self.values["hypervolume", name, label].argsort(kind="stable")
        median = order[(len(order) - 1) // 2]
        return self.problems[name].schema.flipped(self.records[name, label][median].f)

    def convergence(self, name: str, label: str) -> tuple[Array, Array]:
        """Return evenly spaced numbers of evaluations, and each run's hypervolume ratio at them."""
        runs = self.records[name, label]
        all_counts = [count for run in runs for count, _ in run.snapshots]
        evals = np.linspace(min(all_counts, default=0), max(all_counts, default=0), CURVE_POINTS)
        curves = np.zeros((len(runs), len(evals)))
        for curve, run in zip(curves, runs):
            if run.snapshots:
                counts, fronts = zip(*run.snapshots)
                ratios = hypervolume_ratios(fronts, self.reference[name])
                curve[:] = np.interp(evals, counts, ratios)
        return evals, curves

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of runs.csv, one for each run."""
        rows = []
        for (name, label), runs in self.records.items():
            for i, (seed, run) in enumerate(zip(self.seeds, runs)):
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
                    row[indicator] = float(self.values[indicator, name, label][i])
                row["error"] = run.error or ""
                rows.append(row)
        return rows
