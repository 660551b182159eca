"""The evaluations that are under way."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..problems.outputs import Row

COLUMNS = ("values", "tickets", "origin", "told", "out")


@dataclass
class Batch:
    """Designs that the archives have not seen, with their `values` of f, g and h once `told`.

    Each row has a ticket, in rising order. A failed design that is tried again gets another row,
    whose `origin` is the ticket of its first try. A row is `out` once it has been handed out.
    """

    children: Population
    values: Array
    tickets: Array
    origin: Array
    told: Array
    out: Array
    # For a named problem, each design with its outputs, by ticket.
    outputs: dict[int, Row] = field(default_factory=dict, kw_only=True)

    @classmethod
    def untold(cls, children: Population, n_outputs: int, first_ticket: int = 0) -> Batch:
        n = len(children)
        tickets, no = np.arange(first_ticket, first_ticket + n), np.zeros(n, dtype=bool)
        return cls(children, np.full((n, n_outputs), np.nan), tickets, tickets, no, no.copy())

    def __len__(self) -> int:
        return len(self.told)

    def __getitem__(self, rows: Array) -> Batch:
        part = Batch(self.children[rows], *(getattr(self, name)[rows] for name in COLUMNS))
        if self.outputs:
            part.outputs = {t: self.outputs[t] for t in part.tickets.tolist() if t in self.outputs}
        return part

    def __add__(self, other: Batch) -> Batch:
        if not len(self):
            return other
        columns = (np.concatenate((getattr(self, n), getattr(other, n))) for n in COLUMNS)
        both = Batch(self.children + other.children, *columns)
        both.outputs = self.outputs | other.outputs
        return both

    def renumbered(self, first_ticket: int) -> Batch:
        tickets = np.arange(first_ticket, first_ticket + len(self))
        origin = tickets[self.tickets.searchsorted(self.origin)]
        new = dict(zip(self.tickets.tolist(), tickets.tolist()))
        outputs = {new[ticket]: row for ticket, row in self.outputs.items()}
        return replace(self, tickets=tickets, origin=origin, outputs=outputs)

    def rows_of(self, tickets: Array) -> Array | slice:
        """Where they stand. A vectorised function brings all at once, in order."""
        if len(tickets) == len(self.tickets) and (tickets == self.tickets).all():
            return slice(None)
        return self.tickets.searchsorted(tickets)

    def settled(self) -> Array:
        """The rows of those designs that have no try under way."""
        return ~np.isin(self.origin, self.origin[~self.told])

    def rows(self, problem: Problem) -> list[Row]:
        """For a named problem, each design with its outputs, or what is known of them."""
        if problem.form is None:
            return []
        if len(self.outputs) == len(self):
            return [self.outputs[ticket] for ticket in self.tickets.tolist()]
        bare = problem.form.rows(self.children.x, self.values)
        return [self.outputs.get(ticket, row) for ticket, row in zip(self.tickets.tolist(), bare)]
