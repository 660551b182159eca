"""This module spends some of the budget on measuring again, as the rolling tide algorithm does."""

import numpy as np

from ..array_operator import ArrayOperator
from ..births import note_births
from ..kernels.arrays import Array
from ..kernels.pareto import epsilon_leads, nondominated, spread
from ..parameters import Share
from ..plus.variation import mutate_reset
from ..population import Population
from ..run import Run
from .estimates import Estimates

# This many repeats are wanted early, because they show what noise there is.
FIRST_REPEATS = 4
# Until they are in, the share of repeats is raised, to this at most.
FIRST_SHARE = 0.5
# The share of repeats while no output shows noise. One may yet do so elsewhere in the box.
QUIET_SHARE = 0.02


@ArrayOperator
def mutate_and_resample(
    run: Run, children: Population, *, rate: Share = 0.02, share: Share = 0.15, last: Share = 0.15
) -> Population:
    """Mutate as `mutate_reset` does, and then replace some children with earlier designs.

    Those are drawn from the designs that may belong on the front, in proportion to how much is in
    doubt. They come from the estimates of `update_archives_noisy`; with none, nothing is replaced.

    Args:
        children: The designs to mutate.
        rate: The share of the children that `mutate_reset` may change.
        share: The share of the children that give way to earlier designs.
        last: The share of the budget, at its end, in which all children give way. A new design
            would not be measured well enough by then to be trusted.

    Returns:
        As many designs as there were children. Each earlier design has the note "repeat".

    Example:
        >>> import numpy as np
        >>> from cmboa_deap import operators
        >>> reading = operators.Population(np.array([[0.2]]), f=np.array([[1.0, 4.0]]))
        >>> children = operators.Population(np.array([[0.7]]))
        >>> with operators.Run([0], [1], seed=1):
        ...     archives = operators.update_archives_noisy(reading, reading[:0], reading[:0])
        ...     children = operators.mutate_and_resample(children, share=1.0)
        >>> children.x.tolist(), children.note("repeat").tolist()
        ([[0.2]], [1.0])
    """
    children = mutate_reset.function(run, children, rate=rate)
    estimates = run.state(Estimates)
    if not len(estimates.x):
        return children
    share = _share_of_repeats(run, estimates, share, last)
    draws = run.rng.random(len(children))
    is_repeat = draws < share
    if not is_repeat.any():
        return children

    # A draw that fell below `share` is again uniform once divided by it.
    edges = _worth_of_repeats(estimates).cumsum()
    chosen = edges.searchsorted(draws[is_repeat] / share * edges[-1])
    x = children.x.copy()
    x[is_repeat] = estimates.x[chosen]
    notes = {name: np.where(is_repeat, np.nan, values) for name, values in children.notes.items()}
    notes["repeat"] = np.where(is_repeat, 1.0, np.nan)
    children = Population(x, notes=notes)
    note_births(run.births, children, is_repeat, [x[is_repeat]], "repeat")
    return children


def _share_of_repeats(run: Run, estimates: Estimates, usual: float, last: float) -> float:
    """Return the share of this generation's children that give way to earlier designs."""
    if run.request.only_repeats:
        return 1
    if estimates.n_repeats < FIRST_REPEATS:
        needed = FIRST_REPEATS / max(run.request.wanted, 1)
        return max(usual, min(FIRST_SHARE, needed))
    if not estimates.has_noise:
        return min(usual, QUIET_SHARE)
    if run.progress >= 1 - last and estimates.cautious(0).feasible.any():
        return 1
    return usual


def _worth_of_repeats(estimates: Estimates) -> Array:
    """Return what another reading of each design is worth."""
    is_safe = estimates.cautious().feasible
    may_be_feasible = estimates.cautious(-0.5).feasible
    if not may_be_feasible.any():
        # The fifth that violate least are all worth the same.
        violation = estimates.cautious(0).violation
        return 1.0 * (violation <= np.quantile(violation, 0.2))

    safe_front = estimates.f[is_safe]
    if len(safe_front):
        safe_front = safe_front[nondominated(safe_front)]
    scale = spread(safe_front if len(safe_front) > 1 else estimates.f[may_be_feasible])
    errors = (estimates.f_stderr / scale).max(axis=1)
    with np.errstate(over="ignore"):  # a penalty code is infinitely far behind
        f = estimates.f / scale
    leads = np.ones(len(errors))
    if len(safe_front):
        leads = epsilon_leads(f, over=safe_front / scale)

    # Of a safe design near the front, the values are in doubt. Of any other, all that it would add.
    worth_if_safe = errors * (leads >= -errors / 2)
    worth_if_unsafe = may_be_feasible * leads.clip(0, 0.2)
    worth = np.where(is_safe, worth_if_safe, worth_if_unsafe)
    # The tiny terms leave something to draw when nothing is in doubt.
    return worth + 1e-9 * may_be_feasible * (leads >= 0) + 1e-18 * may_be_feasible
