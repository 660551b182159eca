"""`ea_cmboa`: the loop in the manner of `deap.algorithms`."""

from __future__ import annotations

import copy
import random
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from deap.base import Toolbox
from deap.tools import Logbook

from .arguments import new_search
from .campaign import Campaign
from .core.budget import Budget
from .driver import Driver
from .evaluation.evaluator import Evaluator
from .inputs.warm_start import checked_designs
from .operators.individuals.fitness import plain_type
from .operators.individuals.species import Species, vectors_of
from .operators.kernels.arrays import Array
from .operators.population import Population
from .presets import traits_of
from .problems import Problem
from .problems.checks import choice
from .problems.problem import as_rows, flipped
from .problems.warnings import warn
from .results.result import new_logbook
from .toolbox import toolbox_for


def ea_cmboa(
    population: Sequence[Any],
    toolbox: Toolbox,
    ngen: int | None = None,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    *,
    max_evals: int | None = None,
    seed: int | None = None,
    on_error: str = "raise",
) -> tuple[list[Any], Logbook]:
    """Evolve `population`; return the feasible non-dominated individuals and a logbook.

    The toolbox needs `evaluate` and the slots that `register_operators` fills, and may have
    `constraints` (a sequence, <= 0 is feasible) and `map`. `stats` is compiled on the feasible
    archive, or on the infeasible one while that is empty. `halloffame` is offered feasible
    individuals only. Without `seed`, `random.seed` repeats the run. `population` is evaluated
    afresh, and left as it is.
    """
    on_error = choice("on_error", on_error, ("raise", "skip"))
    problem = _problem_of(population, toolbox, on_error)
    toolbox, first = copy.copy(toolbox_for(problem, None, toolbox)), population[0]
    if traits_of(toolbox).breeds_own and not hasattr(
        toolbox, "population"
    ):  # random designs will not do
        toolbox.register("population", lambda n: list(population))
    integers = tuple(problem.integrality.nonzero()[0].tolist())
    toolbox.species = species = Species(type(first), plain_type(first.fitness), integers)
    x0: Any = [list(individual) for individual in population]
    x0 = problem.form.designs(np.array(x0)) if problem.form else x0  # individuals hold its codes
    checked_designs(problem, x0, "population")
    search = new_search(
        problem,
        toolbox,
        Budget(max_evals, ngen, None, None),
        pop_size=len(population),
        seed=random.getrandbits(32) if seed is None else seed,
        x0=x0,
    )
    logbook = new_logbook([])
    logbook.header += stats.fields if stats is not None else []

    def record() -> None:
        first, second = search.state.run.feasible, search.state.run.infeasible
        feasible = first[first.feasible]
        shown = feasible if len(feasible) else first + second
        individuals = [] if stats is halloffame is None else species.individuals(shown)
        if halloffame is not None and len(feasible):
            halloffame.update(individuals)
        # A MultiStatistics needs a row in each chapter, even with nothing to compile.
        compiled: Any = {name: {} for name in stats} if isinstance(stats, dict) else {}
        if stats is not None and individuals:
            compiled = stats.compile(individuals)
        logbook.record(**search.state.log[-1] | compiled)
        if verbose:
            print(logbook.stream)

    evaluator = partial(Evaluator, problem, toolbox, species, None, None)
    Driver(Campaign(search), on_error).run(evaluator, record, progress=False)
    result = search.result()
    x = as_rows(problem, result.x, "x")
    is_stuck = result.status == "exhausted" and traits_of(toolbox).breeds_own
    if not result.success or is_stuck or result.status in ("failures", "interrupted"):
        warn(result.message)
    return species.individuals(Population(x, flipped(problem, result.f), result.g)), logbook


def _problem_of(population: Sequence[Any], toolbox: Toolbox, on_error: str) -> Problem:
    """What the individuals, their weights and the toolbox say about the problem."""
    if not len(population) or not hasattr(population[0], "fitness"):
        raise ValueError("population must be a list of individuals, each with a fitness attribute")
    for alias, source in (("box", "call register_operators"), ("evaluate", "register evaluate")):
        if not hasattr(toolbox, alias):
            raise ValueError(f"the toolbox is not ready: {source} first")
    vectors_of(population)
    if hasattr(toolbox, "problem"):
        return toolbox.problem

    first, box = population[0], toolbox.box
    if box.n_var not in (1, len(first)):
        raise ValueError(f"low and up have {box.n_var} values, for {len(first)} variables")
    weights = np.array(first.fitness.weights, dtype=float)
    if not weights.all():
        raise ValueError(f"a weight of 0 neither minimises nor maximises: {first.fitness.weights}")
    whole = all(isinstance(value, Integral) for individual in population for value in individual)
    integrality = box.integrality | (whole and traits_of(toolbox).breeds_own)
    if whole and not integrality.any():
        raise ValueError(
            "the individuals hold only integers: give register_operators integrality=True, "
            "start from floats, or keep your own mate and mutate with preset='own'"
        )
    low, up = box.low, box.up
    if getattr(first, "typecode", None) == "f":
        # Storing a bound in single precision must not carry it outside.
        low, up = _single_within(low, up), _single_within(up, low)
    return Problem(
        None,
        np.broadcast_to(np.column_stack((low, up)), (len(first), 2)),
        n_obj=len(weights),
        n_ineq=_count_constraints(population, toolbox, on_error),
        maximize=(weights > 0).tolist(),
        integrality=np.broadcast_to(integrality, len(first)).tolist(),
    )


def _count_constraints(population: Sequence[Any], toolbox: Toolbox, on_error: str) -> int:
    if not hasattr(toolbox, "constraints"):
        return 0
    for individual in population[:-1] if on_error == "skip" else ():
        with suppress(Exception):
            return int(np.size(toolbox.constraints(copy.deepcopy(individual))))
    return int(np.size(toolbox.constraints(copy.deepcopy(population[-1]))))


def _single_within(bound: Array, other: Array) -> Array:
    single = bound.astype(np.float32)
    outside = (single - bound) * (other - bound) < 0
    return np.where(outside, np.nextafter(single, other.astype(np.float32)), single)
