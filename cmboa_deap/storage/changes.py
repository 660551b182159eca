"""This module says in words how a call's question differs from the stored one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..problems import Problem
from ..problems.checks import counted, listed
from ..problems.problem import describe
from ..problems.schema import Schema
from ..problems.variables import Variable
from ..search.budget import LIMITS
from ..search.history import History
from ..search.setup import Setup
from ..search.status import STANDING, Status
from .checkpoint import Checkpoint

# A message names no more changes than this.
MAX_NAMED = 8

Settings = Mapping[str, Any]


def in_a_line(changes: list[str]) -> str:
    line = "; ".join(changes[:MAX_NAMED])
    if len(changes) > MAX_NAMED:
        line += f"; and {len(changes) - MAX_NAMED:,} more"
    return line


def of_problem(previous: Problem, problem: Problem) -> list[str]:
    before = describe(previous)
    after = describe(problem)
    if before == after:
        return []
    changes = _differences(_aspects(previous), _aspects(problem))
    if changes:
        return changes
    return ["the order of the names" if before.keys() == after.keys() else "its kind"]


def of_settings(previous: Settings, settings: Settings) -> list[str]:
    """Return the changes in what steers the search, apart from its budget."""
    changes = _differences(previous, settings, ("preset", "seed", "pop_size"))
    if previous["x0"] != settings["x0"]:
        changes.append("x0")
    if previous["preset"] == settings["preset"]:
        changes += _differences(previous["operators"], settings["operators"])
    return changes


def of_budget(previous: Settings, settings: Settings) -> list[str]:
    return _differences(previous, settings, LIMITS)


def why_unusable(checkpoint: Checkpoint, setup: Setup, digests: dict[str, str]) -> str | None:
    """Return why the checkpoint cannot be resumed, in words that follow "it is from"."""
    changes = of_problem(checkpoint.question.problem, setup.problem)
    if changes:
        return f"another problem: this call changes {in_a_line(changes)}"
    archive = checkpoint.state.run.feasible
    if not setup.screening.passes(archive.x[archive.feasible]).all():
        return "another problem: its front fails the precheck"
    changes = of_settings(checkpoint.question.settings, setup.settings)
    for slot, digest in digests.items():
        if checkpoint.operator_digests.get(slot, digest) != digest:
            changes.append(f"the code in {slot}")
    return f"other settings: this call changes {in_a_line(changes)}" if changes else None


def what_still_counts(setup: Setup, history: History) -> str:
    """Return how many evaluations a run goes on from, and how many of those are on no front."""
    done = history.ids(Status.DONE)
    valid = history.valid(done)
    valid = valid[setup.screening.passes(history.get("x", valid))]
    n_without_output = len(valid) - len(history.usable(valid))
    idle = []
    if len(valid) < len(done):
        idle.append(f"{len(done) - len(valid):,} outside the bounds or the precheck")
    if n_without_output:
        idle.append(f"{n_without_output:,} without an output that is now needed")
    text = counted(len(history.ids(*STANDING)), "evaluation")
    return f"{text} ({' and '.join(idle)}, kept but on no front)" if idle else text


def require_same_variables(previous: Problem, problem: Problem, path: Path) -> None:
    """Refuse a new or a missing variable. Only the user can say what it was in earlier designs."""
    new = [repr(name) for name in problem.variable_names if name not in previous.variable_names]
    gone = [repr(name) for name in previous.variable_names if name not in problem.variable_names]
    afresh = "start a new record, or the command with another --out,"
    if new:
        raise ValueError(
            f"{path} has no variable {listed(new)}. To carry its rows over, take its table "
            "(history.csv, or to_csv(history=True) under the earlier problem), add a column with "
            f"the value that each design had, and {afresh} with that table as known (--known)"
        )
    if gone:
        raise ValueError(
            f"{path} has the variable {listed(gone)}, and this problem has not. To hold it at one "
            "value, keep it, with equal bounds or one option. To carry all rows over whatever it "
            f"was, {afresh} with {path.name} as known (--known)"
        )


def _differences(before: Settings, after: Settings, names: Iterable[str] = ()) -> list[str]:
    """Return a phrase for each of `names`, or else each entry, that has changed."""
    return [
        f"{name} from {_shown(before.get(name))} to {_shown(after.get(name))}"
        for name in names or {**before, **after}
        if before.get(name) != after.get(name)
    ]


def _shown(value: Any) -> str:
    return "none" if value is None else f"{value!s:.120}"


def _aspects(problem: Problem) -> dict[str, Any]:
    """Return each thing about a problem that may change, under its name in a message."""
    schema = problem.schema
    aspects: dict[str, Any] = {
        "the name": problem.name,
        "eq_tolerance": problem.eq_tolerance,
        "noisy": problem.noisy,
    }
    for name, variable in schema.variables.items():
        aspects[f"the variable {name}"] = _variable_text(variable)
    for name, is_maximised in zip(schema.objective_names, schema.maximize):
        aspects[f"the objective {name}"] = "maximize" if is_maximised else "minimize"
    aspects |= _limit_aspects(schema)
    description = describe(problem)
    for key, word in (("formulas", "formula"), ("constants", "constants"), ("units", "unit")):
        for name, value in description.get(key, {}).items():
            aspects[f"the {word} of {name}"] = value
    return aspects


def _limit_aspects(schema: Schema) -> dict[str, str]:
    aspects = {}
    for name, (low, up) in schema.limits.items():
        if schema.is_named:
            ends = {"min": low, "max": up}
            texts = [f"{word} {end:.15g}" for word, end in ends.items() if end is not None]
            aspects[f"the limit on {name}"] = " and ".join(texts)
        else:
            aspects[f"the constraint {name}"] = "an equality" if low == up else "an inequality"
    return aspects


def _variable_text(variable: Variable) -> str:
    text = variable.range_text()
    if variable.unit:
        text += f" in {variable.unit}"
    if variable.when:
        text += f" when {variable.when}"
    return text
