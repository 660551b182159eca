"""This module turns the problems of pymoo, and of packages built on it, into a `Problem`."""

from __future__ import annotations

import inspect
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..checks import choice
from ..outputs import Array
from ..problem import Problem
from ..warnings import warn

# The difficulty of DAS-CMOP in our benchmarks. pymoo has no default for it.
DASCMOP_DIFFICULTY = 5


def from_pymoo(problem: Any, *, eq_tolerance: float = 1e-4) -> Problem:
    """Return a pymoo problem as a `Problem`.

    Its true front is left out, since pymoo downloads most of them.

    Args:
        problem: An instance of pymoo's `Problem` or `ElementwiseProblem`. Its variables are all
            real, all integers or all bools, as its `vtype` says. Unless they are bools, it needs
            the bounds `xl` and `xu`.
        eq_tolerance: An equality holds when |h| is at most this.

    Returns:
        A `Problem` that evaluates designs by calling `problem`.

    Raises:
        TypeError: `problem` is not a pymoo problem.
        ValueError: It has mixed variables, or no bounds.

    Example:
        >>> import cmboa_deap as cmboa
        >>> from pymoo.problems.multi import BNH
        >>> cmboa.problems.from_pymoo(BNH())
        <Problem bnh: n_var=2, n_obj=2, n_ineq=2, n_eq=0>
    """
    if not hasattr(problem, "n_ieq_constr"):
        raise TypeError(f"from_pymoo needs a pymoo problem, not {type(problem).__name__}")
    if isinstance(problem.xl, dict):
        raise ValueError("pymoo's mixed variables are not supported: use Problem.named")
    integer_type = _integer_type(problem.vtype)
    is_binary = integer_type is not None and integer_type.kind == "b"
    bounds = _bounds_of(problem, is_binary)
    # A problem with another runner spreads a whole generation over its own workers.
    has_plain_runner = type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    return Problem(
        partial(_evaluate, problem),
        bounds,
        problem.n_obj,
        problem.n_ieq_constr,
        problem.n_eq_constr,
        vectorized=not (problem.elementwise and has_plain_runner),
        integrality=integer_type is not None,
        eq_tolerance=eq_tolerance,
        name=type(problem).__name__.lower(),
    )


def _bounds_of(problem: Any, is_binary: bool) -> Array:
    """Return a row (low, up) for each variable of a pymoo problem."""
    low = problem.xl
    up = problem.xu
    if is_binary and low is None:
        low = 0
    if is_binary and up is None:
        up = 1
    if low is None or up is None:
        raise ValueError("the pymoo problem has no bounds: set its xl and xu")
    return np.column_stack([np.broadcast_to(bound, problem.n_var) for bound in (low, up)])


def _integer_type(vtype: Any) -> np.dtype[Any] | None:
    """Return the numpy type that `vtype` names if it holds integers or bools, or else None."""
    if vtype is np.integer:
        return np.dtype(int)
    try:
        dtype = np.dtype(vtype)
    except TypeError:  # `vtype` is only a hint, and may be anything
        return None
    return dtype if dtype.kind in "iub" else None


def _evaluate(problem: Any, x: Array) -> tuple[Array, ...]:
    """Return f, g and h of a pymoo problem, which gets `x` in the type of its variables."""
    integer_type = _integer_type(problem.vtype)
    if integer_type is not None:
        x = x.astype(integer_type)
    return tuple(problem.evaluate(x, return_values_of=["F", "G", "H"]))


def from_suite(package: str, name: str, options: dict[str, Any]) -> Problem:
    """Return the problem that the `package`, "pymoo" or "cmo", lists under `name`."""
    if find_spec(package) is None:
        raise ValueError(f"{package}:{name} needs the {package} package: pip install {package}")
    factory = _cmo_factory(name) if package == "cmo" else partial(_pymoo_problem, name.lower())
    try:
        problem = factory(**options)
    except Exception as error:  # these packages refuse an option with any kind of exception
        if "Problem not found" in str(error):
            # This raises an error that suggests the nearest name.
            choice("pymoo problem", name, _pymoo_names() - {name.lower()})
        if not options:
            raise
        given = ", ".join(f"{key}={value}" for key, value in options.items())
        raise ValueError(f"{package} cannot make {name} with {given}: {error}") from error
    _check_options_were_used(problem, package, name, options)
    return from_pymoo(problem)


def _check_options_were_used(
    problem: Any, package: str, name: str, options: dict[str, Any]
) -> None:
    """Raise a `ValueError` if a problem has ignored a size, and warn of any other ignored option.

    Many problems of these packages accept any keyword, and say nothing.
    """
    for size in ("n_var", "n_obj"):
        if size in options and getattr(problem, size) != options[size]:
            raise ValueError(f"{package}'s {name} has a fixed {size} of {getattr(problem, size)}")
    ignored = set(options)
    for base_class in type(problem).__mro__[:-1]:  # the last one is `object`
        ignored.difference_update(inspect.signature(base_class).parameters)
    if ignored:
        warn(f"{package}:{name} ignores the option {', '.join(sorted(ignored))}")


def _cmo_factory(name: str) -> Any:
    """Return what makes the problem `name` in the package cmo."""
    from cmo.problems.factory import PROBLEMS

    return PROBLEMS[choice("cmo problem", name, PROBLEMS)]


def _pymoo_problem(name: str, /, **options: Any) -> Any:
    """Return pymoo's own object for the problem `name`."""
    from pymoo.problems import get_problem

    if name.startswith("dascmop") and "difficulty_factors" not in options:
        difficulty = options.pop("difficulty", DASCMOP_DIFFICULTY)
        # It is passed by position, since its keyword differs within the family.
        return get_problem(name, difficulty, **options)
    return get_problem(name, **options)


def _pymoo_names() -> set[str]:
    """Return the names of pymoo's problems.

    They are taken from its classes, because its table of names is local to `get_problem`.
    """
    from pymoo.problems import many, multi, single

    names = set()
    for module in (many, multi, single):
        for name, member in vars(module).items():
            if hasattr(member, "evaluate"):
                names.add(name.lower())
    return names
