"""Where evaluations fail, as one or two conditions on the variables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...operators.kernels.arrays import Array
from ...problems import Problem
from ...problems.problem import variables_of
from ...problems.variables import Choice, options_of
from .observations import Observations, value_of, with_unit

CUTS, MAX_CONDITIONS = 40, 2
# The chance that failures at random would show a pattern, over all the conditions that are tried.
FALSE_ALARM = 0.01
# Of the evaluations, at even steps.
MAX_READ = 5000


def sentences(problem: Problem, seen: Observations) -> list[str]:
    if not (failed := seen.failed).any() or failed.all():
        return []
    every = slice(None, None, len(failed) // MAX_READ + 1)
    conditions = dict(_conditions(problem, seen.x[every], failed[every]))
    masks = np.array([_meets(seen.x[every], *condition) for condition in conditions.values()])
    inside, texts = np.ones(len(failed), dtype=bool), list[str]()
    while len(texts) < MAX_CONDITIONS and len(masks):
        evidence = _evidence(masks[:, inside[every]], failed[every][inside[every]])
        if evidence.max() < np.log(len(masks) / FALSE_ALARM):
            break
        texts.append(list(conditions)[evidence.argmax()])
        inside &= _meets(seen.x, *conditions[texts[-1]])
    if not texts:
        return ["The failures show no pattern in the variables."]
    there, elsewhere = (f"{failed[m].sum():,} of {m.sum():,}" for m in (inside, ~inside))
    where = " and ".join(texts)
    return [f"Evaluations fail most where {where}: {there} there, and {elsewhere} elsewhere."]


def _conditions(
    problem: Problem, x: Array, failed: Array
) -> Iterator[tuple[str, tuple[int, float, float]]]:
    """Each one's text, with a column and an interval of its codes that ends at a failure."""
    for i, (name, variable) in enumerate(variables_of(problem).items()):
        if type(variable) is Choice:
            for code, option in enumerate(options_of(variable)):
                yield f"{name} is {option}", (i, code, code)
        elif len(codes := np.sort(x[failed & np.isfinite(x[:, i]), i])):
            for code in np.unique(codes[np.linspace(0, len(codes) - 1, CUTS).astype(int)]).tolist():
                value = with_unit(problem, name, value_of(problem, i, code))
                yield f"{name} <= {value}", (i, -np.inf, code)
                yield f"{name} >= {value}", (i, code, np.inf)


def _meets(x: Array, column: int, low: float, up: float) -> Array:
    return (x[:, column] >= low) & (x[:, column] <= up)


def _evidence(masks: Array, failed: Array) -> Array:
    """For each mask, the log likelihood ratio of a higher rate of failure inside it to one rate."""

    def likelihood(k: Array, n: Array) -> Array:
        parts = np.array([k, n - k])
        return (parts * np.log(np.maximum(parts, 1) / np.maximum(n, 1))).sum(axis=0)

    n_in, k_in, n, k = masks.sum(axis=1), masks[:, failed].sum(axis=1), len(failed), failed.sum()
    ratio = likelihood(k_in, n_in) + likelihood(k - k_in, n - n_in) - likelihood(k, np.array(n))
    return np.where(k_in * n > k * n_in, ratio, 0)
