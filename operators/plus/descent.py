"""The move "descent": a quasi-Newton search towards a gap in the front, a step in each generation.

Its children are a trial design and, beside it, a probe in each real variable. The probes give the
gradients, and their changes from step to step a Hessian: that is how `plus` learns which variables
must move together. `kernels/sqp.py` has the step.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels.arrays import Array, in_every_column
from ..kernels.lines import CENTRE
from ..kernels.pareto import nondominated, spread
from ..kernels.sqp import Sqp
from ..population import Population, empty
from ..run import Run
from .generation import HURRY, MAIN, Parents
from .pace import pace_of
from .recent import can_read_lines, for_each_child, n_remembered, read_lines
from .sweep import surprises
from .tolerance import scaled_room, scaled_violations

# Models and sweeps serve up to this many variables in less time, if they act alone, and there is no
# equality. Beyond the second, a step's time, which grows with their cube, is too long.
FEW_VARIABLES, MOST_VARIABLES = 12, 100
# The steps' children must fit into this share of one generation.
MOST_SHARE = 0.6
# After this many surprises, the sweep gives its place to a second descent in all but one of this
# many generations.
SURPRISES, STILL_SWEEPS = 3, 3
# A probe's offset, in shares of a range. It is large enough for outputs that have a few digits.
PROBE = 1e-3
# A step aims this far inside the scaled constraints. A restoration aims by this share of its way.
MARGIN, OVERSHOOT = 1e-5, 0.1
# A descent ends after this many steps, or this many in a row that gain nothing.
MOST_STEPS, MOST_IDLE = 40, 5
# Its target is the one of this many that is furthest from the front's points.
TARGETS = 3
# They are drawn from this many times the front's extent, plus this share of the archives'.
BEYOND_FRONT, OF_ARCHIVES = 2, 0.05
# The chance that it ignores the constraints until it would end, and only then heeds them.
# A small budget has little time for that.
PUSHES = 0.7
# It starts from one of the first few parents: of the helpers, with this chance.
FIRST_FEW, FROM_HELPERS = 8, 0.3


@dataclass
class Descent(Sqp):
    """The `trial` that is out, in the unit box, and the number of evaluations `before` it.

    The `parent` is the design that it steps from.
    """

    trial: Array | None = None
    parent: Array | None = None
    before: int = 0
    ignores_constraints: bool = False


class SecondDescent(Descent):
    """A state of its own."""


def due_descents(run: Run, parents: Parents) -> list[Descent]:
    """Those that are to take a step in this generation."""
    is_easy = not surprises(run) and not _has_equalities(run) and run.feasible.feasible.any()
    if is_easy and parents.n_var <= FEW_VARIABLES:
        return []
    n_real = len(_real_variables(run, parents.n_var))
    n_fit = int(MOST_SHARE * parents.total / (n_real + 2)) if 0 < n_real <= MOST_VARIABLES else 0
    n_due = 2 if surprises(run) >= SURPRISES and run.generation % STILL_SWEEPS else 1
    return [run.state(kind) for kind in (Descent, SecondDescent)[: min(n_fit, n_due)]]


def descend(run: Run, descent: Descent, parents: Parents) -> Population:
    """A trial, its probes, and perhaps the last point made feasible."""
    if not can_read_lines(run, descent.trial):
        return empty()
    real = _real_variables(run, parents.n_var)
    with np.errstate(all="ignore"):  # wild values end in a step of NaN, and so in a new start
        _learn(run, descent, real)
        restored, step = _restored(run, descent), _step(run, descent)
        if descent.trial is None or not np.isfinite(step).all():
            descent.parent = _first_parent(run, parents)
            descent.trial, descent.x, restored = _start(run, real, descent.parent), None, []
            _aim(run, descent, parents.pool + parents.helpers)
        else:
            descent.trial[real] = step
    descent.before = n_remembered(run)

    x = descent.trial[None].repeat(1 + len(real) + len(restored), axis=0)
    x[1 + np.arange(len(real)), real] += np.where(descent.trial[real] > 0.5, -PROBE, PROBE)
    for shares in restored:
        x[-1, real] = shares
    children = run.children(run.from_unit(x), *for_each_child(descent.parent, x), move="descent")
    children.notes |= {"descent": np.ones(len(x)), "archive": np.full(len(x), float(MAIN))}
    return children


def _learn(run: Run, descent: Descent, real: Array) -> None:
    """Take the trial's values, and forward differences. A lost probe leaves the old slopes."""
    if descent.trial is None:
        return
    line, place, values = read_lines(run, descent.trial, descent.before)
    if CENTRE not in line:  # it failed, or was mutated
        descent.radius, descent.idle = descent.radius / 2, descent.idle + 1
        return
    at_trial, offset = values[line.argmin()], place - descent.trial[line]
    jacobian = np.zeros((len(at_trial), len(descent.trial)))
    if descent.x is not None:
        jacobian[:, real] = descent.jacobian
    is_probe = (line != CENTRE) & (np.abs(offset) < 2 * PROBE)
    jacobian[:, line[is_probe]] = (values[is_probe] - at_trial).T / offset[is_probe]
    point = descent.trial[real]
    descent.tell(point, at_trial, jacobian[:, real])
    if descent.x is point:  # The step was accepted.
        descent.parent = run.from_unit(descent.trial)


def _restored(run: Run, descent: Descent) -> list[Array]:
    """SQP is feasible only at its end, and this leaves points of the front along its way."""
    if descent.x is None or descent.ignores_constraints or (descent.g <= 0).all():
        return []
    x = descent.restored(np.minimum(OVERSHOOT * descent.g.max(), scaled_room(run, len(descent.g))))
    return [x] if np.isfinite(x).all() else []


def _step(run: Run, descent: Descent) -> Array | float:
    """The next trial's real variables; or NaN, if this descent is over."""
    if descent.x is None:
        return np.nan
    if descent.steps > MOST_STEPS or descent.idle >= MOST_IDLE:
        if not descent.ignores_constraints or (descent.g <= 0).all():
            return np.nan
        descent.ignores_constraints = False
        descent.aim(descent.target, descent.scale)
    margin = np.minimum(MARGIN, scaled_room(run, len(descent.g)) / 2)
    return descent.ask(-np.inf if descent.ignores_constraints else margin)


def _first_parent(run: Run, parents: Parents) -> Array:
    pool, helpers = parents.pool, parents.helpers
    members = (
        helpers if len(helpers) and (not len(pool) or run.rng.random() < FROM_HELPERS) else pool
    )
    return members.x[int(min(len(members), FIRST_FEW) * run.rng.random() ** 2)]


def _start(run: Run, real: Array, parent: Array) -> Array:
    x = run.to_unit(parent)
    # Off the bounds, and by a random amount, since a design that has been tried would be replaced.
    x[real] += (0.5 - x[real]) * PROBE * (1 + run.rng.random())
    return x


def _aim(run: Run, descent: Descent, members: Population) -> None:
    """At a gap in the front, or beyond one of its ends."""
    f, front = members.f, members.f[members.feasible]
    corner, scale = f.min(axis=0), np.maximum(spread(f), np.ptp(f[nondominated(f)], axis=0))
    targets = run.rng.dirichlet(np.ones(len(scale)), TARGETS)
    if len(front):
        front = front[nondominated(front)]
        extent = np.ptp(front, axis=0)
        scale = np.minimum(scale, BEYOND_FRONT * extent + OF_ARCHIVES * scale)
        corner = front.min(axis=0) + (extent - scale) / 2
        # A target stands for the whole diagonal through it.
        gaps = (targets[:, None] - (front - corner) / scale).std(axis=2).min(axis=1)
        targets = targets[[gaps.argmax()]]
    descent.aim(corner + scale * targets[0], scale)
    # As in push and pull search, this crosses infeasible regions. An equality leaves none to cross.
    chance = 0 if _has_equalities(run) else PUSHES * pace_of(run) ** HURRY
    descent.ignores_constraints = run.rng.random() < chance


def _has_equalities(run: Run) -> bool:
    return bool(np.isfinite(run.encoding.room).any())


def _real_variables(run: Run, n_var: int) -> Array:
    is_real = run.width * np.ones(n_var) > 0
    is_real[list(run.encoding.species.integers)] = False
    return is_real.nonzero()[0]


def without_probes(run: Run, offspring: Population) -> Population:
    """A trial and its probes are nearly one design, so only the best of them is to compete."""
    for kind in (Descent, SecondDescent) if "descent" in offspring.notes else ():
        if (trial := run.state(kind).trial) is not None:
            are_alike = in_every_column(np.abs(run.to_unit(offspring.x) - trial) < 2 * PROBE)
            are_alike &= offspring.note("descent") == 1
            if len(rows := are_alike.nonzero()[0]) > 1:
                violation = scaled_violations(run, offspring[rows], 0)[0]
                are_alike[rows[np.lexsort((*offspring.f[rows].T, violation))[0]]] = False
                offspring = offspring[~are_alike]
    return offspring
