"""`Summary` is what a search has found, in the operators' terms."""

from __future__ import annotations

from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import loop
from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import nondominated
from ..operators.noisy.estimates import Estimates
from ..operators.population import Population, evaluated, front
from ..operators.run import Run
from ..operators.surrogates.outliers import Outliers
from ..problems import Problem
from .history import History
from .lineage import LineageLog
from .setup import Setup
from .state import State
from .status import Stop


@dataclass
class Summary:
    """The best that is known, counting what has come back of the generation under way.

    Attributes:
        stop: Why the run has ended, or None if it goes on.
        front: The feasible non-dominated designs, sorted by their objectives.
        nearest_miss: If there are none, the design that is least infeasible.
        estimates: What is known of each design, if the archives hold estimates.
        outliers: The readings that the models take to be wrong, if there are any.
        archives: Both archives, as the last complete generation has left them.
        has_dropped_feasible: Whether they were offered a feasible design, and yet have none.
        log, statistics, lineage, snapshots, first_error: As in `State`.
    """

    setup: Setup
    history: History
    stop: Stop | None
    front: Population
    nearest_miss: Population | None
    estimates: Estimates | None
    outliers: Outliers | None
    archives: tuple[Population, Population]
    has_dropped_feasible: bool
    log: list[dict[str, int]]
    statistics: dict[int, dict[str, Any]]
    lineage: LineageLog | None
    snapshots: list[tuple[int, Array]]
    first_error: str | None


def summarise(setup: Setup, state: State, stop: Stop | None) -> Summary:
    told = evaluated(state.history.population(state.batch.ids[~state.is_open()]))
    run = state.run
    estimates = None
    if setup.traits.estimates:
        run = _after_estimating(setup, run, told)
        estimates = run.state(Estimates)
        candidates = run.feasible
    else:
        candidates = run.feasible + told
    if not candidates.feasible.any():
        candidates += run.infeasible

    best = front(candidates)
    outliers = _outliers_of(run)
    if outliers is not None and estimates is None:
        # They may be right, so they stand beside the designs that they would displace.
        doubtful = front(outlier_readings(setup.problem, outliers))
        best += doubtful[nondominated((doubtful + best).f)[: len(doubtful)]]

    nearest_miss = None
    if len(best):
        best = best[np.unique(best.x, axis=0, return_index=True)[1]]
        best = best[np.lexsort(setup.problem.schema.flipped(best.f).T[::-1])]
    elif len(candidates):
        nearest_miss = candidates[candidates.violation.argmin(axis=0, keepdims=True)]
    return Summary(
        setup=setup,
        history=state.history,
        stop=stop,
        front=best,
        nearest_miss=nearest_miss,
        estimates=estimates,
        outliers=outliers,
        archives=(state.run.feasible, state.run.infeasible),
        # Under noise, a reading may be feasible by luck.
        has_dropped_feasible=state.has_offered_feasible and not len(best) and estimates is None,
        log=state.log,
        statistics=state.statistics,
        lineage=state.lineage,
        snapshots=state.snapshots,
        first_error=state.first_error,
    )


def outlier_readings(problem: Problem, outliers: Outliers) -> Population:
    x, f, g = np.hsplit(outliers.rows, np.cumsum([problem.n_var, problem.n_obj]))
    return Population(x, f, g)


def _outliers_of(run: Run) -> Outliers | None:
    if Outliers.__name__ not in run.states or not len(run.state(Outliers).rows):
        return None
    return run.state(Outliers)


def _after_estimating(setup: Setup, run: Run, told: Population) -> Run:
    """Return a copy of the run whose archives have seen `told`. Looking must change nothing."""
    if not len(told):
        return run
    run = copy(run)
    run.rng, run.states, run.memory = deepcopy((run.rng, run.states, run.memory))
    loop.update_archives(setup.toolbox, run, told)
    return run
