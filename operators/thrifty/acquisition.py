"""The second half of a generation of `thrifty`: which few candidates are worth paying for.

Hypervolume is measured along random directions from the reference point: it is the mean, over
those, of the furthest that any point reaches, to the power of the number of objectives.
"""

from collections.abc import Callable
from functools import reduce
from typing import Annotated

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import Array
from ..kernels.neighbours import closest, squared_lengths
from ..kernels.pareto import nondominated, usual_rows
from ..parameters import whole_from
from ..population import NO_OBJECTIVE, Population, front
from ..run import Run
from ..surrogates.readings import all_readings
from .selection import LastSearch

MIN_BATCH = 2
# Later, one more evaluation changes the models little: so a batch is this share of those so far.
BATCH_SHARE = 1 / 30
# With more at once, the last would be the pool's dregs.
MAX_OF_POOL = 1 / 3
N_DIRECTIONS = 300
N_DRAWS = 4
# In ranges of the front, from its best values: beyond its ends, so that those are pushed out.
REFERENCE = 1.2
# A front of one point has no range: then this share of the way to the median evaluation stands in.
MIN_RANGE = 0.05
# A candidate within about this distance of another design, in the unit box, is worth less.
ELBOW_ROOM = 0.01
# An output may be clipped in most of the box. Its model then knows nothing, so all but one pick in
# this many go where nothing has been tried.
BLIND_PERIOD = 4


@ArrayOperator
def migrate_by_gain(
    run: Run, pool: Population, *, batch: Annotated[int | None, whole_from(1)] = None
) -> Population:
    """The members of the pool with the largest expected gain in hypervolume, if feasible.

    It picks `batch` of them, by default two and later more; or as many as there are free workers.
    Each pick counts those before it, and those that are still being evaluated, as gained already.
    """
    evaluated = all_readings(run)
    n = max(batch or max(MIN_BATCH, int(BATCH_SHARE * len(evaluated))), run.request.wanted)
    log_chance = np.nan_to_num(pool.note("log chance"))
    known = front(run.feasible).f.reshape(-1, pool.f.shape[1])
    reach = _reach(run, np.vstack((known, _likely(pool.f, log_chance))), evaluated.f)
    pending = run.state(LastSearch).pending.reshape(-1, pool.f.shape[1])
    covered = reach(np.vstack((known, pending))).max(axis=0, initial=0)
    reaches = reach(_draws(run, pool))

    x = run.to_unit(pool.x)
    tried = (evaluated.x, run.request.failed, run.request.pending)
    others = run.to_unit(np.vstack([designs.reshape(-1, x.shape[1]) for designs in tried]))
    apart = squared_lengths(x - closest(x, others)) if len(others) else np.ones(len(x))
    picks = []
    is_blind = _has_a_plateau(evaluated)
    for turn in range(min(n, max(int(MAX_OF_POOL * len(pool)), batch or 1))):
        # Where nothing gains, the furthest from the others teaches most.
        gain = np.maximum(reaches - covered, 0).mean(axis=(0, 2)) + 1e-9 * apart
        with np.errstate(divide="ignore"):
            pick = (np.log(gain * apart / (apart + ELBOW_ROOM**2)) + log_chance).argmax()
        if is_blind and (len(others) + turn) % BLIND_PERIOD:
            pick = (np.log(apart + 1e-300) + np.where(log_chance < -1e6, -1e6, 0)).argmax()
        picks.append(pick)
        covered = np.maximum(covered, reach(pool.f[pick]))
        apart = np.minimum(apart, squared_lengths(x - x[pick]))
    return Population(pool.x[picks])


def _has_a_plateau(evaluated: Population) -> bool:
    """Whether an objective, or a constraint that is violated, has had one value everywhere."""
    values = np.hstack((evaluated.f, evaluated.g))
    matters = np.append(np.ones(evaluated.f.shape[1], bool), (evaluated.g > 0).all(axis=0))
    return len(values) > 2 and bool((values == values[0]).all(axis=0)[matters].any())


def _likely(f: Array, log_chance: Array) -> Array:
    """The objectives of those that have a fair chance to be feasible, or the best that there is."""
    return f[log_chance >= min(log_chance.max() - 1, np.log(0.3))]


def _draws(run: Run, pool: Population) -> Array:
    """Objectives that each member might have: the same draws for all, in opposite pairs."""
    n_obj = pool.f.shape[1]
    below, above = (
        np.column_stack([pool.notes.get(f"{side} {i}", pool.f[:, i]) for i in range(n_obj)])
        for side in ("below", "above")
    )
    z = run.rng.standard_normal((N_DRAWS, 1, n_obj))
    z = np.vstack((z, -z))
    return pool.f + z * np.where(z > 0, above - pool.f, pool.f - below)


def _reach(run: Run, good: Array, evaluated: Array) -> Callable[[Array], Array]:
    """From objectives to the volume that they cover in each direction, at the scale of `good`."""
    good = good[nondominated(good)]
    good, n_obj = good[usual_rows(good)], good.shape[1]
    best = good.min(axis=0)
    real = evaluated[(evaluated < NO_OBJECTIVE).all(axis=1)] if len(evaluated) else evaluated
    typical = np.median(real, axis=0) if len(real) else best
    extent = np.maximum(good.max(axis=0) - best, MIN_RANGE * (typical - best))
    extent[extent <= 0] = 1
    directions = np.abs(run.rng.standard_normal((n_obj, N_DIRECTIONS)))
    directions /= np.linalg.norm(directions, axis=0)

    def reach(f: Array) -> Array:
        gaps = (REFERENCE - (f - best) / extent).clip(0, 1e6)
        lengths = reduce(np.minimum, (gaps[..., i, None] / directions[i] for i in range(n_obj)))
        return lengths**n_obj

    return reach
