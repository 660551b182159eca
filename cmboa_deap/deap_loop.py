"""`ea_cmboa` is a run in the manner of `deap.algorithms`."""

from __future__ import annotations

import copy
import random
from collections.abc import Callable, MutableSequence, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from deap.base import Toolbox
from deap.tools import Logbook

from .arguments import new_setup
from .evaluation.driver import EvaluationOptions, Watch
from .inputs.individuals import problem_of, stored_values
from .inputs.x0 import checked_designs
from .operators.individuals.attributes import AttributeStore, Constructor, attributes_of, copied
from .operators.individuals.fitness import plain_type
from .operators.individuals.species import Species, vectors_of
from .operators.kernels.arrays import is_row_of, row_keys
from .operators.kernels.pareto import constrained_ranks, crowded_order
from .operators.population import Population, empty, evaluated
from .problems.readings import Readings
from .problems.sameness import design_keys
from .problems.schema import Schema
from .problems.warnings import warn
from .results.logbook import new_logbook
from .results.messages import Remarks
from .results.result import Result
from .running import run_to_the_end, watch_for
from .search.budget import Budget
from .search.search import Search
from .search.setup import Setup
from .search.statistics import compile_statistics
from .signs import to_population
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
    callback: Callable[[Result], bool | None] | None = None,
    in_place: bool = False,
) -> tuple[list[Any], Logbook]:
    """Evolve a population of your own DEAP individuals.

    What your functions set on an individual stays on it. A child that an operator on arrays has
    bred starts with no attributes but those of its class.

    Args:
        population: The first individuals. Without `in_place` they are evaluated afresh, and left
            as they are.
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
        callback: It gets the `Result` so far after each generation, and returns True to stop.
        in_place: Work as DEAP's own loops do. An individual that has a fitness is not evaluated
            again, and `population` ends as the last one, at its size: both archives, filled up
            with the best of the latest children.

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
    if in_place and not isinstance(population, MutableSequence):
        raise TypeError(f"in_place needs the population as a list, not {type(population).__name__}")
    evaluation = EvaluationOptions(on_error=on_error)
    skips_errors = evaluation.on_error == "skip"
    remarks = Remarks()
    users_watch = watch_for(callback, remarks)
    problem = problem_of(population, toolbox, skips_errors, trusts_fitness=in_place)
    schema = problem.schema
    designs = schema.for_user(vectors_of(population))  # An individual holds codes.
    checked_designs(schema, schema.encode(designs, "population"), "population")

    toolbox = copy.copy(toolbox_for(problem, None, toolbox))
    toolbox.species = _species_of(population, schema)
    breeds_own = traits_of(toolbox).breeds_own
    if breeds_own and not hasattr(toolbox, "population"):  # Random designs may be of another kind.
        toolbox.register("population", lambda n: list(population))
    setup = new_setup(
        problem,
        toolbox,
        Budget(max_evals, ngen),
        remarks,
        pop_size=len(population),
        seed=random.getrandbits(32) if seed is None else seed,
        x0=designs,
    )
    if in_place:
        is_evaluated, values = stored_values(population, toolbox, schema)
        known = Readings(setup.x0[is_evaluated], values)
        x0 = setup.x0[~is_evaluated]
        setup = replace(setup, x0=x0, known=known, is_first_generation_given=True)

    observer = _Observer(setup, stats, halloffame, verbose, users_watch)
    try:
        result = run_to_the_end(setup, remarks, evaluation, watch=observer.see_generation)
    finally:  # An error costs no generation that was complete.
        if in_place and len(observer.survivors):
            assert isinstance(population, MutableSequence)
            population[:] = observer.last_population(population)
    is_stuck = breeds_own and result.status == "exhausted"
    if not result.success or is_stuck or result.status in ("failures", "interrupted"):
        warn(result.message)
    front = Population(schema.encode(result.x, "x"), schema.flipped(result.f), result.g)
    return toolbox.species.individuals(front), observer.logbook


def _species_of(population: Sequence[Any], schema: Schema) -> Species:
    """Return the user's kind of individual, with the attributes that these first ones have."""
    container = type(population[0])
    # The corners of the box are samples too, since the first individuals may all be equal.
    number = type(population[0][0])
    corners = [list(map(number, corner)) for corner in (schema.low, schema.up)]
    constructor = Constructor(container, [*map(list, population), *corners])
    store = AttributeStore(partial(design_keys, schema), constructor)
    attributes = [constructor.inheritable(attributes_of(individual)) for individual in population]
    store.update(vectors_of(population), list(map(copied, attributes)))
    integers = tuple(schema.integrality.nonzero()[0].tolist())
    return Species(container, plain_type(population[0].fitness), integers, store)


class _Observer:
    """An observer does after each generation what DEAP's own loops do.

    Attributes:
        survivors: Under `in_place`, the distinct designs from which the last population is made.
    """

    def __init__(
        self, setup: Setup, stats: Any, halloffame: Any, verbose: bool, users_watch: Watch | None
    ) -> None:
        self._setup = setup
        self._species: Species = setup.toolbox.species
        self._stats = stats
        self._halloffame = halloffame
        self._verbose = verbose
        self._users_watch = users_watch
        self.logbook = new_logbook([])
        if stats is not None:
            self.logbook.header += stats.fields
        self.survivors = empty()
        if setup.known is not None and len(setup.known):
            known = setup.known
            self.survivors = evaluated(to_population(setup.problem.schema, known.x, known.values))

    def see_generation(self, search: Search) -> Any:
        """Show a generation to the hall of fame, and log it. Return what the callback returns."""
        main, second = search.archives()
        if self._halloffame is not None and main.feasible.any():
            self._halloffame.update(self._species.individuals(main[main.feasible]))
        self.logbook.record(**(search.latest_log() or {}) | self._statistics(main, second))
        if self._verbose:
            print(self.logbook.stream)

        if self._setup.is_first_generation_given:
            self._choose_survivors(main, second, search.latest_offspring())
        store = self._species.attributes
        if store is not None and not store.is_empty and not self._setup.traits.recalls:
            waiting = search.history.get("x", search.waiting())
            members = main + second + self.survivors
            store.keep_only(np.vstack((members.x.reshape(-1, waiting.shape[1]), waiting)))
        return None if self._users_watch is None else self._users_watch(search)

    def _statistics(self, main: Population, second: Population) -> dict[str, Any]:
        stats = self._stats
        if stats is None:
            return {}
        # A MultiStatistics needs a row in each chapter, even with nothing to compile.
        chapters: dict[str, Any] = {name: {} for name in stats} if isinstance(stats, dict) else {}
        return chapters | compile_statistics(stats, self._species, main, second)

    def _choose_survivors(self, main: Population, second: Population, latest: Population) -> None:
        """Take both archives, and fill up with the best of the children and the last survivors."""
        ranked = _best_first(main) + _best_first(second) + _best_first(latest + self.survivors)
        if len(ranked):
            _, first_rows = np.unique(row_keys(ranked.x), return_index=True)
            survivors = ranked[np.sort(first_rows)[: self._setup.settings["pop_size"]]]
            self.survivors = Population(survivors.x, survivors.f, survivors.g)

    def last_population(self, first: Sequence[Any]) -> list[Any]:
        """Return the survivors as individuals, filled up to the size of the `first` population.

        Those of the first that the budget did not reach take any room, and then repeats do.
        """
        has_survived = is_row_of(vectors_of(first), self.survivors.x)
        waiting = [one for one in compress(first, ~has_survived) if not one.fitness.valid]
        waiting = waiting[: len(first) - len(self.survivors)]
        rows = np.arange(len(first) - len(waiting)) % len(self.survivors)
        return self._species.individuals(self.survivors[rows]) + waiting


def _best_first(members: Population) -> Population:
    if not len(members):
        return members
    rank = constrained_ranks(members.f, members.feasible, members.violation)
    return members[crowded_order(members.f, rank)]
