"""The move "sweep": a global line search along every variable of one design, the centre.

1. Each child is the centre with one variable changed, so it tells what that variable alone does.
2. All the changes that dominate the centre are made together, where selection would keep one.
3. The next children sample each line where it promises most: `kernels/lines.py` says where.
4. When no line promises a gain, a helper becomes the centre, with one variable pinned at a new
   value. That variable trades one objective for another, so this finds a new part of the front.

Constraints are left to the other moves.
"""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, in_every_column, no_rows
from ..kernels.draws import roulette
from ..kernels.lines import CENTRE, MIN_GAP, promises
from ..kernels.pareto import spread
from ..run import Run
from .recent import can_read_lines, n_remembered, read_lines

# A line is first sampled at both bounds, and at this many random places.
FIRST_PLACES = 2
# A promise below this is no gain, and nor is one below this share of what its line has gained.
LEAST_PROMISE, SETTLED = 1e-3, 0.01
# Samples for each variable. Noise or a kink would keep a line promising for ever.
MOST_SAMPLES = 100
# Where variables interact, old samples mislead, and a sweep gets this many for each, or in all.
SHORT_SAMPLES, SHORT_SWEEP = 7, 800
# A variable is pinned at the one of this many random places that is furthest from the helpers'.
PIN_CHOICES = 3
# A helper's place in the order is a uniform draw to this power, so the best are chosen most.
EARLY = 4
# A smaller difference in height is rounding, and a larger one a penalty code.
LEAST_HEIGHT, MOST_HEIGHT = 1e-6, 1e6


@dataclass
class Sweep:
    """Designs are in the unit box. A height is a sum of the objectives, times `weights`."""

    centre: Array | None = None
    f: Array | None = None  # the centre's, or None until it is evaluated
    parent: Array | None = None  # the latest centre that was evaluated, as a design
    weights: Array = field(default_factory=no_rows)
    samples: Array = field(default_factory=no_rows)  # rows of a variable, a place and a height
    level: Array = field(default_factory=no_rows)  # the centre's height on each line
    first: Array = field(default_factory=no_rows)  # the first places that are still to be tried
    expected: float | None = None  # the new centre's height, if the gains add up
    surprises: int = 0  # how many times in a row they have not
    trade_offs: Array = field(default_factory=no_rows)  # how many each variable has shown
    pinned: int = -1
    spent: int = 0
    before: int = 0  # the number of evaluations before the children that are out


def can_sweep(run: Run) -> bool:
    return len(run.infeasible) > 0 and can_read_lines(run, run.state(Sweep).centre)


def surprises(run: Run) -> int:
    """How many times in a row the gains have not added up, which shows that variables interact."""
    return run.state(Sweep).surprises


def end_sweep(run: Run) -> None:
    run.state(Sweep).centre = None


def next_samples(run: Run, n: int) -> Array:
    """`n` designs in the unit box: the centre if it has moved, and then samples of its lines."""
    sweep = run.state(Sweep)
    wanted = _promising(run, sweep) if _learn(run, sweep) else None
    if wanted is None or (sweep.f is not None and _is_over(sweep, wanted)):
        _start(run, sweep)
        wanted = np.empty((0, 2))
    sweep.before, sweep.spent = n_remembered(run), sweep.spent + n

    x = np.array([sweep.centre]).repeat(n, axis=0)
    rows = np.arange(sweep.f is None, n)
    anywhere = run.rng.random((len(rows), 2)) * [x.shape[1], 1]
    variable, place = np.concatenate((wanted, sweep.first, anywhere))[: len(rows)].T
    sweep.first = sweep.first[max(len(rows) - len(wanted), 0) :]
    x[rows, variable.astype(int)] = place
    return x


def _learn(run: Run, sweep: Sweep) -> bool:
    """Steps 1 and 2, with what has come back. False if there is no centre, or it has failed."""
    if sweep.centre is None:
        return False
    variable, place, values = read_lines(run, sweep.centre, sweep.before)
    f = values[:, : len(sweep.weights)]
    if sweep.f is None:
        if CENTRE not in variable:
            return False
        sweep.f = f[variable.argmin()]
        sweep.parent = run.from_unit(sweep.centre)
        if sweep.expected is not None:
            adds_up = abs(sweep.f @ sweep.weights - sweep.expected) < LEAST_HEIGHT
            sweep.surprises = 0 if adds_up else sweep.surprises + 1

    change = f - sweep.f
    gains, loses = ~in_every_column(change >= 0), ~in_every_column(change <= 0)
    np.add.at(sweep.trade_offs, variable[gains & loses], 1)
    height = sweep.level[variable] + change @ sweep.weights
    counts = (variable != CENTRE) & (variable != sweep.pinned) & (np.abs(height) < MOST_HEIGHT)
    samples = np.concatenate((sweep.samples, np.array((variable, place, height)).T[counts]))
    sweep.samples = samples.take((2 * samples[:, 0] + samples[:, 1]).argsort(kind="stable"), 0)

    wins = (counts & gains & ~loses).nonzero()[0]
    if len(wins):
        wins = wins[(-height[wins]).argsort()]  # of those on one line, the lowest is written last
        at_start = sweep.f @ sweep.weights - sweep.level.sum()
        sweep.centre[variable[wins]], sweep.level[variable[wins]] = place[wins], height[wins]
        sweep.expected = float(at_start + sweep.level.sum())
        sweep.f = f[wins[-1]] if (variable[wins] == variable[wins[0]]).all() else None
        if sweep.f is not None:
            sweep.parent = run.from_unit(sweep.centre)
    return True


def _promising(run: Run, sweep: Sweep) -> Array:
    """Step 3: rows of a variable and a place, the most promising first."""
    line, known, height = sweep.samples.T
    variable = line[1:].astype(int)
    place, promise = promises(line.astype(int), known, height)
    place = _on_grid(run, variable, place)
    is_new = (place > known[:-1] + MIN_GAP) & (place < known[1:] - MIN_GAP)
    rows = (is_new & (promise > LEAST_PROMISE - SETTLED * sweep.level[variable])).nonzero()[0]
    rows = rows[(-promise[rows]).argsort()]
    return np.array((variable[rows], place[rows])).T


def _is_over(sweep: Sweep, wanted: Array) -> bool:
    n_var = len(sweep.level)
    most = max(SHORT_SAMPLES * n_var, SHORT_SWEEP) if sweep.surprises else np.inf
    return not len(wanted) + len(sweep.first) or sweep.spent > min(most, MOST_SAMPLES * n_var)


def _start(run: Run, sweep: Sweep) -> None:
    """Step 4."""
    helpers = run.infeasible
    x, row = run.to_unit(helpers.x), int(len(helpers) * run.rng.random() ** EARLY)
    centre, n_var = x[row].copy(), x.shape[1]
    sweep.parent = helpers.x[row]
    if not len(sweep.trade_offs):
        sweep.trade_offs = np.zeros(n_var)
    elif sweep.trade_offs.any():
        sweep.pinned = pinned = int(roulette(run.rng, sweep.trade_offs, 1)[0])
        places = _on_grid(run, np.full(PIN_CHOICES, pinned), run.rng.random(PIN_CHOICES))
        centre[pinned] = places[np.abs(places[:, None] - x[:, pinned]).min(axis=1).argmax()]

    sweep.centre, sweep.f = centre, helpers.f[row] if (centre == x[row]).all() else None
    sweep.weights, sweep.level = 1 / spread(helpers.f), np.zeros(n_var)
    sweep.samples = np.column_stack((np.arange(n_var), centre, sweep.level))
    sweep.first, sweep.expected, sweep.spent = _first_places(run, centre, sweep.pinned), None, 0


def _first_places(run: Run, centre: Array, pinned: int) -> Array:
    """Rows of a variable and a place, line by line, with none that would repeat a design."""
    variables = run.rng.permutation(len(centre))[:, None]
    places = run.rng.random((len(centre), 2 + FIRST_PLACES))
    places[:, :2] = 0, 1
    places = np.sort(_on_grid(run, variables, places))
    is_new = (np.abs(places - centre[variables]) > MIN_GAP) & (variables != pinned)
    is_new[:, 1:] &= places[:, 1:] > places[:, :-1] + MIN_GAP
    is_new &= np.broadcast_to(run.width, centre.shape)[variables] > 0
    return np.column_stack((variables[is_new.nonzero()[0], 0], places[is_new]))


def _on_grid(run: Run, variables: Array, places: Array) -> Array:
    """The nearest places that an integer can take."""
    if not run.encoding.species.integers:
        return places
    steps = np.maximum(run.width[variables], 1)
    is_whole = np.isin(variables, run.encoding.species.integers)
    return np.where(is_whole, np.rint(places * steps) / steps, places)
