"""This module defines the parts of a report, whatever format it is written in.

All text in these parts is plain text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# Numbers that agree in this many decimals are shown as equal.
MAX_DECIMALS = 10


class Number(NamedTuple):
    """A `Number` is a cell of a table. It is exact in CSV, and rounded everywhere else.

    Attributes:
        value: The number.
        spec: The format that rounds it, or "p" for a p-value.
        bold: Whether it is printed in bold.
        suffix: The text that follows it, such as a deviation in brackets.
    """

    value: float
    spec: str = ".4f"
    bold: bool = False
    suffix: str = ""

    def __str__(self) -> str:
        if self.spec == "p":
            return "< 0.001" if self.value < 0.001 else f"{self.value:.3f}"
        return number_text(self.value, self.spec) + self.suffix


def number_text(value: float, spec: str) -> str:
    """Format a number, with no needless zero in its exponent. NaN stands for no number at all."""
    if math.isnan(value):
        return "none"
    return re.sub(r"e([+-])0", r"e\1", format(value, spec))


def telling_spec(values: Iterable[float], least: int = 4, kind: str = "f") -> str:
    """Return a format with at least this many decimals, and enough to tell the values apart."""
    finite = [value for value in values if math.isfinite(value)]

    def n_different(decimals: int) -> int:
        return len({format(value, f".{decimals}{kind}") for value in finite})

    options = range(least, MAX_DECIMALS + 1)
    decimals = next(n for n in options if n_different(n) >= n_different(MAX_DECIMALS))
    return f".{decimals}{kind}"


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
        data: The rows of its CSV file, if they are not its own header and cells.
        has_total: Whether its last row sums up the others.
        n_keys: How many of its first columns say what a row is about.
    """

    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Any]]
    groups: list[str] = field(default_factory=list)
    stacks: bool = False
    n_printed: int | None = None
    data: list[list[Any]] | None = None
    has_total: bool = False
    n_keys: int = 1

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
    """A `Plot` is a figure of a report.

    Attributes:
        name: The name of its files, without a suffix.
        title: Its heading.
        caption: The text that explains it.
        draw: A function that returns a matplotlib figure.
        data: The rows of a CSV file of what it shows, if it has one.
    """

    name: str
    title: str
    caption: str
    draw: Callable[[], Any]
    data: list[list[Any]] | None = None


@dataclass
class Section:
    """A `Section` is a heading, followed by paragraphs, tables and plots.

    A folded one shows only its heading, until the reader opens it.
    """

    title: str
    items: list[str | Table | Plot]
    is_folded: bool = False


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
        diagram: The figure that follows the findings, if there is one.
        closing: Sentences that the command prints after the table.
    """

    title: str
    caution: str
    findings: list[str]
    lead: str
    headline: Table
    sections: list[Section]
    diagram: Plot | None = None
    closing: list[str] = field(default_factory=list)
