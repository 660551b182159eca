"""This module turns what the operators have made into designs that are worth an evaluation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..operators import Run, sample_uniform
from ..operators.kernels.arrays import Array, clipped, in_every_column
from ..operators.population import Population
from ..operators.run import Request
from ..presets import Traits
from ..problems import Problem
from ..problems.prechecks import precheck_of
from .duplicates import Duplicates
from .precheck_repair import PrecheckRepair

# A space in which this many random populations hold no new design has none left.
MAX_RANDOM_SAMPLES = 10
# This many draws fill a population where one random design in ten passes the precheck.
MAX_DRAWS = 30
# The user's own operators may breed this many times in a row without making anything new.
MAX_BREEDINGS = 50


class Screening:
    """Screening admits only new designs that are in bounds and pass the precheck.

    It changes or replaces a child that will not do. The children of the user's own `mate` and
    `mutate` are never changed: it leaves such a child out, and may call `breed_again`.
    """

    def __init__(
        self, problem: Problem, traits: Traits, breed_again: Callable[[Run], Population]
    ) -> None:
        self._problem = problem
        self._schema = problem.schema
        self._keeps_children_unchanged = traits.breeds_own
        self._breed_again = breed_again
        self._is_precheck_missing = False
        check = precheck_of(problem)
        self.precheck = None if check is None else PrecheckRepair(problem, check)
        self.duplicates = Duplicates(problem.schema, traits.as_published)

    def admit(
        self, run: Run, children: Population, tried: set[int], limit: float = math.inf
    ) -> Population:
        """Return up to `limit` designs to evaluate, and add their keys to `tried`.

        If none of the children will do, they are random designs. If no design is left, there are
        none. A child with the note "repeat" has been evaluated, and is to be measured again.
        """
        if not len(children) or np.count_nonzero(np.isnan(children.x)):
            made = "NaN in a design" if len(children) else "no designs"
            has_parents = len(run.feasible) + len(run.infeasible) > 0
            generation = run.generation + 1 if has_parents else 0
            raise ValueError(f"the toolbox's operators made {made}, in generation {generation}")
        if self._keeps_children_unchanged:
            return self._admit_unchanged(run, children, tried, limit)
        if "repeat" not in children.notes:
            return self._admit_new(run, children, tried, limit)

        is_repeat = self._are_repeats(children, tried)
        repeats = children[is_repeat][: int(min(limit, len(children)))]
        if is_repeat.all() or (len(repeats) and len(repeats) >= limit):
            return repeats
        return repeats + self._admit_new(run, children[~is_repeat], tried, limit - len(repeats))

    def _are_repeats(self, children: Population, tried: set[int]) -> Array:
        """Return which children are to be measured again, and no operator has since changed."""
        is_tried = [key in tried for key in self.duplicates.keys(children.x)]
        return (children.notes["repeat"] == 1) & is_tried

    def _admit_new(
        self, run: Run, children: Population, tried: set[int], limit: float
    ) -> Population:
        passes = None if self.precheck is None else self.precheck.passes
        for _ in range(MAX_RANDOM_SAMPLES):
            children = self._made_to_fit(run, children)
            if len(children):
                new = self.duplicates.replace(run, children, tried, limit, passes)
                if len(new):
                    return new
            children = sample_uniform.function(run, run.pop_size)
        return children[:0]

    def _made_to_fit(self, run: Run, children: Population) -> Population:
        """Return the children within the bounds, and moved so that they pass the precheck."""
        schema = self._schema
        children = Population(clipped(children.x, schema.low, schema.up), notes=children.notes)
        if self.precheck is not None:
            x, passes = self.precheck.repair(run, children.x)
            children = Population(x, notes=children.notes)[passes]
        children.x = schema.as_evaluated(schema.canonical(children.x))
        if schema.as_written:  # A template's format may round a design back over the edge.
            children = children[self.passes(children.x)]
        return children

    def _admit_unchanged(
        self, run: Run, children: Population, tried: set[int], limit: float
    ) -> Population:
        schema = self._schema
        for _ in range(MAX_BREEDINGS):
            x = schema.rounded(children.x)
            children = Population(x, notes=children.notes)
            children = children[in_every_column((x >= schema.low) & (x <= schema.up))]
            children.x = schema.as_evaluated(schema.canonical(children.x))
            if self.precheck is not None and len(children):
                children = children[self.precheck.passes(children.x)]
            new = self.duplicates.leave_out(children, tried, limit)
            if len(new):
                return new
            children = self._breed_again(run)
        return children[:0]

    def redraw_failing(self, run: Run, designs: Population) -> Population:
        """Return the first designs, with new draws for those that fail the precheck.

        If they were moved as children are, they would all lie on its edge.
        """
        if self.precheck is None or not len(designs) or self._keeps_children_unchanged:
            return designs
        x = designs.x.copy()
        failing = np.arange(len(designs))
        for _ in range(MAX_DRAWS):
            rounded = self._schema.rounded(x[failing])
            failing = failing[~self.precheck.passes(rounded)]
            if not len(failing):
                break
            x[failing] = sample_uniform.function(run, len(failing)).x
        return Population(x, notes=designs.notes)

    def request(self, **fields: Any) -> Request:
        """Return a request to the operators, with the precheck, so that they can aim inside it."""
        if self.precheck is not None:
            fields["precheck"] = self.precheck.values
            fields["repair_for_precheck"] = self.precheck.repair_for_precheck
        return Request(**fields)

    def passes(self, x: Array) -> Array:
        """Return which designs pass the precheck, which may be newer than they are."""
        if self.precheck is None or self._is_precheck_missing:
            return np.ones(len(x), dtype=bool)
        return self.precheck.passes(x)

    def nearest_miss(self) -> Array | None:
        """Return the precheck's values for the best design that has failed it, if any has."""
        if self.precheck is None or not np.isfinite(self.precheck.nearest_miss).all():
            return None
        return self.precheck.nearest_miss

    def require_precheck(self) -> None:
        """Refuse to admit designs with no precheck, since the run that is resumed had one."""
        if self.precheck is None:
            self._is_precheck_missing = True
            self.precheck = PrecheckRepair(self._problem, _missing_precheck)


def _missing_precheck(x: Array) -> Array:
    raise ValueError("no file holds this run's precheck: give Optimizer.load the problem")
