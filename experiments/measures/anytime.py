"""This module measures how soon runs reach their targets, as COCO does."""

from __future__ import annotations

import numpy as np

from ...operators.kernels.arrays import Array
from ..studies.jobs import RunRecord
from .scores import Scores

# A run reaches a target when its IGD, its IGD+, or 1 less its hypervolume ratio is at most that.
TARGETS = np.logspace(-0.1, -3, 30)
# Distances along the way are from this many points of the reference front, which is quicker.
N_REFERENCE_POINTS = 100


def hitting_times(scores: Scores, indicator: str) -> dict[str, Array]:
    """Return, by algorithm, the sorted evaluations at which its runs reach each target.

    A target that a run never reaches has infinity. Saved fronts have no history, and are left out.
    """
    coarse = {name: each.coarse(N_REFERENCE_POINTS) for name, each in scores.references.items()}
    times = {}
    for label in scores.labels_with_history():
        by_run: list[Array] = []
        for name in scores.names:
            runs = scores.records[name, label]
            if indicator == "hypervolume":
                errors = [1 - ratios for ratios in scores.history(name, label)]
            else:
                errors = [coarse[name].scores(indicator, run.fronts()) for run in runs]
            by_run += map(_times_of_run, runs, errors)
        times[label] = np.sort(by_run, axis=None)
    return times


def _times_of_run(run: RunRecord, errors: Array) -> Array:
    """Return the evaluations at a run's first snapshot that reaches each target."""
    counts = [count for count, _ in run.snapshots]
    n_before = (np.minimum.accumulate(errors) > TARGETS[:, None]).sum(axis=1)
    return np.append(counts, np.inf)[n_before]


def share_reached(times: Array, evaluations: Array) -> Array:
    """Return the share of the sorted `times` that are at most each number of evaluations."""
    return times.searchsorted(evaluations, "right") / len(times)
