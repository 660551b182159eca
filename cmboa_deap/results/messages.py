"""This module has the sentences of a result's message, and the warnings that a search causes."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ..operators.kernels.arrays import Array, is_row_of
from ..operators.kernels.pareto import is_failure_code
from ..operators.population import Population, evaluated
from ..problems import Problem
from ..problems.checks import counted, listed
from ..problems.sameness import group_by_key, row_hashes
from ..problems.schema import Schema
from ..problems.warnings import warn
from ..search.status import Notice, Stop
from ..search.summary import Summary, outlier_readings
from .design import OneDesign
from .tables import output_names, outputs_of

# For each way in which a run can stand: the result's status, and its first sentence.
OUTCOMES = {
    None: ("running", "The run is not finished"),
    Stop.MAX_EVALS: ("max_evals", "The evaluation budget is spent"),
    Stop.NGEN: ("ngen", "The last generation is done"),
    Stop.MAX_TIME: ("max_time", "The time is up"),
    Stop.PATIENCE: ("patience", "The front has stagnated"),
    Stop.EXHAUSTED: ("exhausted", "Every possible design has been tried"),
    Stop.NO_NEW_CHILDREN: ("exhausted", "The run stopped early for want of designs"),
    Stop.PRECHECK: (
        "precheck",
        "The run stopped because no design could be found that passes the precheck",
    ),
    Stop.CALLBACK: ("callback", "The callback stopped the run"),
    Stop.INTERRUPTED: ("interrupted", "The run was interrupted"),
    Stop.ERROR: ("error", "An error stopped the run"),
    Stop.FAILURES: ("failures", "The run stopped early because every evaluation is failing"),
}
RAW_READINGS = (
    "The problem is noisy, and this algorithm reports raw readings: the front shows lucky draws. "
    "The presets plus and thrifty report estimates."
)
UNDECLARED_NOISE = (
    "One design has given different values, so the function seems noisy, and the front shows lucky "
    "draws. With noisy=True (noisy = true in a problem file) it shows estimates."
)
WARNINGS = {
    Notice.OFF_THE_FRONT: (
        "id {ids} is kept, but is on no front: its design is outside the bounds, has an option "
        "that the problem no longer has, or fails the precheck"
    ),
    Notice.REPEAT_GIVEN_UP: (
        "id {ids} was a request to measure a design again, and is given up. The design's earlier "
        "readings still count: discard them too if they are wrong"
    ),
    Notice.KNOWN_CORRECTED: (
        "the known table has new values in a further column of id {ids}, and they replace the old"
    ),
}
# A message names no more broken constraints, or values of a precheck, than this.
MAX_NAMED = 10


class Remarks:
    """`Remarks` gathers what a result's message says beyond the outcome.

    An urgent remark is also a warning, unless the caller prints the remarks itself.
    """

    def __init__(self, warns: bool = True) -> None:
        self.sentences: list[str] = []
        self._warns = warns

    def add(self, sentence: str, is_urgent: bool = True) -> None:
        if sentence in self.sentences:
            return
        self.sentences.append(sentence)
        if is_urgent and self._warns:
            warn(sentence)

    def notice(self, notice: Notice, ids: Array) -> None:
        """Put into words what a search has noticed."""
        if notice is not Notice.NOISE:
            warn(WARNINGS[notice].format(ids=listed(ids)))
        elif UNDECLARED_NOISE not in self.sentences:
            self.sentences.append(UNDECLARED_NOISE)
            warn(UNDECLARED_NOISE)


def message_of(summary: Summary, miss: OneDesign | None, remarks: Remarks, reason: str) -> str:
    """Return a result's message: why the run has stopped, what it found, and what to beware of."""
    problem = summary.setup.problem
    sentences = [f"{reason}.", f"{_what_was_found(summary, miss)}."]
    if summary.stop is Stop.PRECHECK:
        sentences.append(precheck_advice(summary.setup.screening.nearest_miss()))
    if summary.stop is Stop.NO_NEW_CHILDREN:
        sentences.append("Your operators no longer make a new one that is within the bounds.")
    sentences += remarks.sentences
    if problem.noisy and summary.estimates is None:
        sentences.append(RAW_READINGS)
    sentences += outlier_remarks(summary)
    sentences += _remarks_on_failures(summary)
    return " ".join(sentences)


def precheck_advice(nearest_miss: Array | None) -> str:
    values = np.zeros(0) if nearest_miss is None else nearest_miss[:MAX_NAMED]
    shown = ", ".join(f"{value:.4g}" for value in values)
    return f"The precheck's values must all be <= 0, and came nearest at [{shown}]."


def _what_was_found(summary: Summary, miss: OneDesign | None) -> str:
    spent = counted(summary.history.n_evals, "evaluation")
    if len(summary.front):
        return f"The front has {counted(len(summary.front), 'design')} after {spent}"
    if summary.has_dropped_feasible:
        operator = summary.setup.settings["operators"]["update_archives"]
        return (
            f"Feasible designs were found in {spent}, but the front is empty, since the slot "
            f"update_archives, which holds {operator}, has dropped them all"
        )
    if miss is None:
        return f"No feasible design was found in {spent}"
    broken = _broken_constraints(summary.setup.problem.schema, miss)
    if not broken:
        return f"No design is surely feasible after {spent}; the nearest is within noise of a limit"
    names = ", ".join(broken[:MAX_NAMED])
    if len(broken) > MAX_NAMED:
        names += f" and {len(broken) - MAX_NAMED} more"
    return f"No feasible design was found in {spent}; the nearest miss violates {names}"


def _broken_constraints(schema: Schema, miss: OneDesign) -> list[str]:
    broken = []
    for name, output, g in zip(schema.constraint_names, schema.limited, miss.g):
        if g > 0 and schema.is_named:
            broken.append(f"{name} with {float(miss[output]):.6g}")
        elif g > 0:
            broken.append(f"{name} by {g:.4g}")
    return broken


def _remarks_on_failures(summary: Summary) -> list[str]:
    history = summary.history
    n_failed = history.n_failed
    remarks = []
    if n_failed:
        remarks.append(f"Failed evaluations: {n_failed:,}.")
    if summary.stop in (Stop.EXHAUSTED, Stop.NO_NEW_CHILDREN) and history.n_lost:
        lost = counted(history.n_lost, "design")
        remarks.append(f"{lost} got no value, and may belong on the front: see retries.")
    has_failure_codes = is_failure_code(summary.front.f).sum(axis=0)
    for name in compress(summary.setup.problem.objective_names, has_failure_codes):
        remarks.append(
            f"Some values of {name} are so far out that they look like failure codes: pick() and "
            "the plots leave them out. Return NaN for a failure."
        )
    if n_failed and (summary.stop is Stop.FAILURES or n_failed == history.n_evals):
        remarks.append("`cmboa check` shows what goes wrong. If a design works, start from it.")
    if n_failed or summary.first_error:
        cause = summary.first_error or "the function returned NaN or infinity"
        remarks.append(f"The first error: {cause}")
    return remarks


def outlier_remarks(summary: Summary) -> list[str]:
    """Return a remark on each design that has a reading which looks wrong."""
    outliers = summary.outliers
    if outliers is None:
        return []
    problem = summary.setup.problem
    schema = problem.schema
    readings = outlier_readings(problem, outliers)
    remarks = []
    for index, *_ in group_by_key(row_hashes(readings.x)).values():
        reading = readings[index : index + 1]
        column = outliers.outputs[index]
        values = np.hstack((reading.f, reading.g))
        values[0, column] = outliers.expected[index]
        expected = Population(reading.x, values[:, : problem.n_obj], values[:, problem.n_obj :])
        name = output_names(schema)[column]
        read_value = outputs_of(schema, reading)[0][name]
        expected_value = outputs_of(schema, expected)[0][name]
        ids = _ids_of(summary, reading)
        subject = f"Reading {listed(ids)}" if len(ids) else "A reading"
        remarks.append(
            f"{subject} looks like an outlier: {name} is {read_value:.4g} at "
            f"{_short_design(problem, reading.x)}, where the others suggest {expected_value:.4g}. "
            "It is kept, but steers nothing, and displaces no other design: check it, and discard "
            "it if it is wrong."
        )
    return remarks


def _ids_of(summary: Summary, reading: Population) -> Array:
    """Return the id of this reading, or those of its design's if it is their median."""
    history = summary.history
    ids = history.usable(history.with_design(reading.x))
    stored = evaluated(history.population(ids))
    numbers = np.hstack((reading.x, reading.f, reading.g))
    is_it = is_row_of(np.hstack((stored.x, stored.f, stored.g)), numbers)
    return ids[is_it] if is_it.any() else ids


def _short_design(problem: Problem, x: Array) -> str:
    (design,) = problem.schema.decode(x)
    shown = {
        name: f"{value:.4g}" if isinstance(value, float) else str(value)
        for name, value in design.items()
    }
    if not problem.schema.is_named:
        return f"x = [{', '.join(shown.values())}]"
    return ", ".join(f"{name} = {value}" for name, value in shown.items())
