"""Starting inside the bounds, and staying there."""

from __future__ import annotations

import numpy as np

from .adapter import ArrayOperator
from .population import Population, in_every_column
from .run import Run


@ArrayOperator
def sample_uniform(run: Run, n: int) -> Population:
    """`n` points drawn uniformly from the box, each whole number as likely as the next."""
    width = run.width
    x = run.rng.random((n, width.size))
    whole = list(run.species.integers)
    if whole:
        x[:, whole] = np.floor(x[:, whole] * (width[whole] + 1)) / np.maximum(width[whole], 1)
    return Population(run.from_unit(x))


@ArrayOperator
def repair(run: Run, children: Population) -> Population:
    """Clip each variable to its bounds."""
    return Population(np.minimum(np.maximum(children.x, run.low), run.up), notes=children.notes)


@ArrayOperator
def repair_inside(run: Run, children: Population, *, rate: float = 0.2) -> Population:
    """Put a stray variable back inside, by a random part of its overshoot.

    Clipping traps runs in corners, but many optima lie on a bound: so a share `rate` of the
    children is clipped.
    """
    x = repair.function(run, children).x
    stray = (~in_every_column(x == children.x)).nonzero()[0]
    if len(stray):
        draws = run.rng.random((len(stray), x.shape[1] + 1))
        back = (x[stray] - children.x[stray]) * draws[:, 1:] * (draws[:, :1] >= rate)
        x[stray] = repair.function(run, Population(x[stray] + back)).x
    return Population(x, notes=children.notes)
