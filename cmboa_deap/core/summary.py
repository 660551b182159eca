"""From a run's state to its result, and the message that explains it."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import far_out
from ..operators.population import NO_CONSTRAINT, NO_OBJECTIVE, Population, evaluated, front
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.problem import flipped
from ..results.design import Design, OneDesign, one_of, values_array
from ..results.result import Result, new_logbook
from .screening import AS_MADE_REMARK
from .signs import inward, outward
from .state import State, keys_with_values, rows_by_key

REASONS = {
    "running": "The run is not finished",
    "max_evals": "The evaluation budget is spent",
    "ngen": "The last generation is done",
    "max_time": "The time is up",
    "patience": "The front has stagnated",
    "exhausted": "Every possible design has been tried",
    "precheck": "The run stopped because no design could be found that passes the precheck",
    "callback": "The callback stopped the run",
    "interrupted": "The run was interrupted",
    "error": "An error stopped the run",
    "failures": "The run stopped early because every evaluation is failing",
}
MOST_NAMED = 10


def result_of(problem: Problem, state: State, settings: dict[str, Any], status: str) -> Result:
    """The result so far, with what is already told of the generation under way."""
    batch = state.batch[state.batch.told]
    told, told_rows = np.hstack((batch.children.x, batch.values)), batch.rows(problem)
    recent = evaluated(_population(problem, told))
    known = state.run.feasible + recent
    if not known.feasible.any():
        known += state.run.infeasible
    rows = state.kept_rows | (
        rows_by_key(_population(problem, told), told_rows) if told_rows else {}
    )

    best = front(known)
    if len(best):
        best = best[np.unique(best.x, axis=0, return_index=True)[1]]
        best = best[np.lexsort(flipped(problem, best.f).T[::-1])]
    designs, front_rows = _shown(problem, best, rows)
    miss = None
    if len(known) and not len(best):
        miss = one_of(
            problem, *_shown(problem, known[known.violation.argmin(axis=0, keepdims=True)], rows), 0
        )
    history, history_rows = None, state.history_rows + told_rows
    if state.history is not None:
        history = outward(problem, _population(problem, np.vstack((*state.history, told))))
        history = (
            history._replace(x=values_array(problem, history_rows)) if problem.form else history
        )

    n_evals, n_failed = state.n_evals + len(told), state.n_failed + len(told) - len(recent)
    snapshots = [(n, f) for n, f in state.snapshots if n < n_evals] + [(n_evals, best.f)]
    found = _found(problem, len(best), n_evals, miss)
    is_stuck = status == "exhausted" and state.remark == AS_MADE_REMARK
    reason = "The run stopped early for want of designs" if is_stuck else REASONS[status]
    message = f"{reason}. {found}.{_remarks(problem, state, status, best, n_failed)}"
    return Result(
        x=designs.x,
        f=designs.f,
        g=designs.g,
        status=status,
        message=message,
        n_evals=n_evals,
        n_failed=n_failed,
        least_infeasible=miss,
        history=history,
        logbook=new_logbook(state.log),
        settings=settings,
        problem=problem,
        _rows=front_rows,
        _history_rows=history_rows if history else [],
        _witness=state.witness(problem),
        _snapshots=[(n, flipped(problem, f.reshape(-1, problem.n_obj))) for n, f in snapshots],
    )


def _population(problem: Problem, rows: Array) -> Population:
    return inward(problem, rows[:, : problem.n_var], rows[:, problem.n_var :])


def _shown(problem: Problem, members: Population, rows: dict[int, Row]) -> tuple[Design, list[Row]]:
    """Members of the archives in the user's terms and, for a named problem, their rows."""
    f, g = (
        np.where(v == gap, np.nan, v)
        for v, gap in ((members.f, NO_OBJECTIVE), (members.g, NO_CONSTRAINT))
    )
    designs = outward(problem, Population(members.x, f, g))
    if problem.form is None:
        return designs, []
    # A user's operator may have put in designs of its own, whose outputs we never saw.
    bare = problem.form.rows(designs.x, np.hstack((designs.f, designs.g)))
    found = [dict(rows.get(key, row)) for key, row in zip(keys_with_values(members), bare)]
    return designs._replace(x=values_array(problem, found)), found


def _remarks(problem: Problem, state: State, status: str, best: Population, n_failed: int) -> str:
    remarks = [state.remark] if state.remark else []
    if n_failed:
        remarks.append(f"Failed evaluations: {n_failed:,}.")
    if status == "exhausted" and state.n_lost:
        lost = f"{state.n_lost:,} design{'s' * (state.n_lost != 1)}"
        remarks.append(f"{lost} got no value, and may belong on the front: see retries.")
    remarks += [
        f"Some values of {name} are so far out that they look like failure codes: pick() and the "
        "plots leave them out. Return NaN for a failure."
        for name in compress(problem.objective_names, far_out(best.f).sum(axis=0))
    ]
    if n_failed or state.first_error:
        cause = state.first_error or "the function returned NaN or infinity"
        remarks.append(f"The first error: {cause}")
    return "".join(f" {remark}" for remark in remarks)


def _found(problem: Problem, n_designs: int, n_evals: int, miss: OneDesign | None) -> str:
    spent = f"{n_evals:,} evaluation{'s' * (n_evals != 1)}"
    if n_designs:
        return f"The front has {n_designs:,} design{'s' * (n_designs != 1)} after {spent}"
    if miss is None:
        return f"No feasible design was found in {spent}"
    broken = [f"{name} by {g:.4g}" for name, g in zip(problem.constraint_names, miss.g) if g > 0]
    if problem.form is not None:
        outputs = zip(problem.constraint_names, problem.form.limited, miss.g)
        broken = [f"{name} with {float(miss[output]):.6g}" for name, output, g in outputs if g > 0]
    more = f" and {len(broken) - MOST_NAMED} more" if len(broken) > MOST_NAMED else ""
    listed = ", ".join(broken[:MOST_NAMED]) + more
    return f"No feasible design was found in {spent}; the nearest miss violates {listed}"
