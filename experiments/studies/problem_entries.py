"""This module reads the problems of a study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...problems import Problem
from ...problems.catalogue.by_name import find, is_suite, merge_options, split_options, suite
from ...problems.problem import with_front
from .recipe import as_list, by_label


class Entry(NamedTuple):
    """An `Entry` is one problem of a study.

    Attributes:
        problem: The problem.
        table: Its `name` and its options, or None if the user gave the `Problem` itself.
    """

    problem: Problem
    table: dict[str, Any] | None


def read_problems(entries: Any, folder: Path) -> dict[str, Entry]:
    """Return the problems by label, from a list or a mapping of problems, names or tables."""
    if isinstance(entries, Mapping):
        labelled = list(entries.items())
    else:
        labelled = [(None, entry) for entry in as_list(entries)]
    pairs = [pair for label, entry in labelled for pair in _read_entry(label, entry, folder)]
    return by_label("problem", pairs)


def _read_entry(label: Any, entry: Any, folder: Path) -> list[tuple[Any, Entry]]:
    """Return the labelled problems of one entry. Only a suite has more than one."""
    if isinstance(entry, Problem):
        if label is None:
            label = entry.name or "problem"
        return [(label, Entry(entry, None))]
    name, options = _name_and_options(entry)
    own_label = options.pop("label", None)
    if label is None:
        label = own_label
    if not is_suite(name):
        return [_read_problem(label, name, options, folder)]
    pairs = []
    for member in suite(name):
        member_label = None if label is None else f"{label} {member}"
        pairs.append(_read_problem(member_label, member, options, folder))
    return pairs


def _name_and_options(entry: Any) -> tuple[str, dict[str, Any]]:
    """Return an entry's name, and the options that follow the name or stand in its table."""
    if isinstance(entry, str):
        entry = {"name": entry}
    if not isinstance(entry, Mapping):
        raise ValueError(f"a problem must be a name, a table or a Problem, not {entry!r}")
    options = {key.lower(): value for key, value in entry.items()}
    if "name" not in options:
        raise ValueError(f"the problem {entry!r} has no name")
    name, options_in_name = split_options(str(options.pop("name")))
    return name, merge_options(options_in_name, options)


def _read_problem(
    label: Any, name: str, options: dict[str, Any], folder: Path
) -> tuple[Any, Entry]:
    table = {"name": name} | options
    options = dict(options)
    front_file = None
    if isinstance(options.get("pareto_front"), str | os.PathLike):
        front_file = folder / options.pop("pareto_front")
    problem = find(name, options, folder)
    if front_file is not None:
        problem = with_front(problem, front_file)
    if label is None:
        # The options are part of the label, so that two sizes of a problem can be told apart.
        label = problem.name or name
        for key, value in options.items():
            label += f", {key}={value}"
    return label, Entry(problem, table)
