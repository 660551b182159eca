"""Fitting the search to a small budget, which many short generations spend better."""

from dataclasses import dataclass

from ..run import Run

# From this many evaluations, a run has enough generations at their full size.
FULL_BUDGET = 10_000
# The differences between fewer members than this lack variety.
LEAST_SIZE = 8
# Of the budget, for the first, random generation.
FIRST_SHARE = 0.1


@dataclass
class Pace:
    """Whether sizes shrink with the budget. The first update of the archives decides."""

    shrinks: bool | None = None


def decide_pace(run: Run, shrinks: bool) -> None:
    pace = run.state(Pace)
    if pace.shrinks is None:
        pace.shrinks = shrinks


def pace_of(run: Run) -> float:
    """The share of their full sizes that the budget allows."""
    # Shortening a limited number of generations would leave evaluations unspent.
    if run.state(Pace).shrinks and not run.stops_at_ngen:
        return min(run.max_evals / FULL_BUDGET, 1.0)
    return 1.0


def working_size(run: Run, size: int, share: float = 1.0) -> int:
    """A `share` of `size`, and less in proportion under a small budget."""
    return max(round(pace_of(run) * share * size), min(size, LEAST_SIZE))


def first_size(run: Run) -> int:
    """A random generation teaches little, so it gets no more than a share of the budget."""
    if run.stops_at_ngen:
        return run.pop_size
    return int(min(run.pop_size, max(FIRST_SHARE * run.max_evals, LEAST_SIZE)))
