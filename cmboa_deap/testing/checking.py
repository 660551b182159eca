"""`check_operator` searches for the smallest input on which an operator breaks its contract."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from inspect import isfunction
from typing import Any, NamedTuple

from hypothesis import HealthCheck, Phase, Verbosity, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Flaky

from ..operators.individuals.deap_tools import FOR_PERMUTATIONS, deap_name
from ..problems import Problem
from ..problems.checks import choice
from ..problems.warnings import warn
from ..toolbox import require_problem
from .cases import Case, cases, front_of_size, in_two_generations
from .contracts import BY_DESIGN, CONTRACTS, Rule
from .trials import N_PROBES, Subject, Trial

N_CASES = 100
# An archive also gets this many fronts that are a little too large for it.
N_OVERFLOWS = 15
# The search for a smaller input ends after this many seconds.
SHRINKING_SECONDS = 3.0


class _Failure(NamedTuple):
    rule: Rule
    case: Case
    details: str
    error: Exception | None = None


class _RuleBrokenError(Exception):
    """This error tells Hypothesis to look for a smaller input."""


class _OutOfTime(BaseException):
    """This ends the search at once. Hypothesis would take an `Exception` for one more failure."""


def check_operator(
    operator: Callable[..., Any],
    slot: str,
    *,
    problem: Problem | None = None,
    skip: Iterable[str] = (),
) -> None:
    """Try an operator against the contract of its slot, on about a hundred generated inputs.

    It takes a few seconds, and gives the same verdict each time. It calls copies of the operator.

    Args:
        operator: A plain function or an `ArrayOperator`. To set its parameters, give a `partial`,
            or what a toolbox holds, such as `toolbox.mutate`.
        slot: The slot that it is meant for, such as "migrate_disturb".
        problem: Its bounds and sizes are used for all inputs, and its function is never called.
            Without one, they have 2 to 4 variables, which for a plain function are from 0 to 1.
        skip: The names of rules that the operator breaks by design.

    Returns:
        None.

    Raises:
        AssertionError: A rule is broken. The message names it, and shows the smallest input.

    Example:
        >>> from cmboa_deap.testing import check_operator
        >>> def first_few(individuals, k):
        ...     return individuals[:k]
        >>> check_operator(first_few, "select")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: first_few breaks the rule 'members' of the slot select...
    """
    __tracebackhide__ = True  # pytest then shows the user's line, and not this function
    if not callable(operator):
        raise TypeError(f"operator must be callable, not {type(operator).__name__}")
    if slot not in CONTRACTS:
        raise ValueError(f"slot must be one of {', '.join(CONTRACTS)}, not {slot!r}")
    if problem is not None:
        require_problem(problem)
    subject = Subject(operator, slot)
    name = getattr(subject.function, "__name__", type(subject.function).__name__)
    if deap_name(subject.function) in FOR_PERMUTATIONS:
        raise ValueError(f"{name} needs permutations, and check_operator draws each variable alone")
    if isfunction(subject.function) and subject.function.__code__.co_varnames[:1] == ("run",):
        raise TypeError(f"{name} takes a run, and so needs the decorator @ArrayOperator")
    rules = _rules_for(subject, [skip] if isinstance(skip, str) else list(skip))

    usual_cases = cases(slot, problem, reads_bounds=subject.is_on_arrays)
    failure = _smallest_failure(subject, rules, usual_cases, N_CASES)
    if failure is None and slot == "update_archives":
        failure = _smallest_failure(subject, rules, _overflows(subject, usual_cases), N_OVERFLOWS)
    if failure is not None:
        hint = ""
        if problem is None and not subject.is_on_arrays:
            hint = "\nIf it is made for certain bounds or sizes, give them as problem=."
        raise AssertionError(
            f"{name} breaks the rule {failure.rule.name!r} of the slot {slot}.\n"
            f"The rule: {failure.rule.sentence}\n"
            f"What happened: {failure.details}\n"
            f"The smallest input that was found:\n{failure.case}{hint}"
        ) from failure.error


def _rules_for(subject: Subject, skip: list[str]) -> list[Rule]:
    """Return the rules to check, and say so if one of our own operators is excused from some."""
    contract = CONTRACTS[subject.slot]
    names = [rule.name for rule in contract]
    skip = [choice(f"rule of {subject.slot}", name, names) for name in skip]
    for operator, (broken, reason) in BY_DESIGN.items():
        if getattr(subject.function, "function", None) is operator.function:
            skip += [rule.name for rule in broken]
            listed = ", ".join(repr(rule.name) for rule in broken)
            warn(f"{operator.__name__} is not held to {listed}: {reason}")
    return [rule for rule in contract if rule.name not in skip]


@st.composite
def _overflows(draw: st.DrawFn, subject: Subject, usual_cases: st.SearchStrategy[Case]) -> Case:
    """Draw a case whose offspring are one front, with more designs than the archive holds."""
    case = draw(usual_cases)
    capacity = case.pop_size
    with suppress(Exception):  # The rules will meet the same error, and report it.
        capacity = subject.capacity(case)
    n = capacity % N_PROBES + draw(st.integers(1, 8))  # An archive with no limit gets a few.
    front = front_of_size(case.problem, n, case.seed)
    n_later = draw(st.integers(0, n - 1))
    return replace(case, arguments=in_two_generations(front, n - n_later))


def _smallest_failure(
    subject: Subject, rules: Sequence[Rule], strategy: st.SearchStrategy[Case], n_cases: int
) -> _Failure | None:
    failures: list[_Failure] = []
    deadline = float("inf")

    @settings(
        max_examples=n_cases,
        derandomize=True,
        database=None,
        deadline=None,
        phases=(Phase.generate, Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(strategy)
    def try_case(case: Case) -> None:
        nonlocal deadline
        if time.monotonic() > deadline:
            raise _OutOfTime
        failure = _first_failure(Trial(subject, case), rules)
        if failure is not None:
            failures.append(failure)
            deadline = min(deadline, time.monotonic() + SHRINKING_SECONDS)
            raise _RuleBrokenError

    # An operator that ignores its seed may fail once, and pass on the same input later.
    with suppress(_RuleBrokenError, _OutOfTime, Flaky):
        try_case()
    return failures[-1] if failures else None


def _first_failure(trial: Trial, rules: Sequence[Rule]) -> _Failure | None:
    for rule in rules:
        try:
            details = rule.check(trial)
        except Exception as error:
            return _Failure(rule, trial.case, f"It raised {type(error).__name__}: {error}", error)
        if details is not None:
            return _Failure(rule, trial.case, details)
    return None
