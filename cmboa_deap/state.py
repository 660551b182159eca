"""Everything that changes during a run, which is what a checkpoint holds."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from deap.tools import Logbook

from .budget import Stagnation
from .discrete import Lattice
from .operators.population import Array, Population
from .operators.run import Run

MOST_SNAPSHOTS = 128
LOG_FIELDS = ("gen", "nevals", "evals", "feasible", "failed")


@dataclass
class Batch:
    """One generation's designs, and the values of f, g and h for those that are `told`."""

    children: Population
    values: Array
    told: Array

    @classmethod
    def untold(cls, children: Population, n_outputs: int) -> Batch:
        n = len(children)
        return cls(children, np.full((n, n_outputs), np.nan), np.zeros(n, dtype=bool))


def new_logbook(rows: list[dict[str, int]]) -> Logbook:
    logbook = Logbook()
    logbook.header = list(LOG_FIELDS)
    logbook.extend(rows)
    return logbook


@dataclass
class State:
    """The counts are of whole generations; `batch` is the generation under way."""

    run: Run
    lattice: Lattice
    batch: Batch | None = None
    n_evals: int = 0
    n_failed: int = 0
    failed_in_a_row: int = 0
    first_error: str | None = None
    log: list[dict[str, int]] = field(default_factory=list)
    # (evaluations, objectives of the feasible archive), at most MOST_SNAPSHOTS of them.
    snapshots: list[tuple[int, Array]] = field(default_factory=list)
    # Rows of x, f, g and h for every evaluation, if the user asked for them.
    history: list[Array] | None = None
    stagnation: Stagnation = field(default_factory=Stagnation)

    def record(self, n_evals: int, n_failed: int) -> None:
        """Log the generation that has just ended."""
        archive, generation = self.run.feasible, len(self.log)
        f = archive.f.compress(archive.feasible, axis=0)
        row = generation, n_evals, self.n_evals, len(f), n_failed
        self.log.append(dict(zip(LOG_FIELDS, row)))
        stride = 1 << (generation // MOST_SNAPSHOTS).bit_length()
        if generation % stride == 0:
            if len(self.snapshots) == MOST_SNAPSHOTS:
                del self.snapshots[1::2]
            self.snapshots.append((self.n_evals, f))
