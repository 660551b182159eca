"""This module finds a problem by its name."""

from __future__ import annotations

import inspect
import os
import re
import tomllib
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from ..benchmarks.cf import cf
from ..benchmarks.classic import constr, osy, tnk
from ..benchmarks.ctp import ctp
from ..benchmarks.engineering import speed_reducer, welded_beam
from ..benchmarks.lircmop import lircmop
from ..benchmarks.mw import mw
from ..checks import choice
from ..problem import Problem
from .pymoo_problems import from_pymoo, from_suite

# The function that makes each built-in problem.
BUILT_IN: dict[str, Callable[..., Problem]] = {
    "osy": osy,
    "tnk": tnk,
    "constr": constr,
    **{f"ctp{number}": partial(ctp, number) for number in range(1, 9)},
    **{f"cf{number}": partial(cf, number) for number in range(1, 11)},
    "welded_beam": welded_beam,
    "speed_reducer": speed_reducer,
    **{f"mw{number}": partial(mw, number) for number in range(1, 15)},
    **{f"lircmop{number}": partial(lircmop, number) for number in range(1, 15)},
}
# The package that holds each other problem of our benchmark tables. These names need no prefix.
HELD_BY = {
    **dict.fromkeys(("c1dtlz1", "c1dtlz3", "c2dtlz2", "c3dtlz1", "c3dtlz4"), "cmo"),
    **{f"dc{i}dtlz{j}": "cmo" for i in (1, 2, 3) for j in (1, 3)},
    **{f"dascmop{number}": "pymoo" for number in range(1, 10)},
    **{f"g{number}": "pymoo" for number in range(1, 25)},
}
# Only cmo's versions of these built-in problems take these options, so it makes them if given one.
_ALSO_IN_CMO = re.compile(r"cf[357]|mw\d+|lircmop\d+")
_CMO_OPTIONS = {"scale_var", "scale_obj", "n_iq_constr", "N", "a"}
# A text that ends with an option. The groups are the text before it, its key and its value.
_LAST_OPTION = re.compile(r"(.+),\s*(\w+)\s*=([^,:/\\]+)")


def names() -> list[str]:
    """Return the names of the built-in problems.

    Returns:
        The names that `get` knows without any other package.

    Example:
        >>> import cmboa_deap as cmboa
        >>> cmboa.problems.names()[:4]
        ['osy', 'tnk', 'constr', 'ctp1']
    """
    return list(BUILT_IN)


def get(name: str | os.PathLike[str], **options: Any) -> Problem:
    """Return a problem by its name.

    Args:
        name: One of the following.

            - A built-in problem, such as "ctp2". `names()` lists them.
            - A benchmark of the packages pymoo or cmo, such as "dascmop1". A prefix reaches any of
              their problems, as in "pymoo:mw3" or "cmo:mw3". The package must be installed.
            - A problem file for an outside program, such as "job.toml".
            - An object in a Python file or module, such as "my_model.py:problem". It may be a
              `Problem`, a pymoo problem, or a function or class that makes one.
        **options: Keywords for whatever makes the problem, such as `n_var`. They may also follow
            the name, as in "c2dtlz2,n_obj=5". A problem file takes `work`, the folder in which the
            designs' folders are made.

    Returns:
        The `Problem`.

    Raises:
        ValueError: The name or an option is unknown, or the file has a mistake.

    Example:
        >>> import cmboa_deap as cmboa
        >>> cmboa.problems.get("ctp2", n_var=10)
        <Problem ctp2: n_var=10, n_obj=2, n_ineq=1, n_eq=0>
        >>> cmboa.problems.get("ctp2,n_var=5").n_var
        5
    """
    return find(str(name), options, Path())


def find(name: str, options: dict[str, Any], folder: Path) -> Problem:
    """Return a problem as `get` does, but look for files relative to `folder`."""
    name, options_in_name = split_options(str(name))
    options = merge_options(options_in_name, options)
    if is_job_file(name):
        from ..programs.job_file import read_job

        return _call_with_options(name, partial(read_job, folder / name), options)
    if name.endswith(".py"):
        raise ValueError(f"say which problem in the file, as in {name}:problem")
    if "," in name.rpartition(":")[2]:
        raise ValueError(f"an option in {name!r} is not written as in ctp2,n_var=10")
    if is_suite(name):
        raise ValueError(f"{name!r} names a suite of problems, which only a study takes")
    if ":" not in name:
        name = choice("problem", name, [*BUILT_IN, *HELD_BY])
        if name in HELD_BY:
            return from_suite(HELD_BY[name], name, options)
        if _ALSO_IN_CMO.fullmatch(name) and options.keys() & _CMO_OPTIONS:
            return from_suite("cmo", name, options)
        return _call_with_options(name, BUILT_IN[name], options)

    prefix, _, member = name.partition(":")
    if prefix.lower() in ("pymoo", "cmo"):
        return from_suite(prefix.lower(), member, options)
    return _from_reference(name, options, folder)


def is_suite(name: str) -> bool:
    """Return whether `name` stands for several problems, as "mw*" does."""
    return "*" in name and ":" not in name and not is_job_file(name)


def suite(pattern: str) -> list[str]:
    """Return the names of the problems that a pattern such as "mw*" stands for."""
    known = [*BUILT_IN, *HELD_BY]
    members = [name for name in known if fnmatchcase(name, pattern.lower())]
    if not members:
        # This raises an error that suggests the nearest suite.
        numbered = [name for name in known if name[-1].isdigit()]
        choice("suite", pattern, {name.rstrip("0123456789") + "*" for name in numbered})
    return members


def is_job_file(name: str) -> bool:
    """Return whether `name`, which options may follow, is that of a problem file."""
    name, _ = split_options(name)
    return name.lower().endswith(".toml")


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """Return the name and the options in a text such as `c2dtlz2,n_obj=5`."""
    text = text.strip()
    match = _LAST_OPTION.fullmatch(text)
    if match is None or text.lower().endswith((".toml", ".py")):
        return text, {}
    rest, key, value = match.groups()
    name, earlier_options = split_options(rest)
    last_option = {key.lower(): _parse_value(value.strip())}
    return name, merge_options(earlier_options, last_option)


def _parse_value(text: str) -> Any:
    """Return the value that `text` has in TOML, such as a number or a bool, or else the text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def merge_options(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Return the options of both dicts, or raise a `ValueError` if they share a key."""
    repeated = first.keys() & second.keys()
    if repeated:
        raise ValueError(f"the option {min(repeated)} is given twice")
    return first | second


def _from_reference(name: str, options: dict[str, Any], folder: Path) -> Problem:
    """Return the problem that `file.py:name` or `module:name` is, or that it makes."""
    from .references import resolve

    target = resolve(name, folder)
    if inspect.isfunction(target) or inspect.isclass(target):
        target = _call_with_options(name, target, options)
    elif options:
        raise ValueError(f"{name} is a finished problem and takes no {', '.join(options)}")
    if hasattr(target, "n_ieq_constr"):
        target = from_pymoo(target)
    if not isinstance(target, Problem):
        raise ValueError(f"{name} is a {type(target).__name__}, not a Problem")
    return target


def _call_with_options(name: str, factory: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return what `factory` makes, after checking that the options fit its parameters."""
    signature = inspect.signature(factory)
    parameters = signature.parameters
    kinds = [parameter.kind for parameter in parameters.values()]
    if inspect.Parameter.VAR_KEYWORD not in kinds:
        options = {
            choice(f"option of {name}", key, parameters): value for key, value in options.items()
        }
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(
            f"{name} must be a Problem, or a function that makes one: {error}"
        ) from None
    return factory(**options)
