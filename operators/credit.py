"""Giving more children to the moves that improve an archive most.

A table here has a row for each of `MOVES`, and a column for each side: the front's archive and the
helpers. A child's note "move" is its cell, counted along the rows.
"""

from __future__ import annotations

import numpy as np

from .parameters import MOVES
from .pareto import scaled
from .population import Array
from .run import Run

# Leaving a local front pays rarely, so the moves that can do it keep a larger share.
LEAST_SHARES = np.array([[0.03, 0.05, 0.1, 0.15, 0.03, 0.05], [0.03, 0.05, 0.1, 0.22, 0, 0.05]]).T
# Momentum nearly always gains a little, and would starve the bolder moves. Helpers have no trail.
MOST_SHARES = np.array([[1, 1, 1, 1, 0.25, 1], [1, 1, 1, 1, 0, 1]]).T
FIRST_SHARES = (MOST_SHARES > 0) / np.count_nonzero(MOST_SHARES, axis=0)
EARNED_SHARE = 1 - LEAST_SHARES.sum(axis=0)
MEMORY = 0.9
# A sample says enough, and keeps the cost linear in the population.
MOST_JUDGED = 200


def move_shares(run: Run) -> Array:
    """The share of each side's children that each move has earned."""
    return run.memory.get("shares", FIRST_SHARES)


def reward_moves(run: Run, cells: Array, f: Array, sides: list[tuple[slice, Array]]) -> None:
    """Credit the `cells` of the last rows of `f`, which are the children, with their gains.

    Each of `sides` is an old archive's rows, and every row's violation as that archive sees it. A
    child that no move made has NaN for a cell.
    """
    n_old = len(f) - len(cells)
    judged = (cells >= 0).nonzero()[0][:: len(cells) // MOST_JUDGED + 1]
    if not len(judged) or not n_old:
        return
    cells = cells[judged].astype(np.intp)
    with np.errstate(over="ignore"):
        columns = np.minimum(np.maximum(scaled(f, f[:n_old]).T.copy(), -1e6), 1e6)
    reward = np.zeros(len(cells))
    for side, (old, violation) in enumerate(sides):
        theirs = (cells % 2 == side).nonzero()[0]
        # The root keeps one lucky child from outweighing many good ones.
        gains = np.sqrt(_gains(columns, violation, n_old + judged[theirs], old))
        reward[theirs] = gains / (gains.sum() or 1)
    tally = [np.bincount(cells, weights, 2 * len(MOVES)) for weights in (reward, None)]
    credit = MEMORY * run.memory.get("credit", 0) + np.array(tally).reshape(2, -1, 2)
    rate = credit[0] / (credit[1] + 1e-9) + 1e-12 * FIRST_SHARES
    shares = np.minimum(LEAST_SHARES + EARNED_SHARE / rate.sum(axis=0) * rate, MOST_SHARES)
    run.memory |= {"credit": credit, "shares": shares / shares.sum(axis=0)}


def _gains(columns: Array, violation: Array, children: Array, old: slice) -> Array:
    """The additive epsilon by which each child beats the old points; or its fall in violation."""
    before, now = violation[old], violation[children]
    if np.count_nonzero(before) == len(before):
        bar = np.sort(before)[len(before) // 5] if len(before) else 0.0
        return np.maximum(bar - now, 0)
    leads = (
        columns[:, old].compress(before == 0, 1)[:, :, None] - columns.take(children, 1)[:, None]
    )
    return np.maximum(leads.max(axis=0).min(axis=0), 0) * (now == 0)
