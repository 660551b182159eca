"""This module gathers the explanation of what a run found, and why."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...operators.kernels.arrays import Array
from ...problems import Problem
from . import active_limits, failure_region, progress, sensitivity
from .observations import Observations

# Beyond one for each objective, this many sentences may say what drives an output.
EXTRA_OUTPUTS = 2


@dataclass(eq=False, repr=False)
class Explanation:
    """An `Explanation` says whether the front still gains, what limits it, and what drives it.

    `Result.explain` makes it. Its `str` is a few plain sentences, one on each line.

    Attributes:
        gain: The share of the front's hypervolume that came in the last fifth of the evaluations.
            It is NaN if there is no front.
        binding: For each limit, the share of the front that lies on it.
        at_bounds: For each numeric variable, the share of the front that lies on one of its bounds.
        fit: For each objective and limited output, the cross-validated R² of its model. It is NaN
            if there is no model.
        drivers: For each output whose model can be trusted, a dict with each variable's total
            Sobol index over the whole box.

    Example:
        >>> import cmboa_deap as cmboa
        >>> problem = cmboa.Problem(lambda x: 10 * x[0] + x[1], [(0, 1), (0, 1)], n_obj=1)
        >>> result = cmboa.minimize(problem, max_evals=40, seed=1, keep_history=True)
        >>> explanation = result.explain()
        >>> indices = explanation.drivers["f1"]
        >>> max(indices, key=indices.get)
        'x1'
    """

    gain: float
    binding: dict[str, float]
    at_bounds: dict[str, float]
    fit: dict[str, float]
    drivers: dict[str, dict[str, float]]
    _sentences: list[str] = field(default_factory=list)
    # The page draws the progress curve, and each output's values beside their predictions.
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
    """Return the explanation of a run.

    Args:
        problem: The problem that was solved.
        front: The final front.
        seen: All known and evaluated designs, or None if they were not kept.
        fronts: The earlier fronts.
        first_g: The constraints of the first evaluations.
        seconds: About how long the models may take.
    """
    sizes = active_limits.limit_sizes(problem, first_g)
    curve = None
    gain = np.nan
    sentences = []
    if len(front.f):
        n_evals = fronts[-1][0]
        if n_evals:
            curve = progress.curve(fronts, front.f)
            gain = progress.gain_of(curve)
            sentences.append(progress.sentence(gain, n_evals))
        sentences += active_limits.sentences(problem, front, seen, sizes)
    else:
        sentences.append("No design is feasible, so there is no front to explain.")

    findings: dict[str, sensitivity.Finding] = {}
    if seen is not None:
        if seconds > 0:
            findings = sensitivity.findings(problem, seen, seconds)
        sentences += sensitivity.sentences(findings, problem.n_obj + EXTRA_OUTPUTS)
        sentences += failure_region.sentences(problem, seen)

    is_on_limit = active_limits.on_limits(problem, front, sizes)
    bound_shares = active_limits.on_bounds(problem, front)
    return Explanation(
        gain=gain,
        binding=active_limits.binding(problem, is_on_limit),
        at_bounds={name: lower + upper for name, (lower, upper) in bound_shares.items()},
        fit={name: finding.fit for name, finding in findings.items()},
        drivers={
            name: finding.indices
            for name, finding in findings.items()
            if finding.indices is not None
        },
        _sentences=sentences,
        _progress=curve,
        _pairs={name: finding.pairs for name, finding in findings.items() if len(finding.pairs)},
    )
