"""This module counts an outside solver's evaluations, and holds it to the budget."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.population import evaluated
from ...problems import Problem
from ...problems.outputs import DesignError
from ...problems.prechecks import precheck_of
from ...problems.problem import evaluator_of
from ...search.history import Samples
from ...signs import to_population
from ...storage.function_check import choose_probes
from .jobs import SNAPSHOT_SHARES, RunRecord, best_rows

# A solver is also cut off once a precheck has rejected this many designs for each evaluation.
MAX_REJECTIONS = 100


class BudgetSpent(BaseException):
    """This ends a solver that overspends. It is no `Exception`, which a solver might catch."""


class Meter:
    """A `Meter` evaluates designs for an outside solver, and remembers their values.

    Attributes:
        n_evals: The evaluations that the solver has spent.
        was_cut_off: Whether it has asked for more than the budget.
    """

    def __init__(self, problem: Problem, max_evals: int) -> None:
        self.problem = problem
        self.max_evals = max_evals
        self.n_evals = 0
        self.was_cut_off = False
        self._evaluator = evaluator_of(problem)
        self._precheck = precheck_of(problem)
        self._lock = threading.Lock()
        self._designs = [np.empty((0, problem.n_var))]
        self._values = [np.empty((0, sum(problem.layout)))]
        self._row_by_design: dict[bytes, int] = {}
        self._n_rows = 0
        self._n_rejected = 0
        self._first_failure: str | None = None

    def __deepcopy__(self, memo: Any) -> Meter:
        return self  # A solver's copy of the problem must count too.

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a solver's problem cannot be sent to another process, where its evaluations would go "
            "uncounted"
        )

    def counted_problem(self) -> Problem:
        """Return the problem as a solver gets it: on codes, with this meter and no true front."""
        problem = self.problem
        return Problem(
            self._function,
            np.column_stack((problem.low, problem.up)),
            *problem.layout,
            vectorized=True,
            maximize=problem.maximize.tolist(),
            integrality=problem.integrality.tolist(),
            eq_tolerance=problem.eq_tolerance,
            name=problem.name,
            variable_names=problem.variable_names,
            noisy=problem.noisy,
        )

    def _function(self, x: Array) -> Any:
        """Return f, g and h of rows of designs, or of one design."""
        parts = self.problem.layout.split(self.evaluate(np.array(x, float, ndmin=2)))
        return parts if np.ndim(x) == 2 else tuple(part[0] for part in parts)

    def evaluate(self, x: Array) -> Array:
        """Return f, g and h side by side for rows of codes.

        If the budget ends among them, those that it covers are evaluated, and `BudgetSpent` is
        raised. As in our own runs, a design that fails a precheck gets NaN, and costs nothing.
        """
        x = self._allowed(x)
        passes = self._passes_precheck(x)
        passing = x[passes]
        with self._lock:
            n_paid = min(len(passing), self.max_evals - self.n_evals)
            self.n_evals += n_paid
            self._n_rejected += len(x) - len(passing)
        measured = self._measure(passing[:n_paid])
        if n_paid < len(passing) or self._n_rejected > MAX_REJECTIONS * self.max_evals:
            self.was_cut_off = True
            raise BudgetSpent(f"the budget of {self.max_evals:,} evaluations is spent")
        values = self._no_values(x)
        values[passes] = measured
        return values

    def designs_after(self, n_evals: int) -> Array:
        """Return the designs that were evaluated after the first `n_evals`."""
        return np.vstack(self._designs)[n_evals:]

    def _passes_precheck(self, x: Array) -> Array:
        if self._precheck is None or not len(x):
            return np.ones(len(x), bool)
        return np.all(self._precheck(x) <= 0, axis=1)

    def _allowed(self, x: Array) -> Array:
        """Return designs as our own algorithms would ask for them, with whole numbers rounded."""
        schema = self.problem.schema
        return schema.as_evaluated(schema.rounded(x))

    def _measure(self, x: Array) -> Array:
        """Evaluate designs, and remember and return their values."""
        if not len(x):
            return self._no_values(x)
        if self.problem.vectorized:
            values = self._evaluator(x).values.copy()  # The function may use its array again.
        else:
            values = np.vstack([self._measure_one(design[None]) for design in x])
        with self._lock:
            self._row_by_design.update(zip(self._keys(x), itertools.count(self._n_rows)))
            self._n_rows += len(x)
            self._designs.append(x)
            self._values.append(values)
        return values

    def _measure_one(self, x: Array) -> Array:
        try:
            return self._evaluator(x).values
        except DesignError as error:  # As in our own runs, this costs the design and not the run.
            self._first_failure = self._first_failure or str(error)
            return self._no_values(x)

    def _no_values(self, x: Array) -> Array:
        return np.full((len(x), sum(self.problem.layout)), np.nan)

    def _keys(self, x: Array) -> list[bytes]:
        # Adding 0 turns -0.0 into 0.0.
        return [design.tobytes() for design in self.problem.schema.canonical(x) + 0.0]

    def record(
        self,
        returned: Array | None,
        n_scored: int,
        stages: Sequence[tuple[int, Array]] | None = None,
    ) -> RunRecord:
        """Return the record of the finished run, with our own values for the solver's designs.

        Args:
            returned: The solver's designs, or None to take the best of all that it evaluated.
            n_scored: The most points of a front that are scored.
            stages: Pairs of a number of evaluations and the solver's designs at that time. By
                default, they are the best of all that it had evaluated.
        """
        n_own = self._n_rows
        if stages is None:
            counts = np.unique(np.ceil(SNAPSHOT_SHARES[1:] * n_own).astype(int))
            rows_by_count = {int(count): np.arange(count) for count in counts if count}
        else:
            rows_by_count = {count: self._rows_of(self._allowed(x)) for count, x in stages}
        final_rows = np.arange(n_own)
        n_refused = 0
        if returned is not None:
            returned = self._allowed(returned)
            returned = returned[self._passes_precheck(returned)]
            final_rows = self._rows_of_returned(returned, n_scored)
            n_refused = len(returned) - len(final_rows)
        n_completed = self._n_rows - n_own
        last_count = min(self.n_evals + n_completed, self.max_evals)
        rows_by_count[last_count] = final_rows

        record = self._record_of(rows_by_count, final_rows)
        record.n_refused = n_refused
        record.n_completed = n_completed
        return record

    def _record_of(self, rows_by_count: dict[int, Array], final_rows: Array) -> RunRecord:
        """Return a record whose fronts are the best feasible designs among the given rows."""
        schema = self.problem.schema
        designs = to_population(schema, np.vstack(self._designs), np.vstack(self._values))
        has_values = np.isfinite(designs.f).all(axis=1) & ~np.isnan(designs.g).any(axis=1)
        is_violating = (designs.g > 0).any(axis=1)
        has_failed: Any = ~has_values & ~is_violating
        if self._first_failure and has_failed.all():
            raise ValueError(f"every evaluation failed. The first said: {self._first_failure}")
        is_feasible = schema.is_valid(designs.x)
        is_feasible[~has_values | is_violating] = False

        def front_of(rows: Array) -> Array:
            feasible = rows[is_feasible[rows]]
            return feasible[best_rows(designs.f[feasible])]

        usable = evaluated(designs)
        probes = choose_probes(schema, Samples(usable, usable))
        front = front_of(final_rows)
        return RunRecord(
            x=designs.x[front],
            f=designs.f[front],
            snapshots=[(count, designs.f[front_of(rows)]) for count, rows in rows_by_count.items()],
            n_evals=self.n_evals,
            n_failed=int(has_failed[: self.n_evals].sum()),
            probe=probes[0] if probes else None,
            was_cut_off=self.was_cut_off,
        )

    def _rows_of_returned(self, x: Array, n_scored: int) -> Array:
        """Return the rows of the designs that can be scored, and evaluate those that are new.

        Beyond the budget, new ones only fill the front up. So a solver that returns more of them
        has no more to choose from.
        """
        x = x[self.problem.schema.is_valid(x)]
        new = x[np.array([key not in self._row_by_design for key in self._keys(x)], bool)]
        n_known = len(x) - len(new)
        n_new = min(len(new), max(self.max_evals - self.n_evals, n_scored - n_known))
        self._measure(new[np.linspace(0, len(new) - 1, n_new).round().astype(int)])
        return self._rows_of(x)

    def _rows_of(self, x: Array) -> Array:
        """Return where the values of designs are, leaving out any that has none."""
        rows = [self._row_by_design.get(key) for key in self._keys(x)]
        return np.array([row for row in rows if row is not None], int)
