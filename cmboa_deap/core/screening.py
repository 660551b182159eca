"""From what the operators have made to what is worth an evaluation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..operators import Run, sample_uniform
from ..operators.kernels.arrays import Array, clipped, in_every_column
from ..operators.population import Population
from ..problems import Problem
from ..problems.prechecks import precheck_of
from ..problems.warnings import warn
from .duplicates import Duplicates, Fresh
from .precheck_repair import PrecheckRepair
from .state import State

# A space in which this many random populations hold no new design has none left.
EMPTY_SAMPLES = 10
# Enough to fill a population where one random design in ten passes the precheck.
MAX_DRAWS = 30
# Generations in a row in which the user's operators may make nothing new.
EMPTY_BROODS = 50


class Screening:
    """Whatever the operators did, it admits only new designs, in bounds, that pass the precheck."""

    def __init__(self, problem: Problem, as_made: bool, as_published: bool) -> None:
        self._problem, self._as_made, check = problem, as_made, precheck_of(problem)
        self.precheck = None if check is None else PrecheckRepair(problem, check)
        self.duplicates = Duplicates(problem, as_published=as_published)
        self._is_missing = False

    def insist_on_precheck(self) -> None:
        """For a run that had one: it can be looked at without, and cannot go on."""
        self._is_missing = self.precheck is None
        self.precheck = self.precheck or PrecheckRepair(self._problem, _missing)

    def admitted(
        self, state: State, children: Population, most: float, again: Callable[[], Population]
    ) -> Fresh:
        """Up to `most`. If none of `children` will do, random ones; and if none of those, none.

        Designs that must stay as they are made are bred `again` instead. One with the
        note "repeat" has been evaluated, and an operator wants it measured again.
        """
        if self._as_made:
            return self._unchanged(state, children, most, again)
        if "repeat" in children.notes and (asked_again := _are_repeats(state, children)).any():
            repeats = children[asked_again][: int(min(most, len(children)))]
            if asked_again.all() or len(repeats) >= most:
                return repeats, ()
            new, keys = self.admitted(state, children[~asked_again], most - len(repeats), again)
            return repeats + new, keys
        run, low, up = state.run, self._problem.low, self._problem.up
        for _ in range(EMPTY_SAMPLES):
            children = Population(clipped(children.x, low, up), notes=children.notes)
            if self.precheck is not None:
                x, passes = self.precheck.moved_in(run, children.x)
                children = Population(x, notes=children.notes)[passes]
            if (form := self._problem.form) is not None:
                children.x = form.settled(form.rounded(children.x))
                if form.as_written:  # a format may round it back over the edge
                    children = children[self.passes(children.x)]
            if len(children):
                check = None if self.precheck is None else self.precheck.passes
                fresh = self.duplicates.replaced(state.evaluations, run, children, most, check)
                if len(fresh[0]):
                    return fresh
            children = sample_uniform.function(run, run.pop_size)
        return children[:0], ()

    def _unchanged(
        self, state: State, children: Population, most: float, again: Callable[[], Population]
    ) -> Fresh:
        problem = self._problem
        for _ in range(EMPTY_BROODS):
            x = np.where(problem.integrality, np.rint(children.x), children.x)
            children = Population(x, notes=children.notes)
            children = children[in_every_column((x >= problem.low) & (x <= problem.up))]
            if problem.form is not None:
                children.x = problem.form.settled(problem.form.rounded(children.x))
            if self.precheck is not None and len(children):
                children = children[self.precheck.passes(children.x)]
            fresh = self.duplicates.left_out(state.evaluations, children, most)
            if len(fresh[0]):
                return fresh
            children = again()
        return children[:0], ()

    def drawn_again(self, run: Run, first: Population) -> Population:
        """The first designs, with others for those that fail: moved, they would line the edge."""
        if self.precheck is None or not len(first) or self._as_made:
            return first
        x, failing = first.x.copy(), np.arange(len(first))
        for _ in range(MAX_DRAWS):
            rounded = np.where(self._problem.integrality, np.rint(x[failing]), x[failing])
            if not len(failing := failing[~self.precheck.passes(rounded)]):
                break
            x[failing] = sample_uniform.function(run, len(failing)).x
        return Population(x, notes=first.notes)

    def warn_of_moves(self, x0: Array) -> None:
        if self.precheck is not None and (n := np.count_nonzero(~self.precheck.passes(x0))):
            fate = "left out" if self._as_made else "moved"
            warn(f"x0 has designs that fail the precheck, and are {fate}: {n}")

    def passes(self, x: Array) -> Array:
        """Which designs pass the precheck, which may be newer than they are."""
        if self.precheck is None or self._is_missing:
            return np.ones(len(x), dtype=bool)
        return self.precheck.passes(x)

    @property
    def has_refused(self) -> bool:
        return self.precheck is not None and bool(np.isfinite(self.precheck.nearest_miss).all())

    def nearest_miss(self) -> str:
        assert self.precheck is not None
        values = ", ".join(f"{value:.4g}" for value in self.precheck.nearest_miss[:10])
        return f"The precheck's values must all be <= 0, and came nearest at [{values}]."


def _are_repeats(state: State, children: Population) -> Array:
    """Not one that a later operator has changed, which must be screened as any new design is."""
    tried, keys = state.evaluations.tried, state.evaluations.keys_of(children.x)
    return (children.notes["repeat"] == 1) & [key in tried for key in keys]


def _missing(x: Array) -> Array:
    raise ValueError("no file holds this run's precheck: give Optimizer.load the problem")
