"""This module reads another run's record or checkpoint, for its readings to be used as `known`."""

from __future__ import annotations

from pathlib import Path

from ..problems import Problem
from ..problems.readings import Readings
from ..problems.schema import Schema
from ..search.status import Status
from . import checkpoint
from .record import Record


def readings_in(path: Path, kind: str, problem: Problem) -> tuple[Schema, Readings]:
    """Return the readings that stand in a file, with the schema that they are in."""
    if kind == "checkpoint":
        history = checkpoint.read(path, problem).state.history
    else:
        stored = Record(path).read()
        if stored is None:
            raise ValueError(f"{path} is an empty record")
        history = stored.history()
    return history.schema, history.readings(history.ids(Status.DONE, Status.FAILED))
