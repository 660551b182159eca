"""Problems by name."""

from __future__ import annotations

import inspect
import os
import re
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..benchmarks.cf import cf
from ..benchmarks.classic import constr, osy, tnk
from ..benchmarks.ctp import ctp
from ..benchmarks.engineering import speed_reducer, welded_beam
from ..checks import choice
from ..problem import Problem
from .pymoo_problems import from_pymoo, from_suite

BUILT_IN: dict[str, Callable[..., Problem]] = {
    "osy": osy,
    "tnk": tnk,
    "constr": constr,
    **{f"ctp{number}": partial(ctp, number) for number in range(1, 9)},
    **{f"cf{number}": partial(cf, number) for number in (1, 2, 4, 6)},
    "welded_beam": welded_beam,
    "speed_reducer": speed_reducer,
}

_DTLZ = "c1dtlz1", "c1dtlz3", "c2dtlz2", "c3dtlz1", "c3dtlz4"
_FAMILIES = {"mw": (14, "cmo"), "lircmop": (14, "cmo"), "dascmop": (9, "pymoo"), "g": (24, "pymoo")}
# Plain names for the problems of our benchmark tables that another package holds.
HELD_BY = {
    **dict.fromkeys(("cf3", "cf5", "cf7", *_DTLZ), "cmo"),
    **{f"dc{i}dtlz{j}": "cmo" for i in (1, 2, 3) for j in (1, 3)},
    **{f"{name}{i + 1}": package for name, (n, package) in _FAMILIES.items() for i in range(n)},
}
_LAST_OPTION = re.compile(r"(.+),\s*(\w+)\s*=([^,:/\\]+)")


def names() -> list[str]:
    """The names of the built-in problems."""
    return list(BUILT_IN)


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the options in a text such as `c2dtlz2,n_obj=5`."""
    found = _LAST_OPTION.fullmatch(text := text.strip())
    if found is None or text.lower().endswith((".toml", ".py")):
        return text, {}
    name, options = split_options(found[1])
    return name, _joined(options, {found[2].lower(): _value(found[3].strip())})


def _value(text: str) -> Any:
    """A number or a truth value as in TOML, or else the text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _joined(options: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    if twice := options.keys() & more.keys():
        raise ValueError(f"the option {min(twice)} is given twice")
    return options | more


def is_job_file(name: str) -> bool:
    return split_options(name)[0].lower().endswith(".toml")


def get(name: str | os.PathLike[str], **options: Any) -> Problem:
    """A problem by name: `ctp2`, `lircmop1`, `pymoo:mw3`, `my_model.py:problem` or `job.toml`.

    `options`, such as `n_var`, go to whatever makes the problem. They may also follow the name,
    as in `c2dtlz2,n_obj=5`.
    """
    return find(str(name), options, Path())


def find(name: str, options: dict[str, Any], folder: Path) -> Problem:
    """`get`, with files looked for from `folder`."""
    name, inline = split_options(str(name))
    options = _joined(inline, options)
    if is_job_file(name):
        from ..programs.job_file import read_job

        return _make(name, partial(read_job, folder / name), options)
    if name.endswith(".py"):
        raise ValueError(f"say which problem in the file, as in {name}:problem")
    if "," in name.rpartition(":")[2]:
        raise ValueError(f"an option in {name!r} is not written as in ctp2,n_var=10")
    if ":" not in name:
        name = choice("problem", name, [*BUILT_IN, *HELD_BY])
        if name in HELD_BY:
            return from_suite(HELD_BY[name], name, options)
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
