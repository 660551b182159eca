"""When the helpers leave the feasible region, return to it, and start again. Progress decides.

A trip has three legs. On the first the helpers ignore the constraints, until they stop advancing.
On the second a shrinking tolerance draws them back. On the third they work beside the main archive.
If both then stall, the helpers are scattered, and set out on the second leg of a new trip. They
then keep to their own children, or the old front would at once take over again.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels.arrays import Array, clipped
from ..kernels.pareto import epsilon_leads, spread
from ..population import Population
from ..run import Run
from .tolerance import Tolerance, scaled_constraints

# Generations between two looks at the archives. One generation's progress is mostly luck.
LOOK_EVERY = 6
# Many variables take longer: a look waits for about this many children for each.
CHILDREN_PER_VARIABLE = 20
# An archive has advanced if it has gained this share of the archives' spread,
LEAST_ADVANCE = 0.003
# or while none of it is feasible, if its least violation has fallen to this share.
VIOLATION_LEFT = 0.9
# With one objective, the spread counts as at least this share of its size.
LEAST_SPREAD = 0.1
# Giving up on a front is final, so the main archive has this many looks in which to advance.
MAIN_LOOKS = 3
# Helpers that are still infeasible may be closing in on new parts of the front, and get longer.
LOOKS_WHILE_OUTSIDE = 15
# A sample of the members says enough, and keeps the cost linear in the population.
MOST_COMPARED = 200
# In spreads. Further out, an objective is a penalty code and could overflow.
FURTHEST = 1e100

# The return takes this many generations, and no more than this share of the budget.
RETURN_GENERATIONS = 30
RETURN_SHARE = 0.2
# Shares of the budget: the helpers turn back by the first, and no trip starts after the second.
LATEST_RETURN = 0.5
LATEST_START = 0.85
# The tolerance starts with this share of them within it, and as many feasible count as home.
MOST_HELPERS = 0.9
# It shrinks as this power of the time left, which spends longest on small violations.
SHRINKING = 3


@dataclass
class Trip:
    """Its `number` from 0, the shares of the budget at which the return `starts` and `ends`, and
    whether the next helpers are to be drawn at random."""

    number: int = 0
    starts: float = 0.0
    ends: float = 0.0
    scatters: bool = False


@dataclass
class Looks:
    """Each archive when it last advanced, as rows of f and the violation, and the looks since."""

    updates: int = 0
    main: Array | None = None
    helpers: Array | None = None
    main_idle: int = 0
    helpers_idle: int = 0


def has_main_stalled(run: Run) -> bool:
    return run.state(Looks).main_idle >= MAIN_LOOKS


def steer_helpers(run: Run, main: Population, helpers: Population, restarts: bool) -> float:
    """Take the trip one generation on, and return the helpers' tolerance."""
    trip, tolerance, looks = run.state(Trip), run.state(Tolerance), run.state(Looks)
    if not len(helpers) or trip.scatters:
        trip.scatters, tolerance.now, tolerance.first = False, np.inf, None
        return tolerance.now
    _look(run, looks, main, helpers)

    if tolerance.first is None:
        tolerance.now = np.inf
        if looks.helpers_idle or trip.number or run.progress > LATEST_RETURN:
            tolerance.first = float(np.quantile(_worst(run, helpers), MOST_HELPERS))
            length = min(RETURN_GENERATIONS * run.progress / max(run.generation, 1), RETURN_SHARE)
            trip.starts, trip.ends = run.progress, run.progress + length
    if tolerance.first is None:
        return tolerance.now
    if run.progress < trip.ends:
        time_left = (trip.ends - run.progress) / (trip.ends - trip.starts)
        tolerance.now = tolerance.first * min(time_left, 1.0) ** SHRINKING
        looks.helpers, looks.helpers_idle = None, 0
    else:
        tolerance.now = 0.0
        if restarts and run.progress < LATEST_START and _is_stuck(looks, helpers):
            trip.number, trip.scatters = trip.number + 1, True
            looks.helpers, looks.helpers_idle = None, 0
    return tolerance.now


def _is_stuck(looks: Looks, helpers: Population) -> bool:
    if not looks.helpers_idle:
        return False
    are_home = helpers.feasible.mean() >= MOST_HELPERS
    return looks.main_idle >= (MAIN_LOOKS if are_home else LOOKS_WHILE_OUTSIDE)


def _worst(run: Run, population: Population) -> Array:
    return scaled_constraints(run, population).max(axis=1, initial=0)


def _look(run: Run, looks: Looks, main: Population, helpers: Population) -> None:
    looks.updates += 1
    every = max(LOOK_EVERY, CHILDREN_PER_VARIABLE * helpers.x.shape[1] // run.pop_size)
    if looks.updates % every != 1:
        return
    scale = spread((main + helpers).f)
    if len(scale) == 1:  # the spread shrinks to nothing
        scale = np.maximum(scale, LEAST_SPREAD * np.abs(helpers.f).min())

    now = _table(run, main, 0.0)
    advanced = _has_advanced(looks.main, now, scale)
    looks.main, looks.main_idle = (now, 0) if advanced else (looks.main, looks.main_idle + 1)
    now = _table(run, helpers, run.state(Tolerance).now)
    advanced = _has_advanced(looks.helpers, now, scale)
    looks.helpers, looks.helpers_idle = now, 0 if advanced else looks.helpers_idle + 1


def _table(run: Run, archive: Population, tolerance: float) -> Array:
    if not len(archive):
        return np.full((1, 1), np.inf)
    sample = archive[:: len(archive) // MOST_COMPARED + 1]
    return np.column_stack((sample.f, np.maximum(_worst(run, sample) - tolerance, 0)))


def _has_advanced(then: Array | None, now: Array, scale: Array) -> bool:
    if then is None:
        return True
    least_then, least_now = then[:, -1].min(), now[:, -1].min()
    if least_then > 0 or least_now > 0:
        return bool(least_now < VIOLATION_LEFT * least_then)
    with np.errstate(over="ignore"):
        old, new = (
            clipped(t[t[:, -1] == 0, :-1] / scale, -FURTHEST, FURTHEST) for t in (then, now)
        )
    # Members come and go at random, so what the old ones lead by is taken off.
    return _lead(new, old) - _lead(old, new) > LEAST_ADVANCE


def _lead(points: Array, over: Array) -> float:
    """A root mean square, so that one new part of a front counts, among many that stand still."""
    return float(np.sqrt(np.mean(np.maximum(epsilon_leads(points, over), 0) ** 2)))
