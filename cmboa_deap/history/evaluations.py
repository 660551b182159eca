"""What has been evaluated, and what is being: the one table that the search reads."""

from __future__ import annotations

import time
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..operators.kernels.arrays import Array, is_finite
from ..operators.population import Population, has_values
from ..problems import Problem
from ..problems.outputs import Row, Values
from .columns import ColumnTable
from .readings import Readings, hashes, is_inside, keys_of
from .signs import inward

# A row's status only ever moves to the right. One that is merely bred has not been asked for.
STATUSES = "bred", "pending", "abandoned", "done", "failed", "retried", "discarded", "stale"
BRED, PENDING, ABANDONED, DONE, FAILED, RETRIED, DISCARDED, STALE = range(len(STATUSES))
SOURCES = "search", "added", "known"
SEARCH, ADDED, KNOWN = range(len(SOURCES))
FIELDS = {"id": "i8", "status": "i1", "source": "i1", "asked": "f8", "ended": "f8", "seconds": "f8"}

MAX_FAILURES = 500
_IGNORED = np.uint64(0xFF)  # the last of a number's 53 bits


class Evaluations:
    """A row for each design that was bred or given, by rising id, as `problem` sees it.

    `table` has the `FIELDS`, the codes `x`, the `values` of f, g and h, and whether the row is
    `saved` in the record. A row may lie outside the problem's bounds, or lack one of its outputs.
    The counts and `tried` also cover the rows that a run with no history has let go.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.table = ColumnTable(
            {name: np.array(np.nan if kind == "f8" else 0, kind) for name, kind in FIELDS.items()}
            | {"x": np.zeros(problem.n_var), "values": np.full(sum(problem.layout), np.nan)}
            | {"saved": np.array(False)}
        )
        # By id: the variables and outputs of a named problem, and why an evaluation failed.
        self.rows: dict[int, Row] = {}
        self.errors: dict[int, str] = {}
        self.next_id = 1
        # Those that count in the budget, the failures among them, and those not tried again.
        self.n_evals = self.n_failed = self.n_lost = 0
        # The keys of the designs that are not to be paid for again.
        self.tried: set[int] = set()
        self.has_exact_keys = self.may_have_repeats = False
        # Digests of the function's parts, and the time up to which the user vouches for its values.
        self.function: dict[str, str] = {}
        self.trusted_until = 0.0

    @classmethod
    def of(cls, problem: Problem, fields: Mapping[str, Array], readings: Readings) -> Evaluations:
        evaluations = cls(problem)
        own, ids = {name: fields[name] for name in FIELDS}, fields["id"].tolist()
        evaluations.table.append(len(ids), x=readings.x, values=readings.values, **own)
        evaluations.rows = dict(zip(ids, readings.rows or ()))
        evaluations.next_id, evaluations.may_have_repeats = max(ids, default=0) + 1, True
        evaluations._count(fields["id"], 1)
        return evaluations

    def __len__(self) -> int:
        return self.table.n_rows

    # Questions

    def at(self, ids: Array) -> Array | slice:
        """Their rows. Most often they are the last, and a slice saves a twentieth of a run."""
        all_ids = self.table["id"]
        last = slice(max(len(all_ids) - len(ids), 0), None)
        return last if all_ids[last].tobytes() == ids.tobytes() else all_ids.searchsorted(ids)

    def get(self, field: str, ids: Array) -> Array:
        return self.table[field][self.at(ids)].copy()

    def ids(self, *statuses: int, sources: Sequence[int] = ()) -> Array:
        """Of the rows that have one of `statuses` and, if any are given, one of `sources`."""
        wanted = np.logical_or.reduce([self.table["status"] == each for each in statuses])
        return self.table["id"][
            wanted & np.isin(self.table["source"], sources) if sources else wanted
        ]

    def population(self, ids: Array) -> Population:
        at = self.at(ids)
        return inward(self.problem, self.table["x"][at].copy(), self.table["values"][at].copy())

    def readings(self, ids: Array) -> Readings:
        """Where a named problem's outputs were not seen, its rows have what f, g and h say."""
        x, values, form = self.get("x", ids), self.get("values", ids), self.problem.form
        if form is None and not self.rows:
            return Readings(x, values)
        rows = [self.rows.get(each, {}) for each in ids.tolist()]
        if form and (bare := [place for place, row in enumerate(rows) if not row]):
            for place, row in zip(bare, form.rows(x[bare], values[bare])):
                rows[place] = row
        return Readings(x, values, rows)

    def inside(self, ids: Array) -> Array:
        return ids[is_inside(self.problem, self.get("x", ids))]

    def usable(self, among: Array | None = None) -> Array:
        """The ids of the readings that stand, are within the bounds, and have their values."""
        ids = self.table["id"] if among is None else among
        status = self.get("status", ids)
        ids = self.inside(ids[(status >= DONE) & (status <= RETRIED)])
        return ids[has_values(self.population(ids))]

    def failures(self) -> Array:
        """The ids of the latest designs for which every try failed, newest first."""
        if not self.n_lost:
            return np.zeros(0, dtype=int)
        failed = self.ids(FAILED)
        return self.inside(failed[self.get("source", failed) != KNOWN][: -MAX_FAILURES - 1 : -1])

    def with_design(self, x: Array, among: Array) -> Array:
        """Those of the ids `among` whose design is a row of `x`."""
        wanted = np.array(keys_of(x), np.uint64)
        return among[np.isin(hashes((self.get("x", among) + 0.0).view(np.uint64)), wanted)]

    def disagree(self, ids: Array, by_more_than: float = 0) -> bool:
        """Whether the design of any of `ids` has readings that differ, by a share of their size."""
        repeats = self.with_design(self.get("x", ids), self.table["id"]) if len(ids) else ids
        keys = np.array(keys_of(self.get("x", repeats := self.usable(repeats))), np.uint64)
        values, order = self.get("values", repeats), keys.argsort()
        again = (keys[order][1:] == keys[order][:-1]).nonzero()[0]
        first, second = values[order[again]], values[order[again + 1]]
        return not np.allclose(first, second, by_more_than, 0, equal_nan=True)

    def keys_of(self, x: Array) -> list[int]:
        """Designs that differ only by rounding, as after scaling there and back, share a key."""
        if self.has_exact_keys:
            return keys_of(x)
        bits = (x - self.problem.low + 0.0).view(np.uint64)
        return hashes((bits + (_IGNORED >> np.uint64(1))) & ~_IGNORED).tolist()

    # Changes

    def propose(self, x: Array, keys: Collection[int] = ()) -> Array:
        """Take designs that the search has bred, with the keys to remember. Return their ids."""
        self.tried.update(keys)
        return self._append(x)

    def ask(self, ids: Array) -> None:
        at = self.at(ids)
        if np.count_nonzero(is_asked := self.table["status"][at] != BRED):
            at = self.at(ids[~is_asked])
        self.table["status"][at], self.table["asked"][at] = PENDING, time.time()

    def finish(self, ids: Array, values: Values, error: str | None = None) -> None:
        """Take the values of designs that were asked for, with NaN for a failure."""
        table, at = self.table, self.at(ids)
        self.amend(ids, values)
        table["status"][at], table["ended"][at] = DONE, time.time()
        table["seconds"][at] = values.seconds
        self.n_evals += len(ids)
        if not is_finite(values.table):
            self.mark(ids[~has_values(self.population(ids))], FAILED)
        if error is not None:
            self.errors |= dict.fromkeys(ids.tolist(), error)

    def amend(self, ids: Array, values: Values) -> None:
        """Set their values, which may be only some, and leave their status."""
        at = self.at(ids)
        self.table["values"][at], self.table["saved"][at] = values.table, False
        if values.rows:
            self.rows.update(zip(ids.tolist(), values.rows))

    def move(self, ids: Array, x: Array, remember: bool) -> Array:
        """They were evaluated at `x`. Return the ids of those that were asked for elsewhere."""
        if (is_moved := (self.get("x", ids) != x).any(axis=1)).any():
            self.table["x"][self.at(ids)] = x
            for each in ids[is_moved].tolist():
                self.rows.pop(each, None)
            self._remember(self.inside(ids[is_moved]) if remember else ids[:0])
        return ids[is_moved]

    def add(self, readings: Readings, source: int) -> Array:
        """Take readings that were not asked for, and return their ids."""
        now = time.time()
        ids = self._append(readings.x, status=DONE, source=source, asked=now, ended=now)
        self.amend(ids, Values(readings.values, readings.rows))
        self._count(ids, 1)
        self.mark(ids[~has_values(self.population(ids))], FAILED)
        self._remember(self._paid_for(ids))
        return ids

    def mark(self, ids: Array, status: int) -> None:
        at = self.at(ids)
        self._count(ids, -1)
        self.table["status"][at], self.table["saved"][at] = status, False
        self._count(ids, 1)

    def strike(self, ids: Array) -> None:
        """Give up those that are open, and discard the others. Their designs may be tried again."""
        if not len(ids):
            return
        x, status = self.get("x", ids), self.get("status", ids)
        self.mark(ids[status <= PENDING], ABANDONED)
        self.mark(ids[(status >= DONE) & (status <= RETRIED)], DISCARDED)
        keys = self.tried.intersection(self.keys_of(x))
        others = self._paid_for(self.with_design(x, self.table["id"]))
        self.tried -= keys.difference(self.keys_of(self.get("x", others)))

        unasked = set(ids[status == BRED].tolist())
        self.keep(~np.isin(self.table["id"], list(unasked)))
        while self.next_id - 1 in unasked:  # so that a laboratory's ids have no gaps
            self.next_id -= 1

    def write_off(self, sources: Sequence[int]) -> None:
        """The function is another: these evaluations count for nothing, nor in the budget."""
        self.mark(self.ids(PENDING, DONE, FAILED, RETRIED, DISCARDED, sources=sources), STALE)
        self.n_evals = self.n_failed = self.n_lost = 0

    def index(self, exact: bool) -> None:
        """Work out `tried` afresh. With `exact`, designs that differ in the last bit are two."""
        self.has_exact_keys, self.tried = exact, set()
        if len(self):
            self._remember(self._paid_for(self.table["id"]))

    def copy_from(self, other: Evaluations, ids: Array, new_ids: Array) -> None:
        """Take rows of `other` under `new_ids`, in place of any that have those."""
        if not len(ids):
            return
        replaced = np.intersect1d(self.table["id"], new_ids)
        self._count(replaced, -1)
        self.table.keep(~np.isin(self.table["id"], replaced))
        columns = {name: other.get(name, ids) for name in other.table}
        self.table.append(len(ids), **columns | {"id": new_ids, "saved": False})
        self.table.keep(self.table["id"].argsort())
        self._count(new_ids, 1)
        self.next_id = int(self.table["id"][-1]) + 1
        pairs = list(zip(ids.tolist(), new_ids.tolist()))
        self.rows |= {to: other.rows[each] for each, to in pairs if each in other.rows}
        self.errors |= {to: other.errors[each] for each, to in pairs if each in other.errors}

    def keep(self, rows: Array) -> None:
        """Let the others go. They still count."""
        self.table.keep(rows)
        if self.rows or self.errors:
            ids = self.table["id"].tolist()
            self.rows = {each: self.rows[each] for each in ids if each in self.rows}
            self.errors = {each: self.errors[each] for each in ids if each in self.errors}

    def _append(self, x: Array, **fields: float) -> Array:
        ids = np.arange(self.next_id, self.next_id + len(x))
        self.table.append(len(x), id=ids, x=x, **fields)
        self.next_id += len(x)
        return ids

    def _count(self, ids: Array, sign: int) -> None:
        status = self.get("status", ids)[self.get("source", ids) != KNOWN]
        tally = sign * np.bincount(status, minlength=len(STATUSES))
        self.n_evals += int(tally[DONE:STALE].sum())
        self.n_failed += int(tally[FAILED] + tally[RETRIED])
        self.n_lost += int(tally[FAILED])

    def _paid_for(self, ids: Array) -> Array:
        """Those within the bounds that are under way, have values, or have failed on us."""
        status, is_ours = self.get("status", ids), self.get("source", ids) != KNOWN
        others = ids[(status <= PENDING) | ((status == FAILED) & is_ours)]
        return np.union1d(self.usable(ids), self.inside(others))

    def _remember(self, ids: Array) -> None:
        expected = len(self.tried) + len(ids)
        self.tried.update(self.keys_of(self.get("x", ids)))
        self.may_have_repeats |= len(self.tried) < expected
