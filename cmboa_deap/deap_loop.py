"""`ea_cmboa` is a run in the manner of `deap.algorithms`."""

from __future__ import annotations

import copy
import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from deap.base import Toolbox
from deap.tools import Logbook

from .arguments import new_setup
from .evaluation.driver import EvaluationOptions
from .inputs.individuals import problem_of
from .inputs.x0 import checked_designs
from .operators.individuals.fitness import plain_type
from .operators.individuals.species import Species, vectors_of
from .operators.population import Population
from .problems.warnings import warn
from .results.messages import Remarks
from .results.result import new_logbook
from .running import run_to_the_end
from .search.budget import Budget
from .search.search import Search
from .toolbox import traits_of
from .toolbox_checks import toolbox_for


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
    """Evolve a population of your own DEAP individuals.

    Args:
        population: The first individuals. They are evaluated afresh, and left as they are.
        toolbox: It needs `evaluate` and the slots that `register_operators` fills. It may have
            `map`, and `constraints`, which returns numbers that are <= 0 if feasible.
        ngen: The number of generations after the first.
        stats: DEAP's `Statistics`. It is compiled on the feasible archive, or on the infeasible
            one while nothing is feasible.
        halloffame: DEAP's `HallOfFame` or `ParetoFront`. It is offered feasible individuals only.
        verbose: Print each generation's line of the logbook.
        max_evals: The most evaluations.
        seed: The same seed gives the same run. Without one, `random.seed` decides.
        on_error: As for `minimize`.

    Returns:
        The feasible non-dominated individuals, and the logbook.

    Example:
        >>> import random
        >>> import cmboa_deap as cmboa
        >>> from deap import base, creator
        >>> creator.create("TwoCosts", base.Fitness, weights=(-1.0, -1.0))
        >>> creator.create("Point", list, fitness=creator.TwoCosts)
        >>> toolbox = base.Toolbox()
        >>> toolbox.register("evaluate", lambda x: (x[0], 1 - x[0] + x[1]))
        >>> toolbox.register("constraints", lambda x: [0.2 - x[0]])
        >>> cmboa.register_operators(toolbox, low=0, up=1, preset="paper")
        >>> first = [creator.Point([random.random(), random.random()]) for _ in range(20)]
        >>> front, logbook = cmboa.ea_cmboa(first, toolbox, ngen=10, seed=1)
        >>> all(point[0] >= 0.2 for point in front), len(logbook)
        (True, 11)
    """
    evaluation = EvaluationOptions(on_error=on_error)
    problem = problem_of(population, toolbox, skips_errors=evaluation.on_error == "skip")
    schema = problem.schema
    toolbox = copy.copy(toolbox_for(problem, None, toolbox))
    breeds_own = traits_of(toolbox).breeds_own
    if breeds_own and not hasattr(toolbox, "population"):  # Random designs may be of another kind.
        toolbox.register("population", lambda n: list(population))
    integers = tuple(schema.integrality.nonzero()[0].tolist())
    species = Species(type(population[0]), plain_type(population[0].fitness), integers)
    toolbox.species = species

    designs = schema.for_user(vectors_of(population))  # An individual holds codes.
    checked_designs(schema, schema.encode(designs, "population"), "population")
    remarks = Remarks()
    setup = new_setup(
        problem,
        toolbox,
        Budget(max_evals, ngen),
        remarks,
        pop_size=len(population),
        seed=random.getrandbits(32) if seed is None else seed,
        x0=designs,
    )
    logbook = new_logbook([])
    if stats is not None:
        logbook.header += stats.fields

    def log_generation(search: Search) -> None:
        compiled = _observe(search, species, stats, halloffame)
        logbook.record(**(search.latest_log() or {}) | compiled)
        if verbose:
            print(logbook.stream)

    result = run_to_the_end(setup, remarks, evaluation, watch=log_generation)
    is_stuck = breeds_own and result.status == "exhausted"
    if not result.success or is_stuck or result.status in ("failures", "interrupted"):
        warn(result.message)
    front = Population(schema.encode(result.x, "x"), schema.flipped(result.f), result.g)
    return species.individuals(front), logbook


def _observe(search: Search, species: Species, stats: Any, halloffame: Any) -> dict[str, Any]:
    """Show the archives to the hall of fame, and return their statistics."""
    if stats is None and halloffame is None:
        return {}
    main, second = search.archives()
    has_feasible = bool(np.any(main.feasible))
    individuals = species.individuals(main[main.feasible] if has_feasible else main + second)
    if halloffame is not None and has_feasible:
        halloffame.update(individuals)
    if stats is not None and individuals:
        return stats.compile(individuals)
    # A MultiStatistics needs a row in each chapter, even with nothing to compile.
    return {name: {} for name in stats} if isinstance(stats, dict) else {}
