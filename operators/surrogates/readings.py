"""The operators' memory of what has been evaluated."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, is_row_of, no_rows
from ..population import Population
from ..run import Run

MAX_READINGS = 5000


@dataclass
class Evaluated:
    """Designs and their values, newest first, and how many there have been."""

    x: Array = field(default_factory=no_rows)
    f: Array = field(default_factory=no_rows)
    g: Array = field(default_factory=no_rows)
    count: int = 0


def remember(run: Run, offspring: Population, members: Population) -> None:
    """Keep the latest readings, and all those of the archives' `members`."""
    kept = run.state(Evaluated)
    readings = offspring + Population(kept.x, kept.f, kept.g)
    if len(readings) > MAX_READINGS:
        is_recent = np.arange(len(readings)) < MAX_READINGS
        readings = readings[is_recent | is_row_of(readings.x, members.x)]
    kept.x, kept.f, kept.g = readings.x, readings.f, readings.g
    kept.count += len(offspring)


def all_readings(run: Run) -> Population:
    """Or just the archives, if another operator keeps those."""
    kept = run.state(Evaluated)
    return Population(kept.x, kept.f, kept.g) if kept.count else run.feasible + run.infeasible
