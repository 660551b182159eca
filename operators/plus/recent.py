"""What the moves learn from: the latest evaluations, and the points that the front has left."""

from dataclasses import dataclass, field

from ..kernels.arrays import Array, newest_first, no_rows
from ..kernels.lines import NO_LINE, lines_through
from ..population import Population
from ..run import Run
from .tolerance import scaled_table

# About one front's worth: older points no longer show where the front is heading.
TRAIL_LENGTH = 100


@dataclass
class RecentEvaluations:
    """A `scaled_table`, newest first, and the `count` of all that have been in it."""

    table: Array = field(default_factory=no_rows)
    count: int = 0
    are_noisy: bool = False


@dataclass
class Trail:
    """The `points` that the front has most recently left behind, and the size of that front."""

    points: Array = field(default_factory=no_rows)
    front_size: int = 0


def remember_front(run: Run, old: Population, still_on_front: Array, front_size: int) -> None:
    """Add to the trail what has just dropped off the front, which stood first in `old`."""
    trail = run.state(Trail)
    dropped = ~still_on_front[: trail.front_size]
    if dropped.any():
        left_behind = run.to_unit(old.x[: trail.front_size][dropped])
        trail.points = newest_first(left_behind, trail.points, TRAIL_LENGTH)
    trail.front_size = front_size


def remember_evaluations(run: Run, offspring: Population, most: int) -> None:
    recent, table = run.state(RecentEvaluations), scaled_table(run, offspring)
    recent.table = newest_first(table, recent.table, max(most, len(table)))
    recent.count += len(table)


def note_noise(run: Run, has_noise: bool) -> None:
    run.state(RecentEvaluations).are_noisy = has_noise


def n_remembered(run: Run) -> int:
    return run.state(RecentEvaluations).count


def can_read_lines(run: Run, centre: Array | None) -> bool:
    """Our archives must remember exact values, and none on a line through `centre` may be out."""
    recent, pending = run.state(RecentEvaluations), run.request.pending
    if not recent.count or recent.are_noisy:
        return False
    if centre is None or not len(pending):
        return True
    return bool((lines_through(centre, run.to_unit(pending)) == NO_LINE).all())


def read_lines(run: Run, centre: Array, after: int) -> tuple[Array, Array, Array]:
    """The line through `centre`, the place on it, and the values, of those `after` a count."""
    table = run.state(RecentEvaluations).table[: n_remembered(run) - after]
    line = lines_through(centre, table[:, : len(centre)])
    rows = (line != NO_LINE).nonzero()[0]
    return line[rows], table[rows, line[rows]], table.take(rows, 0)[:, len(centre) :]


def for_each_child(parent: Array | None, children: Array) -> list[Array]:
    """Return one design as the only parent of all the children. An old checkpoint knows none."""
    return [] if parent is None else [parent[None].repeat(len(children), axis=0)]
