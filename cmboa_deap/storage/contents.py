"""These are the things that both a record and a checkpoint hold."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.readings import Columns, columns_to_rows, rows_to_columns
from ..search.history import FIELDS, History


class Question(NamedTuple):
    """A question is a problem, with the settings of the search that is to solve it."""

    problem: Problem
    settings: dict[str, Any]


class Revision(NamedTuple):
    """One state of a record. Each commit raises the `number`.

    The random `token` tells apart two copies of a record that have gone on separately.
    """

    number: int
    token: str


class FunctionVersion(NamedTuple):
    """The function that the stored readings are from.

    Attributes:
        digests: The digest of each of its parts.
        trusted_until: The user vouches for the readings up to this time, whatever it gives now.
    """

    digests: dict[str, str]
    trusted_until: float = 0.0


class StoredRows(NamedTuple):
    """Evaluations as they were measured, by name, for use under any objectives and limits.

    Attributes:
        fields: The history's `FIELDS`, and whether the record has each row as it is (`saved`).
        errors: By id, why an evaluation failed.
        columns: The variables and the measured outputs.
    """

    fields: dict[str, Array]
    errors: dict[int, str]
    columns: Columns

    @classmethod
    def of(cls, history: History, ids: Array) -> StoredRows:
        """Return these rows of a history, as not yet saved."""
        fields = {name: history.get(name, ids) for name in FIELDS}
        fields["saved"] = np.zeros(len(ids), dtype=bool)
        errors = {id_: history.errors[id_] for id_ in ids.tolist() if id_ in history.errors}
        return cls(fields, errors, history.schema.to_columns(history.readings(ids)))

    def history(self, problem: Problem, exact_keys: bool = False) -> History:
        """Return the history, with f, g and h worked out for `problem`."""
        schema = problem.schema.with_former_options(self.columns)
        readings = schema.from_columns(self.columns, len(self.fields["id"]))
        history = History.restored(schema, exact_keys, self.fields, readings)
        history.errors = dict(self.errors)
        return history

    def with_rows(self, other: StoredRows, ids: Array) -> StoredRows:
        """Return these rows and those of `other`, which get `ids` and replace any that had them."""
        if not len(ids):
            return self
        new_fields = other.fields | {"id": ids}
        fields = {name: np.append(self.fields[name], new_fields[name]) for name in self.fields}
        rows = columns_to_rows(self.columns) + columns_to_rows(other.columns)
        # Where an id stands twice, the later one stays.
        latest = dict(zip(fields["id"].tolist(), range(len(rows))))
        order = [latest[id_] for id_ in sorted(latest)]
        new_ids = dict(zip(other.fields["id"].tolist(), ids.tolist()))
        return StoredRows(
            {name: column[order] for name, column in fields.items()},
            self.errors | {new_ids[id_]: error for id_, error in other.errors.items()},
            rows_to_columns([rows[index] for index in order]),
        )


def no_rows() -> StoredRows:
    fields = {name: np.zeros(0, kind) for name, kind in FIELDS.items()}
    return StoredRows(fields | {"saved": np.zeros(0, dtype=bool)}, {}, {})
