"""Which limits and bounds the front lies on, and what a limit costs."""

from __future__ import annotations

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume
from ...operators.kernels.pareto import epsilon_leads, nondominated, usual_rows
from ...problems import Problem
from ...problems.checks import joined_by_and
from ...problems.problem import variables_of
from ...problems.variables import Choice
from .observations import Observations, percent, value_of, with_unit

# A design lies on a limit within this share of its size, and on a bound within this of the range.
ON_LIMIT, ON_BOUND = 0.03, 0.01
# This many first designs are as good as random. Later ones may crowd on a limit.
AT_RANDOM = 7
# A limit's cost is shown by the designs that break it by up to this share of its size.
SLIGHTLY = 0.1
# A smaller share of the front, or of its hypervolume, is not worth a sentence.
MIN_SHARE, MIN_COST = 0.05, 0.001
MAX_COSTS, MAX_COMPARED = 3, 300


def limit_names(problem: Problem) -> list[str]:
    """For each constraint. A named problem's two limits on one output have one name."""
    return list(problem.form.limited if problem.form else problem.constraint_names)


def limit_sizes(problem: Problem, g: Array) -> Array:
    """How far designs typically are from each limit; or the limit itself, if that is less."""
    values = [np.abs(column[np.isfinite(column)]) for column in g.T]
    typical = np.array(
        [max(np.median(each), np.median(each[:AT_RANDOM])) if len(each) else 0.0 for each in values]
    )
    if problem.form is None:
        return typical
    zeros = np.zeros((1, problem.n_ineq)), np.zeros((1, problem.n_eq))
    limits = np.abs(problem.form.limited_values(*zeros)[0])
    return np.where(limits > 0, np.fmin(typical, limits), typical)


def on_limits(problem: Problem, front: Observations, sizes: Array) -> Array:
    """For each design and constraint."""
    return (front.g >= -ON_LIMIT * sizes) | (np.arange(len(sizes)) >= problem.n_ineq)


def binding(problem: Problem, are_on: Array) -> dict[str, float]:
    names = np.array(limit_names(problem), dtype=object)
    return {name: _share(are_on[:, names == name].max(axis=1)) for name in names}


def on_bounds(problem: Problem, front: Observations) -> dict[str, tuple[float, float]]:
    """For each numeric variable, the shares of the front on its lower and on its upper bound."""
    x, reach = front.x, ON_BOUND * (problem.up - problem.low)
    matters = np.ones(x.shape, dtype=bool) & (reach > 0)
    if problem.form is not None:  # one that is switched off is merely held at its lower bound
        for i in range(problem.n_var):
            raised = np.where(np.arange(problem.n_var) == i, problem.up, x)
            matters[:, i] &= problem.form.switches.held(raised)[:, i] == problem.up[i]
    low, up = matters & (x <= problem.low + reach), matters & (x >= problem.up - reach)
    kinds = enumerate(variables_of(problem).items())
    return {
        n: (_share(low[:, i]), _share(up[:, i])) for i, (n, v) in kinds if type(v) is not Choice
    }


def _share(mask: Array) -> float:
    return float(mask.mean()) if len(mask) else 0.0


def sentences(
    problem: Problem, front: Observations, seen: Observations | None, sizes: Array
) -> list[str]:
    shares = on_limits(problem, front, sizes).mean(axis=0)[: problem.n_ineq]
    active = [each for each in zip(shares, problem.constraint_names) if each[0] >= MIN_SHARE]
    said = (
        [_lies_on("limit", active)]
        if active
        else ["The front lies on no limit."] * bool(len(shares))
    )
    if seen is not None:
        costs = filter(None, (_cost(problem, front, seen, i, sizes[i]) for i in range(len(shares))))
        said += [text for _, text in sorted(costs, reverse=True)[:MAX_COSTS]]

    bounds = []
    for name, both in on_bounds(problem, front).items():
        i = problem.variable_names.index(name)
        for share, sign, code in zip(both, (">=", "<="), (problem.low[i], problem.up[i])):
            if share >= MIN_SHARE:
                bounds.append(
                    (share, f"{name} {sign} {with_unit(problem, name, value_of(problem, i, code))}")
                )
    if bounds:
        said.append(_lies_on("bound", bounds))
    return said


def _lies_on(kind: str, shares: list[tuple[float, str]]) -> str:
    shares = sorted(shares, key=lambda each: -each[0])
    items = [f"{text} ({percent(share)} of it)" for share, text in shares]
    return f"The front lies on the {kind}{'s' * (len(items) > 1)} {joined_by_and(items)}."


def _cost(
    problem: Problem, front: Observations, seen: Observations, i: int, size: float
) -> tuple[float, str] | None:
    """What the designs that break only constraint `i`, and that slightly, would add."""
    others_hold = (seen.g > 0).sum(axis=1) == 1
    breakers = seen.at(others_hold & (seen.g[:, i] > 0) & np.isfinite(seen.f).all(axis=1))
    breakers = breakers.at(breakers.g[:, i].argsort()[: 10 * MAX_COMPARED])
    like = front.f[usual_rows(front.f)]
    breakers = breakers.at(
        epsilon_leads(breakers.f, over=like[:: len(like) // MAX_COMPARED + 1]) > 0
    )
    if not len(breakers.f):
        return None
    breakers = breakers.at(breakers.g[:, i] <= max(SLIGHTLY * size, breakers.g[0, i]))
    breakers = breakers.at(nondominated(breakers.f).nonzero()[0][:MAX_COMPARED])
    added = hypervolume(np.vstack((like, breakers.f)), like) / hypervolume(like, like) - 1
    if added < MIN_COST:
        return None
    by = with_unit(problem, limit_names(problem)[i], breakers.g[:, i].max())
    worth = f"add {percent(added)} to the hypervolume"
    if problem.n_obj == 1:
        name, best = problem.objective_names[0], breakers.y[breakers.f.argmin(), 0]
        worth = f"bring {name} from {front.y[0, 0]:.5g} to {best:.5g}"
    return (
        added,
        f"Designs that break only {problem.constraint_names[i]}, by up to {by}, would {worth}.",
    )
