"""Nearest neighbours, without a matrix of all pairs on large populations."""

from __future__ import annotations

import numpy as np

from .population import Array

# Below this a matrix product beats a tree, and spares the half second of importing SciPy.
MOST_PAIRS = 200_000


def nearest(points: Array, among: Array, k: int = 1) -> Array:
    """For each of `points`, the indices of the `k` nearest rows of `among`, in no order."""
    k = min(k, len(among))
    if len(points) * len(among) > MOST_PAIRS:
        from scipy.spatial import KDTree

        rows = np.arange(len(among))
        if k == 1:
            # Copies, of which a pool is full, make a tree slow. A projection finds them fast.
            rows = np.unique(among @ np.sin(np.arange(among.shape[1]) + 1), return_index=True)[1]
        return rows[KDTree(among[rows]).query(points, k)[1].reshape(-1, k)]
    # Centring keeps the expanded square from cancelling when the points are far from 0.
    points, among = points - among[0], among - among[0]
    squared = (-2 * points) @ among.T
    squared += np.einsum("ij,ij->i", among, among)
    if k == 1:
        return squared.argmin(axis=1)[:, None]
    return squared.argpartition(k - 1, axis=1)[:, :k]


def lengths(vectors: Array) -> Array:
    """The Euclidean length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
