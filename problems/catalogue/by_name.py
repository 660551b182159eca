"""Problems by name."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..adapters.pymoo_problems import from_pymoo, from_suite
from ..benchmarks.cf import cf
from ..benchmarks.classic import constr, osy, tnk
from ..benchmarks.ctp import ctp
from ..benchmarks.engineering import speed_reducer, welded_beam
from ..checks import choice
from ..problem import Problem

BUILT_IN: dict[str, Callable[..., Problem]] = {
    "osy": osy,
    "tnk": tnk,
    "constr": constr,
    **{f"ctp{number}": partial(ctp, number) for number in range(1, 9)},
    **{f"cf{number}": partial(cf, number) for number in (1, 2, 4, 6)},
    "welded_beam": welded_beam,
    "speed_reducer": speed_reducer,
}


def names() -> list[str]:
    """The names of the built-in problems."""
    return list(BUILT_IN)


def is_job_file(name: str) -> bool:
    return name.strip().lower().endswith(".toml")


def get(name: str | os.PathLike[str], **options: Any) -> Problem:
    """A problem by name: `ctp2`, `pymoo:mw3`, `cmo:lircmop1`, `my_model.py:problem` or `job.toml`.

    `options`, such as `n_var`, go to whatever makes the problem.
    """
    return find(str(name), options, Path())


def find(name: str, options: dict[str, Any], folder: Path) -> Problem:
    """`get`, with files looked for from `folder`."""
    name = str(name).strip()
    if is_job_file(name):
        from ..adapters.job_file import read_job

        return _make(name, partial(read_job, folder / name), options)
    if name.endswith(".py"):
        raise ValueError(f"say which problem in the file, as in {name}:problem")
    if ":" not in name:
        name = choice("problem", name, BUILT_IN)
        return _make(name, BUILT_IN[name], options)

    from .references import resolve

    package, _, member = name.partition(":")
    if package.lower() in ("pymoo", "cmo"):
        return from_suite(package.lower(), member, options)
    found = resolve(name, folder)
    if inspect.isfunction(found) or inspect.isclass(found):
        found = _make(name, found, options)
    elif options:
        raise ValueError(f"{name} is a finished problem and takes no {', '.join(options)}")
    if hasattr(found, "n_ieq_constr"):
        found = from_pymoo(found)
    if not isinstance(found, Problem):
        raise ValueError(f"{name} is a {type(found).__name__}, not a Problem")
    return found


def _make(name: str, maker: Callable[..., Any], options: dict[str, Any]) -> Any:
    signature = inspect.signature(maker)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        options = {
            choice(f"option of {name}", k, signature.parameters): v for k, v in options.items()
        }
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(
            f"{name} must be a Problem, or a function that makes one: {error}"
        ) from None
    return maker(**options)
