"""This module keeps the operators' memory of what has been evaluated."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, is_row_of, no_rows
from ..population import Population
from ..run import Run

# This many of the latest readings are kept.
MAX_READINGS = 5000


@dataclass
class Evaluated:
    """This state holds designs and their values, newest first, and the `count` of all so far."""

    x: Array = field(default_factory=no_rows)
    f: Array = field(default_factory=no_rows)
    g: Array = field(default_factory=no_rows)
    count: int = 0


def remember(run: Run, offspring: Population, members: Population) -> None:
    """Add the `offspring`. Keep the latest readings, and all those of the archives' `members`."""
    state = run.state(Evaluated)
    readings = offspring + Population(state.x, state.f, state.g)
    if len(readings) > MAX_READINGS:
        is_recent = np.arange(len(readings)) < MAX_READINGS
        readings = readings[is_recent | is_row_of(readings.x, members.x)]
    state.x = readings.x
    state.f = readings.f
    state.g = readings.g
    state.count += len(offspring)


def all_readings(run: Run) -> Population:
    """Return the remembered readings, or the archives if their operator remembers none."""
    state = run.state(Evaluated)
    if not state.count:
        return run.feasible + run.infeasible
    return Population(state.x, state.f, state.g)
