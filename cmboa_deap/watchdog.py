"""Noticing, as evaluations come in, that something is wrong with the function."""

from __future__ import annotations

from typing import Any

import numpy as np

from .core.search import Search
from .evaluation.tasks import Failure
from .problems.outputs import Values
from .problems.programs.program import Program
from .problems.warnings import warn

# Failures after which a run stops, if no design has ever worked; and if they look like a mistake.
MAX_FAILURES, MAX_MISTAKES = 10, 3
# Seconds. A function that fails faster is tried for longer: it may work in a corner of its box.
CHEAP_FAILURE = 0.05


class Watchdog:
    """It stops a search in which nothing works, and speaks up if an output changes its unit."""

    def __init__(self, search: Search, function: Any) -> None:
        self._search, self._is_program = search, type(function) is Program
        self._n_mistakes, self._has_had_objectives = 0, False
        # The unit that each output was first seen in, and None once the user is told of another.
        self._units: dict[str, str | None] = {}

    def see_failure(self, failure: Failure) -> None:
        search, evaluations = self._search, self._search.evaluations
        self._n_mistakes += failure.is_mistake and not self._has_had_objectives
        is_dear = self._is_program or not failure.seconds < CHEAP_FAILURE
        is_hopeless = is_dear and evaluations.n_evals == evaluations.n_failed >= MAX_FAILURES
        if is_hopeless or self._n_mistakes >= MAX_MISTAKES:
            search.stop("failures")

    def see_values(self, values: Values) -> None:
        if not self._has_had_objectives:
            f = values.table[:, : self._search.problem.n_obj]
            self._has_had_objectives = bool(np.isfinite(f).all(axis=1).any())
        for name, unit in (values.units or {}).items():
            if (first := self._units.setdefault(name, unit)) not in (None, unit):
                self._units[name] = None
                remark = (
                    f"The units of {name} differ: it was printed in {first} and in {unit}, and the "
                    "numbers are compared as they stand. Have the program print it in one."
                )
                self._search.remarks.append(remark)
                warn(remark)
