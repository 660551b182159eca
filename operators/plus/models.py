"""The move "model": steps on local quadratic models of the objectives and constraints.

A model is fitted to the recent evaluations nearest to a parent, its centre, and passes through the
centre's own values. Its radius is the median distance to those evaluations. The arithmetic is in
`kernels/quadratic.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..kernels import quadratic
from ..kernels.arrays import Array, newest_first, no_rows
from ..kernels.neighbours import nearest_alike
from ..population import Population, joined
from ..run import Run
from .tolerance import constraint_scale, scaled_constraints

# About ten generations. Older evaluations lie too far behind the front to be anyone's nearest.
RECENT = 1000
# With more variables or constraints than these, fitting would be most of a run's time.
MOST_VARIABLES = 100
MOST_CONSTRAINTS = 32
# A step is at most 10 to a power in this interval, in radii of its model: cautious to bold.
REACH = -1, 0.7
# Aim up to this share further inside, since half of the aims at the boundary itself would miss.
OVERSHOOT = 0.1


@dataclass
class RecentEvaluations:
    """A `table` with a row for each, newest first: x in the unit box, f, and scaled g."""

    table: Array = field(default_factory=no_rows)


def can_model(n_var: int) -> bool:
    return n_var <= MOST_VARIABLES


def remember_evaluations(run: Run, offspring: Population) -> None:
    if len(offspring) and can_model(offspring.x.shape[1]):
        recent = run.record(RecentEvaluations)
        recent.table = newest_first(_table(run, offspring), recent.table, RECENT)


def _table(run: Run, population: Population) -> Array:
    parts = run.to_unit(population.x), population.f, scaled_constraints(run, population)
    return np.concatenate(parts, axis=1)


def _without_choices(run: Run, table: Array) -> Array:
    """There is no slope between unordered options, so a model sees them all as one."""
    if run.unordered:
        table = table.copy()
        table[:, run.unordered] = 0
    return table


def model_steps(
    run: Run, centres: Population, model: Array, tolerance: Array, archives: Sequence[Population]
) -> Array:
    """Children in the unit box: one for each entry of `model`, which is a row of `centres`.

    A child descends on a random mix of the objectives, and then moves to where the model's
    constraints are within its `tolerance`. If no evaluations have been remembered, because another
    operator keeps the `archives`, the models are fitted to those.
    """
    n_var, n_obj, n_con = centres.x.shape[1], centres.f.shape[1], centres.g.shape[1]
    at_centres, samples = _table(run, centres), run.record(RecentEvaluations).table
    if not len(samples):
        samples = _table(run, joined(*archives, notes=()))
    first_g = n_var + n_obj
    watched = np.arange(n_con)
    if n_con > MOST_CONSTRAINTS:  # those that have been violated most
        watched = np.argsort(-samples[:, first_g:].max(axis=0), kind="stable")[:MOST_CONSTRAINTS]
        samples, at_centres = (
            np.hstack((table[:, :first_g], table[:, first_g + watched]))
            for table in (samples, at_centres)
        )

    n_samples = quadratic.samples_needed(n_var)
    near = nearest_alike(at_centres[:, :n_var], samples[:, :n_var], n_samples, run.unordered)

    with np.errstate(all="ignore"):  # wild values make a model useless, which shows at the end
        fitted = quadratic.fit(
            _without_choices(run, samples), near, _without_choices(run, at_centres), n_var
        )
        radius, slope, curve = (part[model] for part in fitted)
        x, g = at_centres[model, :n_var], at_centres[model, first_g:] - tolerance[:, None]
        mix = run.rng.standard_normal((len(x), n_obj)) ** 2  # Dirichlet(1/2): it favours the ends
        reach = 10 ** run.rng.uniform(*REACH, len(x))
        step = quadratic.descent(slope[:, :n_obj], curve[:, :n_obj], mix, reach)
        if n_con:
            # An equality is a thin slab: aiming too far inside one face leaves by the other.
            room = run.room if run.room.size == n_con else np.inf
            room = (room / constraint_scale(run, centres))[watched] + tolerance[:, None]
            overshoot = OVERSHOOT * run.rng.random((len(x), 1))
            box = -x / radius, (1 - x) / radius
            step = quadratic.into_constraints(
                step, box, g, slope[:, n_obj:], curve[:, n_obj:], overshoot, room
            )
        step[:, run.unordered] = 0
        children = x + step * radius
    return np.where(np.isfinite(children), children, x)
