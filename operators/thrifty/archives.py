"""The archives of `thrifty`, and its memory of everything that has been evaluated."""

from dataclasses import dataclass, field

from ..array_operator import ArchiveOperator
from ..kernels.arrays import Array, newest_first, no_rows
from ..plus.archives import update_archives_plus
from ..population import Population
from ..run import Run
from .limits import MOST_EVALS


@dataclass
class Evaluated:
    """Designs and their values, newest first, and how many there have been."""

    x: Array = field(default_factory=no_rows)
    f: Array = field(default_factory=no_rows)
    g: Array = field(default_factory=no_rows)
    count: int = 0


@ArchiveOperator
def update_archives_thrifty(
    run: Run, offspring: Population, feasible: Population, helpers: Population
) -> tuple[Population, Population]:
    """The archives of `plus`. It also keeps every evaluation, for the models."""
    kept = run.state(Evaluated)
    if len(offspring):
        kept.x = newest_first(offspring.x, kept.x, MOST_EVALS)
        kept.f = newest_first(offspring.f, kept.f, MOST_EVALS)
        kept.g = newest_first(offspring.g, kept.g, MOST_EVALS)
        kept.count += len(offspring)
    return update_archives_plus.function(run, offspring, feasible, helpers)


def all_evaluated(run: Run) -> Population:
    """Or just the archives, if another operator keeps those."""
    kept = run.state(Evaluated)
    return Population(kept.x, kept.f, kept.g) if kept.count else run.feasible + run.infeasible
