"""This module finds nearest neighbours, without a matrix of all pairs on large populations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Array

# Up to this many pairs, a matrix product beats a tree, and spares half a second to import SciPy.
MAX_PAIRS = 200_000


def nearest(points: Array, among: Array, k: int = 1) -> Array:
    """Return for each of `points` the indices of the `k` nearest rows of `among`, in no order.

    Distances under about 1e-7 of the points' own lengths are lost to rounding.
    """
    k = min(k, len(among))
    if len(points) * len(among) > MAX_PAIRS:
        return _nearest_by_tree(points, among, k)
    among = np.ascontiguousarray(among)
    # These are the squared distances, less each point's own squared length, which changes no order.
    squared = (-2 * points).dot(among.T)
    squared += squared_lengths(among)
    if k == 1:
        return squared.argmin(axis=1)[:, None]
    return squared.argpartition(k - 1, axis=1)[:, :k]


def _nearest_by_tree(points: Array, among: Array, k: int) -> Array:
    from scipy.spatial import KDTree

    rows = np.arange(len(among))
    if k == 1:
        # Copies, of which a pool is full, make a tree slow. A projection finds them fast.
        projection = among @ np.sin(np.arange(among.shape[1]) + 1)
        _, rows = np.unique(projection, return_index=True)
    _, found = KDTree(among[rows]).query(points, k)
    return rows[found.reshape(-1, k)]


def nearest_alike(points: Array, among: Array, k: int, labels: Sequence[int]) -> Array:
    """Return `nearest` in the unit box, where the columns `labels` differ by 1 or not at all."""
    if not labels:
        return nearest(points, among, k)
    numeric_points = np.delete(points, labels, axis=1)
    numeric_among = np.delete(among, labels, axis=1)
    squared = squared_lengths(numeric_among) - 2 * numeric_points @ numeric_among.T
    for column in labels:
        squared += np.abs(points[:, column, None] - among[:, column]) > 1e-9
    k = min(k, len(among))
    return squared.argpartition(k - 1, axis=1)[:, :k]


def closest(points: Array, among: Array) -> Array:
    """Return for each of `points` the nearest row of `among`, however far they all lie from 0."""
    origin = among[0]
    return among.take(nearest(points - origin, among - origin)[:, 0], 0)


def squared_lengths(vectors: Array) -> Array:
    """Return each row's squared Euclidean length."""
    return np.einsum("ij,ij->i", vectors, vectors)


def lengths(vectors: Array) -> Array:
    """Return each row's Euclidean length."""
    return np.sqrt(squared_lengths(vectors))
