"""When a run stops."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.kernels.hypervolume import hypervolume
from ..operators.kernels.pareto import usual_rows
from ..operators.population import Population, front
from ..operators.run import Run
from ..problems.checks import positive_number, whole_number

DEFAULT_GENERATIONS = 100
# Operators need a horizon to plan for, even when only stagnation is meant to stop the run.
PATIENT_GENERATIONS = 1000
MIN_GAIN = 1e-4


class Budget:
    """Limits on evaluations, generations and seconds. The first that is reached stops the run."""

    def __init__(
        self, max_evals: int | None, ngen: int | None, max_time: float | None, patience: int | None
    ) -> None:
        if max_evals is None and ngen is None and max_time is None:
            ngen = DEFAULT_GENERATIONS if patience is None else PATIENT_GENERATIONS
        self.max_evals = None if max_evals is None else whole_number("max_evals", max_evals, 1)
        self.ngen = None if ngen is None else whole_number("ngen", ngen, 0)
        self.max_time = None if max_time is None else positive_number("max_time", max_time)
        self.patience = None if patience is None else whole_number("patience", patience, 1)
        self._started = time.monotonic()

    def limits(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in ("max_evals", "ngen", "max_time", "patience")}

    def inform(self, run: Run) -> None:
        """Tell `run` what to plan for. Evaluations count as the generations that they buy."""
        bought = self.max_evals and self.max_evals / (1.2 * run.pop_size)  # N1 + N2 in each
        run.ngen = min((n for n in (self.ngen, bought) if n), default=DEFAULT_GENERATIONS)
        run.max_evals, run.stops_at_ngen = self.max_evals or np.inf, self.ngen is not None

    def share(self, generation: int, n_evals: int) -> float:
        """How much is spent. To keep runs repeatable, time counts only if nothing else does."""
        if self.max_evals is None and self.ngen is None:
            return min(self._time_share(), 1.0)
        return min(
            max(n_evals / (self.max_evals or np.inf), generation / (self.ngen or np.inf)), 1.0
        )

    def reached(self, generation: int, n_evals: int, stalled: int) -> str | None:
        """The limit that is reached after a whole generation, if any."""
        for name, spent in (("max_evals", n_evals), ("ngen", generation), ("patience", stalled)):
            limit = getattr(self, name)
            if limit is not None and spent >= limit:
                return name
        return None

    def out_of_time(self) -> bool:
        return self._time_share() >= 1

    def _time_share(self) -> float:
        return (time.monotonic() - self._started) / (self.max_time or np.inf)


@dataclass
class Stagnation:
    """Counts the generations since the front's hypervolume, or the least violation, last gained."""

    generations: int = 0
    best_front: Array = field(default_factory=lambda: np.empty((0, 0)))
    least_violation: float = np.inf

    def watch(self, archives: Population) -> None:
        f = front(archives).f
        if len(f):
            gained = not len(self.best_front) or _gain(self.best_front, f) > MIN_GAIN
            self.best_front = f if gained else self.best_front
        else:
            violation = float(archives.violation.min(initial=np.inf))
            gained = violation < self.least_violation * (1 - MIN_GAIN)
            self.least_violation = violation if gained else self.least_violation
        self.generations = 0 if gained else self.generations + 1


def _gain(old: Array, new: Array) -> float:
    if len(old) == len(new) == 1:
        # One point has no extent to measure against, so use its size.
        return float(((old - new) / np.maximum(np.abs(old), 1e-300)).max())
    both = np.vstack((old, new))
    both = both[usual_rows(both)]  # a failure code would flatten every gain
    return hypervolume(new, both) - hypervolume(old, both)
