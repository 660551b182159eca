"""This module reads an algorithm of a study, whoever wrote it, and makes its jobs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from deap.base import Toolbox

from ...presets import DEFAULT_PRESET, PRESETS
from ...problems import Problem
from ...problems.catalogue.references import resolve
from ...problems.checks import choice, known_keys, whole_number
from ...toolbox import make_toolbox
from .external import External, ExternalJob
from .jobs import Job
from .overrides import SETTABLE_SLOTS, overridden_toolbox, read_slot
from .pymoo_jobs import PymooJob, is_pymoo_algorithm, make_pymoo, pymoo_class
from .saved import Saved, SavedJob
from .toolbox_jobs import ToolboxJob

# These keys of a study file set these arguments of `minimize`.
SIZES = {"evals": "max_evals", "generations": "ngen", "pop_size": "pop_size"}
# An algorithm's table has one of these keys, which says what kind it is.
KINDS = ("preset", "toolbox", "pymoo", "external", "saved")


class Setting(NamedTuple):
    """A `Setting` is all that a job needs besides its algorithm.

    Attributes:
        name: The problem's label.
        problem: The problem.
        sizes: The budget and the population size, by the names of `minimize`'s arguments.
        n_scored: The most points of a front that are scored.
        seeds: The seeds.
        folder: Where the files that the algorithm names are looked for.
    """

    name: str
    problem: Problem
    sizes: dict[str, Any]
    n_scored: int
    seeds: list[int]
    folder: Path


@dataclass
class Algorithm:
    """An `Algorithm` is one of the competitors in a study.

    Attributes:
        solver: A toolbox, a pymoo algorithm or its class, an `External`, a `Saved`, or a function
            that makes one of those for a problem.
        sizes: The budget and population size that replace those of the study, if any.
        parameters: The parameters for a class of pymoo's.
        levels: For a cell of a grid, its level of each factor.
    """

    solver: Any
    sizes: dict[str, int] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    levels: dict[str, str] = field(default_factory=dict)

    def toolbox(self, problem: Problem) -> Any:
        """Return the solver for a problem, which for an algorithm of our loop is its toolbox."""
        return _made_for(self.solver, problem)

    def job(self, setting: Setting) -> Job:
        """Return the algorithm's job on one problem, and refuse it if it cannot be run."""
        problem = setting.problem
        shared = (problem, setting.sizes, setting.n_scored)
        if inspect.isclass(self.solver) and hasattr(self.solver, "has_next"):
            solver = make_pymoo(self.solver, self.parameters, problem, setting.sizes["pop_size"])
        else:
            solver = self.toolbox(problem)
        if is_pymoo_algorithm(solver):
            return PymooJob(*shared, solver)
        if isinstance(solver, External):
            return ExternalJob(*shared, solver.function)
        if isinstance(solver, Saved):
            paths = solver.paths(setting.name, problem, setting.seeds, setting.folder)
            return SavedJob(*shared, paths)
        return ToolboxJob(*shared, partial(_made_for, self.solver))


def _made_for(solver: Any, problem: Problem) -> Any:
    if not callable(solver):
        return solver
    try:
        inspect.signature(solver).bind(problem)
    except TypeError:
        raise ValueError(
            "a function must take a problem and make a toolbox. For a solver of your own, write "
            "External(function), or the key external in a study file"
        ) from None
    try:
        return solver(problem)
    except TypeError as error:
        name = getattr(solver, "__name__", "the function")
        raise ValueError(
            f"{name} must make a toolbox for a problem, but raised: {error}"
        ) from error


def read_sizes(table: Mapping[str, Any]) -> dict[str, int]:
    """Return the budget and population size that a table sets, as arguments of `minimize`."""
    sizes = {}
    for key, argument in SIZES.items():
        if key in table:
            minimum = 0 if key == "generations" else 1
            sizes[argument] = whole_number(key, table[key], minimum)
    return sizes


def as_table(label: str, spec: Any) -> dict[str, Any]:
    """Return what the user wrote for an algorithm as a table, which has one key of `KINDS`."""
    if isinstance(spec, Mapping):
        return _checked_table(label, spec)
    if isinstance(spec, External):
        return {"external": spec.function}
    if isinstance(spec, Saved):
        return {"saved": spec.pattern}
    if is_pymoo_algorithm(spec):
        return {"pymoo": spec}
    if isinstance(spec, Toolbox) or callable(spec):
        return {"toolbox": spec}
    if not isinstance(spec, str):
        raise ValueError(
            "it must be a preset's name, a table, a toolbox, a pymoo algorithm, an External or a "
            f"Saved, not {spec!r:.80}"
        )
    prefix, colon, name = spec.strip().partition(":")
    if prefix.casefold() == "pymoo":
        return {"pymoo": name}
    return {"toolbox": spec} if colon else {"preset": spec}


def _checked_table(label: str, spec: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table with its keys spelt as we spell them, and with its kind."""
    kinds = [key.casefold() for key in spec if key.casefold() in KINDS]
    if len(kinds) > 1:
        raise ValueError(f"it has both {kinds[0]} and {kinds[1]}, and can be only one")
    if kinds == ["pymoo"]:  # Its other keys are parameters, which its class knows.
        own_keys = ("pymoo", *SIZES)
        return {key.casefold() if key.casefold() in own_keys else key: spec[key] for key in spec}
    table = known_keys("key", spec, (*KINDS, *SIZES, *SETTABLE_SLOTS, "levels"))
    if not kinds:
        return {"preset": label if label.casefold() in PRESETS else DEFAULT_PRESET} | table
    allowed = {"external": {"external", "evals"}, "saved": {"saved"}}.get(kinds[0], table.keys())
    if table.keys() - allowed:
        raise ValueError(f"{min(table.keys() - allowed)} does not go with {kinds[0]}")
    return table


def read_algorithm(label: str, spec: Any, folder: Path) -> Algorithm:
    """Make an algorithm from what the user wrote. Files are looked for in `folder`."""
    table = as_table(label, spec)
    sizes = read_sizes(table)
    if "saved" in table:
        return Algorithm(Saved(table["saved"]))
    if "external" in table:
        solver = _resolved("external", table["external"], folder)
        return Algorithm(solver if isinstance(solver, External) else External(solver), sizes)
    if "pymoo" in table:
        return _read_pymoo(table, folder)

    if "toolbox" in table:
        solver = _resolved("toolbox", table["toolbox"], folder)
    else:
        solver = partial(make_toolbox, preset=choice("preset", table["preset"], PRESETS))
    slots = [slot for slot in SETTABLE_SLOTS if slot in table]
    if slots:
        overrides = {slot: read_slot(slot, table[slot], folder) for slot in slots}
        base: Callable[[Problem], Toolbox] = partial(_made_for, solver)
        solver = partial(overridden_toolbox, base, overrides)
    return Algorithm(solver, sizes, levels=dict(table.get("levels", {})))


def _read_pymoo(table: dict[str, Any], folder: Path) -> Algorithm:
    """Make an algorithm from the name of a class of pymoo's, or from the user's own object."""
    solver = table["pymoo"]
    parameters = {key: value for key, value in table.items() if key not in ("pymoo", *SIZES)}
    if isinstance(solver, str) and ":" not in solver:
        solver = pymoo_class(solver)
    solver = _resolved("pymoo", solver, folder)
    if not inspect.isclass(solver) and (parameters or "pop_size" in table):
        raise ValueError("a finished pymoo algorithm takes no parameters: name its class instead")
    return Algorithm(solver, read_sizes(table), parameters)


def _resolved(key: str, value: Any, folder: Path) -> Any:
    """Return the object that a text such as "mine.py:solve" names, or any other value as it is."""
    if not isinstance(value, str):
        return value
    if ":" not in value:
        raise ValueError(f'{key} must name an object, as in "mine.py:name", not {value!r}')
    return resolve(value.strip(), folder)
