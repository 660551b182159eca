"""This module compares all algorithms over all problems, as Demsar (2006) recommends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array
from .samples import Samples, larger_is_better
from .significance import ALPHA, LOSS, TIE, WIN


class Tally(NamedTuple):
    """A `Tally` counts the problems on which one algorithm wins, ties and loses against another."""

    wins: int
    ties: int
    losses: int


@dataclass(frozen=True)
class Comparisons:
    """`Comparisons` is what `Report.compare` returns, which describes its attributes."""

    ranks: dict[str, float]
    p: float
    critical_difference: float
    outcomes: dict[tuple[str, str], Tally]

    def groups(self) -> list[list[str]]:
        """Return the largest groups of algorithms that cannot be told apart, in order of rank."""
        if self.p >= ALPHA:
            return [list(self.ranks)]
        groups: list[list[str]] = []
        for start in self.ranks.values():
            end = start + self.critical_difference
            group = [label for label, rank in self.ranks.items() if start <= rank < end]
            if len(group) > 1 and not (groups and group[-1] in groups[-1]):
                groups.append(group)
        return groups


def compare_all(samples: Samples, indicator: str) -> Comparisons:
    """Return the ranks and the tests of two or more algorithms."""
    ranks = problem_ranks(larger_is_better(indicator, samples.means(indicator)))
    mean_ranks = zip(samples.labels, ranks.mean(axis=0).tolist())
    outcomes = {}
    for label, other in combinations(samples.labels, 2):
        results = [test.outcome for test in samples.tests(indicator, label, other).values()]
        wins, ties, losses = map(results.count, (WIN, TIE, LOSS))
        outcomes[label, other] = Tally(wins, ties, losses)
        outcomes[other, label] = Tally(losses, ties, wins)
    return Comparisons(
        ranks=dict(sorted(mean_ranks, key=lambda pair: pair[1])),
        p=friedman_p(ranks),
        critical_difference=critical_difference(*ranks.shape),
        outcomes=outcomes,
    )


def problem_ranks(scores: Array) -> Array:
    """Return the ranks within each row. The largest score has rank 1, and equal scores share."""
    from scipy.stats import rankdata

    return rankdata(-scores, axis=1)


def friedman_p(ranks: Array) -> float:
    """Return the p-value of Friedman's test, from a row of ranks for each problem."""
    from scipy.stats import chisquare, friedmanchisquare

    if not np.ptp(ranks, axis=1).any():
        return 1.0
    if ranks.shape[1] == 2:
        # SciPy wants three algorithms. With two, the statistic is that of the counts of wins.
        return float(chisquare((ranks == 1).sum(axis=0)).pvalue)
    return float(friedmanchisquare(*ranks.T).pvalue)


@cache
def critical_difference(n_problems: int, n_algorithms: int) -> float:
    """Return the least difference of two mean ranks that passes Nemenyi's test."""
    from scipy.stats import studentized_range

    q = studentized_range.ppf(1 - ALPHA, n_algorithms, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(n_algorithms * (n_algorithms + 1) / (6 * n_problems)))
