"""Designs whose values the user has already."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..operators import Run
from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import nondominated
from ..operators.population import Population, evaluated
from ..problems import Problem
from ..problems.outputs import Row
from .duplicates import keys_of
from .signs import inward
from .state import State

# Some archives compare all pairs of what they are offered.
AT_ONCE = 500


class Known(NamedTuple):
    """Codes, a table of f, g and h, a named problem's rows, and a sentence for the result."""

    x: Array
    values: Array
    rows: list[Row] | None
    note: str


def learn(
    problem: Problem, state: State, known: Known, survive: Callable[[Run, Population], None]
) -> int:
    """Offer the archives those of the known designs that are new to the run, and count them."""
    keys = state.tried.keys_of(known.x)
    signs = dict(zip(keys, keys_of(_rounded(known.values))))
    if any(signs.get(key, sign) != sign for key, sign in state.known.items()):
        raise ValueError(
            "known has other values for a design than the checkpoint has learnt: start a new one, "
            "with the history among the known designs so that nothing is lost"
        )
    batch, failed = state.batch, state.failed.reshape(-1, problem.n_var)
    proposed = state.tried.keys_of(batch.children.x)
    waiting = [key for key, told in zip(proposed, batch.told) if not told]
    have_values = state.tried.keys - {*waiting, *state.tried.keys_of(failed)} | state.known.keys()
    new = np.array([key not in have_values for key in keys], dtype=bool).nonzero()[0]
    state.withdraw(np.array([key in signs for key in proposed], dtype=bool) & ~batch.told)
    state.remark, state.known = known.note, state.known | signs
    state.tried.keys.update(keys)
    entrants = inward(problem, known.x, known.values)
    order = new[_best_last(evaluated(entrants[new]))]
    for end in reversed(range(len(order), 0, -AT_ONCE)):
        part = order[max(end - AT_ONCE, 0) : end]
        survive(state.run, evaluated(entrants[part]))
        state.keep_rows(entrants[part], [known.rows[row] for row in part] if known.rows else [])
    return len(new)


def _rounded(values: Array) -> Array:
    """To single precision, since a spreadsheet may have rounded them between two runs."""
    return np.nan_to_num(values).clip(-1e38, 1e38).astype(np.float32).astype(float)


def _best_last(population: Population) -> Array:
    """Operators remember the latest: so the infeasible, then the dominated, then the front."""
    feasible, on_front = population.feasible, np.zeros(len(population), dtype=bool)
    on_front[feasible] = nondominated(population.f[feasible])
    return np.lexsort((on_front, feasible, -population.violation))
