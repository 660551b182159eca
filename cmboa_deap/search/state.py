"""`State` is everything that changes during a run, which is what a checkpoint holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population, empty
from ..operators.run import Run
from .batch import Batch
from .history import N_FIRST, History
from .lineage import LineageLog
from .snapshots import add_snapshot
from .stagnation import Stagnation
from .status import OPEN, Source, Status

LOG_FIELDS = ("gen", "nevals", "evals", "feasible", "failed")


@dataclass
class State:
    """A run between two evaluations.

    Attributes:
        batch: The generation that is under way.
        tried: The keys of the designs that are not to be paid for again.
        failed_in_a_row: How many evaluations have failed since a generation last had a value.
        log: The `LOG_FIELDS` of each complete generation.
        statistics: By generation, what the user's `stats` have compiled.
        offspring: The designs of the last complete generation that got values. No file has them.
        lineage: Where each design came from, if the run has a history.
        has_offered_feasible: Whether the archives have been offered a feasible design.
        snapshots: For some generations, the count of evaluations and the feasible objectives.
        has_seen_noise: Whether the user has heard that one design has given different values.
        lower_limits_first: Whether SciPy's constraints are in the order of checkpoint version 1.
    """

    run: Run
    history: History
    batch: Batch = field(default_factory=Batch.of)
    tried: set[int] = field(default_factory=set)
    failed_in_a_row: int = 0
    first_error: str | None = None
    log: list[dict[str, int]] = field(default_factory=list)
    statistics: dict[int, dict[str, Any]] = field(default_factory=dict)
    offspring: Population = field(default_factory=empty)
    lineage: LineageLog | None = None
    has_offered_feasible: bool = False
    snapshots: list[tuple[int, Array]] = field(default_factory=list)
    stagnation: Stagnation = field(default_factory=Stagnation)
    has_precheck: bool = False
    has_seen_noise: bool = False
    lower_limits_first: bool = False

    @property
    def generations(self) -> int:
        """How many generations are complete, counting the first."""
        return self.log[-1]["gen"] + 1 if self.log else 0

    @property
    def n_open(self) -> int:
        """How many designs of the batch still need values."""
        return sum(self.history.count_open(self.batch.ids)) if len(self.batch) else 0

    @property
    def n_evals(self) -> int:
        """How many evaluations the complete generations have taken."""
        return self.history.n_evals - (len(self.batch) - self.n_open)

    @property
    def n_issued(self) -> int:
        """How many evaluations have ended or are under way."""
        return self.history.n_evals + self.n_open

    def is_open(self) -> Array:
        """Return which designs of the batch still need values."""
        return self.history.has_status(self.batch.ids, *OPEN)

    def remember(self, ids: Array) -> None:
        """Add to `tried` those designs that are open, have values, or failed in this run."""
        history = self.history
        has_failed = history.has_status(ids, Status.FAILED) & ~history.has_source(ids, Source.KNOWN)
        others = ids[history.has_status(ids, *OPEN) | has_failed]
        paid_for = history.askable(np.union1d(history.usable(ids), others))
        self.tried.update(history.keys(paid_for).tolist())

    def discard(self, ids: Array) -> None:
        """Cancel or discard these rows. Their designs may then be tried again."""
        if not len(ids):
            return
        history = self.history
        x = history.get("x", ids)
        was_tried = self.tried.intersection(history.keys(ids).tolist())
        self.batch = self.batch.without(ids)
        history.discard(ids)
        self.tried -= was_tried
        others = history.with_design(x)
        self.remember(others[[key in was_tried for key in history.keys(others).tolist()]])

    def log_generation(self, generation: int, n_failed: int) -> None:
        archive = self.run.feasible
        f = archive.f[archive.feasible] if np.count_nonzero(~archive.feasible) else archive.f
        n_evals = self.n_evals
        n_before = self.log[-1]["evals"] if self.log else 0
        counts = generation, n_evals - n_before, n_evals, len(f), n_failed
        self.log.append(dict(zip(LOG_FIELDS, counts)))
        add_snapshot(self.snapshots, generation, (n_evals, f))

    def note_offer(self, entrants: Population) -> None:
        """Note that the archives are offered these designs."""
        if not self.has_offered_feasible:
            self.has_offered_feasible = bool(entrants.feasible.any())

    def drop_spent_rows(self) -> None:
        """Keep only the rows of the history that the search may still read."""
        history = self.history
        ids = history.table["id"]
        members = history.with_design((self.run.feasible + self.run.infeasible).x)
        needed = np.concatenate((members, self.batch.ids, history.failures(), ids[:N_FIRST]))
        history.keep(np.isin(ids, needed) | ~history.has_source(ids, Source.SEARCH))
