"""This module keeps a bounded number of evenly spaced snapshots of a run, however long it is."""

from typing import TypeVar

MAX_SNAPSHOTS = 128

Snapshot = TypeVar("Snapshot")


def add_snapshot(snapshots: list[Snapshot], generation: int, snapshot: Snapshot) -> None:
    """Append the snapshot if one is due in this generation.

    Each time that the list is full, every other snapshot goes, and their spacing doubles.
    """
    spacing = 1 << (generation // MAX_SNAPSHOTS).bit_length()
    if generation % spacing == 0:
        if len(snapshots) >= MAX_SNAPSHOTS:
            del snapshots[1::2]
        snapshots.append(snapshot)
