"""This module reads a study's problems and algorithms, from TOML or from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...problems import Problem
from ...problems.catalogue.by_name import find, split_options
from ...problems.checks import known_keys, prefix_errors
from ...problems.text_files import read_toml
from .algorithms import SIZES, Algorithm, read_algorithm, read_sizes

# A study file may have these keys at its top level.
KEYS = ("title", "problems", "algorithms", "runs", "seeds", *SIZES)


def read_study_file(path: Path) -> dict[str, Any]:
    """Return the arguments of `Study` from a file. Files that it names are looked for beside it."""
    table = known_keys("key", read_toml(path), KEYS)
    for key in ("problems", "algorithms"):
        if key not in table:
            raise ValueError(f"the key {key!r} is missing")
    return {
        "problems": read_problems(table["problems"], path.parent),
        "algorithms": read_algorithms(table["algorithms"], path.parent),
        "title": table.get("title", path.stem),
        "runs": table.get("runs"),
        "seeds": table.get("seeds"),
        **read_sizes(table),
    }


def read_problems(entries: Any, folder: Path) -> dict[str, Problem]:
    """Return the problems by label, from a list or a mapping of problems, names or tables."""
    if isinstance(entries, Mapping):
        pairs = [(label, _read_problem(entry, folder)[1]) for label, entry in entries.items()]
    else:
        pairs = [_read_problem(entry, folder) for entry in _as_list(entries)]
    return _by_label("problem", pairs)


def _read_problem(entry: Any, folder: Path) -> tuple[str, Problem]:
    """Return the label and the problem of one entry, which is a problem, a name or a table."""
    if isinstance(entry, Problem):
        return entry.name or "problem", entry
    options: dict[str, Any]
    if isinstance(entry, str):
        options = {"name": entry}
    elif isinstance(entry, Mapping):
        options = {key.lower(): value for key, value in entry.items()}
    else:
        raise ValueError(f"a problem must be a name, a table or a Problem, not {entry!r}")
    if "name" not in options:
        raise ValueError(f"the problem {entry!r} has no name")
    name = str(options.pop("name")).strip()
    label = options.pop("label", None)
    problem = find(name, options, folder)
    if label is None:
        # The options are part of the label, so that two sizes of a problem can be told apart.
        bare_name, inline_options = split_options(name)
        label = problem.name or bare_name
        for key, value in (inline_options | options).items():
            label += f", {key}={value}"
    return label, problem


def read_algorithms(entries: Any, folder: Path) -> dict[str, Algorithm]:
    """Return the algorithms by label, from a list of presets or from a mapping of labels."""
    if isinstance(entries, Mapping):
        specs = list(entries.items())
    elif all(isinstance(entry, str) for entry in _as_list(entries)):
        specs = [(name.strip().lower(), name) for name in _as_list(entries)]
    else:
        raise ValueError(
            "algorithms must be a list of presets, or a table with one entry per label"
        )
    algorithms = []
    for label, spec in specs:
        with prefix_errors(f"algorithm {label!r}"):
            algorithms.append((label, read_algorithm(str(label), spec, folder)))
    return _by_label("algorithm", algorithms)


def _as_list(entries: Any) -> list[Any]:
    """Return the entries as a list. A single one, such as a name, becomes a list of one."""
    if isinstance(entries, Iterable) and not isinstance(entries, str):
        return list(entries)
    return [entries]


def _by_label(kind: str, pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    """Return a dict of (label, value) pairs. There must be some, and no label may repeat."""
    labelled: dict[str, Any] = {}
    for label, value in pairs:
        if str(label) in labelled:
            raise ValueError(f"two of the {kind}s are called {label!r}: give each its own label")
        labelled[str(label)] = value
    if not labelled:
        raise ValueError(f"a study needs at least one {kind}")
    return labelled
