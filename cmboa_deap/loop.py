"""Algorithm 1. A run is `start`, then `survive` and `breed` in turn, with evaluation between."""

from __future__ import annotations

import numpy as np
from deap.base import Toolbox

from .operators import sample_uniform
from .operators.choices import INHERITED, settle_choices
from .operators.paper.archives import feasible_size
from .operators.population import Population, empty
from .operators.run import Run
from .operators.slots import call_slot
from .traits import Traits


def start(toolbox: Toolbox, run: Run, n: int) -> Population:
    """`n` random designs."""
    if n <= 0:
        return empty()
    if hasattr(toolbox, "population"):
        return call_slot(toolbox, "population", run, n)
    return sample_uniform.function(run, n)


def survive(toolbox: Toolbox, run: Run, offspring: Population) -> None:
    """Step 1: the offspring compete with both archives."""
    if len(offspring):
        run.feasible, run.infeasible = call_slot(
            toolbox, "update_archives", run, offspring, run.feasible, run.infeasible
        )
        run.feasible.notes, run.infeasible.notes = {}, {}  # notes last one generation


def breed(toolbox: Toolbox, traits: Traits, run: Run) -> Population:
    """Steps 3 and 4: the next offspring. A slot that is off passes on what it was given."""
    feasible, infeasible = run.feasible, run.infeasible
    parents = feasible if len(feasible) else infeasible
    if not len(parents):
        return start(toolbox, run, max(traits.first_size(toolbox, run), run.request.wanted))

    if hasattr(toolbox, "de_mutate") and not np.count_nonzero(feasible.feasible):
        offspring = call_slot(toolbox, "de_mutate", run, infeasible if len(infeasible) else parents)
    else:
        if hasattr(toolbox, "select"):
            pool = call_slot(toolbox, "select", run, parents, feasible_size(run))
        else:
            pool = parents[run.indices(len(parents), feasible_size(run))]
        if hasattr(toolbox, "migrate_disturb"):
            offspring = call_slot(toolbox, "migrate_disturb", run, pool)
        else:
            offspring = Population(pool.x)
        if hasattr(toolbox, "recombine_nearest_feasible") and len(infeasible):
            offspring += call_slot(toolbox, "recombine_nearest_feasible", run, infeasible, pool)

    if traits.breeds_own:  # they are mutated already
        return _repaired(toolbox, run, offspring)
    offspring = settle_choices(run, offspring, from_members=INHERITED)

    if hasattr(toolbox, "mutate") and len(offspring):
        # DEAP's bounded mutations fail on a child outside the bounds, so repair comes first too.
        offspring = call_slot(toolbox, "mutate", run, _repaired(toolbox, run, offspring))
        offspring = settle_choices(run, offspring, from_members=0)
    return _repaired(toolbox, run, offspring)


def _repaired(toolbox: Toolbox, run: Run, offspring: Population) -> Population:
    if hasattr(toolbox, "repair") and len(offspring):
        return call_slot(toolbox, "repair", run, offspring)
    return offspring
