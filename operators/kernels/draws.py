"""This module draws random indices."""

from bisect import bisect
from itertools import accumulate

import numpy as np
from numpy.random import Generator

from .arrays import Array


def indices(rng: Generator, below: int | Array, shape: int | tuple[int, ...]) -> Array:
    """Draw uniform indices, as `rng.integers` does, at a third of its cost per call."""
    return (rng.random(shape) * below).astype(np.intp)


def roulette(rng: Generator, weights: Array, k: int) -> Array:
    """Draw `k` indices, each with a probability proportional to its weight."""
    edges = weights.cumsum()
    return edges.searchsorted(rng.random(k) * edges[-1])


def dealt(rng: Generator, weights: list[float], n: int, lots: int) -> list[int]:
    """Split `n` in proportion to `weights`, in a number of `lots` of equal size.

    The draws are evenly spaced, so each count is within one lot of its share. If all the weights
    are 0, the first gets everything.
    """
    edges = list(accumulate(weights))
    counts = [0] * len(weights)
    start = rng.random()
    for lot in range(lots):
        winner = bisect(edges, (lot + start) / lots * edges[-1]) % len(weights)
        counts[winner] += (n + lot) // lots
    return counts


def two_different(rng: Generator, n: int | Array, k: int) -> tuple[Array, Array]:
    """Draw `k` pairs of different indices below `n`. If `n` is 1, the two are equal."""
    draws = rng.random((2, k))
    first = (draws[0] * n).astype(np.intp)
    offset = (draws[1] * (n - 1) + 1).astype(np.intp)
    return first, (first + offset) % n


def three_different(rng: Generator, n: int, k: int) -> tuple[Array, Array, Array]:
    """Draw `k` triples of different indices below `n`. If `n` is under 3, the first repeats one."""
    second, third = two_different(rng, n, k)
    if n < 3:
        return indices(rng, n, k), second, third
    # Draw among the n - 2 that are left, and step over the two that are taken.
    first = indices(rng, n - 2, k)
    first += first >= np.minimum(second, third)
    first += first >= np.maximum(second, third)
    return first, second, third
