"""This module is the first half of a generation of `thrifty`: it finds candidates on the models."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..array_operator import ArrayOperator
from ..box import sample_uniform
from ..kernels.arrays import Array, no_rows
from ..parameters import Switch
from ..population import Population
from ..run import Run
from ..surrogates.models import Models, Prediction
from ..surrogates.readings import all_readings
from ..surrogates.training_data import both_sides
from .surrogate_search import POP_SIZE, search_models

# A search takes the objectives to be better than expected by this many standard deviations.
OPTIMISM = 0.5
# Under noise it takes this many, since only a long step shows a slope.
NOISY_OPTIMISM = 1.25
# It takes the constraints to be worse by one of these numbers of standard deviations, so that some
# searches are more careful than others.
CAUTIONS = 0, 0.25, 0.5, 1
# A miss teaches an equality's model, so its small chance of a hit counts with this weight only.
EQUALITY_WEIGHT = 0.3
# The chance of not failing counts with this weight. A failure teaches the other models nothing, so
# its region would go on looking promising.
FAILURE_WEIGHT = 4
# The number of random designs that join the pool.
N_RANDOM = 20
# With a precheck, this many random designs are moved to pass it, and join the pool instead.
N_PASSING = 100


@dataclass
class LastSearch:
    """This state holds what one search of the models leaves to the next steps.

    `best` has its best designs. `pending` has the objectives that are expected of the designs now
    being evaluated. `passing` has random designs that pass the precheck.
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
    """Fit models to all the evaluations, and search the models for a pool of new designs.

    Args:
        archive: The main archive, from which the search starts.
        k: This is not used. The pool has whatever the search finds.
        warps: Whether a model may take the logarithm of its output.
        chains: Whether a constraint may be modelled on the objectives.
        doubt: Whether the models' standard deviations are used.
        failures: Whether one more model learns where evaluations fail.

    Returns:
        The pool, with the values that the models expect. The note "log chance" is the logarithm of
        a design's chance to be feasible. The notes "below 0" and "above 0" are the values of
        objective 0 one standard deviation off, and so on for the other objectives.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, select_on_models
        >>> x = np.linspace(0, 1, 6).reshape(6, 1)
        >>> archive = Population(x, f=np.hstack((x, (1 - x) ** 2)))
        >>> with Run([0], [1], seed=1):
        ...     pool = select_on_models(archive, 10)
        >>> list(pool.notes)
        ['log chance', 'below 0', 'above 0', 'below 1', 'above 1']
    """
    readings = all_readings(run) or archive
    last = run.state(LastSearch)
    models = Models(run, readings, warps=warps, chains=chains, doubt=doubt, failures=failures)
    evaluate = partial(_surrogate_problem, run, models, run.rng.choice(CAUTIONS))

    starts = (Population(archive.x) + Population(run.infeasible.x) + Population(last.best)).x
    n_constraints = archive.g.shape[1]
    n_added = evaluate(starts[:1]).g.shape[1] - n_constraints
    room = np.append(np.broadcast_to(run.encoding.room, n_constraints), np.full(n_added, np.inf))
    found = search_models(run, starts, evaluate, room).x
    last.best = found[:POP_SIZE]

    last.pending = no_rows()
    if len(run.request.pending):
        expected = _expected(run, models, run.request.pending)
        last.pending = expected.f[expected.notes["log chance"] > np.log(0.5)]

    x = np.vstack((found, _random_designs(run, last)))
    integers = run.encoding.species.integers
    x[:, integers] = np.rint(x[:, integers])
    return _expected(run, models, np.unique(run.encoding.reset_inactive(x), axis=0))


def _random_designs(run: Run, last: LastSearch) -> Array:
    """Return random designs for the pool, which pass the precheck if there is one.

    The search may not get from one region that passes a precheck to another.
    """
    if run.request.repair_for_precheck is None:
        return sample_uniform.function(run, N_RANDOM).x
    if not last.passing.shape[1]:  # this is done once, since it is slow
        last.passing = run.request.repair_for_precheck(
            run, sample_uniform.function(run, N_PASSING).x
        )
    return last.passing


def _surrogate_problem(run: Run, models: Models, caution: float, x: Array) -> Population:
    """Evaluate `x` on the problem that the search solves.

    Its objectives are optimistic and its inequalities are cautious. It has more constraints than
    the real problem: a design must not be expected to fail, and it must pass the precheck.
    """
    mean, below, above = models.predict(x)
    optimism = NOISY_OPTIMISM if models.has_noise else OPTIMISM
    optimistic = mean + optimism * (below - mean)
    cautious = mean + caution * np.minimum(above - mean, mean - below)
    constraints = [
        cautious[:, models.inequalities],
        both_sides(run, mean[:, models.equalities]),
        cautious[:, -1:],
    ]
    if run.request.precheck:
        constraints.append(run.request.precheck(x))
    return Population(x, optimistic[:, : models.n_obj], np.hstack(constraints))


def _expected(run: Run, models: Models, x: Array) -> Population:
    """Return the designs `x` with their expected values, and the notes of `select_on_models`."""
    prediction = models.predict(x)
    mean, below, above = prediction
    log_chance = _log_chance(run, models, prediction)
    if run.request.precheck:
        log_chance -= 1e7 * (run.request.precheck(x) > 0).any(axis=1)
    notes = {"log chance": log_chance}
    for i in range(models.n_obj):
        notes[f"below {i}"] = below[:, i]
        notes[f"above {i}"] = above[:, i]
    g = np.hstack((mean[:, models.inequalities], both_sides(run, mean[:, models.equalities])))
    return Population(x, mean[:, : models.n_obj], g, notes)


def _log_chance(run: Run, models: Models, prediction: Prediction) -> Array:
    """Return the logarithm of each design's chance to meet the constraints and not to fail."""
    from scipy.special import log_ndtr

    mean, below, above = prediction
    with np.errstate(all="ignore"):
        deviation_towards_limit = np.where(mean < 0, above - mean, mean - below)
        margin = np.nan_to_num(-mean / deviation_towards_limit, nan=np.inf)
        log_chances = log_ndtr(margin.clip(-1e3, 1e3))

        upper_sides = mean[:, models.equalities]  # h - delta
        if upper_sides.size:
            tolerance = run.encoding.room.min()
            deviation = (above - below)[:, models.equalities] / 2 + 1e-300
            excess = np.maximum(np.abs(upper_sides + tolerance) - tolerance, 0)
            miss = (excess / deviation).clip(0, 1e3)
            log_hit = np.log(((tolerance + 1e-300) / deviation).clip(1e-300, 1))
            log_chances[:, models.equalities] = EQUALITY_WEIGHT * log_hit - miss**2 / 2
    log_chances[:, -1] *= FAILURE_WEIGHT
    return log_chances[:, models.n_obj :].sum(axis=1)
