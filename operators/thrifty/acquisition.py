"""This module is the second half of a generation of `thrifty`: it picks what to evaluate.

Hypervolume is measured along random directions from the reference point. It is the mean, over the
directions, of the furthest that any point reaches, to the power of the number of objectives.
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

# The size of a batch early in a run.
MIN_BATCH = 2
# Later, one more evaluation changes the models little, so a batch is this share of those so far.
BATCH_SHARE = 1 / 30
# The largest share of the pool in one batch. With more, the last picks would be poor ones.
MAX_OF_POOL = 1 / 3
# The number of random directions along which hypervolume is measured.
N_DIRECTIONS = 300
# The number of pairs of samples from the prediction for each candidate.
N_DRAWS = 4
# The reference point, in ranges of the front from its best values. It lies beyond the front's ends,
# so that those are pushed out.
REFERENCE = 1.2
# A front of one point has no range: then this share of the way to the median evaluation stands in.
MIN_RANGE = 0.05
# A candidate within about this distance of another design, in the unit box, is worth less.
CROWDING_RADIUS = 0.01
# An output may be clipped in most of the box. Its model then knows nothing, so all but one pick in
# this many go where nothing has been tried.
EXPLORATION_PERIOD = 4


@ArrayOperator
def migrate_by_gain(
    run: Run, pool: Population, *, batch: Annotated[int | None, whole_from(1)] = None
) -> Population:
    """Pick the candidates with the largest expected gain in hypervolume.

    A gain is weighted by the chance that the candidate is feasible. Each pick counts the picks
    before it, and the designs that are still being evaluated, as gained already.

    Args:
        pool: The candidates, with the expected values and the notes from `select_on_models`.
        batch: The number of picks. By default it is two, and more later in a run. If more workers
            than that are free, each gets a pick.

    Returns:
        The picked designs, not yet evaluated.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, migrate_by_gain
        >>> x = np.array([[0.1], [0.5], [0.9]])
        >>> pool = Population(x, f=np.array([[3.0, 3.0], [1.0, 1.0], [2.0, 2.0]]))
        >>> with Run([0], [1], seed=1):
        ...     migrate_by_gain(pool, batch=1).x.tolist()
        [[0.5]]
    """
    readings = all_readings(run)
    n_obj = pool.f.shape[1]
    log_chance = np.nan_to_num(pool.note("log chance"))
    known = front(run.feasible).f.reshape(-1, n_obj)
    pending = run.state(LastSearch).pending.reshape(-1, n_obj)
    good = np.vstack((known, _likely_feasible(pool.f, log_chance)))
    volumes_of = _volume_function(run, good, readings.f)
    covered = volumes_of(np.vstack((known, pending))).max(axis=0, initial=0)
    volumes = volumes_of(_sample_objectives(run, pool))

    x = run.to_unit(pool.x)
    tried = _tried_designs(run, readings, x.shape[1])
    squared_gap = np.ones(len(x))  # from each candidate to the nearest design
    if len(tried):
        squared_gap = squared_lengths(x - closest(x, tried))
    has_plateau = _has_plateau(readings)

    picks = []
    for turn in range(_batch_size(run, batch, len(readings), len(pool))):
        if has_plateau and (len(tried) + turn) % EXPLORATION_PERIOD:
            penalty = np.where(log_chance < -1e6, -1e6, 0)  # for failing the precheck
            score = np.log(squared_gap + 1e-300) + penalty
        else:
            # Where nothing gains, the furthest from the others teaches most.
            gain = np.maximum(volumes - covered, 0).mean(axis=(0, 2)) + 1e-9 * squared_gap
            with np.errstate(divide="ignore"):
                score = np.log(gain * squared_gap / (squared_gap + CROWDING_RADIUS**2)) + log_chance
        pick = score.argmax()
        picks.append(pick)
        covered = np.maximum(covered, volumes_of(pool.f[pick]))
        squared_gap = np.minimum(squared_gap, squared_lengths(x - x[pick]))
    return Population(pool.x[picks])


def _batch_size(run: Run, batch: int | None, n_readings: int, n_candidates: int) -> int:
    """Return the number of picks, given the user's `batch`, if there is one."""
    usual = batch or max(MIN_BATCH, int(BATCH_SHARE * n_readings))
    wanted = max(usual, run.request.wanted)
    limit = max(int(MAX_OF_POOL * n_candidates), batch or 1)
    return min(wanted, limit)


def _tried_designs(run: Run, readings: Population, n_var: int) -> Array:
    """Return the designs that are evaluated, have failed or are pending, in the unit box."""
    parts = (readings.x, run.request.failed, run.request.pending)
    return run.to_unit(np.vstack([designs.reshape(-1, n_var) for designs in parts]))


def _has_plateau(readings: Population) -> bool:
    """Return whether an objective, or a violated constraint, has had one value everywhere."""
    values = np.hstack((readings.f, readings.g))
    if len(values) <= 2:
        return False
    is_always_violated = (readings.g > 0).all(axis=0)
    matters = np.append(np.ones(readings.f.shape[1], bool), is_always_violated)
    is_constant = (values == values[0]).all(axis=0)
    return bool(is_constant[matters].any())


def _likely_feasible(f: Array, log_chance: Array) -> Array:
    """Return the rows of `f` with a fair chance to be feasible, or nearly the best chance."""
    return f[log_chance >= min(log_chance.max() - 1, np.log(0.3))]


def _sample_objectives(run: Run, pool: Population) -> Array:
    """Return objectives that each candidate might have, by sample, candidate and objective.

    All candidates get the same normal draws, which come in opposite pairs.
    """
    n_obj = pool.f.shape[1]
    below = np.column_stack([pool.notes.get(f"below {i}", pool.f[:, i]) for i in range(n_obj)])
    above = np.column_stack([pool.notes.get(f"above {i}", pool.f[:, i]) for i in range(n_obj)])
    z = run.rng.standard_normal((N_DRAWS, 1, n_obj))
    z = np.vstack((z, -z))
    return pool.f + z * np.where(z > 0, above - pool.f, pool.f - below)


def _volume_function(run: Run, good: Array, evaluated: Array) -> Callable[[Array], Array]:
    """Return a function from objectives to the volume that they cover in each random direction.

    The front of the objectives `good` sets the scale. If it has no range, those `evaluated` do.
    """
    n_obj = good.shape[1]
    good = good[nondominated(good)]
    good = good[usual_rows(good)]
    best = good.min(axis=0)
    if len(evaluated):
        evaluated = evaluated[(evaluated < NO_OBJECTIVE).all(axis=1)]
    typical = np.median(evaluated, axis=0) if len(evaluated) else best
    extent = np.maximum(good.max(axis=0) - best, MIN_RANGE * (typical - best))
    extent[extent <= 0] = 1
    directions = np.abs(run.rng.standard_normal((n_obj, N_DIRECTIONS)))
    directions /= np.linalg.norm(directions, axis=0)

    def volumes_of(f: Array) -> Array:
        gaps = (REFERENCE - (f - best) / extent).clip(0, 1e6)
        reach_by_objective = (gaps[..., i, None] / directions[i] for i in range(n_obj))
        return reduce(np.minimum, reach_by_objective) ** n_obj

    return volumes_of
