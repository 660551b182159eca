"""Reading the checkpoints of earlier releases."""

from __future__ import annotations

from ..operators.kernels.arrays import Array

# Version 1 kept what our operators learn in `run.memory`, under these names.
_RECORDS = {
    "gamma": "PaperArchives/gamma",
    "n_feasible": "PaperArchives/n_feasible",
    "n_infeasible": "PaperArchives/n_infeasible",
    "ancestors": "Ancestors/points",
    "constraint_scale": "ConstraintScale/sizes",
    "first_tolerance": "Tolerance/first",
    "front_size": "Trail/front_size",
    "recent": "RecentEvaluations/table",
    "shares": "Credit/shares",
    "tolerance": "Tolerance/now",
    "trail": "Trail/points",
}


def upgraded(version: int, arrays: dict[str, Array]) -> dict[str, Array]:
    """A checkpoint's arrays, as the present version has them."""
    return _from_version_1(arrays) if version == 1 else arrays


def _from_version_1(arrays: dict[str, Array]) -> dict[str, Array]:
    """The memory is copied and not moved, since a user's operator may have one of the names."""
    added = {
        f"records/{place}": arrays[f"memory/{name}"]
        for name, place in _RECORDS.items()
        if f"memory/{name}" in arrays
    }
    if "memory/front_size" in arrays and "memory/constraint_scale" in arrays:  # it is `plus`
        if "memory/pace" in arrays:
            added["records/Pace/shrinks"] = arrays["memory/pace"] > 0
        if "memory/credit" in arrays:
            rewards, children = arrays["memory/credit"]
            added |= {"records/Credit/rewards": rewards, "records/Credit/children": children}
        if "notes/move" in arrays:  # it held twice the move, plus the archive
            added["notes/move"], added["notes/archive"] = divmod(arrays["notes/move"], 2)
    return arrays | added
