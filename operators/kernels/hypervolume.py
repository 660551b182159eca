"""This module measures the volume that a front dominates."""

from collections.abc import Iterable

import moocore
import numpy as np

from .arrays import Array
from .pareto import scaled

# Exact hypervolume takes time exponential in the number of objectives, so it stops at this many.
MAX_EXACT_OBJECTIVES = 5
# The reference point in each objective, where the front is scaled to [0, 1].
REFERENCE = 1.1


def hypervolume(f: Array, like: Array) -> float:
    """Return equation (34), with `like` scaled to [0, 1] and 1.1 as the reference point.

    Beyond five objectives it is a repeatable quasi-Monte Carlo estimate.
    """
    if not len(f) or not len(like):
        return 0.0
    return volume(scaled(f, like), np.full(f.shape[1], REFERENCE))


def volume(points: Array, reference: Array) -> float:
    """Return the volume that `points` dominate, up to the point `reference`."""
    points = points[(points < reference).all(axis=1)]
    if not len(points):
        return 0.0
    n_obj = len(reference)
    if n_obj == 1:
        return float(reference[0] - points.min())
    if n_obj <= MAX_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(points, ref=reference))
    return float(moocore.hv_approx(points, ref=reference, nsamples=2**14))


def hypervolume_ratios(fronts: Iterable[Array], reference: Array) -> list[float]:
    """Return each front's hypervolume, divided by that of the front `reference`."""
    whole = hypervolume(reference, reference) or 1.0
    return [hypervolume(f, reference) / whole for f in fronts]
