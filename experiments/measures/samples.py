"""This module tests the algorithms of a study against each other, from the rows of runs.csv."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...operators.kernels.arrays import Array
from .reference import INDICATORS
from .significance import Comparison, compare


class Samples:
    """`Samples` holds the scores of a study's runs.

    Throughout, `name` is the label of a problem, and `label` and `other` are those of algorithms.

    Attributes:
        names: The problems' labels.
        labels: The algorithms' labels.
        values: The scores by (indicator, name, label), with one for each seed.
        has_front: Whether each run found anything feasible, by (name, label).
    """

    def __init__(self, rows: Sequence[dict[str, Any]]) -> None:
        rows_by_pair = defaultdict(list)
        for row in rows:
            rows_by_pair[row["problem"], row["algorithm"]].append(row)
        self.names: list[str] = list(dict.fromkeys(row["problem"] for row in rows))
        self.labels: list[str] = list(dict.fromkeys(row["algorithm"] for row in rows))
        self.values: dict[tuple[str, str, str], Array] = {}
        self.has_front: dict[tuple[str, str], Array] = {}
        for (name, label), runs in rows_by_pair.items():
            self.has_front[name, label] = np.array([run["designs"] > 0 for run in runs])
            for indicator in INDICATORS:
                self.values[indicator, name, label] = np.array([run[indicator] for run in runs])
        self._cached_tests: dict[tuple[str, str, str], dict[str, Comparison]] = {}

    def is_out_of_reach(self, name: str, labels: Iterable[str]) -> bool:
        """Return whether these algorithms found fronts on a problem, but none with any volume."""
        pairs = [(name, label) for label in labels]
        has_volume = any(self.values[("hypervolume", *pair)].any() for pair in pairs)
        return not has_volume and any(self.has_front[pair].any() for pair in pairs)

    def out_of_reach(self) -> list[str]:
        """Return the problems on which the hypervolume cannot tell any two fronts apart."""
        return [name for name in self.names if self.is_out_of_reach(name, self.labels)]

    def lead_indicator(self) -> str:
        """Return what a report goes by: the hypervolume, or IGD+ if no run has any volume."""
        if self.out_of_reach() and not self.means("hypervolume").any():
            return "igd_plus"
        return "hypervolume"

    def tests(self, indicator: str, label: str, other: str) -> dict[str, Comparison]:
        """Test on each problem whether `label` beats `other`, corrected over the problems."""
        key = (indicator, label, other)
        if key not in self._cached_tests:
            pairs = []
            for name in self.names:
                first = self._sample(indicator, name, label, other)
                second = self._sample(indicator, name, other, label)
                pairs.append((first, second))
            self._cached_tests[key] = dict(zip(self.names, compare(pairs)))
        return self._cached_tests[key]

    def _sample(self, indicator: str, name: str, label: str, other: str) -> Array:
        """Return the values of `label` for a test against `other`, such that larger is better."""
        if indicator == "hypervolume" and self.is_out_of_reach(name, (label, other)):
            indicator = "igd_plus"
        values = larger_is_better(indicator, self.values[indicator, name, label])
        # A run that found nothing loses even to one that is too poor to have any volume.
        return np.where(self.has_front[name, label], values, -np.inf)

    def means(self, indicator: str = "hypervolume") -> Array:
        """Return the mean scores, with a row for each problem and a column for each algorithm."""
        rows = []
        for name in self.names:
            rows.append([self.values[indicator, name, label].mean() for label in self.labels])
        return np.array(rows)

    def ranking(self, indicator: str = "hypervolume") -> dict[str, float]:
        """Return each algorithm's mean score over the problems, best first."""
        means = self.means(indicator).mean(axis=0)
        order = np.argsort(-larger_is_better(indicator, means), kind="stable")
        return {self.labels[i]: float(means[i]) for i in order}

    def lead(self, name: str, label: str, other: str) -> Array:
        """Return, for each seed, the hypervolume ratio of `label` minus that of `other`."""
        return self.values["hypervolume", name, label] - self.values["hypervolume", name, other]

    def feasible_share(self, label: str) -> float:
        """Return the share of an algorithm's runs that found anything feasible."""
        return float(np.mean([self.has_front[name, label] for name in self.names]))


def larger_is_better(indicator: str, values: Array) -> Array:
    """Return an indicator's values, negated if they are distances."""
    return values if indicator == "hypervolume" else -values
