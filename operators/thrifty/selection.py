"""The first half of a generation of `thrifty`: candidates, which the models say are good."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..array_operator import ArrayOperator
from ..box import sample_uniform
from ..kernels.arrays import Array, no_rows
from ..parameters import Switch
from ..population import Population
from ..run import Run
from ..surrogates.models import Models
from ..surrogates.readings import all_readings
from ..surrogates.training_data import both_sides
from .surrogate_search import POP_SIZE, searched

# In standard deviations. A search takes the objectives to be better than expected by this much.
# Under noise it is more, since only a long step shows a slope.
HOPE, NOISY_HOPE = 0.5, 1.25
# It takes the constraints to be worse by one of these, so that some searches are more careful.
CAUTIONS = 0, 0.25, 0.5, 1
# A miss teaches an equality's model, so its small chance of a hit counts with this weight only.
EQUALITY_WEIGHT = 0.3
# A failure teaches the other models nothing, so that region would go on looking promising.
FAILURE_WEIGHT = 4
N_RANDOM, N_PASSING = 20, 100


@dataclass
class LastSearch:
    """The `best` designs of the last search, and the objectives expected of those now `pending`.

    `passing` has random designs that pass the precheck.
    """

    best: Array = field(default_factory=no_rows)
    pending: Array = field(default_factory=no_rows)
    passing: Array = field(default_factory=no_rows)


@ArrayOperator
def select_on_models(
    run: Run,
    archive: Population,
    k: int,
    *,
    warps: Switch = True,
    chains: Switch = True,
    doubt: Switch = True,
    failures: Switch = True,
) -> Population:
    """A pool of new designs, with the values that models of all the evaluations expect of them.

    It has what the search of the models finds, whatever `k` is. Each has the notes "log chance", of
    being feasible, and for objective 0 "below 0" and "above 0": its value a standard deviation off.

    `warps` lets a model take the logarithm of its output. `chains` lets a constraint be modelled on
    the objectives. `doubt` uses the standard deviations. `failures` learns where evaluations fail.
    """
    readings, last = all_readings(run) or archive, run.state(LastSearch)
    models = Models(run, readings, warps=warps, chains=chains, doubt=doubt, failures=failures)
    judge = partial(_judged, run, models, run.rng.choice(CAUTIONS))
    starts = (Population(archive.x) + Population(run.infeasible.x) + Population(last.best)).x
    n_more = judge(starts[:1]).g.shape[1] - archive.g.shape[1]
    room = np.append(
        np.broadcast_to(run.encoding.room, archive.g.shape[1]), np.full(n_more, np.inf)
    )
    found = searched(run, starts, judge, room).x
    last.best = found[:POP_SIZE]

    last.pending = no_rows()
    if len(run.request.pending):
        expected = _expected(run, models, run.request.pending)
        last.pending = expected.f[expected.notes["log chance"] > np.log(0.5)]
    x = np.vstack((found, _random_designs(run, last)))
    x[:, run.encoding.species.integers] = np.rint(x[:, run.encoding.species.integers])
    return _expected(run, models, np.unique(run.encoding.held(x), axis=0))


def _random_designs(run: Run, last: LastSearch) -> Array:
    """The search may not get from one region that passes a precheck to another, so these pass."""
    if run.request.made_to_pass is None:
        return sample_uniform.function(run, N_RANDOM).x
    if not last.passing.shape[1]:  # once, since it is slow
        last.passing = run.request.made_to_pass(run, sample_uniform.function(run, N_PASSING).x)
    return last.passing


def _judged(run: Run, models: Models, caution: float, x: Array) -> Population:
    """The problem that the search solves. It has two more constraints: failure and precheck."""
    mean, below, above = models.predict(x)
    n_obj, n_ineq = models.n_obj, models.n_ineq
    f = (mean + (NOISY_HOPE if models.has_noise else HOPE) * (below - mean))[:, :n_obj]
    careful = mean + caution * np.minimum(above - mean, mean - below)
    g = (
        careful[:, n_obj : n_obj + n_ineq],
        both_sides(run, mean[:, n_obj + n_ineq : -1]),
        careful[:, -1:],
    )
    return Population(
        x, f, np.hstack((*g, *([run.request.precheck(x)] if run.request.precheck else [])))
    )


def _expected(run: Run, models: Models, x: Array) -> Population:
    from scipy.special import log_ndtr

    mean, below, above = models.predict(x)
    n_obj, n_ineq = models.n_obj, models.n_ineq
    equalities = np.s_[:, n_obj + n_ineq : -1]
    with np.errstate(all="ignore"):
        # In standard deviations, on the side where the limit is.
        margin = np.nan_to_num(-mean / np.where(mean < 0, above - mean, mean - below), nan=np.inf)
        log_chances = log_ndtr(margin.clip(-1e3, 1e3))
        if (upper := mean[equalities]).size:
            tolerance, spread = run.encoding.room.min(), (above - below)[equalities] / 2 + 1e-300
            off = (np.maximum(np.abs(upper + tolerance) - tolerance, 0) / spread).clip(0, 1e3)
            of_hit = np.log(((tolerance + 1e-300) / spread).clip(1e-300, 1))
            log_chances[equalities] = EQUALITY_WEIGHT * of_hit - off**2 / 2
    log_chances[:, -1] *= FAILURE_WEIGHT
    log_chance = log_chances[:, n_obj:].sum(axis=1)
    if run.request.precheck:
        log_chance -= 1e7 * (run.request.precheck(x) > 0).any(axis=1)
    notes = {"log chance": log_chance}
    for i in range(n_obj):
        notes |= {f"below {i}": below[:, i], f"above {i}": above[:, i]}
    g = np.hstack((mean[:, n_obj : n_obj + n_ineq], both_sides(run, mean[equalities])))
    return Population(x, mean[:, :n_obj], g, notes)
