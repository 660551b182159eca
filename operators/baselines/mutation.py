"""This module holds polynomial mutation, which the baselines share."""

import numpy as np

from ..array_operator import ArrayOperator
from ..parameters import NotNegative, OptionalShare
from ..population import Population
from ..run import Run


@ArrayOperator
def mutate_polynomial(
    run: Run, children: Population, *, eta: NotNegative = 20.0, rate: OptionalShare = None
) -> Population:
    """Mutate by Deb's bounded polynomial mutation.

    Args:
        children: The designs to mutate.
        eta: The distribution index. A larger one gives smaller steps.
        rate: The probability that a variable mutates. By default it is 1 / n, for n variables.

    Returns:
        The mutated designs, inside the bounds and with the same notes.

    Example:
        >>> import numpy as np
        >>> from cmboa_deap.operators import Population, Run, mutate_polynomial
        >>> with Run([0, 0], [1, 1], seed=1):
        ...     mutants = mutate_polynomial(Population(np.full((1, 2), 0.5)), rate=1.0)
        >>> (mutants.x != 0.5).tolist()
        [[True, True]]
    """
    x = np.clip(children.x, run.low, run.up)
    n_var = x.shape[1]
    if rate is None:
        rate = 1 / n_var
    draws = run.rng.random(x.shape)
    rows, columns = ((draws < rate) & (run.width > 0)).nonzero()
    low = np.broadcast_to(run.low, n_var)[columns]
    width = np.broadcast_to(run.width, n_var)[columns]

    # A draw that fell below the rate is again uniform once divided by it.
    draw = draws[rows, columns] / rate
    goes_down = draw < 0.5
    draw = 2 * np.where(goes_down, draw, 1 - draw)
    place = (x[rows, columns] - low) / width
    room = np.where(goes_down, place, 1 - place)
    step = 1 - (draw + (1 - draw) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
    x[rows, columns] += np.where(goes_down, -step, step) * width
    return Population(np.clip(x, run.low, run.up), notes=children.notes)
