"""This module says when a run has spent its budget."""

from __future__ import annotations

import math
import time

from ..operators.run import Run
from ..problems.checks import positive_number, whole_number
from .status import Stop

LIMITS = ("max_evals", "ngen", "max_time", "patience")
DEFAULT_GENERATIONS = 100
# Operators need a horizon to plan for, even when only stagnation is meant to stop the run.
GENERATIONS_WITH_PATIENCE = 1000
# A generation of the paper has N1 + N2 children.
CHILDREN_PER_MEMBER = 1.2


class Budget:
    """Limits on evaluations, generations and seconds. The first that is reached stops the run."""

    def __init__(
        self,
        max_evals: int | None = None,
        ngen: int | None = None,
        max_time: float | None = None,
        patience: int | None = None,
    ) -> None:
        if max_evals is None and ngen is None and max_time is None:
            ngen = DEFAULT_GENERATIONS if patience is None else GENERATIONS_WITH_PATIENCE
        self.max_evals = None if max_evals is None else whole_number("max_evals", max_evals, 1)
        self.ngen = None if ngen is None else whole_number("ngen", ngen, 0)
        self.max_time = None if max_time is None else positive_number("max_time", max_time)
        self.patience = None if patience is None else whole_number("patience", patience, 1)
        self._started = time.monotonic()

    def limits(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in LIMITS}

    def inform(self, run: Run) -> None:
        """Tell `run` what to plan for. Evaluations count as the generations that they buy."""
        horizons: list[float] = []
        if self.ngen:
            horizons.append(self.ngen)
        if self.max_evals:
            horizons.append(self.max_evals / (CHILDREN_PER_MEMBER * run.pop_size))
        run.ngen = min(horizons, default=DEFAULT_GENERATIONS)
        run.max_evals = self.max_evals or math.inf
        run.stops_at_ngen = self.ngen is not None

    def evaluations_left(self, n_issued: int) -> float:
        """Return how many more designs may be issued. It is negative if there are too many."""
        return (self.max_evals or math.inf) - n_issued

    def share_spent(self, generation: int, n_evals: int) -> float:
        """Return the progress. To keep runs repeatable, time counts only if nothing else does."""
        if self.max_evals is None and self.ngen is None:
            return min(self._share_of_time(), 1.0)
        of_evaluations = n_evals / (self.max_evals or math.inf)
        of_generations = generation / (self.ngen or math.inf)
        return min(max(of_evaluations, of_generations), 1.0)

    def limit_reached(self, generation: int, n_evals: int, n_stagnant: int) -> Stop | None:
        """Return the limit that is reached after a complete generation, if any."""
        if self.max_evals is not None and n_evals >= self.max_evals:
            return Stop.MAX_EVALS
        if self.ngen is not None and generation >= self.ngen:
            return Stop.NGEN
        if self.patience is not None and n_stagnant >= self.patience:
            return Stop.PATIENCE
        return None

    def is_out_of_time(self) -> bool:
        return self.max_time is not None and self._share_of_time() >= 1

    def _share_of_time(self) -> float:
        return (time.monotonic() - self._started) / (self.max_time or math.inf)
