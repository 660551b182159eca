"""This module finds the limits and bounds that the front lies on, and what each limit costs."""

from __future__ import annotations

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.kernels.hypervolume import hypervolume
from ...operators.kernels.pareto import epsilon_leads, nondominated, usual_rows
from ...problems import Problem
from ...problems.checks import joined_by_and
from ...problems.variables import Choice
from .observations import Observations, percent, value_of, with_unit

# A design lies on a limit if it is within this share of the limit's size.
LIMIT_TOLERANCE = 0.03
# A design lies on a bound if it is within this share of the variable's range.
BOUND_TOLERANCE = 0.01
# This many first designs are as good as random. Later ones may crowd on a limit.
N_RANDOM_DESIGNS = 7
# A limit's cost is measured on the designs that break it by up to this share of its size.
SLIGHT_VIOLATION = 0.1
# A limit or bound with a smaller share of the front on it is not mentioned.
MIN_SHARE = 0.05
# A cost that is a smaller share of the hypervolume is not mentioned.
MIN_COST = 0.001
# At most this many costs are mentioned.
MAX_COSTS = 3
# At most about this many designs on each side are compared to measure a cost.
MAX_COMPARED = 300


def limit_names(problem: Problem) -> list[str]:
    """Return a name for each constraint. Two limits on one named output have the same name."""
    return list(problem.schema.limited)


def limit_sizes(problem: Problem, g: Array) -> Array:
    """Return the size of each limit, which is the scale on which nearness to it is judged.

    The size is the designs' typical distance from the limit, or the limit itself if that is less.
    """
    typical = np.array([_typical_distance(column) for column in g.T])
    # An output equals its limit where the constraint is zero.
    zero_g = np.zeros((1, problem.n_ineq))
    zero_h = np.zeros((1, problem.n_eq))
    limits = np.abs(problem.schema.limited_values(zero_g, zero_h)[0])
    return np.where(limits > 0, np.fmin(typical, limits), typical)


def _typical_distance(values: Array) -> float:
    """Return a constraint's median distance from 0, or that of the first designs if larger."""
    distances = np.abs(values[np.isfinite(values)])
    if not len(distances):
        return 0.0
    return max(np.median(distances), np.median(distances[:N_RANDOM_DESIGNS]))


def on_limits(problem: Problem, front: Observations, sizes: Array) -> Array:
    """Return, for each design and each constraint, whether the design lies on that limit."""
    is_equality = np.arange(len(sizes)) >= problem.n_ineq
    return (front.g >= -LIMIT_TOLERANCE * sizes) | is_equality


def binding(problem: Problem, is_on_limit: Array) -> dict[str, float]:
    """Return, for each limit's name, the share of the front that lies on a limit of that name."""
    names = np.array(limit_names(problem), dtype=object)
    return {name: _share(is_on_limit[:, names == name].max(axis=1)) for name in names}


def on_bounds(problem: Problem, front: Observations) -> dict[str, tuple[float, float]]:
    """Return, for each numeric variable, the shares of the front on its lower and upper bound."""
    x = front.x
    tolerance = BOUND_TOLERANCE * (problem.up - problem.low)
    is_free = np.ones(x.shape, dtype=bool) & (tolerance > 0)
    if problem.schema.switches:
        # A variable that is switched off is merely held at its lower bound, and cannot be raised.
        for i in range(problem.n_var):
            raised = np.where(np.arange(problem.n_var) == i, problem.up, x)
            is_free[:, i] &= problem.schema.switches.reset_inactive(raised)[:, i] == problem.up[i]
    on_lower = is_free & (x <= problem.low + tolerance)
    on_upper = is_free & (x >= problem.up - tolerance)
    shares = {}
    for i, (name, variable) in enumerate(problem.schema.variables.items()):
        if type(variable) is not Choice:
            shares[name] = (_share(on_lower[:, i]), _share(on_upper[:, i]))
    return shares


def _share(mask: Array) -> float:
    return float(mask.mean()) if len(mask) else 0.0


def sentences(
    problem: Problem, front: Observations, seen: Observations | None, sizes: Array
) -> list[str]:
    """Return the sentences on the front's limits, on their costs, and on its bounds."""
    lines = []
    limits = _active_limits(problem, front, sizes)
    if limits:
        lines.append(_lies_on("limit", limits))
    elif problem.n_ineq:
        lines.append("The front lies on no limit.")
    if seen is not None:
        lines += _cost_sentences(problem, front, seen, sizes)
    bounds = _active_bounds(problem, front)
    if bounds:
        lines.append(_lies_on("bound", bounds))
    return lines


def _active_limits(problem: Problem, front: Observations, sizes: Array) -> list[tuple[float, str]]:
    """Return the share and the text of each inequality that enough of the front lies on."""
    shares = on_limits(problem, front, sizes).mean(axis=0)[: problem.n_ineq]
    names = problem.constraint_names
    return [(share, name) for share, name in zip(shares, names) if share >= MIN_SHARE]


def _active_bounds(problem: Problem, front: Observations) -> list[tuple[float, str]]:
    """Return the share and the text of each bound that enough of the front lies on."""
    bounds = []
    for name, (lower_share, upper_share) in on_bounds(problem, front).items():
        i = problem.variable_names.index(name)
        sides = [(lower_share, ">=", problem.low[i]), (upper_share, "<=", problem.up[i])]
        for share, sign, code in sides:
            if share >= MIN_SHARE:
                value = with_unit(problem, name, value_of(problem, i, code))
                bounds.append((share, f"{name} {sign} {value}"))
    return bounds


def _lies_on(kind: str, shares: list[tuple[float, str]]) -> str:
    """Return a sentence that lists limits or bounds, the largest share first."""
    shares = sorted(shares, key=lambda item: -item[0])
    items = [f"{text} ({percent(share)} of it)" for share, text in shares]
    noun = f"{kind}s" if len(items) > 1 else kind
    return f"The front lies on the {noun} {joined_by_and(items)}."


def _cost_sentences(
    problem: Problem, front: Observations, seen: Observations, sizes: Array
) -> list[str]:
    """Return a sentence for each of the inequalities that cost the most."""
    costs = []
    for i in range(problem.n_ineq):
        cost = _cost(problem, front, seen, i, sizes[i])
        if cost is not None:
            costs.append(cost)
    costs.sort(reverse=True)
    return [text for _, text in costs[:MAX_COSTS]]


def _cost(
    problem: Problem, front: Observations, seen: Observations, i: int, size: float
) -> tuple[float, str] | None:
    """Return the cost of constraint `i` with its sentence, or None if the cost is negligible.

    The cost is the share of hypervolume that the designs which slightly break only it would add.
    """
    reference = front.f[usual_rows(front.f)]
    violators = _slight_violators(seen, reference, i, size)
    if violators is None:
        return None
    relaxed_volume = hypervolume(np.vstack((reference, violators.f)), reference)
    added = relaxed_volume / hypervolume(reference, reference) - 1
    if added < MIN_COST:
        return None

    if problem.n_obj == 1:
        best = violators.y[violators.f.argmin(), 0]
        benefit = f"bring {problem.objective_names[0]} from {front.y[0, 0]:.5g} to {best:.5g}"
    else:
        benefit = f"add {percent(added)} to the hypervolume"
    limit = problem.constraint_names[i]
    violation = with_unit(problem, limit_names(problem)[i], violators.g[:, i].max())
    return added, f"Designs that break only {limit}, by up to {violation}, would {benefit}."


def _slight_violators(seen: Observations, front: Array, i: int, size: float) -> Observations | None:
    """Return the designs that would improve `front` but slightly break constraint `i`, if any."""
    breaks_only_one = (seen.g > 0).sum(axis=1) == 1
    violators = seen.at(breaks_only_one & (seen.g[:, i] > 0) & np.isfinite(seen.f).all(axis=1))
    by_violation = violators.g[:, i].argsort()
    violators = violators.at(by_violation[: 10 * MAX_COMPARED])

    front_sample = front[:: len(front) // MAX_COMPARED + 1]
    violators = violators.at(epsilon_leads(violators.f, over=front_sample) > 0)
    if not len(violators.f):
        return None

    # If no violation is slight, the smallest one stands in.
    max_violation = max(SLIGHT_VIOLATION * size, violators.g[0, i])
    violators = violators.at(violators.g[:, i] <= max_violation)
    return violators.at(nondominated(violators.f).nonzero()[0][:MAX_COMPARED])
