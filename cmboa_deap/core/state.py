"""Everything that changes during a run, which is what a checkpoint holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..history.change_detection import SIZE_SAMPLE
from ..history.evaluations import SEARCH, Evaluations
from ..operators.individuals.species import Species
from ..operators.kernels.arrays import Array
from ..operators.run import Encoding, Run
from ..problems import Problem
from ..problems.variables import Choice
from ..results.result import LOG_FIELDS
from .batch import Batch
from .budget import Stagnation

MAX_SNAPSHOTS = 128


def species_of(problem: Problem) -> Species:
    """Plain individuals, with the problem's signs and integers."""
    return Species(
        fitness=tuple(np.where(problem.maximize, 1.0, -1.0).tolist()),
        integers=tuple(np.flatnonzero(problem.integrality).tolist()),
    )


def new_run(problem: Problem, species: Species | None = None, **settings: Any) -> Run:
    """A `Run` with the problem's bounds, signs and integers."""
    run = Run(problem.low, problem.up, **settings)
    kinds = problem.form.variables.values() if problem.form else ()
    unordered = [i for i, kind in enumerate(kinds) if isinstance(kind, Choice) and not kind.ordered]
    run.encoding = Encoding(species or species_of(problem), unordered, noisy=problem.noisy)
    if problem.form is not None:
        run.encoding = run.encoding._replace(held=problem.form.switches.held)
    if problem.n_eq:
        room = np.repeat([np.inf, problem.eq_tolerance], [problem.n_ineq, 2 * problem.n_eq])
        run.encoding = run.encoding._replace(room=room)
    return run


@dataclass
class State:
    """The counts here are of whole generations, and `batch` is the one under way."""

    run: Run
    evaluations: Evaluations
    batch: Batch = field(default_factory=Batch.of)
    failed_in_a_row: int = 0
    first_error: str | None = None
    log: list[dict[str, int]] = field(default_factory=list)
    # (evaluations, objectives of the feasible archive), at most MAX_SNAPSHOTS of them.
    snapshots: list[tuple[int, Array]] = field(default_factory=list)
    stagnation: Stagnation = field(default_factory=Stagnation)
    has_precheck: bool = False
    # Whether the user has been told that a design has given different values.
    has_seen_noise: bool = False
    # Whether SciPy's constraints are still in the order of checkpoint version 1.
    lower_limits_first: bool = False

    @property
    def generations(self) -> int:
        """How many are whole, counting the first."""
        return self.log[-1]["gen"] + 1 if self.log else 0

    @property
    def n_evals(self) -> int:
        return self.evaluations.n_evals - int(np.count_nonzero(self.batch.told))

    @property
    def n_issued(self) -> int:
        """The evaluations that are done or under way."""
        return self.evaluations.n_evals + self.batch.n_open

    def strike(self, ids: Array) -> None:
        if len(ids):
            self.evaluations.strike(ids)
            self.batch = self.batch.without(ids)

    def log_generation(self, generation: int, n_failed: int) -> None:
        archive, n_evals = self.run.feasible, self.n_evals
        f = archive.f[archive.feasible] if np.count_nonzero(~archive.feasible) else archive.f
        n_new = n_evals - (self.log[-1]["evals"] if self.log else 0)
        self.log.append(dict(zip(LOG_FIELDS, (generation, n_new, n_evals, len(f), n_failed))))
        stride = 1 << (generation // MAX_SNAPSHOTS).bit_length()
        if generation % stride == 0:
            if len(self.snapshots) >= MAX_SNAPSHOTS:
                del self.snapshots[1::2]
            self.snapshots.append((n_evals, f))

    def forget(self) -> None:
        """For a run with no history: keep only the evaluations that it may still read."""
        evaluations, archives = self.evaluations, self.run.feasible + self.run.infeasible
        ids = evaluations.table["id"]
        members = evaluations.with_design(archives.x, ids) if len(archives) else ids[:0]
        # The first show the outputs' typical sizes.
        needed = members, self.batch.ids, evaluations.failures(), ids[:SIZE_SAMPLE]
        is_given = evaluations.table["source"] != SEARCH
        evaluations.keep(is_given | np.isin(ids, np.concatenate(needed)))
