"""Everything that changes during a run, which is what a checkpoint holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..operators.individuals.species import Species
from ..operators.kernels.arrays import Array, newest_first, no_rows
from ..operators.population import Population, empty, evaluated, has_values
from ..operators.run import Encoding, Run
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.variables import Choice
from ..results.result import LOG_FIELDS
from .batch import Batch
from .budget import Stagnation
from .change_detection import typical_sizes, witness_of
from .duplicates import Tried, keys_of
from .signs import inward

MOST_SNAPSHOTS = 128
MOST_FAILED_KEPT = 500


def species_of(problem: Problem) -> Species:
    """Plain individuals, with the problem's signs and integers."""
    return Species(
        fitness=tuple(np.where(problem.maximize, 1.0, -1.0).tolist()),
        integers=tuple(np.flatnonzero(problem.integrality).tolist()),
    )


def new_run(problem: Problem, species: Species | None = None, **settings: Any) -> Run:
    """A `Run` with the problem's bounds, signs and integers."""
    run, kinds = (
        Run(problem.low, problem.up, **settings),
        problem.form.variables.values() if problem.form else (),
    )
    unordered = [i for i, kind in enumerate(kinds) if isinstance(kind, Choice) and not kind.ordered]
    run.encoding = Encoding(species or species_of(problem), unordered)
    if problem.n_eq:
        room = np.repeat([np.inf, problem.eq_tolerance], [problem.n_ineq, 2 * problem.n_eq])
        run.encoding = run.encoding._replace(room=room)
    return run


def keys_with_values(population: Population) -> list[int]:
    """What finds a member's row: operators pass on nothing of it but its numbers."""
    return keys_of(np.hstack((population.x, population.f, population.g))) if len(population) else []


def rows_by_key(tries: Population, rows: list[Row]) -> dict[int, Row]:
    """The rows of those `tries` that have values."""
    with_values = (row for row, has in zip(rows, has_values(tries)) if has)
    return dict(zip(keys_with_values(evaluated(tries)), with_values))


@dataclass
class State:
    """The counts are of whole generations; `batch` has the evaluations under way."""

    run: Run
    tried: Tried
    batch: Batch
    n_evals: int = 0
    n_failed: int = 0
    # Designs for which every try failed.
    n_lost: int = 0
    failed: Array = field(default_factory=no_rows)
    failed_in_a_row: int = 0
    first_error: str | None = None
    log: list[dict[str, int]] = field(default_factory=list)
    # (evaluations, objectives of the feasible archive), at most MOST_SNAPSHOTS of them.
    snapshots: list[tuple[int, Array]] = field(default_factory=list)
    # Rows of x, f, g and h for every evaluation, if the user asked for them.
    history: list[Array] | None = None
    # The last evaluations that succeeded, and the outputs' typical sizes, for a `witness`.
    latest: Population = field(default_factory=empty)
    sizes: Array | None = None
    # For a named problem: a row for each of `history`, and one for each member of the archives.
    history_rows: list[Row] = field(default_factory=list)
    kept_rows: dict[int, Row] = field(default_factory=dict)
    # For the result's message, such as what became of the known designs.
    remark: str = ""
    # For the key of each known design, a key of its values.
    known: dict[int, int] = field(default_factory=dict)
    has_precheck: bool = False
    # Whether SciPy's constraints are still in the order of checkpoint version 1.
    lower_limits_first: bool = False
    stagnation: Stagnation = field(default_factory=Stagnation)

    def told(self, problem: Problem) -> Population:
        """The evaluations of the generation under way that have succeeded."""
        return evaluated(inward(problem, self.batch.children.x, self.batch.values))

    def keep_rows(self, entrants: Population, rows: list[Row]) -> None:
        """Hold on to the rows of those who are now in the archives, and to no others."""
        if rows:
            known = rows_by_key(entrants, rows) | self.kept_rows
            members = keys_with_values(self.run.feasible + self.run.infeasible)
            self.kept_rows = {key: known[key] for key in members if key in known}

    def witness(self, problem: Problem) -> Array | None:
        """A recent design and its values, by which to recognise the function later."""
        latest = self.latest if len(self.latest) or self.n_evals else self.told(problem)
        if not len(latest):
            return None
        return witness_of(latest, typical_sizes(latest) if self.sizes is None else self.sizes)

    @property
    def n_issued(self) -> int:
        """The evaluations that are done or under way, which is also the next ticket."""
        return self.n_evals + len(self.batch)

    def withdraw(self, rows: Array) -> None:
        """Take designs out of the batch, before any is handed out. The others get new tickets."""
        if rows.any():
            self.batch = self.batch[~rows].renumbered(self.n_evals)

    def count(
        self, batch: Batch, tries: Population, offspring: Population, rows: list[Row]
    ) -> None:
        """Note a generation that has ended: its `tries`, and the `offspring` that have values."""
        self.n_evals += len(batch)
        self.n_failed += len(batch) - len(offspring)
        if len(offspring) < len(batch):
            is_first_try = batch.origin == batch.tickets
            lost = tries.x[is_first_try & ~np.isin(batch.origin, batch.origin[has_values(tries)])]
            self.n_lost += len(lost)
            self.failed = newest_first(lost, self.failed, MOST_FAILED_KEPT)
        self.failed_in_a_row = 0 if len(offspring) else self.failed_in_a_row + len(batch)
        if len(offspring):
            self.latest = offspring
            self.sizes = typical_sizes(offspring) if self.sizes is None else self.sizes
        self.keep_rows(tries, rows)
        if self.history is not None:
            self.history.append(np.hstack((batch.children.x, batch.values)))
            self.history_rows += rows
        self._log(len(batch), len(batch) - len(offspring))

    def _log(self, n_evals: int, n_failed: int) -> None:
        archive, generation = self.run.feasible, len(self.log)
        f = archive.f if archive.feasible.all() else archive.f[archive.feasible]
        row = generation, n_evals, self.n_evals, len(f), n_failed
        self.log.append(dict(zip(LOG_FIELDS, row)))
        stride = 1 << (generation // MOST_SNAPSHOTS).bit_length()
        if generation % stride == 0:
            if len(self.snapshots) == MOST_SNAPSHOTS:
                del self.snapshots[1::2]
            self.snapshots.append((self.n_evals, f))
