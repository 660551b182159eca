"""The move "model": steps on local quadratic models of the objectives and constraints.

A model is fitted to the recent evaluations nearest to a parent, its centre, and passes through the
centre's own values. Its radius is the median distance to those evaluations. The arithmetic is in
`kernels/quadratic.py` and `kernels/descent.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..kernels import quadratic
from ..kernels.arrays import Array, newest_first, no_rows, take_rows
from ..kernels.descent import Aims, best_steps
from ..kernels.neighbours import nearest_alike
from ..kernels.pareto import epsilon_leads
from ..population import Population, joined
from ..run import Run
from .pace import pace_of
from .tolerance import constraint_scale, scaled_constraints

# About ten generations. Older evaluations lie too far behind the front to be anyone's nearest.
RECENT = 1000
# With more variables, the samples for one model would take hundreds of megabytes.
MOST_VARIABLES = 1500
# Arithmetic operations that the models may take, for each child and each variable or output.
WORK = 2000
# While nothing is feasible they may take more, since no other move meets many equalities.
URGENT_WORK = 12_000
# Models with all products may take this many times the work of the others, while the recent
# evaluations are enough to fit one.
FULL_WORK, MOST_IN_FULL = 2, 32
# A step is at most 10 to a power in this interval, in radii of its model: cautious to bold.
REACH = -0.5, 2
# A small budget leaves samples too sparse to trust far, and brings the top down towards this.
HURRIED_REACH = 0.3
# Its slope is tilted at random, by 10 to a power in this interval. Otherwise a variable that all
# the samples share, as on a bound, would never be varied again.
TILT = -3, 0
# It aims inside the constraints by up to this many times the model's error. With several in its
# way, an aim at their boundaries would nearly always miss one. The large errors of a small budget
# would keep it too far inside, so there it is less.
MOST_CAUTION = 3
# Few of them are tried again, and comparing all with the front would grow with the square.
MOST_MISSES = 100
# The step from a miss has this share of the usual reach, so that it does little but correct.
RETRY_REACH = 0.003
# Fitting is most of a model's cost, so this many children share one.
CHILDREN_PER_MODEL = 6


@dataclass
class RecentEvaluations:
    """A `table` with a row for each, newest first: x in the unit box, f, and scaled g."""

    table: Array = field(default_factory=no_rows)


@dataclass
class Misses:
    """The main archive's latest children by model that are beyond the front, but infeasible.

    A long step along a curved constraint leaves it. Only a second step from there can return, and
    without one the front would creep.
    """

    x: Array = field(default_factory=no_rows)
    f: Array = field(default_factory=no_rows)
    g: Array = field(default_factory=no_rows)


def remember_misses(run: Run, children: Population, front: Array) -> None:
    missed = children[~children.feasible][:MOST_MISSES]
    if len(missed) and len(front):
        missed = missed[epsilon_leads(missed.f, over=front) > 0]
    if len(missed):
        state = run.state(Misses)
        state.x, state.f, state.g = missed.x, missed.f, missed.g


def take_misses(run: Run, most: int) -> Population:
    """Up to `most`, at random. The others are forgotten."""
    state = run.state(Misses)
    misses, state.x = Population(state.x, state.f, state.g), no_rows()
    return misses[run.rng.permutation(len(misses))[:most]]


def can_model(n_var: int) -> bool:
    return n_var <= MOST_VARIABLES


def affordable(members: Population, n_children: int) -> float:
    """How many models a generation can pay for, in a time linear in the problem's size."""
    n_var, n_outputs = members.x.shape[1], members.f.shape[1] + members.g.shape[1]
    allowed = (WORK if members.feasible.any() else URGENT_WORK) * n_children * (n_var + n_outputs)
    return allowed / quadratic.work(n_var, n_outputs, CHILDREN_PER_MODEL)


def remember_evaluations(run: Run, offspring: Population) -> None:
    if len(offspring) and can_model(offspring.x.shape[1]):
        recent = run.state(RecentEvaluations)
        most = max(RECENT, quadratic.samples_needed(offspring.x.shape[1]))
        recent.table = newest_first(_table(run, offspring), recent.table, most)


def _table(run: Run, population: Population) -> Array:
    parts = run.to_unit(population.x), population.f, scaled_constraints(run, population)
    return np.concatenate(parts, axis=1)


def _without_choices(run: Run, table: Array) -> Array:
    """There is no slope between unordered options, so a model sees them all as one."""
    if run.encoding.unordered:
        table = table.copy()
        table[:, run.encoding.unordered] = 0
    return table


def model_steps(
    run: Run,
    centres: Population,
    model: Array,
    tolerance: Array,
    archives: Sequence[Population],
    n_retried: int = 0,
) -> Array:
    """Children in the unit box: one for each entry of `model`, which is a row of `centres`.

    A child is the best point for a random mix of the objectives at which the model's
    constraints are within its `tolerance`. If no evaluations have been remembered, because another
    operator keeps the `archives`, the models are fitted to those. The first `n_retried` centres
    are misses.
    """
    n_var = centres.x.shape[1]
    at_centres, samples = _table(run, centres), run.state(RecentEvaluations).table
    if not len(samples):
        samples = _table(run, joined(*archives, notes=()))
    in_full = _fits_in_full(run, n_var, *samples.shape)
    n_samples = quadratic.samples_needed(n_var, in_full)
    near = nearest_alike(
        at_centres[:, :n_var], samples[:, :n_var], n_samples, run.encoding.unordered
    )

    x = at_centres[model, :n_var]
    with np.errstate(all="ignore"):  # wild values make a model useless, which shows at the end
        try:
            fitted = quadratic.fit(
                _without_choices(run, samples),
                near,
                _without_choices(run, at_centres),
                n_var,
                in_full,
            )
            models = quadratic.Models(*take_rows(model, *fitted))
            aims = _aims(run, centres, at_centres[model], models.radius, tolerance[:, None])
            aims.reach[model < n_retried] *= RETRY_REACH
            step = best_steps(models, aims)
        except np.linalg.LinAlgError:
            return x
        step[:, run.encoding.unordered] = 0
        children = x + step * models.radius
    return np.where(np.isfinite(children), children, x)


def _fits_in_full(run: Run, n_var: int, n_samples: int, n_columns: int) -> bool:
    """Only products follow a valley that no axis does. The dearer they are, the rarer."""
    can_be = quadratic.MOST_WITH_PRODUCTS < n_var <= MOST_IN_FULL and pace_of(run) == 1
    if not can_be or quadratic.samples_needed(n_var, in_full=True) > n_samples:
        return False
    sizes = n_var, n_columns - n_var, CHILDREN_PER_MODEL
    chance = FULL_WORK * quadratic.work(*sizes) / quadratic.work(*sizes, in_full=True)
    return run.rng.random() < chance


def _aims(run: Run, centres: Population, rows: Array, radius: Array, tolerance: Array) -> Aims:
    """A random aim for each child. `rows` has its centre's row of the table."""
    n, n_var, n_obj = len(rows), centres.x.shape[1], centres.f.shape[1]
    x, excess = rows[:, :n_var], rows[:, n_var:] - tolerance
    excess[:, :n_obj] = -np.inf
    mix, room = np.zeros((2, *excess.shape))
    weights = run.rng.standard_normal((n, n_obj)) ** 2  # Dirichlet(1/2): it favours the ends
    mix[:, :n_obj] = weights / weights.sum(axis=1, keepdims=True)
    # An equality is a thin slab: aiming too far inside one face leaves by the other.
    half_width = run.encoding.room if run.encoding.room.size == centres.g.shape[1] else np.inf
    room[:, n_obj:] = (half_width / constraint_scale(run, centres) + tolerance) / 2
    tilt = 10 ** run.rng.uniform(*TILT, (n, 1)) * run.rng.standard_normal(x.shape) / n_var**0.5
    (least, most), pace = REACH, pace_of(run)
    reach = 10 ** run.rng.uniform(least, pace * most + (1 - pace) * HURRIED_REACH, n)
    caution = pace * MOST_CAUTION * run.rng.random((n, 1)) ** 2
    return Aims(mix, tilt, reach, -x / radius, (1 - x) / radius, excess, caution, room)
