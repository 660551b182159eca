"""pymoo's problems, and those of packages built on it, as ours."""

from __future__ import annotations

from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..checks import choice
from ..outputs import Array
from ..problem import Problem


def from_pymoo(problem: Any, *, eq_tolerance: float = 1e-4) -> Problem:
    """Wrap a pymoo problem. Its true front is left out, since pymoo downloads most of them."""
    if not hasattr(problem, "n_ieq_constr"):
        raise TypeError(f"from_pymoo needs a pymoo problem, not {type(problem).__name__}")
    if isinstance(problem.xl, dict):
        raise ValueError("pymoo's mixed variables are not supported: use Problem(integrality=...)")
    if problem.xl is None or problem.xu is None:
        raise ValueError("the pymoo problem has no bounds: set its xl and xu")
    bounds = np.column_stack([np.broadcast_to(v, problem.n_var) for v in (problem.xl, problem.xu)])
    return Problem(
        partial(_evaluate, problem),
        bounds,
        problem.n_obj,
        problem.n_ieq_constr,
        problem.n_eq_constr,
        vectorized=not problem.elementwise,
        integrality=problem.vtype in (int, bool),
        eq_tolerance=eq_tolerance,
        name=type(problem).__name__.lower(),
    )


def _evaluate(problem: Any, x: Array) -> tuple[Array, ...]:
    if problem.vtype in (int, bool):
        x = x.astype(problem.vtype)
    return tuple(problem.evaluate(x, return_values_of=["F", "G", "H"]))


def from_suite(package: str, name: str, options: dict[str, Any]) -> Problem:
    """The problem that pymoo or cmo lists under `name`."""
    if find_spec(package) is None:
        raise ValueError(f"{package}:{name} needs the {package} package: pip install {package}")
    if package == "cmo":
        from cmo.problems.factory import PROBLEMS

        return from_pymoo(PROBLEMS[choice("cmo problem", name, PROBLEMS)](**options))

    from pymoo import problems

    try:
        return from_pymoo(problems.get_problem(name.lower(), **options))
    except Exception as error:  # pymoo raises a bare Exception for an unknown name
        if type(error) is Exception:
            # Its table is local to get_problem, so the names are read off the classes.
            from pymoo.problems import many, multi, single

            classes = [vars(module).items() for module in (many, multi, single)]
            names = [n.lower() for items in classes for n, c in items if hasattr(c, "evaluate")]
            choice("pymoo problem", name, set(names) - {name.lower()})
        raise
