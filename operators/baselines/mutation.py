"""Polynomial mutation, which the baselines share."""

import numpy as np

from ..array_operator import ArrayOperator
from ..parameters import NotNegative, OptionalShare
from ..population import Population
from ..run import Run


@ArrayOperator
def mutate_polynomial(
    run: Run, children: Population, *, eta: NotNegative = 20.0, rate: OptionalShare = None
) -> Population:
    """Deb's bounded polynomial mutation of each variable at `rate`, by default 1 / n."""
    x = np.clip(children.x, run.low, run.up)
    rate = 1 / x.shape[1] if rate is None else rate
    draws = run.rng.random(x.shape)
    rows, columns = ((draws < rate) & (run.width > 0)).nonzero()
    low, width = (np.broadcast_to(v, x.shape[1])[columns] for v in (run.low, run.width))
    # A draw that fell below the rate is again uniform once divided by it.
    draw = draws[rows, columns] / rate
    down = draw < 0.5
    place = (x[rows, columns] - low) / width
    room, draw = np.where(down, place, 1 - place), 2 * np.where(down, draw, 1 - draw)
    step = 1 - (draw + (1 - draw) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
    x[rows, columns] += np.where(down, -step, step) * width
    return Population(np.clip(x, run.low, run.up), notes=children.notes)
