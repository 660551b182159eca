"""This module gathers a problem's cheap constraints into one function from codes to values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .outputs import Array, holds_bools, without_tensors
from .problem import Problem
from .schema import Schema
from .scipy_constraints import Constrained, KeptFeasible

Check = Callable[[Array], Array]


def precheck_of(problem: Problem) -> Check | None:
    """Return a function from rows of codes to all the cheap constraints, if there are any."""
    schema = problem.schema
    centre = (schema.low + schema.up) / 2
    checks: list[Check] = []
    if problem.precheck is not None:
        if problem.vectorized and _takes_rows(problem.precheck, centre):
            checks.append(partial(_all_at_once, problem.precheck))
        else:
            checks.append(partial(_one_by_one, problem.precheck, schema))
    if schema.derived.formulas and any(map(schema.needs_only_variables, schema.limits)):
        checks.append(partial(_limits_on_formulas, schema))
    if isinstance(problem.function, Constrained):
        kept_feasible = KeptFeasible(problem.function.constraints, centre)
        if kept_feasible.parts:
            checks.append(kept_feasible)
    return partial(_together, checks) if checks else None


def _together(checks: list[Check], x: Array) -> Array:
    return np.hstack([check(x) for check in checks])


def _one_by_one(precheck: Callable[[Any], Any], schema: Schema, x: Array) -> Array:
    designs = schema.for_user(schema.switches.reset_inactive(x))
    answers = [_numbers(precheck(design)).ravel() for design in designs]
    if len(set(map(len, answers))) > 1:
        raise ValueError("precheck must return the same number of values for every design")
    return np.array(answers)


def _all_at_once(precheck: Callable[[Any], Any], x: Array) -> Array:
    """Call a vectorised precheck. It returns rows, or a tuple or a list of columns."""
    answer = precheck(x.copy())
    values = _numbers(answer)
    if isinstance(answer, tuple | list):
        values = values.reshape(len(values), -1).T
    if values.shape[:1] != (len(x),):
        raise ValueError(f"precheck returned shape {values.shape}, for {len(x)} designs")
    return values.reshape(len(x), -1)


def _takes_rows(precheck: Callable[[Any], Any], centre: Array) -> bool:
    """Return whether a precheck answers for several designs at once."""
    # With as many designs as variables, a precheck for one design could seem to.
    sizes = [size for size in (2, 3, 4) if size != len(centre)]
    try:
        for size in sizes[:2]:
            _all_at_once(precheck, np.tile(centre, (size, 1)))
    except Exception:
        return False
    return True


def _limits_on_formulas(schema: Schema, x: Array) -> Array:
    """Return the constraints that need no evaluation. An equality gives two."""
    designs = schema.for_user(schema.switches.reset_inactive(x))
    outputs = map(schema.derived.outputs, designs)
    limited = [[row.get(name, np.nan) for name in schema.limits] for row in outputs]
    values = schema.values_of(np.empty((len(x), 0)), np.array(limited, dtype=float))
    n_ineq = schema.layout.n_ineq
    g, h = np.split(values, [n_ineq], axis=1)
    constraints = np.hstack((g, h - schema.eq_tolerance, -h - schema.eq_tolerance))
    is_cheap = np.array([schema.needs_only_variables(name) for name in schema.limited])
    return constraints[:, np.append(is_cheap, is_cheap[n_ineq:])]


def _numbers(answer: Any) -> Array:
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    answer = without_tensors(answer)
    if answer is None or holds_bools(answer):
        raise ValueError(f"precheck must return numbers, <= 0 if it passes, not {answer!r:.80}")
    return np.asarray(answer, dtype=float)
