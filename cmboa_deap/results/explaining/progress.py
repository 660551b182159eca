"""This module judges whether the front is still improving."""

from __future__ import annotations

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume
from ...operators.kernels.pareto import nondominated, usual_rows
from .observations import Observations, percent

# The gain is measured over this last share of the evaluations.
LAST_SHARE = 0.2
# The progress curve has this many steps.
CURVE_STEPS = 50
# With more objectives than this, a hypervolume is expensive to compute.
MAX_CHEAP_OBJECTIVES = 3
# The curve then has only this many steps.
FEW_CURVE_STEPS = 10
# From this gain, more budget is likely to pay.
LARGE_GAIN = 0.01
# From this gain, more budget may pay a little.
SMALL_GAIN = 0.002
# With fewer evaluations than this, the last fifth may gain nothing by chance.
MIN_EVALUATIONS = 40

# Each item is a number of evaluations, and the minimised objectives of the front at that time.
Fronts = list[tuple[int, Array]]


def fronts_of(seen: Observations, n_known: int) -> Fronts:
    """Return the front at evenly spaced numbers of evaluations.

    The first `n_known` designs were known before the run, so they count as no evaluations.
    """
    n_evals = len(seen.f) - n_known
    is_feasible = seen.feasible
    counts = np.unique(np.linspace(0, n_evals, CURVE_STEPS + 1).round().astype(int))
    fronts = []
    front = seen.f[:0]
    start = 0
    for count in counts.tolist():
        end = n_known + count
        new_feasible = seen.f[start:end][is_feasible[start:end]]
        front = np.vstack((front, new_feasible))
        if len(front):
            front = front[nondominated(front, keep_equal=False)]
        fronts.append((count, front))
        start = end
    return fronts


def curve(fronts: Fronts, final: Array) -> Array:
    """Return rows of a number of evaluations and the hypervolume then, as a share of the last."""
    steps = CURVE_STEPS if final.shape[1] <= MAX_CHEAP_OBJECTIVES else FEW_CURVE_STEPS
    indices = np.unique(np.linspace(0, len(fronts) - 1, steps + 1).round().astype(int))
    sampled = [fronts[i] for i in indices]
    reference = final[usual_rows(final)]
    counts = np.array([count for count, _ in sampled], dtype=float)
    volumes = np.array([hypervolume(front, reference) for _, front in sampled])
    return np.column_stack((counts, volumes / (volumes[-1] or 1)))


def gain_of(progress: Array) -> float:
    """Return the share of the hypervolume that came in the last fifth of a progress curve."""
    counts, shares = progress.T
    earlier_share = np.interp((1 - LAST_SHARE) * counts[-1], counts, shares, left=0)
    return max(1 - float(earlier_share), 0.0)


def sentence(gain: float, n_evals: int) -> str:
    """Return a sentence that says whether more budget is likely to pay."""
    evidence = f"{percent(gain)} of its hypervolume came in the last fifth of the evaluations"
    if gain >= LARGE_GAIN:
        return f"The front is still gaining: {evidence}, so more budget is likely to pay."
    if n_evals < MIN_EVALUATIONS:
        return f"It is too early to say that the front has settled, though only {evidence}."
    if gain >= SMALL_GAIN:
        return f"The front is gaining slowly: {evidence}, so more budget would pay a little."
    return f"The front has settled: {evidence}, so more budget is unlikely to pay."
