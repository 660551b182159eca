"""Nearest neighbours, without a matrix of all pairs on large populations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Array

# Below this a matrix product beats a tree, and spares the half second of importing SciPy.
MAX_PAIRS = 200_000


def nearest(points: Array, among: Array, k: int = 1) -> Array:
    """For each of `points`, the indices of the `k` nearest rows of `among`, in no order.

    Distances under about 1e-7 of the points' own lengths are lost to rounding.
    """
    k = min(k, len(among))
    if len(points) * len(among) > MAX_PAIRS:
        from scipy.spatial import KDTree

        rows = np.arange(len(among))
        if k == 1:
            # Copies, of which a pool is full, make a tree slow. A projection finds them fast.
            rows = np.unique(among @ np.sin(np.arange(among.shape[1]) + 1), return_index=True)[1]
        return rows[KDTree(among[rows]).query(points, k)[1].reshape(-1, k)]
    among = np.ascontiguousarray(among)
    squared = (-2 * points).dot(among.T)
    squared += squared_lengths(among)
    if k == 1:
        return squared.argmin(axis=1)[:, None]
    return squared.argpartition(k - 1, axis=1)[:, :k]


def nearest_alike(points: Array, among: Array, k: int, labels: Sequence[int]) -> Array:
    """`nearest` in the unit box, where the columns `labels` differ by 1 or not at all."""
    if not labels:
        return nearest(points, among, k)
    a, b = np.delete(points, labels, axis=1), np.delete(among, labels, axis=1)
    squared = squared_lengths(b) - 2 * a @ b.T
    for column in labels:
        squared += np.abs(points[:, column, None] - among[:, column]) > 1e-9
    k = min(k, len(among))
    return squared.argpartition(k - 1, axis=1)[:, :k]


def closest(points: Array, among: Array) -> Array:
    """For each of `points`, however far from 0, the nearest row of `among`."""
    origin = among[0]
    return among.take(nearest(points - origin, among - origin)[:, 0], 0)


def squared_lengths(vectors: Array) -> Array:
    """Each row's squared Euclidean length."""
    return np.einsum("ij,ij->i", vectors, vectors)


def lengths(vectors: Array) -> Array:
    """The Euclidean length of each row."""
    return np.sqrt(squared_lengths(vectors))
