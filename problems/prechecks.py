"""The user's cheap constraints, as one function from rows of codes to rows of values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .named import Form
from .outputs import Array, Row, holds_bools, without_tensors
from .problem import Problem
from .scipy_constraints import Constrained, KeptFeasible

Check = Callable[[Array], Array]


def precheck_of(problem: Problem) -> Check | None:
    """From rows of codes to the values of all the cheap constraints, if there are any."""
    checks: list[Check] = []
    centre, precheck, form = (problem.low + problem.up) / 2, problem.precheck, problem.form
    if precheck is not None and problem.vectorized and _takes_rows(precheck, centre):
        checks.append(partial(_all_at_once, precheck))
    elif precheck is not None:
        checks.append(partial(_one_by_one, precheck, partial(_designs, form) if form else np.copy))
    if form and any(map(form.needs_only_variables, form.limits)):
        checks.append(partial(_limits_on_formulas, form))
    if isinstance(problem.function, Constrained):
        kept = KeptFeasible(problem.function.constraints, centre)
        checks += [kept] if kept.parts else []
    return partial(_together, checks) if checks else None


def _designs(form: Form, x: Array) -> list[Row]:
    return form.designs(form.switches.held(x))


def _limits_on_formulas(form: Form, x: Array) -> Array:
    """The constraints that need no evaluation. An equality is two."""
    outputs = map(form.derived.outputs, _designs(form, x))
    limited = np.array([[row.get(name, np.nan) for name in form.limits] for row in outputs], float)
    values = form.table(np.empty((len(x), 0)), limited)
    g, h = np.split(values, [form.layout.n_ineq], axis=1)
    is_cheap = np.array([form.needs_only_variables(name) for name in form.limited])
    both = np.hstack((g, h - form.eq_tolerance, -h - form.eq_tolerance))
    return both[:, np.append(is_cheap, is_cheap[form.layout.n_ineq :])]


def _numbers(answer: Any) -> Array:
    answer = without_tensors(list(answer.values()) if isinstance(answer, Mapping) else answer)
    if answer is None or holds_bools(answer):
        raise ValueError(f"precheck must return numbers, <= 0 if it passes, not {answer!r:.80}")
    return np.asarray(answer, dtype=float)


def _one_by_one(precheck: Callable[[Any], Any], designs: Callable[[Array], Any], x: Array) -> Array:
    """`designs` turns the rows into what `precheck` takes."""
    answers = [_numbers(precheck(design)).ravel() for design in designs(x)]
    if len(set(map(len, answers))) > 1:
        raise ValueError("precheck must return the same number of values for every design")
    return np.array(answers)


def _all_at_once(precheck: Callable[[Any], Any], x: Array) -> Array:
    """A vectorised precheck returns a row for each design, or a tuple or a list of columns."""
    answer = precheck(x.copy())
    values = _numbers(answer)
    values = values.reshape(len(values), -1).T if isinstance(answer, tuple | list) else values
    if values.shape[:1] != (len(x),):
        raise ValueError(f"precheck returned shape {values.shape}, for {len(x)} designs")
    return values.reshape(len(x), -1)


def _takes_rows(precheck: Callable[[Any], Any], centre: Array) -> bool:
    """Whether it answers for several designs at once, as a vectorised problem's may."""
    with suppress(Exception):
        for n in [size for size in (2, 3, 4) if size != len(centre)][:2]:
            _all_at_once(precheck, np.tile(centre, (n, 1)))
        return True
    return False


def _together(checks: list[Check], x: Array) -> Array:
    return np.hstack([check(x) for check in checks])
