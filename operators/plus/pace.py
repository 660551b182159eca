"""Fitting the search to a small budget, which many short generations spend better."""

from dataclasses import dataclass

from ..run import Run

# From this many evaluations, a run has enough generations at their full size.
FULL_BUDGET = 10_000
# The differences between fewer members than this lack variety.
LEAST_SIZE = 12


@dataclass
class Pace:
    """Whether sizes shrink with the budget. The first update of the archives decides."""

    shrinks: bool | None = None


def decide_pace(run: Run, shrinks: bool) -> None:
    pace = run.record(Pace)
    if pace.shrinks is None:
        pace.shrinks = shrinks


def working_size(run: Run, size: int, share: float = 1.0) -> int:
    """A `share` of `size`, and less in proportion under a small budget."""
    # Shortening a limited number of generations would leave evaluations unspent.
    if run.record(Pace).shrinks and not run.stops_at_ngen:
        share *= min(run.max_evals / FULL_BUDGET, 1.0)
    return max(round(share * size), min(size, LEAST_SIZE))
