"""This module describes where evaluations fail, by one or two conditions on the variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array
from ...problems import Problem
from ...problems.variables import Choice, options_of
from .observations import Observations, value_of, with_unit

# This many thresholds are tried on each numeric variable.
N_THRESHOLDS = 40
# A region is described by at most this many conditions.
MAX_CONDITIONS = 2
# This is the chance that random failures show a pattern, over all the conditions that are tried.
FALSE_ALARM = 0.01
# At most this many evaluations, taken at even steps, are searched for a pattern.
MAX_SAMPLES = 5000


class Condition(NamedTuple):
    """A `Condition` says that the codes in one `column` lie between `low` and `up`."""

    column: int
    low: float
    up: float

    def holds_for(self, x: Array) -> Array:
        """Return which rows of `x` meet the condition."""
        return (x[:, self.column] >= self.low) & (x[:, self.column] <= self.up)


def sentences(problem: Problem, seen: Observations) -> list[str]:
    """Return a sentence on where evaluations fail, or no sentence if none or all of them failed."""
    failed = seen.failed
    if not failed.any() or failed.all():
        return []
    texts, inside = _find_region(problem, seen.x, failed)
    if not texts:
        return ["The failures show no pattern in the variables."]
    where = " and ".join(texts)
    there = _failure_count(failed[inside])
    elsewhere = _failure_count(failed[~inside])
    return [f"Evaluations fail most where {where}: {there} there, and {elsewhere} elsewhere."]


def _failure_count(failed: Array) -> str:
    return f"{failed.sum():,} of {len(failed):,}"


def _find_region(problem: Problem, x: Array, failed: Array) -> tuple[list[str], Array]:
    """Narrow the region by the best condition, for as long as one is significant.

    Return the texts of the chosen conditions, and which rows of `x` meet them all.
    """
    sample = slice(None, None, len(failed) // MAX_SAMPLES + 1)
    conditions = _candidate_conditions(problem, x[sample], failed[sample])
    masks = np.array([condition.holds_for(x[sample]) for condition in conditions.values()])
    inside = np.ones(len(failed), dtype=bool)
    texts: list[str] = []
    while conditions and len(texts) < MAX_CONDITIONS:
        remaining = inside[sample]
        evidence = _evidence(masks[:, remaining], failed[sample][remaining])
        if evidence.max() < np.log(len(conditions) / FALSE_ALARM):
            break
        best = list(conditions)[evidence.argmax()]
        texts.append(best)
        inside &= conditions[best].holds_for(x)
    return texts, inside


def _candidate_conditions(problem: Problem, x: Array, failed: Array) -> dict[str, Condition]:
    """Return the conditions to try, by their text. Each threshold is a failed design's value."""
    conditions = {}
    for i, (name, variable) in enumerate(problem.schema.variables.items()):
        if type(variable) is Choice:
            for code, option in enumerate(options_of(variable)):
                conditions[f"{name} is {option}"] = Condition(i, code, code)
            continue
        codes = np.sort(x[failed & np.isfinite(x[:, i]), i])
        if not len(codes):
            continue
        quantiles = codes[np.linspace(0, len(codes) - 1, N_THRESHOLDS).astype(int)]
        for threshold in np.unique(quantiles).tolist():
            value = with_unit(problem, name, value_of(problem, i, threshold))
            conditions[f"{name} <= {value}"] = Condition(i, -np.inf, threshold)
            conditions[f"{name} >= {value}"] = Condition(i, threshold, np.inf)
    return conditions


def _evidence(masks: Array, failed: Array) -> Array:
    """Return, for each mask, the evidence that evaluations fail more often inside it.

    This is the log likelihood ratio of two rates of failure, inside and outside, to a single rate.
    """
    n_all = np.array(len(failed))
    failed_all = failed.sum()
    n_inside = masks.sum(axis=1)
    failed_inside = masks[:, failed].sum(axis=1)
    inside = _log_likelihood(failed_inside, n_inside)
    outside = _log_likelihood(failed_all - failed_inside, n_all - n_inside)
    ratio = inside + outside - _log_likelihood(failed_all, n_all)
    is_higher_inside = failed_inside * n_all > failed_all * n_inside
    return np.where(is_higher_inside, ratio, 0)


def _log_likelihood(n_failed: Array, n: Array) -> Array:
    """Return the log likelihood of `n_failed` failures in `n` evaluations, at that very rate."""
    counts = np.array([n_failed, n - n_failed])
    return (counts * np.log(np.maximum(counts, 1) / np.maximum(n, 1))).sum(axis=0)
