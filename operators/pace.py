"""Fitting the search to a small budget, which many short generations spend better."""

from __future__ import annotations

import numpy as np

from .run import Run

FULL_BUDGET = 10_000
LEAST_SIZE = 12


def set_pace(run: Run) -> None:
    """From now on, shrink the working sizes in proportion to the budget."""
    run.memory["pace"] = np.array(min(run.max_evals / FULL_BUDGET, 1.0))


def working_size(run: Run, size: int, share: float = 1.0) -> int:
    """A `share` of `size` at the run's pace, but not so few that their differences lack variety."""
    return max(round(float(run.memory.get("pace", 1)) * share * size), min(size, LEAST_SIZE))
