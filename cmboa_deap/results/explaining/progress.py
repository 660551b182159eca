"""Whether the front is still gaining."""

from __future__ import annotations

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume
from ...operators.kernels.pareto import nondominated, usual_rows
from .observations import Observations, percent

LAST_SHARE = 0.2
# Points of the curve: fewer where a hypervolume is dear.
POINTS, FEW_POINTS, MAX_CHEAP_OBJECTIVES = 50, 10, 3
# Gains in the last fifth, from which more budget is likely to pay, and from which it may.
LARGE_GAIN, SMALL_GAIN = 0.01, 0.002
# The last fifth of fewer may gain nothing by chance.
MIN_EVALUATIONS = 40

Fronts = list[tuple[int, Array]]


def fronts_of(seen: Observations, n_known: int) -> Fronts:
    """The front after each of some counts of evaluations. The first `n_known` cost none."""
    n_evals, f, is_feasible = len(seen.f) - n_known, seen.f, seen.feasible
    fronts, front, done = [], f[:0], 0
    for count in np.unique(np.linspace(0, n_evals, POINTS + 1).round().astype(int)).tolist():
        new = slice(done, done := n_known + count)
        if len(front := np.vstack((front, f[new][is_feasible[new]]))):
            front = front[nondominated(front, keep_equal=False)]
        fronts.append((count, front))
    return fronts


def curve(fronts: Fronts, final: Array) -> Array:
    """Rows of a count of evaluations and the hypervolume then, as a share of the last."""
    most = POINTS if final.shape[1] <= MAX_CHEAP_OBJECTIVES else FEW_POINTS
    places = np.unique(np.linspace(0, len(fronts) - 1, most + 1).round().astype(int))
    like = final[usual_rows(final)]
    counts, volumes = np.array([(fronts[i][0], hypervolume(fronts[i][1], like)) for i in places]).T
    return np.column_stack((counts, volumes / (volumes[-1] or 1)))


def gain_of(progress: Array) -> float:
    counts, shares = progress.T
    then = np.interp((1 - LAST_SHARE) * counts[-1], counts, shares, left=0)
    return max(1 - float(then), 0.0)


def sentence(gain: float, n_evals: int) -> str:
    came = f"{percent(gain)} of its hypervolume came in the last fifth of the evaluations"
    if gain >= LARGE_GAIN:
        return f"The front is still gaining: {came}, so more budget is likely to pay."
    if n_evals < MIN_EVALUATIONS:
        return f"It is too early to say that the front has settled, though only {came}."
    if gain >= SMALL_GAIN:
        return f"The front is gaining slowly: {came}, so more budget would pay a little."
    return f"The front has settled: {came}, so more budget is unlikely to pay."
