"""This module tests whether two samples of runs differ."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array

# This is the level of significance.
ALPHA = 0.05

# A comparison has one of these four outcomes.
WIN = "win"
TIE = "tie"
LOSS = "loss"
TOO_FEW = "too few runs"


class Comparison(NamedTuple):
    """A `Comparison` is the result of a rank-sum test between two samples of runs.

    Attributes:
        p: The p-value.
        p_holm: The p-value after Holm's correction for the family of tests.
        a12: The chance that a run of the first sample has a larger value than one of the second.
        runs: The number of runs in each sample.
        family: The number of tests that are corrected together.
    """

    p: float
    p_holm: float
    a12: float
    runs: int
    family: int

    @property
    def outcome(self) -> str:
        """This is the first sample's outcome. It is not a tie if nothing else was possible."""
        if self.runs < runs_needed(self.family):
            return TOO_FEW
        if self.p_holm >= ALPHA:
            return TIE
        return WIN if self.a12 > 0.5 else LOSS

    def uncorrected(self) -> Comparison:
        """Return this test as if it were the only one."""
        return self._replace(p_holm=self.p, family=1)


def compare(pairs: Sequence[tuple[Array, Array]]) -> list[Comparison]:
    """Do a two-sided rank-sum test on each pair of samples, and correct them as one family.

    All samples have one size. Each comparison also has Vargha and Delaney's effect size, A12.
    """
    from scipy.stats import mannwhitneyu

    firsts, seconds = map(np.array, zip(*pairs))
    with np.errstate(invalid="ignore", divide="ignore"):
        tests = mannwhitneyu(firsts, seconds, method="asymptotic", axis=1)
    effects = (tests.statistic / (firsts.shape[1] * seconds.shape[1])).tolist()
    raw = np.nan_to_num(tests.pvalue, nan=1.0)  # SciPy gives NaN if all values are equal.
    runs = len(pairs[0][0])
    return [
        Comparison(p, p_holm, a12, runs, family=len(pairs))
        for p, p_holm, a12 in zip(raw.tolist(), holm(raw).tolist(), effects)
    ]


@cache
def runs_needed(family: int) -> int:
    """Return the fewest runs with which any test in a family of this size can be significant."""
    runs = 1
    while True:
        # The clearest result is that one side wins every pairing.
        worse = np.arange(runs)
        (test,) = compare([(worse, worse + runs)])
        if family * test.p < ALPHA:
            return runs
        runs += 1


def mean_interval(sample: Array) -> tuple[float, float]:
    """Return Student's interval for the mean, at the level 1 - `ALPHA`.

    The interval of a single value is unbounded.
    """
    from scipy.stats import sem, t

    half_width = np.inf
    if len(sample) > 1:
        half_width = t.ppf(1 - ALPHA / 2, len(sample) - 1) * sem(sample)
    return float(sample.mean() - half_width), float(sample.mean() + half_width)


def holm(p: Array) -> Array:
    """Return Holm's step-down adjustment of a family of p-values."""
    order = p.argsort()
    multiplied = p[order] * np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(multiplied), 1)
    return adjusted
