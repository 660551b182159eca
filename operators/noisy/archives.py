"""The archives of a noisy problem."""

import numpy as np

from ..array_operator import ArchiveOperator
from ..kernels.arrays import row_keys
from ..parameters import Switch
from ..plus.archives import update_archives_plus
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
    """The archives of `plus`, with its switches, by estimates in place of readings.

    Their constraints have a margin for the estimates' errors. Estimates change, so the designs
    that the models are fitted to compete again in each generation.
    """
    if not len(offspring):
        return feasible, helpers
    remember(run, offspring, feasible + helpers)
    look_for_outliers(run)
    parts = offspring, feasible, helpers
    estimates = estimate(run, np.vstack([part.x for part in parts if len(part)]))
    designs = estimates.cautious()
    place = {key: row for row, key in enumerate(row_keys(designs.x).tolist())}
    new, main, of_helpers = (
        np.array(
            [place.get(key, -1) for key in row_keys(part.x).tolist()] if len(part) else [], int
        )
        for part in parts
    )
    is_child = (new >= 0) & (offspring.note("repeat") != 1)
    children = designs[new[is_child]]
    children.notes = offspring[is_child].notes
    main = main[main >= 0]
    if estimates.has_noise:
        rivals = np.setdiff1d(designs.feasible.nonzero()[0], np.append(main, new[is_child]))
        main = np.append(main, rivals)
    switches = {"top_up": top_up, "thinning": thinning, "niches": niches, "relax": relax}
    return update_archives_plus.function(
        run,
        children,
        designs[main],
        designs[of_helpers[of_helpers >= 0]],
        **switches | {"pace": pace, "restarts": restarts},
    )
