"""`Watchdog` notices, as evaluations come in, that something is wrong with the function."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..problems.programs.program import Program
from ..problems.readings import Readings
from ..results.messages import Remarks
from ..search.history import History
from .tasks import Failure

# An expensive function that has never worked is given up after this many failures.
MAX_OPENING_FAILURES = 10
# If the failures look like a mistake in the problem, it is given up after this many.
MAX_MISTAKES = 3
# A function that fails in fewer seconds is tried for longer: it may work in a corner of its box.
QUICK_FAILURE = 0.05


class Watchdog:
    """The watchdog says when a run is hopeless, and warns if an output changes its unit."""

    def __init__(self, function: Any, n_obj: int, remarks: Remarks) -> None:
        self._is_program = type(function) is Program
        self._n_obj = n_obj
        self._remarks = remarks
        self._has_had_objectives = False
        self._n_mistakes = 0
        self._n_slow_failures = 0
        self._n_quick_failures = 0
        # The unit that each output first had. It is None once the user is told of another.
        self._units: dict[str, str | None] = {}

    def see_failure(self, failure: Failure) -> None:
        if failure.is_mistake and not self._has_had_objectives:
            self._n_mistakes += 1
        if failure.seconds < QUICK_FAILURE:
            self._n_quick_failures += 1
        else:  # A call that hung has no seconds.
            self._n_slow_failures += 1

    def see_readings(self, readings: Readings) -> None:
        if not self._has_had_objectives:
            f = readings.values[:, : self._n_obj]
            self._has_had_objectives = bool(np.isfinite(f).all(axis=1).any())
        for name, unit in (readings.units or {}).items():
            first = self._units.setdefault(name, unit)
            if first not in (None, unit):
                self._units[name] = None
                self._remarks.add(
                    f"The units of {name} differ: it was printed in {first} and in {unit}, and the "
                    "numbers are compared as they stand. Have the program print it in one."
                )

    def is_hopeless(self, history: History) -> bool:
        """Return whether nothing works, and further tries would cost too much to be worth it."""
        # This goes by most of the failures, since the machine may hold up any one call.
        is_expensive = self._is_program or self._n_slow_failures > self._n_quick_failures
        has_only_failed = history.n_evals == history.n_failed >= MAX_OPENING_FAILURES
        return (is_expensive and has_only_failed) or self._n_mistakes >= MAX_MISTAKES
