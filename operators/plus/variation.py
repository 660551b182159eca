"""What `plus` does to each child after it is bred: a repair, and a rare mutation."""

import numpy as np

from ..array_operator import ArrayOperator
from ..kernels.arrays import clipped, in_every_column
from ..parameters import Share
from ..population import Population
from ..run import Run


@ArrayOperator
def repair_inside(run: Run, children: Population, *, rate: Share = 0.2) -> Population:
    """Put a stray variable back inside, by a random part of its overshoot.

    Clipping traps runs in corners, but many optima lie on a bound: so a share `rate` of the
    children is clipped.
    """
    x = clipped(children.x, run.low, run.up)
    stray = (~in_every_column(x == children.x)).nonzero()[0]
    if len(stray):
        draws = run.rng.random((len(stray), x.shape[1] + 1))
        turns_back, part = draws[:, :1] >= rate, draws[:, 1:]
        overshoot = children.x[stray] - x[stray]
        x[stray] = clipped(x[stray] - overshoot * part * turns_back, run.low, run.up)
    return Population(x, notes=children.notes)


@ArrayOperator
def mutate_reset(run: Run, children: Population, *, rate: Share = 0.02) -> Population:
    """In a share `rate` of the children, redraw each variable with probability 1 / n.

    Any region can follow from any child, which closes the hole in the paper's convergence proof.
    """
    n_var = children.x.shape[1]
    draws = run.rng.random((len(children), n_var + 1))
    # A draw that fell below 1 / n is again uniform once multiplied by n.
    place = draws[:, 1:] * n_var
    resets = (draws[:, :1] < rate) & (place < 1)
    return Population(np.where(resets, run.from_unit(place), children.x), notes=children.notes)
