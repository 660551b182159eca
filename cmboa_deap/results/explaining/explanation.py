"""What a run found, and why."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...operators.kernels.arrays import Array
from ...problems import Problem
from . import active_limits, failure_region, progress, sensitivity
from .observations import Observations

# Sentences on what drives an output, beyond those on the objectives.
MORE_OUTPUTS = 2


@dataclass(eq=False, repr=False)
class Explanation:
    """Its `str` is a few plain sentences, one on each line.

    `gain` is the share of the front's hypervolume that came in the last fifth of the evaluations,
    or NaN with no front. `binding` has the share of the front that lies on each limit, and
    `at_bounds` on a bound of each numeric variable. `fit` has the cross-validated R² of each
    objective's and limited output's model, or NaN with no model. For the models that can be
    trusted, `drivers` has each variable's total Sobol index over the whole box.
    """

    gain: float
    binding: dict[str, float]
    at_bounds: dict[str, float]
    fit: dict[str, float]
    drivers: dict[str, dict[str, float]]
    _sentences: list[str] = field(default_factory=list)
    # For the page: the progress curve, and each output's values beside their predictions.
    _progress: Array | None = None
    _pairs: dict[str, Array] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join(self._sentences)


def explained(
    problem: Problem,
    front: Observations,
    seen: Observations | None,
    fronts: progress.Fronts,
    first_g: Array,
    seconds: float,
) -> Explanation:
    """From all that was `seen`, if that was kept, and with about `seconds` for the models.

    `fronts` are the earlier ones, and `first_g` has the constraints of the first evaluations.
    """
    sizes, curve, gain = active_limits.limit_sizes(problem, first_g), None, np.nan
    said = ["No design is feasible, so there is no front to explain."]
    if len(front.f):
        said = active_limits.sentences(problem, front, seen, sizes)
        if fronts[-1][0]:
            gain = progress.gain_of(curve := progress.curve(fronts, front.f))
            said.insert(0, progress.sentence(gain, fronts[-1][0]))
    found = {} if seen is None or seconds <= 0 else sensitivity.findings(problem, seen, seconds)
    said += sensitivity.sentences(found, problem.n_obj + MORE_OUTPUTS)
    said += [] if seen is None else failure_region.sentences(problem, seen)
    return Explanation(
        gain,
        active_limits.binding(problem, active_limits.on_limits(problem, front, sizes)),
        {name: sum(both) for name, both in active_limits.on_bounds(problem, front).items()},
        {name: finding.fit for name, finding in found.items()},
        {name: finding.indices for name, finding in found.items() if finding.indices is not None},
        said,
        curve,
        {name: finding.pairs for name, finding in found.items() if len(finding.pairs)},
    )
