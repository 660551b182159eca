"""What is different between two calls, in words."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.learning import passing
from ..core.search import Search
from ..history.evaluations import DONE, FAILED, RETRIED
from ..problems import Problem
from ..problems.checks import counted, listed
from ..problems.problem import describe, variables_of
from ..problems.variables import Choice, Integer, Variable, is_logarithmic, options_of
from .checkpoint import Saved

BUDGET = ("max_evals", "ngen", "max_time", "patience")
MAX_NAMED = 8


def in_a_line(changes: list[str]) -> str:
    more = f"; and {len(changes) - MAX_NAMED:,} more" if len(changes) > MAX_NAMED else ""
    return "; ".join(changes[:MAX_NAMED]) + more


def of_problem(then: Problem, now: Problem) -> list[str]:
    before, after = describe(then), describe(now)
    if before == after:
        return []
    changes = _between(_aspects(then), _aspects(now))
    return changes or ["the order of the names" if before.keys() == after.keys() else "its kind"]


def of_settings(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Those that steer the search, apart from its budget."""
    names = "preset", "seed", "pop_size"
    changes = _between(*({name: each[name] for name in names} for each in (then, now)))
    changes += ["x0"] * (then["x0"] != now["x0"])
    if then["preset"] == now["preset"]:
        changes += _between(then["operators"], now["operators"])
    return changes


def of_budget(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return _between(*({name: each[name] for name in BUDGET} for each in (then, now)))


def obstacle(saved: Saved, search: Search) -> str | None:
    """What the checkpoint is from, if the search cannot go on from it."""
    run, sources = saved.state.run, search.steps.sources
    if found := of_problem(saved.problem, search.problem):
        return f"another problem: this call changes {in_a_line(found)}"
    if not search.screening.passes(run.feasible.x[run.feasible.feasible]).all():
        return "another problem: its front fails the precheck"
    found = of_settings(saved.settings, search.settings)
    edited = [slot for slot in sources if saved.sources.get(slot, sources[slot]) != sources[slot]]
    found += [f"the code in {slot}" for slot in edited]
    return f"other settings: this call changes {in_a_line(found)}" if found else None


def what_stands(search: Search) -> str:
    evaluations = search.evaluations
    ids = evaluations.ids(DONE, FAILED, RETRIED)
    inside = passing(search, evaluations.inside(done := evaluations.ids(DONE)))
    idle = {
        "outside the bounds or the precheck": len(done) - len(inside),
        "without an output that is now needed": len(inside) - len(evaluations.usable(inside)),
    }
    but = " and ".join(f"{n:,} {why}" for why, n in idle.items() if n)
    return counted(len(ids), "evaluation") + f" ({but}, kept but on no front)" * bool(but)


def require_same_variables(then: Problem, now: Problem, path: Path) -> None:
    """Only the user can say what a new variable was in the earlier designs."""
    new = [name for name in now.variable_names if name not in then.variable_names]
    gone = [name for name in then.variable_names if name not in now.variable_names]
    afresh = "start a new record, or the command with another --out,"
    if new:
        raise ValueError(
            f"{path} has no variable {listed(list(map(repr, new)))}. To carry its rows over, take "
            "its table (history.csv, or to_csv(history=True) under the earlier problem), add a "
            f"column with the value that each design had, and {afresh} with that table as known "
            "(--known)"
        )
    if gone:
        raise ValueError(
            f"{path} has the variable {listed(list(map(repr, gone)))}, and this problem has not. "
            "To hold it at one value, keep it, with equal bounds or one option. To carry all rows "
            f"over whatever it was, {afresh} with {path.name} as known (--known)"
        )


def _between(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    def shown(value: Any) -> str:
        return "none" if value is None else f"{value!s:.120}"

    return [
        f"{name} from {shown(then.get(name))} to {shown(now.get(name))}"
        for name in {**then, **now}
        if then.get(name) != now.get(name)
    ]


def _aspects(problem: Problem) -> dict[str, Any]:
    aspects: dict[str, Any] = {"the name": problem.name, "eq_tolerance": problem.eq_tolerance}
    aspects["noisy"] = problem.noisy
    aspects |= {f"the variable {n}": _range(kind) for n, kind in variables_of(problem).items()}
    for name, is_maximised in zip(problem.objective_names, problem.maximize):
        aspects[f"the objective {name}"] = "maximize" if is_maximised else "minimize"
    for i, name in enumerate(() if problem.form else problem.constraint_names):
        aspects[f"the constraint {name}"] = "an inequality" if i < problem.n_ineq else "an equality"
    for name, (low, up) in problem.form.limits.items() if problem.form else ():
        ends = [
            f"{word} {end:.15g}" for word, end in (("min", low), ("max", up)) if end is not None
        ]
        aspects[f"the limit on {name}"] = " and ".join(ends)
    described = describe(problem)
    for key, what in (("formulas", "formula"), ("constants", "constants"), ("units", "unit")):
        aspects |= {f"the {what} of {name}": each for name, each in described.get(key, {}).items()}
    return aspects


def _range(variable: Variable) -> str:
    labels = f" in {variable.unit}" * bool(variable.unit)
    labels += f" when {variable.when}" * bool(variable.when)
    if isinstance(variable, Choice):
        options = ", ".join(map(str, options_of(variable)))
        return f"({options}){' in order' * variable.ordered}{labels}"
    kind = " whole" * isinstance(variable, Integer) + " log" * is_logarithmic(variable)
    kind += f" by {variable.step:.15g}" if variable.step else ""
    return f"({variable.low:.15g}, {variable.up:.15g}){kind}{labels}"
