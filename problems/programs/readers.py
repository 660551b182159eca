"""An output from a table or a pattern in a file of any size, which is read a block at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..formulas import Formula
from ..outputs import Array, Row
from ..text_files import blocks_of
from .printed import Found, number_in, with_unit

TAKES = "last", "first", "min", "max", "mean", "sum"
COLUMN = re.compile(r"c[1-9]\d*")
# A match that spans two blocks is found if it is no longer than this.
LONGEST_MATCH = 10_000

# A row may begin with what a program writes for a number that it cannot.
_ROW = (
    r"""[ \t|"]*(?:[-+]?\.?\d[-+.\dDdEe]*(?![^\s,;|"*])|\*{3,}[ \t]+[-+.\d]|[-+]?(?i:nan|inf)\b)"""
)
_FIRST_ROW, _NO_ROW = re.compile(rf"^{_ROW}", re.MULTILINE), re.compile(rf"\n(?!{_ROW})")
_DECIMAL_COMMAS = re.compile(r"\s*(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?:[ \t]+|$)){2,}")
_SPACED, _COMMA_PARTED = re.compile(r"\d[ \t]+[-+.]?\d"), re.compile(r",\S")
# Fortran leaves no space before a minus sign in a full field.
_RUN_TOGETHER = re.compile(r"-(?<=\d-)(?=\d*\.)")


@dataclass
class Reader:
    """Takes `value` from each match of `pattern`, or else from each row of a table.

    Both are looked for below the last line that has the text `after`.
    """

    value: Formula
    after: str | None = None
    pattern: re.Pattern[str] | None = None
    take: str = "last"

    @property
    def columns(self) -> list[str]:
        return [name for name in self.value.names if COLUMN.fullmatch(name)]

    def read(self, path: Path, values: Row) -> Found:
        """`values` are for the formula's other names. A `LookupError` says what is not there."""
        best, total, n = Found(math.nan, 0), 0.0, 0
        start, n_headings = self._start(path)
        for cells, lines, unit in self._rows(_blocks_from(path, start)):
            numbers = self._worked_out(cells, values)
            if (is_bad := np.isnan(numbers)).any() and self.take not in ("last", "first"):
                return Found(math.nan, lines[int(is_bad.argmax())])
            extremes = {"min": int(numbers.argmin()), "max": int(numbers.argmax())}
            at = extremes.get(self.take, -1)
            found = Found(float(numbers[at]), lines[at], unit)
            is_better = {"min": found.value < best.value, "max": found.value > best.value}
            best = found if not n or is_better.get(self.take, True) else best
            total, n = total + float(numbers.sum()), n + len(numbers)
            if self.take == "first":
                break
        if not n:
            what = f"match for {self.pattern.pattern!r}" if self.pattern else "table"
            raise LookupError(f"has no {what}" + f" below {self.after!r}" * bool(self.after))
        value = {"sum": total, "mean": total / n}.get(self.take, best.value)
        remark = f", below the last of {n_headings:,} {self.after!r}" * (n_headings > 1)
        return best._replace(value=value, remark=remark)

    def _worked_out(self, cells: Array, values: Row) -> Array:
        def of(columns: Array) -> Array:
            return np.array(self.value(values | dict(zip(self.columns, columns))), dtype=float)

        try:
            numbers = np.broadcast_to(of(cells.T), len(cells))
        except ValueError:  # a condition takes one row at a time
            numbers = np.array(list(map(of, cells)))
        return np.where(np.isnan(cells).any(axis=1), np.nan, numbers)

    def _start(self, path: Path) -> tuple[int, int]:
        """The line after the last that has `after`, and how often that text occurs."""
        if self.after is None:
            return 1, 0
        # Programs align their headings with more spaces than anyone would copy.
        text, start, n = re.compile(r"[ \t]+".join(map(re.escape, self.after.split())) + ".*"), 1, 0
        for line, block in blocks_of(path):
            if ends := [match.end() for match in text.finditer(block)]:
                start, n = line + block.count("\n", 0, ends[-1]) + 1, n + len(ends)
        if not n:
            raise LookupError(f"has no line with {self.after!r}")
        return start, n

    def _rows(
        self, blocks: Iterator[tuple[int, str]]
    ) -> Iterator[tuple[Array, Sequence[int], str | None]]:
        places = [int(name[1:]) - 1 for name in self.columns]
        part = {"last": slice(-1, None), "first": slice(1)}.get(self.take, slice(None))
        if self.pattern is None:
            for line, text in _table(blocks):
                rows = text.split("\n")
                yield _cells(rows[part], places), range(line, line + len(rows))[part], None
            return
        groups = [(place + 1) * bool(self.pattern.groups) for place in places]  # 0 is the whole
        for line, text, every in _matches(self.pattern, blocks):
            matches = every[part]
            cells = np.array([_numbers([match[group] for match in matches]) for group in groups])
            unit = with_unit(matches[-1][bool(self.pattern.groups)], 0).unit
            yield cells.T.reshape(len(matches), len(groups)), _Lines(text, line, matches), unit


class _Lines(Sequence[int]):
    """The line of each match, which is counted only when it is asked for."""

    def __init__(self, text: str, first: int, matches: list[re.Match[str]]) -> None:
        self._text, self._first, self._matches = text, first, matches

    def __len__(self) -> int:
        return len(self._matches)

    def __getitem__(self, place: int) -> int:  # type: ignore[override]
        return self._first + self._text.count("\n", 0, self._matches[place].end() - 1)


def _blocks_from(path: Path, start: int) -> Iterator[tuple[int, str]]:
    for line, block in blocks_of(path):
        if line >= start:
            yield line, block
        elif line + block.count("\n") > start or not block.endswith("\n"):
            yield start, "".join(block.split("\n", start - line)[start - line :])


def _matches(
    pattern: re.Pattern[str], blocks: Iterator[tuple[int, str]]
) -> Iterator[tuple[int, str, list[re.Match[str]]]]:
    """A block's end is searched again with the next block, in case a match goes on there."""
    line, text = next(blocks, (1, ""))
    while text:
        following = next(blocks, (0, ""))[1]
        end = text.rfind("\n", 0, -LONGEST_MATCH) + 1 if following else len(text)
        end = end or len(text) * (len(text) > 100 * LONGEST_MATCH)  # a line without end
        matches = [match for match in pattern.finditer(text) if match.start() < end]
        if matches:
            yield line, text, matches
            end = max(end, matches[-1].end())
        line, text = line + text.count("\n", 0, end), text[end:] + following


def _table(blocks: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The first run of lines that begin with a number, in pieces."""
    has_begun = False
    for line, block in blocks:
        if first := (_FIRST_ROW.match if has_begun else _FIRST_ROW.search)(block):
            has_begun, end = True, _NO_ROW.search(block, first.start())
            stop = end.start() if end else len(block)
            yield line + block.count("\n", 0, first.start()), block[first.start() : stop]
            if stop < len(block) - 1:
                return
        elif has_begun:
            return


def _cells(rows: list[str], places: list[int]) -> Array:
    """The numbers in those columns, with NaN for any that is missing or cannot be read."""
    if not places:
        return np.empty((len(rows), 0))
    text = "\n".join(rows).replace('"', "").replace("|", " ")
    if ";" in text or (_DECIMAL_COMMAS.fullmatch(rows[0]) and _DECIMAL_COMMAS.fullmatch(rows[-1])):
        text = text.replace(",", ".")
    elif _SPACED.search(rows[0]) and not _COMMA_PARTED.search(rows[0]):
        text = text.replace(",", " ")  # as between the parts of a complex number
    delimiter = next((mark for mark in ";," if mark in text), None)
    with suppress(ValueError):
        return _plain_cells(text, delimiter, places)
    text = _RUN_TOGETHER.sub(f"{delimiter or ' '}-", text)
    with suppress(ValueError):
        return _plain_cells(text, delimiter, places)
    split = [row.split(delimiter) for row in text.split("\n")]
    return np.array([_numbers(["".join(row[p : p + 1]) for row in split]) for p in places]).T


def _plain_cells(text: str, delimiter: str | None, places: list[int]) -> Array:
    """With the columns before them, where two numbers that run together would shift the rest."""
    rows, every = text.replace("D", "E").split("\n"), [*range(max(places) + 1)]
    return np.loadtxt(rows, delimiter=delimiter, comments=None, usecols=every, ndmin=2)[:, places]


def _numbers(texts: list[str]) -> list[float]:
    with suppress(ValueError, TypeError):
        return list(map(float, texts))
    numbers = (number_in(text or "") for text in texts)
    return [math.nan if isinstance(number, str) else number for number in numbers]
