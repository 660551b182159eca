"""This module defines the parts of a report, whatever format it is written in.

All text in these parts is plain text.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Number(NamedTuple):
    """A `Number` is a cell of a table. It is exact in CSV, and rounded everywhere else.

    Attributes:
        value: The number.
        spec: The format that rounds it, or "p" for a p-value.
        bold: Whether it is printed in bold.
    """

    value: float
    spec: str = ".4f"
    bold: bool = False

    def __str__(self) -> str:
        if self.spec == "p":
            return "< 0.001" if self.value < 0.001 else f"{self.value:.3f}"
        return format(self.value, self.spec)


@dataclass
class Table:
    """A `Table` is a table of a report.

    Attributes:
        name: The name of its files, without a suffix.
        title: Its heading.
        caption: The text that explains it.
        header: The heading of each column.
        rows: Its cells, which are text or `Number`s.
        groups: For each column, a heading above its own, or "" for none. The list may be empty.
        stacks: Whether a narrow screen shows each row as a list.
        n_printed: How many of its columns a terminal shows, or None for all.
    """

    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Any]]
    groups: list[str] = field(default_factory=list)
    stacks: bool = False
    n_printed: int | None = None

    @property
    def flat_header(self) -> list[str]:
        """This is the header as a single row, with each column's group before its heading."""
        groups = self.groups or [""] * len(self.header)
        return [f"{group} {name}".strip() for group, name in zip(groups, self.header)]


def grouped_header(
    corner: str, titles: Sequence[str], columns: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Return the `header` and `groups` of a table that repeats `columns` under each title.

    `corner` is the heading of the first column, which is in no group.
    """
    header = [corner]
    groups = [""]
    for title in titles:
        header += columns
        groups += [title] * len(columns)
    return header, groups


@dataclass
class Plot:
    """A `Plot` is a figure of a report. Its `draw` returns a matplotlib figure."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Any]


@dataclass
class Section:
    """A `Section` is a heading, followed by paragraphs, tables and plots."""

    title: str
    items: list[str | Table | Plot]


@dataclass
class Page:
    """A `Page` is a whole report.

    Attributes:
        title: Its heading.
        caution: A note that there are too few runs, or "". The command prints it at its start.
        findings: The sentences with which it opens. The command prints them at its end.
        lead: A sentence that says what was run.
        headline: The table that the command prints after the findings.
        sections: All that follows the opening.
    """

    title: str
    caution: str
    findings: list[str]
    lead: str
    headline: Table
    sections: list[Section]
