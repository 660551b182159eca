"""This module updates the archives of a noisy problem."""

import numpy as np

from ..array_operator import ArchiveOperator
from ..kernels.arrays import Array, row_keys
from ..parameters import Switch
from ..plus.archives import update_archives_plus
from ..plus.recent import note_noise
from ..population import Population
from ..run import Run
from ..surrogates.outliers import look_for_outliers
from ..surrogates.readings import remember
from .estimates import estimate


@ArchiveOperator
def update_archives_noisy(
    run: Run,
    offspring: Population,
    feasible: Population,
    helpers: Population,
    *,
    top_up: Switch = True,
    thinning: Switch = True,
    niches: Switch = True,
    relax: Switch = True,
    pace: Switch = True,
    restarts: Switch = True,
) -> tuple[Population, Population]:
    """Update the archives as `plus` does, but by estimates in place of readings.

    The constraints have a margin for the errors of their estimates. Estimates change, so the
    designs that the models are fitted to compete again in each generation.

    Args:
        offspring: The new readings. One with the note "repeat" is of an earlier design.
        feasible: The main archive.
        helpers: The second archive, which may ignore the constraints.
        top_up: Whether dominated and then least-violating designs fill up the main archive.
        thinning: Whether a full front is cut by hypervolume, and not by crowding distance.
        niches: Whether the top-up and the helpers are chosen by direction, and not by rank.
        relax: Whether the helpers may ignore the constraints, and are then drawn back.
        pace: Whether a small budget shrinks the top-up, the helpers and each generation.
        restarts: Whether the relaxed helpers start again now and then, if variables interact.

    Returns:
        The new main archive and the new helpers, with estimates as their values.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, update_archives_noisy
        >>> x = np.array([[0.2], [0.2], [0.2]])  # three readings of one design
        >>> readings = Population(x, f=np.array([[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]]))
        >>> with Run([0], [1], seed=1):
        ...     main, helpers = update_archives_noisy(readings, readings[:0], readings[:0])
        >>> main.f[0].tolist()
        [2.0, 5.0]
    """
    if not len(offspring):
        return feasible, helpers
    remember(run, offspring, feasible + helpers)
    look_for_outliers(run)
    estimates = estimate(run, (offspring + feasible + helpers).x)
    designs = estimates.cautious()
    offspring_rows = _rows_in(designs, offspring)
    main_rows = _rows_in(designs, feasible)
    helper_rows = _rows_in(designs, helpers)

    is_child = (offspring_rows >= 0) & (offspring.note("repeat") != 1)
    child_rows = offspring_rows[is_child]
    children = designs[child_rows]
    children.notes = offspring[is_child].notes
    if estimates.has_noise:
        rivals = np.setdiff1d(designs.feasible.nonzero()[0], np.append(main_rows, child_rows))
        main_rows = np.append(main_rows, rivals)
    note_noise(run, estimates.has_noise)
    return update_archives_plus.function(
        run,
        children,
        designs[main_rows[main_rows >= 0]],
        designs[helper_rows[helper_rows >= 0]],
        top_up=top_up,
        thinning=thinning,
        niches=niches,
        relax=relax,
        pace=pace,
        restarts=restarts,
    )


def _rows_in(designs: Population, members: Population) -> Array:
    """Return each member's row in `designs`, or -1 if its only reading is an outlier."""
    if not len(members):
        return np.zeros(0, dtype=int)
    row_of = {key: row for row, key in enumerate(row_keys(designs.x).tolist())}
    return np.array([row_of.get(key, -1) for key in row_keys(members.x).tolist()], dtype=int)
