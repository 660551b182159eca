"""Earlier points of the run, from which two of the moves learn. All are in the unit box."""

from dataclasses import dataclass, field

from ..kernels.arrays import Array, newest_first, no_rows
from ..population import Population
from ..run import Run

# About one front's worth: older points no longer show where the front is heading.
TRAIL_LENGTH = 100
# Enough to span the front; each sample is kept for the whole run.
ANCESTORS_PER_SAMPLE = 30
# Before this generation, the members have not yet settled into basins.
FIRST_ANCESTORS = 8


@dataclass
class Trail:
    """The `points` that the front has most recently left behind, and the size of that front."""

    points: Array = field(default_factory=no_rows)
    front_size: int = 0


@dataclass
class Ancestors:
    """Members of the main archive in generations 8, 16, 32 and so on: it moves fastest early."""

    points: Array = field(default_factory=no_rows)


def remember_front(run: Run, old: Population, still_on_front: Array, front_size: int) -> None:
    """Add to the trail what has just dropped off the front, which stood first in `old`."""
    trail = run.record(Trail)
    dropped = ~still_on_front[: trail.front_size]
    if dropped.any():
        left_behind = run.to_unit(old.x[: trail.front_size][dropped])
        trail.points = newest_first(left_behind, trail.points, TRAIL_LENGTH)
    trail.front_size = front_size


def remember_ancestors(run: Run, archive: Population) -> None:
    is_power_of_two = run.generation.bit_count() == 1
    if run.generation >= FIRST_ANCESTORS and is_power_of_two and len(archive):
        ancestors = run.record(Ancestors)
        sample = run.to_unit(archive.x[:ANCESTORS_PER_SAMPLE])
        ancestors.points = newest_first(sample, ancestors.points)
