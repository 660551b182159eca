"""From a run's state to its result, and the message that explains it."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy, deepcopy
from itertools import compress
from typing import Any

import numpy as np

from ..history.change_detection import SIZE_SAMPLE, probes_of
from ..history.evaluations import ADDED, DONE, FAILED, KNOWN, RETRIED, SEARCH, Evaluations
from ..history.readings import Readings, keys_of, one_per_design
from ..history.signs import inward, outward
from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import far_out, nondominated
from ..operators.population import Population, evaluated, front
from ..operators.run import Run
from ..problems import Problem
from ..problems.checks import counted
from ..problems.outputs import Row
from ..problems.problem import flipped
from ..results.design import Design, OneDesign, one_of, values_array
from ..results.result import Result, new_logbook
from .state import State
from .uncertainty import RAW, estimated, outlier_remarks, outliers_of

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
MAX_NAMED = 10


def result_of(
    state: State,
    settings: dict[str, Any],
    status: str,
    reason: str,
    remarks: list[str],
    with_history: bool,
    estimate: Callable[[Run, Population], None] | None,
) -> Result:
    """The result so far, with what is already told of the generation under way.

    If the archives hold estimates, `estimate` offers that to them, in a copy of the run.
    """
    evaluations, problem, run = state.evaluations, state.evaluations.problem, state.run
    told = evaluated(evaluations.population(state.batch.ids[state.batch.told]))
    if estimate and len(told):
        run = copy(run)
        run.rng, run.states, run.memory = deepcopy((run.rng, run.states, run.memory))
        estimate(run, told)
    known = run.feasible if estimate else run.feasible + told
    if not known.feasible.any():
        known += run.infeasible

    best = front(known)
    if not estimate and len(wild := front(outliers_of(problem, run))):
        # They may be right, so they stand beside the designs that they would displace.
        best += wild[nondominated((wild + best).f)[: len(wild)]]
    if len(best):
        best = best[np.unique(best.x, axis=0, return_index=True)[1]]
        best = best[np.lexsort(flipped(problem, best.f).T[::-1])]

    def shown(members: Population) -> tuple[Design, list[Row], Array | None]:
        if estimate:
            return estimated(evaluations, run, members)
        return *_as_read(evaluations, members), None

    (designs, front_rows, f_stderr), miss = shown(best), None
    if len(known) and not len(best):
        nearest = known[known.violation.argmin(axis=0, keepdims=True)]
        miss = one_of(problem, *shown(nearest)[:2], 0)
    history, history_rows, given, given_rows = None, list[Row](), None, list[Row]()
    if with_history:
        ids = evaluations.ids(DONE, FAILED, RETRIED, sources=(SEARCH, ADDED))
        history, history_rows = history_of(evaluations, ids)
        if len(ids := evaluations.inside(evaluations.ids(DONE, FAILED, sources=[KNOWN]))):
            given, given_rows = history_of(evaluations, ids)
    first = evaluations.population(evaluations.ids(DONE)[:SIZE_SAMPLE])

    n_evals = evaluations.n_evals
    snapshots = [(n, f) for n, f in state.snapshots if n < n_evals] + [(n_evals, best.f)]
    sentences = [f"{reason}.", f"{_found(problem, len(best), n_evals, miss)}.", *remarks]
    sentences += [RAW] * (problem.noisy and not estimate) + outlier_remarks(evaluations, run)
    return Result(
        x=designs.x,
        f=designs.f,
        g=designs.g,
        f_stderr=f_stderr,
        status=status,
        message=" ".join(sentences + _remarks(state, status, best)),
        n_evals=n_evals,
        n_failed=evaluations.n_failed,
        least_infeasible=miss,
        history=history,
        logbook=new_logbook(state.log),
        settings=settings,
        problem=problem,
        _rows=front_rows,
        _history_rows=history_rows,
        _known=given,
        _known_rows=given_rows,
        _first_g=outward(problem, first).g,
        _probe=None if status == "running" else next(iter(probes_of(evaluations)), None),
        _snapshots=[(n, flipped(problem, f.reshape(-1, problem.n_obj))) for n, f in snapshots],
    )


def history_of(evaluations: Evaluations, ids: Array) -> tuple[Design, list[Row]]:
    """Evaluations in the user's terms and, for a named problem, their rows with any error."""
    problem, errors = evaluations.problem, evaluations.errors
    designs = outward(problem, evaluations.population(ids))
    if problem.form is None:
        return designs, []
    rows = [
        row | {"error": errors[each]}
        if each in errors and "error" not in problem.variable_names
        else row
        for each, row in zip(ids.tolist(), evaluations.readings(ids).rows or ())
    ]
    return designs._replace(x=values_array(problem, rows)), rows


def _as_read(evaluations: Evaluations, members: Population) -> tuple[Design, list[Row]]:
    """Members of the archives in the user's terms and, for a named problem, their rows."""
    problem = evaluations.problem
    designs = outward(problem, members)
    if problem.form is None:
        return designs, []
    ids = evaluations.usable(evaluations.with_design(designs.x, evaluations.table["id"]))
    readings = evaluations.readings(ids)
    rows = _by_numbers(problem, readings) | _by_numbers(problem, one_per_design(readings))
    # A user's operator may have put in designs of its own, whose outputs we never saw.
    bare = problem.form.rows(designs.x, np.hstack((designs.f, designs.g)))
    found = [dict(rows.get(key, row)) for key, row in zip(_keys(problem, members), bare)]
    return designs._replace(x=values_array(problem, found)), found


def _by_numbers(problem: Problem, readings: Readings) -> dict[int, Row]:
    members = evaluated(inward(problem, readings.x, readings.values))
    return dict(zip(_keys(problem, members), readings.rows or ()))


def _keys(problem: Problem, members: Population) -> list[int]:
    """What finds a member's row: operators pass on nothing of it but its numbers."""
    numbers = members.x, members.f, members.g[:, : problem.n_ineq]
    return keys_of(np.hstack(numbers)) if len(members) else []


def _remarks(state: State, status: str, best: Population) -> list[str]:
    problem, n_failed = state.evaluations.problem, state.evaluations.n_failed
    remarks = [f"Failed evaluations: {n_failed:,}."] * bool(n_failed)
    if status == "exhausted" and (n_lost := state.evaluations.n_lost):
        lost = counted(n_lost, "design")
        remarks.append(f"{lost} got no value, and may belong on the front: see retries.")
    remarks += [
        f"Some values of {name} are so far out that they look like failure codes: pick() and the "
        "plots leave them out. Return NaN for a failure."
        for name in compress(problem.objective_names, far_out(best.f).sum(axis=0))
    ]
    if n_failed and (status == "failures" or n_failed == state.evaluations.n_evals):
        remarks.append("`cmboa check` shows what goes wrong. If a design works, start from it.")
    if n_failed or state.first_error:
        cause = state.first_error or "the function returned NaN or infinity"
        remarks.append(f"The first error: {cause}")
    return remarks


def _found(problem: Problem, n_designs: int, n_evals: int, miss: OneDesign | None) -> str:
    spent = counted(n_evals, "evaluation")
    if n_designs:
        return f"The front has {counted(n_designs, 'design')} after {spent}"
    if miss is None:
        return f"No feasible design was found in {spent}"
    broken = [f"{name} by {g:.4g}" for name, g in zip(problem.constraint_names, miss.g) if g > 0]
    if problem.form is not None:
        outputs = zip(problem.constraint_names, problem.form.limited, miss.g)
        broken = [f"{name} with {float(miss[output]):.6g}" for name, output, g in outputs if g > 0]
    if not broken:
        return f"No design is surely feasible after {spent}; the nearest is within noise of a limit"
    more = f" and {len(broken) - MAX_NAMED} more" if len(broken) > MAX_NAMED else ""
    listed = ", ".join(broken[:MAX_NAMED]) + more
    return f"No feasible design was found in {spent}; the nearest miss violates {listed}"
