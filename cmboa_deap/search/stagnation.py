"""`Stagnation` counts the generations in which neither archive has made progress."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..operators.kernels.arrays import Array, newest_first, no_rows
from ..operators.kernels.hypervolume import hypervolume
from ..operators.kernels.pareto import epsilon_leads, nondominated, usual_rows
from ..operators.population import NO_OBJECTIVE, Population, front

# A smaller gain in the hypervolume or the least violation counts as stagnation.
MIN_GAIN = 1e-4
# A member is new ground if it beats all earlier ones by this share of the members' range.
MIN_LEAD = 1e-3
# A front that fills this share of its archive is judged alone. Along a large front, above all with
# many objectives, there is new ground for ever.
LARGE_FRONT = 0.5
# At most this many members are compared with at most this many earlier ones.
MAX_COMPARED = 1000


@dataclass
class Stagnation:
    """Stagnation is the count of `generations` since the last progress.

    Attributes:
        best_front: The objectives of the front when it last gained.
        least_violation: The same for the violation, while nothing is feasible.
        ground: The objectives and the violation of the best members that both archives have had.
    """

    generations: int = 0
    best_front: Array = field(default_factory=no_rows)
    least_violation: float = np.inf
    ground: Array = field(default_factory=no_rows)

    def watch(self, members: Population, pop_size: int) -> None:
        """Count one more generation, or start again if the archives' `members` have gained."""
        f = front(members).f
        has_gained = self._front_has_gained(f) if len(f) else self._violation_has_fallen(members)
        if len(f) < max(LARGE_FRONT * pop_size, 2):
            has_gained |= self._has_new_ground(members)
        self.generations = 0 if has_gained else self.generations + 1

    def _front_has_gained(self, f: Array) -> bool:
        has_gained = not len(self.best_front) or _gain(self.best_front, f) > MIN_GAIN
        if has_gained:
            self.best_front = f
        return has_gained

    def _violation_has_fallen(self, members: Population) -> bool:
        violation = float(members.violation.min(initial=np.inf))
        has_fallen = violation < self.least_violation * (1 - MIN_GAIN)
        if has_fallen:
            self.least_violation = violation
        return has_fallen

    def _has_new_ground(self, members: Population) -> bool:
        """Return whether a member beats each earlier one in an objective or in its violation.

        In a narrow feasible region, the front may stand still for a long time while other members
        work their way along it.
        """
        if len(members):
            members = members[(members.f < NO_OBJECTIVE).all(axis=1) & usual_rows(members.f)]
        if not len(members):
            return False
        members = members[:: len(members) // MAX_COMPARED + 1]
        table = np.column_stack((members.f, np.sqrt(members.violation)))
        if len(self.ground):
            extent = np.ptp(table, axis=0)
            extent[extent == 0] = np.inf  # Where all members agree, the front's own gain decides.
            with np.errstate(over="ignore", invalid="ignore"):
                leads = epsilon_leads(table / extent, over=self.ground / extent)
            if not (leads > MIN_LEAD).any():
                return False
        ground = newest_first(table, self.ground)
        self.ground = ground[nondominated(ground, keep_equal=False)][:MAX_COMPARED]
        return True


def _gain(old: Array, new: Array) -> float:
    if len(old) == len(new) == 1:
        # One point has no extent to measure against, so its size is used.
        return float(((old - new) / np.maximum(np.abs(old), 1e-300)).max())
    both = np.vstack((old, new))
    both = both[usual_rows(both)]  # A failure code would flatten every gain.
    return hypervolume(new, both) - hypervolume(old, both)
