"""A `Case` is one call of a slot, such as a run might make."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ..operators import Population
from ..operators.kernels.arrays import Array
from ..problems import Problem
from .strategies import populations, with_designs

# An operator on arrays can read the bounds, and so gets any of these. The last is a fixed variable.
BOUNDS = [(0.0, 1.0), (-5.0, 5.0), (100.0, 300.0), (0.5, 0.5)]
# A plain function cannot, and so gets variables from 0 to 1.
UNIT_BOUNDS = [BOUNDS[0], BOUNDS[0], BOUNDS[-1]]
MAX_POP_SIZE = 12


@dataclass
class Case:
    """A case has the settings of a run, and what the slot is given.

    Attributes:
        arguments: The populations and numbers, by the names that a message gives them. For
            `update_archives` they are the offspring of each generation.
    """

    problem: Problem
    pop_size: int
    progress: float
    seed: int
    arguments: dict[str, Any]

    @property
    def generation(self) -> int:
        return round(100 * self.progress)

    def __str__(self) -> str:
        problem = self.problem
        lines = [f"{name} = {as_text(value)}" for name, value in self.arguments.items()]
        lines.append(
            f"low = {as_text(problem.low)}, up = {as_text(problem.up)}, "
            f"pop_size = {self.pop_size}, generation = {self.generation}, "
            f"progress = {self.progress}, seed = {self.seed}"
        )
        return "\n".join(f"    {line}" for line in lines)


def as_text(value: Any) -> str:
    """Return an array or a population on one line. Only the ends of a large one are shown."""
    if isinstance(value, Population):
        parts = {name: getattr(value, name) for name in "xfg"}
        shown = [f"{name}={as_text(part)}" for name, part in parts.items() if part.size]
        return f"Population({', '.join(shown)})"
    if not isinstance(value, np.ndarray):
        return repr(value)
    if len(value) > 2 * MAX_POP_SIZE:
        return f"{as_text(value[:3])[:-1]}, ... {len(value):,} in all]"
    return repr(value.tolist())


@st.composite
def cases(draw: st.DrawFn, slot: str, problem: Problem | None, reads_bounds: bool) -> Case:
    """Draw a call of the slot, on the user's `problem` or on any small one."""
    if problem is None:
        problem = draw(_problems(slot, reads_bounds))
    arguments = {name: draw(strategy) for name, strategy in _arguments(slot, problem).items()}
    if slot == "mate":
        parents = arguments["parents"]
        arguments["parents"] = parents[: len(parents) // 2 * 2]
    if slot == "update_archives":
        offspring = arguments.pop("offspring")
        n_first = draw(st.integers(1, len(offspring)))
        arguments = in_two_generations(offspring, n_first)
    pop_size = draw(st.integers(1, MAX_POP_SIZE))
    progress = draw(st.sampled_from([0.0, 0.5, 0.99]))
    return Case(problem, pop_size, progress, draw(st.integers(0, 1000)), arguments)


def in_two_generations(offspring: Population, n_first: int) -> dict[str, Any]:
    if n_first >= len(offspring):
        return {"offspring": offspring}
    return {"offspring": offspring[:n_first], "next_offspring": offspring[n_first:]}


def front_of_size(problem: Problem, n: int, seed: int) -> Population:
    """Return `n` feasible designs of which none dominates another.

    The best in the first objective comes first and the best in the last comes last, so that an
    archive which cuts off either end loses an extreme.
    """
    rng = np.random.default_rng(seed)
    x = _in_box(problem, rng.random((n, problem.n_var)).round(4))
    f = rng.dirichlet(np.ones(problem.n_obj), n).round(6)
    f = f[(f[:, -1] == f[:, -1].min()).argsort(kind="stable")]
    f = f[(f[:, 0] > f[:, 0].min()).argsort(kind="stable")]
    return with_designs(Population(x, f, -np.ones((n, _n_constraints(problem)))), x)


@st.composite
def _problems(draw: st.DrawFn, slot: str, reads_bounds: bool) -> Problem:
    choices = BOUNDS if reads_bounds else UNIT_BOUNDS
    if slot in ("repair", "population") and not reads_bounds:
        choices = BOUNDS[:1]  # It could not know that a variable is fixed.
    bounds = [draw(st.sampled_from(choices[:-1] or choices))]
    bounds += draw(st.lists(st.sampled_from(choices), min_size=1, max_size=3))
    needs_infeasible = slot in ("de_mutate", "recombine_nearest_feasible")
    n_ineq = draw(st.integers(int(needs_infeasible), 2))
    return Problem(None, bounds, draw(st.integers(2, 3)), n_ineq)


def _arguments(slot: str, problem: Problem) -> dict[str, st.SearchStrategy[Any]]:
    """Return a strategy for each argument that the loop gives this slot."""

    def members(feasible: bool | None, min_size: int = 1) -> st.SearchStrategy[Population]:
        in_unit_box = populations(
            min_size=min_size,
            n_var=problem.n_var,
            n_obj=problem.n_obj,
            n_ineq=_n_constraints(problem),
            feasible=feasible if _n_constraints(problem) else None,
        )
        return in_unit_box.map(lambda unit: with_designs(unit, _in_box(problem, unit.x)))

    sizes = st.integers(1, MAX_POP_SIZE)
    by_slot: dict[str, dict[str, st.SearchStrategy[Any]]] = {
        "population": {"n": sizes},
        "select": {"feasible": members(True), "k": sizes},
        "migrate_disturb": {"pool": members(True)},
        "recombine_nearest_feasible": {"infeasible": members(False), "pool": members(True)},
        "de_mutate": {"infeasible": members(False)},
        "mate": {"parents": members(True, min_size=2)},
        "mutate": {"children": members(None).map(lambda children: Population(children.x))},
        "repair": {"children": sizes.flatmap(lambda n: _strays(problem, n))},
        "update_archives": {"offspring": members(None)},
    }
    return by_slot[slot]


def _strays(problem: Problem, n: int) -> st.SearchStrategy[Population]:
    """Return a strategy for children that may lie several ranges outside the bounds."""
    shares = st.integers(-12, 16).map(lambda step: step / 4)
    width = np.where(problem.up > problem.low, problem.up - problem.low, 1)
    tables = arrays(float, (n, problem.n_var), elements=shares, fill=st.nothing())
    return tables.map(lambda table: Population(problem.low + table * width))


def _in_box(problem: Problem, shares: Array) -> Array:
    x = problem.low + shares * (problem.up - problem.low)
    return problem.schema.rounded(np.clip(x, problem.low, problem.up))


def _n_constraints(problem: Problem) -> int:
    return problem.n_ineq + 2 * problem.n_eq
