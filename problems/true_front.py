"""This module checks the true front that a user gives with a problem."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import moocore
import numpy as np
from numpy.typing import ArrayLike

from .checks import prefix_errors
from .front_files import read_front
from .outputs import Array
from .schema import Schema

GivenFront: TypeAlias = ArrayLike | os.PathLike[str] | Callable[[], ArrayLike] | None


def checked_front(given: Any, schema: Schema) -> Any:
    """Return the non-dominated rows of an array or a file. A function or None stays as it is."""
    if given is None or callable(given):
        return given
    with prefix_errors("pareto_front"):
        if isinstance(given, str | os.PathLike):
            f = read_front(Path(given), schema.objective_names)
            if not len(f):
                raise ValueError(f"{given} has no rows")
        else:
            f = _as_rows(given, schema.layout.n_obj)
    # A row of NaN is how plots separate the pieces of a front.
    f = f[np.isfinite(f).all(axis=1)]
    if not len(f):
        return None
    return f[moocore.is_nondominated(schema.flipped(f), keep_weakly=True)]


def _as_rows(given: Any, n_obj: int) -> Array:
    f = np.array(given, dtype=float)
    is_flat = f.ndim < 2 or n_obj == 1
    if f.size % n_obj or not (is_flat or f.shape[-1] == n_obj):
        raise ValueError(f"it must have rows of {n_obj} objectives, not the shape {f.shape}")
    return f.reshape(-1, n_obj)


def is_lone_point(front: Array) -> bool:
    """Return whether a front of several objectives is one point, which gives them no scale."""
    return front.shape[1] > 1 and len(front) > 0 and not np.ptp(front, axis=0).any()
