"""The archives of `thrifty`."""

from ..array_operator import ArchiveOperator
from ..plus.archives import update_archives_plus
from ..population import Population, front
from ..run import Run
from ..surrogates.outliers import Outliers, look_for_outliers, trusted
from ..surrogates.readings import all_readings, remember


@ArchiveOperator
def update_archives_thrifty(
    run: Run, offspring: Population, feasible: Population, helpers: Population
) -> tuple[Population, Population]:
    """The archives of `plus`, without outliers. It also keeps every evaluation, for the models."""
    if len(offspring):
        had_outliers = len(run.state(Outliers).rows)
        remember(run, offspring, feasible + helpers)
        look_for_outliers(run)
        if had_outliers or len(run.state(Outliers).rows):
            # What an outlier has pushed off the front comes back.
            feasible = trusted(run, feasible) + front(trusted(run, all_readings(run)))
            offspring, helpers = trusted(run, offspring), trusted(run, helpers)
    return update_archives_plus.function(run, offspring, feasible, helpers)
