"""The move "sweep": searching the whole range of every variable, around one design.

That design is the centre. Each child is the centre with one variable changed, so it tells what
that variable alone does. All the changes that dominate the centre are then made together, where
selection would keep one of them. Constraints are left to the other moves.

A sweep ends when no line promises a gain. The next starts from a helper, with one variable pinned
at a new value. That variable has been seen to trade one objective for another, so the sweep finds
a new part of the front.
"""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, in_every_column, newest_first, no_rows
from ..kernels.draws import roulette
from ..kernels.lines import LEAST_GAP, promises
from ..kernels.pareto import spread
from ..population import Population
from ..run import Run

# A line is first sampled at both bounds, and at this many random places.
FIRST_PLACES = 2
# Heights are sums of the objectives, each in units of the helpers' spread. This much is no gain,
LEAST_PROMISE = 1e-3
# and nor is this share of what its line has gained already.
SETTLED = 0.01
# Samples for each variable. Noise or a kink would keep a line promising for ever.
MOST_SAMPLES = 100
# Where variables interact, old samples mislead, and several short sweeps do better than a long one:
# this many samples for each variable, or this many in all if that is more.
SHORT_SAMPLES = 7
SHORT_SWEEP = 800
# A variable is pinned at the one of this many random places that is furthest from the helpers'.
PIN_CHOICES = 3
# A helper's place in the order is a uniform draw to this power, so the best are chosen most.
EARLY = 4
# Any higher, an objective is a penalty code.
HIGHEST = 1e6
# Designs are scaled to the unit box and back.
ROUNDING = 1e-12
# A height that is further than this from what was expected is not off by rounding.
LEAST_ERROR = 1e-6


@dataclass
class Sweep:
    """Designs are in the unit box. `f` is None from a move of the `centre` until it is evaluated.

    `samples` has rows of a variable, its place and the height there; `first` has the variables and
    places that are still to be tried blindly. `level` is the centre's height on each line, and
    `expected` the sum of its weighted objectives unless one variable `interacts` with another.
    `trade_offs` counts each variable's, over all sweeps. `returned` has unread rows of x and f.
    """

    centre: Array | None = None
    f: Array | None = None
    weights: Array = field(default_factory=no_rows)
    samples: Array = field(default_factory=no_rows)
    first: Array = field(default_factory=no_rows)
    level: Array = field(default_factory=no_rows)
    expected: float | None = None
    interacts: bool = False
    spent: int = 0
    pinned: int = -1
    trade_offs: Array = field(default_factory=no_rows)
    returned: Array | None = None


def collect_samples(run: Run, offspring: Population) -> None:
    sweep = run.state(Sweep)
    if sweep.returned is None:
        sweep.returned = no_rows()
    if sweep.centre is not None and len(offspring):
        x = run.to_unit(offspring.x)
        ours = _is_on_a_line(sweep, x)
        sweep.returned = newest_first(
            np.concatenate((x, offspring.f), axis=1)[ours], sweep.returned
        )


def can_sweep(run: Run) -> bool:
    """Our archives must collect the samples, and none may still be under evaluation."""
    sweep = run.state(Sweep)
    if sweep.returned is None or not len(run.infeasible):
        return False
    is_out = sweep.centre is not None and len(run.request.pending)
    return not (is_out and _is_on_a_line(sweep, run.to_unit(run.request.pending)).any())


def end_sweep(run: Run) -> None:
    run.state(Sweep).centre = None


def pause_sweeps(run: Run) -> None:
    """Until samples are next collected."""
    run.state(Sweep).centre = run.state(Sweep).returned = None


def next_samples(run: Run, n: int) -> Array:
    """`n` designs in the unit box: the centre if it has moved, and then samples of its lines."""
    sweep = run.state(Sweep)
    _read_samples(sweep)
    wanted = np.empty((0, 2)) if sweep.centre is None else _promising(run, sweep)
    is_over = not len(wanted) + len(sweep.first) or _is_spent(sweep)
    if sweep.centre is None or (is_over and sweep.f is not None):
        _begin(run, sweep)
        wanted = wanted[:0]
    assert sweep.centre is not None
    sweep.returned, sweep.spent = no_rows(), sweep.spent + n

    rows = np.arange(sweep.f is None, n)
    n_blind = max(len(rows) - len(wanted), 0)
    anywhere = run.rng.random((len(rows), 2)) * [len(sweep.centre), 1]
    variable, place = np.concatenate((wanted, sweep.first[:n_blind], anywhere))[: len(rows)].T
    sweep.first = sweep.first[n_blind:]
    x = sweep.centre[None].repeat(n, axis=0)
    x[rows, variable.astype(int)] = place
    return x


def _is_spent(sweep: Sweep) -> bool:
    n_var = len(sweep.level)
    most = max(SHORT_SAMPLES * n_var, SHORT_SWEEP) if sweep.interacts else np.inf
    return sweep.spent > min(most, MOST_SAMPLES * n_var)


def _is_on_a_line(sweep: Sweep, x: Array) -> Array:
    return (np.abs(x - sweep.centre) > ROUNDING).sum(axis=1) <= 1


def _begin(run: Run, sweep: Sweep) -> None:
    """Start from one of the first helpers, which are the best."""
    helpers = run.infeasible
    x, row = run.to_unit(helpers.x), int(len(helpers) * run.rng.random() ** EARLY)
    centre, n_var = x[row].copy(), x.shape[1]
    sweep.centre, sweep.f, sweep.pinned = centre, helpers.f[row], -1
    if not len(sweep.trade_offs):
        sweep.trade_offs = np.zeros(n_var)
    elif sweep.trade_offs.any():
        sweep.pinned = pinned = int(roulette(run.rng, sweep.trade_offs, 1)[0])
        places = _on_grid(run, np.full(PIN_CHOICES, pinned), run.rng.random(PIN_CHOICES))
        centre[pinned] = places[np.abs(places[:, None] - x[:, pinned]).min(axis=1).argmax()]
        sweep.f = None if centre[pinned] != x[row, pinned] else sweep.f

    sweep.weights, sweep.level = 1 / spread(helpers.f), np.zeros(n_var)
    sweep.samples = np.column_stack((np.arange(n_var), centre, sweep.level))
    sweep.expected, sweep.interacts, sweep.spent = None, False, 0
    sweep.first = _first_places(run, centre, sweep.pinned)


def _first_places(run: Run, centre: Array, pinned: int) -> Array:
    """Rows of a variable and a place, line by line, with none that would repeat a design."""
    variables = run.rng.permutation(len(centre))[:, None]
    places = run.rng.random((len(centre), 2 + FIRST_PLACES))
    places[:, :2] = 0, 1
    places = np.sort(_on_grid(run, variables, places))
    is_new = (np.abs(places - centre[variables]) > LEAST_GAP) & (variables != pinned)
    is_new[:, 1:] &= places[:, 1:] > places[:, :-1] + LEAST_GAP
    is_new &= np.broadcast_to(run.width, centre.shape)[variables] > 0
    return np.column_stack((variables[is_new.nonzero()[0], 0], places[is_new]))


def _on_grid(run: Run, variables: Array, places: Array) -> Array:
    """The nearest places that an integer can take."""
    if not run.encoding.species.integers:
        return places
    steps = np.maximum(run.width[variables], 1)
    is_whole = np.isin(variables, run.encoding.species.integers)
    return np.where(is_whole, np.rint(places * steps) / steps, places)


def _read_samples(sweep: Sweep) -> None:
    """Add what has come back to the lines, and move the centre. If it failed, the sweep is over."""
    if sweep.centre is None or sweep.returned is None or not len(sweep.returned):
        sweep.centre = None if sweep.f is None else sweep.centre
        return
    x, f = sweep.returned[:, : len(sweep.centre)], sweep.returned[:, len(sweep.centre) :]
    changed = np.abs(x - sweep.centre) > ROUNDING
    variable, is_sample = changed.argmax(axis=1), changed.any(axis=1)
    if sweep.f is None:
        if is_sample.all():
            sweep.centre = None
            return
        sweep.f = f[is_sample.argmin()]
        if sweep.expected is not None:
            sweep.interacts |= bool(abs(sweep.f @ sweep.weights - sweep.expected) > LEAST_ERROR)

    change, place = f - sweep.f, x[np.arange(len(x)), variable]
    gains, loses = ~in_every_column(change >= 0), ~in_every_column(change <= 0)
    height = sweep.level[variable] + change @ sweep.weights
    sweep.trade_offs += np.bincount(variable, is_sample & gains & loses, len(sweep.level))
    is_sample &= (variable != sweep.pinned) & (np.abs(height) < HIGHEST)
    samples = np.concatenate((sweep.samples, np.array((variable, place, height)).T[is_sample]))
    sweep.samples = samples.take((2 * samples[:, 0] + samples[:, 1]).argsort(kind="stable"), 0)

    wins = (is_sample & gains & ~loses).nonzero()[0]
    if len(wins):
        wins = wins[(-height[wins]).argsort()]  # of those on one line, the lowest is written last
        before = sweep.f @ sweep.weights - sweep.level.sum()
        sweep.centre[variable[wins]], sweep.level[variable[wins]] = place[wins], height[wins]
        sweep.expected = float(before + sweep.level.sum())
        sweep.f = f[wins[-1]] if (variable[wins] == variable[wins[0]]).all() else None


def _promising(run: Run, sweep: Sweep) -> Array:
    """Rows of a variable and a place, the most promising first."""
    line, known, height = sweep.samples.T
    variable = line[1:].astype(int)
    place, promise = promises(line.astype(int), known, height)
    place = _on_grid(run, variable, place)
    least = LEAST_PROMISE - SETTLED * sweep.level[variable]
    is_between = (place > known[:-1] + LEAST_GAP) & (place < known[1:] - LEAST_GAP)
    rows = (is_between & (promise > least)).nonzero()[0]
    rows = rows[(-promise[rows]).argsort()]
    return np.array((variable[rows], place[rows])).T
