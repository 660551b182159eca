"""This module has the arrays that a result and a checkpoint share: archives, and a lineage."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population, empty, joined
from ..search.lineage import Frame
from ..search.lineage_table import LineageTable

ARCHIVES = ("feasible", "infeasible")


def pack_archives(*archives: Population) -> dict[str, Array]:
    """Return the arrays of both archives."""
    return {
        f"{name}/{part}": getattr(archive, part)
        for name, archive in zip(ARCHIVES, archives)
        for part in "xfg"
    }


def population_in(arrays: Mapping[str, Array], name: str) -> Population:
    """Return the population whose arrays are stored under `name`, as in every version."""
    return Population(arrays[f"{name}/x"], arrays[f"{name}/f"], arrays[f"{name}/g"])


def pack_lineage(table: LineageTable, frames: list[Frame]) -> dict[str, Array]:
    """Return the arrays to store. The frames lose their designs, which no picture needs."""
    archives = [archive for frame in frames for archive in frame[1:]]
    values = joined(empty(), *(Population(part.f[:, :0], part.f, part.g) for part in archives))
    sizes = [(generation, len(first), len(second)) for generation, first, second in frames]
    return {
        **{f"lineage/{name}": np.asarray(column) for name, column in table._asdict().items()},
        "frames/sizes": np.array(sizes, dtype=int).reshape(-1, 3),
        "frames/f": values.f,
        "frames/g": values.g,
    }


def has_lineage(arrays: Mapping[str, Array]) -> bool:
    return "lineage/names" in arrays


def unpack_lineage(arrays: Mapping[str, Array]) -> tuple[LineageTable, list[Frame]]:
    """Return the table and the frames that `pack_lineage` was given."""
    rest = Population(arrays["frames/f"][:, :0], arrays["frames/f"], arrays["frames/g"])
    frames = []
    for generation, n_feasible, n_infeasible in arrays["frames/sizes"].tolist():
        n_members = n_feasible + n_infeasible
        frames.append(Frame(generation, rest[:n_feasible], rest[n_feasible:n_members]))
        rest = rest[n_members:]
    names, *columns = (arrays[f"lineage/{name}"] for name in LineageTable._fields)
    return LineageTable(names.tolist(), *columns), frames
