"""Mutations."""

from __future__ import annotations

import numpy as np

from .adapter import ArrayOperator
from .archives import feasible_size
from .migration import two_different
from .population import Array, Population, empty
from .run import Run


def three_different(run: Run, n: int, k: int) -> tuple[Array, Array, Array]:
    """`k` triples of different indices below `n`. With fewer than three, the first repeats."""
    second, third = two_different(run, n, k)
    if n < 3:
        return run.indices(n, k), second, third
    first = run.indices(n - 2, k)
    first += first >= np.minimum(second, third)
    first += first >= np.maximum(second, third)
    return first, second, third


@ArrayOperator
def de_mutate(
    run: Run,
    infeasible: Population,
    *,
    scale: tuple[float, float] = (0.2, 0.8),
    crossover_rate: float = 0.5,
    n_children: int | None = None,
) -> Population:
    """Differential mutation, equation (16), then binomial crossover against a random member.

    `scale` is the interval of F and `crossover_rate` is CR. `n_children` is by default the
    population size.
    """
    if not len(infeasible):
        return empty()
    n = run.pop_size if n_children is None else n_children
    x = infeasible.x
    base, plus, minus = three_different(run, len(x), n)
    mutants = x[base] + run.rng.uniform(*scale, (n, 1)) * (x[plus] - x[minus])
    crosses = run.rng.random(mutants.shape) < crossover_rate
    crosses[np.arange(n), run.indices(x.shape[1], n)] = True
    return Population(np.where(crosses, mutants, x[run.indices(len(x), n)]))


def steady_state(s_max: int) -> Array:
    """P_S / P_max for S = 0 to `s_max`: the binomial steady state of equation (6) for I = E."""
    counts = np.arange(1, s_max + 1)
    log_p = np.concatenate(([0.0], np.log((s_max + 1 - counts) / counts).cumsum()))
    return np.exp(log_p - log_p.max())


@ArrayOperator
def mutate_bbo(run: Run, children: Population, *, rate: float = 0.01) -> Population:
    """Plain BBO's mutation: reset variables at random, at the rate of equation (7).

    `rate` is p_mute. A child has the species count of the habitat that it migrated from; any other
    child draws one.
    """
    n, n_var = children.x.shape
    draws = run.rng.random((n, 2 * n_var + 1))
    share = children.note("species")
    s_max = feasible_size(run) + 1
    species = np.rint(np.where(np.isnan(share), draws[:, -1], share) * s_max).astype(int)
    resets = draws[:, :n_var] < rate * (1 - steady_state(s_max)[species, None])
    anywhere = run.from_unit(draws[:, n_var:-1])
    return Population(np.where(resets, anywhere, children.x), notes=children.notes)


@ArrayOperator
def mutate_polynomial(
    run: Run, children: Population, *, eta: float = 20.0, rate: float | None = None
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


@ArrayOperator
def mutate_reset(run: Run, children: Population, *, rate: float = 0.02) -> Population:
    """In a share `rate` of the children, redraw each variable with probability 1 / n.

    Any region can follow from any child, which closes the hole in the paper's convergence proof.
    """
    n_var = children.x.shape[1]
    draws = run.rng.random((len(children), n_var + 1))
    # A draw that fell below 1 / n is again uniform once multiplied by n.
    place = draws[:, 1:] * n_var
    resets = (draws[:, :1] < rate) & (place < 1)
    return Population(np.where(resets, run.from_unit(place), children.x), notes=children.notes)
