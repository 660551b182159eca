"""This module is the paper's Algorithm 1. `evolve` is the loop, and the rest are its steps.

`minimize` does not call `evolve`, since its values may come back one by one, from workers or from a
file. It calls the same steps from `Search` (search/generations.py), and a test holds that both give
the same run.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from deap.base import Toolbox

from .evaluate_slot import function_of
from .operators import sample_uniform
from .operators.choices import INHERITANCE_RATE, settle_choices
from .operators.paper.archives import feasible_size
from .operators.population import Population, empty, evaluated
from .operators.run import Run
from .operators.slots import call_slot
from .presets import Traits
from .problems import Problem
from .screening.screening import Screening
from .signs import to_population
from .toolbox import holds_users_function, new_run, traits_of


def evolve(
    problem: Problem,
    toolbox: Toolbox,
    ngen: int = 100,
    pop_size: int = 100,
    seed: int | None = None,
) -> tuple[Population, Population]:
    """Run Algorithm 1. With the same arguments, `minimize` evaluates the same designs.

    Args:
        problem: The problem to solve.
        toolbox: The operators, from `make_toolbox`.
        ngen: The number of generations after the first, random one.
        pop_size: The size of the first generation, and of the feasible archive.
        seed: The random seed. The same seed gives the same run.

    Returns:
        The feasible archive and the infeasible archive. Their objectives are minimised.

    Example:
        >>> import cmboa_deap as cmboa
        >>> from cmboa_deap.loop import evolve
        >>> problem = cmboa.problems.get("tnk")
        >>> feasible, infeasible = evolve(problem, cmboa.make_toolbox(problem, "paper"), 10, seed=1)
        >>> len(infeasible)
        20
    """
    traits = traits_of(toolbox)
    run, screening = set_up(problem, toolbox, ngen, pop_size, seed)
    tried: set[int] = set()
    children = first_generation(toolbox, run, screening, first_size(toolbox, run))
    offspring = screening.admit(run, children, tried)
    for generation in range(ngen + 1):
        run.generation = generation
        run.progress = generation / max(ngen, 1)
        offspring = evaluate(problem, toolbox, offspring)
        update_archives(toolbox, run, offspring)  # Step 1
        if generation == ngen:  # Step 2
            break
        pool = select(toolbox, run)  # Steps 3 and 4
        children = breed(toolbox, traits, run, pool)
        offspring = screening.admit(run, children, tried)
        if not len(offspring):  # No design is left.
            break
    return run.feasible, run.infeasible


def evaluate(problem: Problem, toolbox: Toolbox, offspring: Population) -> Population:
    """Return the offspring with their objectives and constraints. Those that fail are left out."""
    readings = function_of(problem, toolbox)(offspring.x)
    with_values = to_population(problem.schema, readings.x, readings.values)
    with_values.notes = offspring.notes
    return evaluated(with_values)


def update_archives(toolbox: Toolbox, run: Run, offspring: Population) -> None:
    """Let the offspring compete with both archives, which is step 1."""
    if not len(offspring):
        return
    run.feasible, run.infeasible = call_slot(
        toolbox, "update_archives", run, offspring, run.feasible, run.infeasible
    )
    # The operators' notes last one generation.
    run.feasible.notes = {}
    run.infeasible.notes = {}


def select(toolbox: Toolbox, run: Run) -> Population | None:
    """Return the pool D of step 4, or None if there is no feasible point to fill it from."""
    parents = _parents(run)
    if not len(parents):
        return None
    if hasattr(toolbox, "de_mutate") and not np.count_nonzero(run.feasible.feasible):
        return None
    if hasattr(toolbox, "select"):
        return call_slot(toolbox, "select", run, parents, feasible_size(run))
    return parents[run.indices(len(parents), feasible_size(run))]


def breed(toolbox: Toolbox, traits: Traits, run: Run, pool: Population | None) -> Population:
    """Return the next children: by step 3 if there is no pool, and otherwise by step 4."""
    infeasible = run.infeasible
    if pool is not None:
        if hasattr(toolbox, "migrate_disturb"):
            children = call_slot(toolbox, "migrate_disturb", run, pool)
        else:
            children = run.children(pool.x, pool, move="select")
        if hasattr(toolbox, "recombine_nearest_feasible") and len(infeasible):
            children += call_slot(toolbox, "recombine_nearest_feasible", run, infeasible, pool)
    elif len(_parents(run)):
        parents = infeasible if len(infeasible) else run.feasible
        children = call_slot(toolbox, "de_mutate", run, parents)
    else:  # Every evaluation so far has failed, or is still under way.
        n = max(traits.first_size(toolbox, run), run.request.wanted)
        return random_designs(toolbox, run, n)
    if not traits.breeds_own:  # The user's own `mutate` has been called already.
        children = _mutate(toolbox, run, children)
    return _repair(toolbox, run, children)


def _parents(run: Run) -> Population:
    """Return the first archive. In `plus` and the baselines it may hold infeasible points."""
    return run.feasible if len(run.feasible) else run.infeasible


def _mutate(toolbox: Toolbox, run: Run, children: Population) -> Population:
    """Call the slot `mutate`, which the paper leaves empty."""
    children = settle_choices(run, children, from_members=INHERITANCE_RATE)
    if not hasattr(toolbox, "mutate") or not len(children):
        return children
    # DEAP's bounded mutations fail on a child outside the bounds, so repair comes first too.
    children = call_slot(toolbox, "mutate", run, _repair(toolbox, run, children))
    return settle_choices(run, children, from_members=0)


def _repair(toolbox: Toolbox, run: Run, children: Population) -> Population:
    if hasattr(toolbox, "repair") and len(children):
        return call_slot(toolbox, "repair", run, children)
    return children


def set_up(
    problem: Problem, toolbox: Toolbox, ngen: int, pop_size: int, seed: int | None
) -> tuple[Run, Screening]:
    """Return a new run of `ngen` generations, and the screening of its children."""
    screening = new_screening(problem, toolbox)
    run = new_run(problem, toolbox, pop_size=pop_size, ngen=ngen, seed=seed)
    run.stops_at_ngen = True
    run.request = screening.request()
    return run, screening


def new_screening(problem: Problem, toolbox: Toolbox) -> Screening:
    traits = traits_of(toolbox)
    return Screening(problem, traits, partial(select_and_breed, toolbox, traits))


def select_and_breed(toolbox: Toolbox, traits: Traits, run: Run) -> Population:
    return breed(toolbox, traits, run, select(toolbox, run))


def first_size(toolbox: Toolbox, run: Run, has_x0: bool = False) -> int:
    """Return how many designs the first generation is filled up to."""
    traits = traits_of(toolbox)
    if has_x0 and traits.breeds_own and not holds_users_function(toolbox, "population"):
        return 0  # The user's designs may be permutations, say, and random ones would not be.
    return traits.first_size(toolbox, run)


def first_generation(toolbox: Toolbox, run: Run, screening: Screening, n: int) -> Population:
    """Return `n` random designs. Those that fail the problem's precheck are drawn again."""
    return screening.redraw_failing(run, random_designs(toolbox, run, n))


def random_designs(toolbox: Toolbox, run: Run, n: int) -> Population:
    if n <= 0:
        return empty()
    if hasattr(toolbox, "population"):
        return call_slot(toolbox, "population", run, n)
    return run.children(sample_uniform.function(run, n).x, move="population")
