"""The points that the front has left behind, from which the move "momentum" learns."""

from dataclasses import dataclass, field

from ..kernels.arrays import Array, newest_first, no_rows
from ..population import Population
from ..run import Run

# About one front's worth: older points no longer show where the front is heading.
TRAIL_LENGTH = 100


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
