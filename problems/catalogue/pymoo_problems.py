"""pymoo's problems, and those of packages built on it, as ours."""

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

# pymoo has no default for it. This is the one in our benchmarks.
DASCMOP_DIFFICULTY = 5


def from_pymoo(problem: Any, *, eq_tolerance: float = 1e-4) -> Problem:
    """Wrap a pymoo problem. Its true front is left out, since pymoo downloads most of them."""
    if not hasattr(problem, "n_ieq_constr"):
        raise TypeError(f"from_pymoo needs a pymoo problem, not {type(problem).__name__}")
    if isinstance(problem.xl, dict):
        raise ValueError("pymoo's mixed variables are not supported: use Problem.named")
    whole = _whole_type(problem.vtype)
    low, up = problem.xl, problem.xu
    if whole is not None and whole.kind == "b":
        low, up = 0 if low is None else low, 1 if up is None else up
    if low is None or up is None:
        raise ValueError("the pymoo problem has no bounds: set its xl and xu")
    # A runner of its own spreads a whole generation over its workers.
    is_looped = type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    return Problem(
        partial(_evaluate, problem),
        np.column_stack([np.broadcast_to(bound, problem.n_var) for bound in (low, up)]),
        problem.n_obj,
        problem.n_ieq_constr,
        problem.n_eq_constr,
        vectorized=not (problem.elementwise and is_looped),
        integrality=whole is not None,
        eq_tolerance=eq_tolerance,
        name=type(problem).__name__.lower(),
    )


def _whole_type(vtype: Any) -> np.dtype[Any] | None:
    """The numpy type that `vtype` names, if it holds whole numbers only."""
    if vtype is np.integer:
        return np.dtype(int)
    try:
        return np.dtype(vtype) if np.dtype(vtype).kind in "iub" else None
    except TypeError:  # it is only a hint, and may be anything
        return None


def _evaluate(problem: Any, x: Array) -> tuple[Array, ...]:
    if (whole := _whole_type(problem.vtype)) is not None:
        x = x.astype(whole)
    return tuple(problem.evaluate(x, return_values_of=["F", "G", "H"]))


def from_suite(package: str, name: str, options: dict[str, Any]) -> Problem:
    """The problem that pymoo or cmo lists under `name`."""
    if find_spec(package) is None:
        raise ValueError(f"{package}:{name} needs the {package} package: pip install {package}")
    make = _cmo_maker(name) if package == "cmo" else partial(_pymoo_problem, name.lower())
    try:
        problem = make(**options)
    except Exception as error:  # they refuse an option with any kind of exception
        if "Problem not found" in str(error):
            choice("pymoo problem", name, _pymoo_names() - {name.lower()})
        if not options:
            raise
        given = ", ".join(f"{key}={value}" for key, value in options.items())
        raise ValueError(f"{package} cannot make {name} with {given}: {error}") from error

    # Many of their problems take any keyword, and say nothing.
    for size in options.keys() & {"n_var", "n_obj"}:
        if getattr(problem, size) != options[size]:
            raise ValueError(f"{package}'s {name} has a fixed {size} of {getattr(problem, size)}")
    signatures = map(inspect.signature, type(problem).__mro__[:-1])
    if ignored := sorted(set(options).difference(*(s.parameters for s in signatures))):
        warn(f"{package}:{name} ignores the option {', '.join(ignored)}")
    return from_pymoo(problem)


def _cmo_maker(name: str) -> Any:
    from cmo.problems.factory import PROBLEMS

    return PROBLEMS[choice("cmo problem", name, PROBLEMS)]


def _pymoo_problem(name: str, /, **options: Any) -> Any:
    from pymoo.problems import get_problem

    if name.startswith("dascmop") and "difficulty_factors" not in options:
        # By place, since its keyword differs within the family.
        return get_problem(name, options.pop("difficulty", DASCMOP_DIFFICULTY), **options)
    return get_problem(name, **options)


def _pymoo_names() -> set[str]:
    """Its table is local to `get_problem`, so the names are read off the classes."""
    from pymoo.problems import many, multi, single

    classes = [vars(module).items() for module in (many, multi, single)]
    return {n.lower() for items in classes for n, c in items if hasattr(c, "evaluate")}
