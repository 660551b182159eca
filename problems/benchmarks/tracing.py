"""This module works out the true front of a problem whose constraints lie in objective space.

In such a problem a design has a position along the front and a distance from it, and neither of
its two objectives falls as the distance grows. So the best design at a position is the feasible
one of least distance. It lies at distance 1, or else on the border of a constraint.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from ..outputs import Array

# Borders are sought between these distances. No published front lies beyond the last. The steps
# are small, since a ray may only graze a feasible region.
DISTANCES = np.linspace(1, 3, 201)
# The place of a border is bisected this many times.
N_BISECTIONS = 40
# A point on a border counts as feasible if rounding errors violate it by no more than this.
TOLERANCE = 1e-10
# The front is first looked at from this many positions.
N_POSITIONS = 1001
# A gap between two positions is cut into this many parts, in each of this many rounds.
N_PARTS = 8
N_ROUNDS = 7
# Neighbours on the finished front are about this far apart, as a share of its range.
SPACING = 0.001


def unchanged(borders: Sequence[Array]) -> Sequence[Array]:
    """Return the constraints of a problem in which each border is a constraint by itself."""
    return borders


@dataclass(frozen=True)
class Plane:
    """A `Plane` describes a problem of two objectives by what happens in objective space.

    Attributes:
        objectives: It takes positions and distances, and returns the two objectives.
        borders: It takes the two objectives, and returns functions of them that are 0 wherever a
            constraint begins or ends.
        constraints: It takes the values of those functions, and returns the constraints.
        last_position: The positions run from 0 to this.
        lone_positions: The positions of feasible points that have no feasible neighbours.
    """

    objectives: Callable[[Array, Array], tuple[Array, Array]]
    borders: Callable[[Array, Array], Sequence[Array]]
    constraints: Callable[[Sequence[Array]], Sequence[Array]] = unchanged
    last_position: float = 1.0
    lone_positions: tuple[float, ...] = ()

    def front(self) -> Array:
        """Return evenly spaced points of the true front, with the ends of each of its pieces."""
        positions = np.union1d(np.linspace(0, self.last_position, N_POSITIONS), self.lone_positions)
        f = self._best_at(positions)
        for _ in range(N_ROUNDS):
            added = _finer_positions(positions, f)
            positions, order = np.unique(np.append(positions, added), return_index=True)
            f = np.vstack((f, self._best_at(added)))[order]
        return _evenly_spaced(f[_is_on_front(f)])

    def _best_at(self, positions: Array) -> Array:
        """Return the best feasible objectives at each position, or NaN if there are none."""
        least = np.ones(len(positions))
        is_blocked = ~self._is_feasible(positions, least)
        least[is_blocked] = self._first_feasible_border(positions[is_blocked])
        f = np.column_stack(self.objectives(positions, least))
        f[np.isnan(least)] = np.nan
        # Rounding errors would let the far end of a flat stretch pass as non-dominated.
        return f.round(12)

    def _first_feasible_border(self, positions: Array) -> Array:
        """Return, for each position, the least distance of a feasible border, or NaN."""
        is_above = self._borders_at(*np.broadcast_arrays(positions[:, None], DISTANCES)) > 0
        border, row, step = np.nonzero(is_above[..., 1:] != is_above[..., :-1])
        near = DISTANCES[step]
        far = DISTANCES[step + 1]
        starts_above = is_above[border, row, step]
        for _ in range(N_BISECTIONS):
            middle = (near + far) / 2
            values = self._borders_at(positions[row], middle)[border, np.arange(len(row))]
            is_before = (values > 0) == starts_above
            near = np.where(is_before, middle, near)
            far = np.where(is_before, far, middle)

        is_feasible = self._is_feasible(positions[row], far)
        least = np.full(len(positions), np.nan)
        np.fmin.at(least, row[is_feasible], far[is_feasible])
        return least

    def _borders_at(self, positions: Array, distances: Array) -> Array:
        return np.array(self.borders(*self.objectives(positions, distances)))

    def _is_feasible(self, positions: Array, distances: Array) -> Array:
        constraints = self.constraints(list(self._borders_at(positions, distances)))
        return np.max(constraints, axis=0) <= TOLERANCE


def _is_on_front(f: Array) -> Array:
    """Return a mask of the rows that have values, and that no other row dominates."""
    is_on_front: Array = np.isfinite(f[:, 0])
    is_on_front[is_on_front] = moocore.is_nondominated(f[is_on_front])
    return is_on_front


def _steps(f: Array, front: Array) -> Array:
    """Return the distances between consecutive rows of `f`, as shares of the front's range."""
    return np.linalg.norm(np.diff(f, axis=0) / np.ptp(front, axis=0), axis=1)


def _finer_positions(positions: Array, f: Array) -> Array:
    """Return new positions wherever the front ends, or its points are too far apart."""
    is_on_front = _is_on_front(f)
    starts_on_front = is_on_front[:-1]
    ends_on_front = is_on_front[1:]
    is_wide = _steps(f, f[is_on_front]) > SPACING / 3
    needs_more = (starts_on_front != ends_on_front) | (starts_on_front & is_wide)
    finer = np.linspace(positions[:-1][needs_more], positions[1:][needs_more], N_PARTS + 1)
    return finer[1:-1].ravel()


def _evenly_spaced(front: Array) -> Array:
    """Return a front's points at even steps along each piece. IGD weighs all points alike."""
    front = front[front[:, 0].argsort()]
    steps = _steps(front, front)
    piece_starts = np.flatnonzero(steps > SPACING) + 1
    lengths = np.append(0, steps.cumsum())
    kept = []
    for piece in np.split(np.arange(len(front)), piece_starts):
        along = lengths[piece]
        n_steps = round((along[-1] - along[0]) / SPACING)
        wanted = np.linspace(along[0], along[-1], n_steps + 1)
        kept.append(piece[along.searchsorted(wanted)])
    return front[np.unique(np.concatenate(kept))]
