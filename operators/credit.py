"""Giving more children to the moves that improve an archive most."""

from __future__ import annotations

import numpy as np

from .migration import roulette
from .parameters import MOVES
from .pareto import scaled
from .population import Array
from .run import Run

# Momentum nearly always gains a little, and would starve the bolder moves.
MOST_SHARES = np.array([1, 1, 1, 1, 1, 0.25])
# In the order of MOVES. Leaving a local front pays rarely, so the moves that can keep a share.
LEAST_SHARES = np.array([0.03, 0.05, 0.15, 0.12, 0.05, 0.03])
MEMORY = 0.9
# A sample says enough, and keeps the cost linear in the population.
MOST_JUDGED = 100


def draw_moves(run: Run, archive: str, allowed: Array, n: int) -> Array:
    """`n` indices into `MOVES`, each drawn by its recent reward per child."""
    reward, children = run.memory.get(f"credit_{archive}", np.zeros((2, len(MOVES))))
    rate = (reward / (children + 1e-9) + 1e-12) * allowed
    least = LEAST_SHARES * allowed
    return roulette(run, np.minimum(least + (1 - least.sum()) * rate / rate.sum(), MOST_SHARES), n)


def reward_moves(
    run: Run, archive: str, moves: Array, children: tuple[Array, Array], old: tuple[Array, Array]
) -> None:
    """Credit `moves` with how far their children got beyond the `old` archive.

    Both are (objectives, violations), and a child that no move made has NaN.
    """
    rows = (moves >= 0).nonzero()[0][:MOST_JUDGED]
    if not len(rows) or not len(old[0]):
        return
    # The root keeps one lucky child from outweighing many good ones.
    reward = np.sqrt(_gains(children[0].take(rows, 0), children[1][rows], *old))
    made = moves[rows].astype(np.intp)
    tally = (
        np.bincount(made, reward / (reward.sum() or 1), len(MOVES)),
        np.bincount(made, None, len(MOVES)),
    )
    run.memory[f"credit_{archive}"] = MEMORY * run.memory.get(f"credit_{archive}", 0) + np.array(
        tally
    )


def _gains(f: Array, violation: Array, old_f: Array, old_violation: Array) -> Array:
    """The additive epsilon by which each child beats the old points; or its fall in violation."""
    inside = old_violation <= 0
    if not inside.any():
        return np.maximum(np.sort(old_violation)[len(old_f) // 5] - violation, 0)
    with np.errstate(over="ignore"):
        both = scaled(np.concatenate((f, old_f[inside])), old_f).T.copy()
    lead = (both[:, None, len(f) :] - both[:, : len(f), None]).max(axis=0).min(axis=1)
    return np.clip(lead, 0, 1e6) * (violation <= 0)
