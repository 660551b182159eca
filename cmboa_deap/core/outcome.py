"""From a run's state to its result, and the message that explains it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import far_out
from ..operators.population import Population, evaluated, front
from ..problems import Problem
from ..problems.problem import flipped
from ..results.result import Design, Result, new_logbook
from .signs import inward, outward
from .state import State

REASONS = {
    "running": "The run is not finished",
    "max_evals": "The evaluation budget is spent",
    "ngen": "The last generation is done",
    "max_time": "The time is up",
    "patience": "The front has stagnated",
    "exhausted": "Every possible design has been tried",
    "callback": "The callback stopped the run",
    "interrupted": "The run was interrupted",
    "error": "An error stopped the run",
    "failures": "The run stopped early because every evaluation is failing",
}
MOST_NAMED = 10


def result_of(problem: Problem, state: State, settings: dict[str, Any], status: str) -> Result:
    """The result so far, with what is already told of the generation under way."""
    told = np.empty((0, problem.n_var + sum(problem.layout)))
    if state.batch is not None:
        told = np.hstack((state.batch.children.x, state.batch.values))[state.batch.told]
    recent = evaluated(_population(problem, told))
    known = state.run.feasible + recent
    if not known.feasible.any():
        known += state.run.infeasible

    best = front(known)
    best = best[np.unique(best.x, axis=0, return_index=True)[1]] if len(best) else best
    designs = outward(problem, best)
    order = np.lexsort(designs.f.T[::-1])
    miss = None
    if len(known) and not len(best):
        miss = Design(*(part[known.violation.argmin()] for part in outward(problem, known)))
    history = None
    if state.history is not None:
        history = outward(problem, _population(problem, np.vstack((*state.history, told))))

    n_evals, n_failed = state.n_evals + len(told), state.n_failed + len(told) - len(recent)
    snapshots = [(n, f) for n, f in state.snapshots if n < n_evals] + [(n_evals, best.f)]
    message = f"{REASONS[status]}. {_found(problem, len(best), n_evals, miss)}."
    if n_failed:
        message += f" Failed evaluations: {n_failed:,}."
    if status == "exhausted" and state.n_lost:
        lost = f"{state.n_lost:,} design{'s' * (state.n_lost != 1)}"
        message += f" {lost} got no value, and may belong on the front: see retries."
    for name in np.array(problem.objective_names)[far_out(best.f).any(axis=0)]:
        message += (
            f" Some values of {name} are so far out that they look like failure codes: pick() and "
            "the plots leave them out. Return NaN for a failure."
        )
    if n_failed or state.first_error:
        cause = state.first_error or "the function returned NaN or infinity"
        message += f" The first error: {cause}"
    return Result(
        x=designs.x[order],
        f=designs.f[order],
        g=designs.g[order],
        status=status,
        message=message,
        n_evals=n_evals,
        n_failed=n_failed,
        least_infeasible=miss,
        history=history,
        logbook=new_logbook(state.log),
        settings=settings,
        problem=problem,
        _witness=state.witness(problem),
        _snapshots=[(n, flipped(problem, f.reshape(-1, problem.n_obj))) for n, f in snapshots],
    )


def _population(problem: Problem, rows: Array) -> Population:
    return inward(problem, rows[:, : problem.n_var], rows[:, problem.n_var :])


def _found(problem: Problem, n_designs: int, n_evals: int, miss: Design | None) -> str:
    spent = f"{n_evals:,} evaluation{'s' * (n_evals != 1)}"
    if n_designs:
        return f"The front has {n_designs:,} design{'s' * (n_designs != 1)} after {spent}"
    if miss is None:
        return f"No feasible design was found in {spent}"
    broken = [f"{name} by {g:.4g}" for name, g in zip(problem.constraint_names, miss.g) if g > 0]
    more = f" and {len(broken) - MOST_NAMED} more" if len(broken) > MOST_NAMED else ""
    listed = ", ".join(broken[:MOST_NAMED]) + more
    return f"No feasible design was found in {spent}; the nearest miss violates {listed}"
