"""Tests between samples of runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array

ALPHA = 0.05


class Comparison(NamedTuple):
    """A rank-sum test. `a12` is the chance that the first sample's run is the larger."""

    p: float
    p_holm: float
    a12: float

    @property
    def sign(self) -> int:
        """1 if the first sample is significantly larger, -1 if smaller, else 0."""
        return int(np.sign(self.a12 - 0.5)) if self.p_holm < ALPHA else 0


def compare(pairs: Sequence[tuple[Array, Array]]) -> list[Comparison]:
    """Two-sided rank-sum tests, corrected as one family, with Vargha and Delaney's effect size."""
    from scipy.stats import mannwhitneyu

    tests = [mannwhitneyu(first, second, method="asymptotic") for first, second in pairs]
    p = np.nan_to_num([test.pvalue for test in tests], nan=1.0)  # NaN if all values are equal
    effects = [float(test.statistic) / (len(a) * len(b)) for test, (a, b) in zip(tests, pairs)]
    return [Comparison(*row) for row in zip(p.tolist(), holm(p).tolist(), effects)]


def holm(p: Array) -> Array:
    """Holm's step-down adjustment of a family of p-values."""
    order = p.argsort()
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def mean_ranks(scores: Array) -> Array:
    """Each column's mean rank over the rows, 1 for the largest score, with ties shared."""
    from scipy.stats import rankdata

    return rankdata(-scores, axis=1).mean(axis=0)
