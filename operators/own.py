"""This module breeds with the user's own `mate` and `mutate`, for the preset `own`."""

from functools import partial

import numpy as np

from .array_operator import CALLER, ArrayOperator
from .parameters import Share
from .population import Population
from .run import Run
from .slots import call_slot


@ArrayOperator
def breed_own(run: Run, pool: Population, *, cxpb: Share = 0.7, mutpb: Share = 0.3) -> Population:
    """Breed a child for each member of the pool, with the toolbox's `mate` and `mutate`.

    Args:
        pool: The parents, which are paired at random.
        cxpb: The probability that a pair mates. If the toolbox has no `mutate`, every pair does.
        mutpb: The probability that a child then mutates. A child that is still a copy of a parent
            always mutates.

    Returns:
        The children, not yet evaluated.

    Example:
        >>> import cmboa_deap as cmboa
        >>> from deap import tools
        >>> toolbox = cmboa.make_toolbox(cmboa.problems.get("osy"), preset="own")
        >>> toolbox.register("mate", tools.cxTwoPoint)
        >>> toolbox.register("migrate_disturb", cmboa.operators.breed_own.bound_to(toolbox))
        >>> len(toolbox.migrate_disturb(toolbox.population(6)))
        6
    """
    toolbox = CALLER.get()
    n = len(pool)
    has_mutate = hasattr(toolbox, "mutate")
    # DEAP's operators are seeded afresh for each call, and must not repeat themselves.
    call = partial(call_slot, toolbox, salt=int(run.rng.integers(1, 2**31)))
    parents = pool[run.rng.permutation(n)]

    n_mated = 0
    if hasattr(toolbox, "mate"):
        mating_rate = cxpb if has_mutate else 1
        n_mated = 2 * run.rng.binomial(n // 2, mating_rate)
    children = _clones(run, parents[n_mated:], move="mutate")
    if n_mated:
        partners = parents[np.arange(n_mated) ^ 1]  # The pairs are 0 and 1, 2 and 3, and so on.
        couples = _clones(run, parents[:n_mated], partners, move="mate")
        children = _without_fitness(call("mate", run, couples), like=pool) + children
    if has_mutate:
        designs = {row.tobytes() for row in pool.x}
        is_copy = [row.tobytes() in designs for row in children.x]
        mutates = (run.rng.random(len(children)) < mutpb) | is_copy
        if mutates.any():
            mutants = _without_fitness(call("mutate", run, children[mutates]), like=pool)
            first_order = mutates.argsort(kind="stable").argsort()
            children = (children[~mutates] + mutants)[first_order]
    return Population(children.x, notes=children.notes)


def _clones(run: Run, parents: Population, *partners: Population, move: str) -> Population:
    """Return children that are still copies of their parents, and so still have their fitness."""
    notes = run.children(parents.x, parents, *partners, move=move).notes
    if run.encoding.species.attributes is not None:
        notes |= run.encoding.species.attributes.notes_for_clones(parents.x)
    return Population(parents.x, parents.f, parents.g, notes)


def _without_fitness(children: Population, like: Population) -> Population:
    """Return children with NaN for their values, so that they can be joined with clones."""
    f = np.full((len(children), like.f.shape[1]), np.nan)
    g = np.full((len(children), like.g.shape[1]), np.nan)
    return Population(children.x, f, g, children.notes)
