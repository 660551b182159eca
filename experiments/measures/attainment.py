"""This module works out which points of two objectives the runs of an algorithm attain."""

from __future__ import annotations

from collections.abc import Sequence

import moocore
import numpy as np

from ...operators.kernels.arrays import Array


def attainment_surfaces(fronts: Sequence[Array]) -> dict[str, Array]:
    """Return the corners of the regions that any run, half of the runs, and every run dominate.

    A run with an empty front attains nothing, so a surface may have no points.
    """
    n_runs_needed = {"best": 1, "median": (len(fronts) + 1) // 2, "worst": len(fronts)}
    found = [front for front in fronts if len(front)]
    surfaces = {kind: np.empty((0, 2)) for kind in n_runs_needed}
    if not found:
        return surfaces
    run_numbers = np.repeat(np.arange(len(found)), [len(front) for front in found])
    for kind, n_runs in n_runs_needed.items():
        if n_runs <= len(found):
            # moocore rounds a percentile up to whole runs, and half a run is safe from rounding.
            percentile = 100 * (n_runs - 0.5) / len(found)
            corners = moocore.eaf(np.vstack(found), run_numbers, percentiles=[percentile])[:, :2]
            surfaces[kind] = corners[corners[:, 0].argsort()]
    return surfaces
