"""Telling whether a function is still the one that a stored run used, by asking it again."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..operators.kernels.arrays import Array, in_every_column
from ..operators.population import NO_OBJECTIVE, evaluated
from ..problems import Problem
from ..problems.variables import Choice
from .evaluations import DONE, SEARCH, Evaluations
from .signs import inward

# Solvers and matrix products round differently from call to call: by a share of the value, or of
# the output's typical size where the value is a difference near 0.
OF_VALUE, OF_TYPICAL = 1e-6, 1e-9
MAX_DRAWS = 4
# A stored value passes as noise within this many times the spread of the new ones. That is wide,
# since a few draws can lie close together by chance.
NOISE_WIDTHS = 20
# A probe is one of this many latest designs, and the typical sizes are those of this many first.
CANDIDATES, SIZE_SAMPLE = 500, 50

Verdict = Literal["same", "noisy", "changed", "no value"]


def probes_of(
    evaluations: Evaluations, passes: Callable[[Array], Array] | None = None, most: int = 1
) -> list[Array]:
    """Stored designs to evaluate again: each is its x, f and g, and the outputs' typical sizes.

    The first is the one that shows most. Any others have the options that it lacks.
    """
    table = evaluations.table
    is_ours = (table["status"] == DONE) & (table["source"] == SEARCH)
    is_ours &= np.fmax(table["ended"], 0) >= evaluations.trusted_until
    # A design that the function declined says nothing of its objectives.
    is_whole = in_every_column(np.isfinite(table["values"][:, : evaluations.problem.n_obj]))
    ids = np.concatenate((table["id"][is_ours & ~is_whole], table["id"][is_ours & is_whole]))
    latest = evaluations.usable(ids[-CANDIDATES:])
    latest = latest if len(latest) else evaluations.usable(ids)[-CANDIDATES:]
    found = evaluated(evaluations.population(latest))
    found = found if passes is None else found[passes(found.x)]
    if not len(found):
        return []

    # A value of 0, as in a corner of the box, hides a change of scale.
    telling = np.count_nonzero(np.hstack((found.x, found.f)), axis=1)
    order = np.lexsort((found.feasible, telling, (found.f < NO_OBJECTIVE).all(axis=1)))[::-1]
    form = evaluations.problem.form
    kinds = form.variables.values() if form else ()
    options = found.x[:, [i for i, kind in enumerate(kinds) if isinstance(kind, Choice)]]
    chosen = [order[0]]
    while len(chosen) < most:
        n_new = (options[order, None] != options[chosen]).all(axis=1).sum(axis=1)
        if not n_new.any():
            break
        chosen.append(order[n_new.argmax()])

    first = evaluations.usable(evaluations.table["id"][:SIZE_SAMPLE])
    sample = evaluated(evaluations.population(first)) or found
    sizes = np.abs(np.hstack((sample.f, sample.g)))
    sizes = np.median(np.where(sizes < NO_OBJECTIVE, sizes, 0), axis=0)
    return [np.concatenate((found.x[row], found.f[row], found.g[row], sizes)) for row in chosen]


def question(problem: Problem, probe: Array, evaluate: Callable[[Array], Array | None]) -> Verdict:
    """Evaluate the probe again: once if it agrees, and else a few times, to measure noise."""
    x, (stored, sizes) = probe[None, : problem.n_var], np.split(probe[problem.n_var :], 2)
    draws = []
    for _ in range(MAX_DRAWS):
        values = evaluate(x)
        if values is None or not len(now := evaluated(inward(problem, x, values))):
            return "no value"
        draws.append(np.hstack((now.f, now.g))[0])
        with np.errstate(invalid="ignore"):  # a constraint may be minus infinity
            noise = np.nan_to_num(np.ptp(draws, axis=0))
            slack = OF_TYPICAL * np.nan_to_num(sizes, posinf=0) + NOISE_WIDTHS * noise
            if np.isclose(stored, draws[-1], OF_VALUE, slack).all():
                return "noisy" if noise.any() else "same"
    return "changed"
