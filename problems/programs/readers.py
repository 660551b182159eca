"""This module reads an output from a table, or from the matches of a pattern, in a file.

A file is read one block at a time, so it may have any size.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..formulas import Formula
from ..number_text import number_in
from ..outputs import Array, Row
from ..text_files import blocks_of
from .printed import Found, with_unit

# The ways to make one value out of many rows.
TAKES = "last", "first", "min", "max", "mean", "sum"
# The name of a column in a formula: c1, c2 and so on.
COLUMN = re.compile(r"c[1-9]\d*")
# A match that spans two blocks is found if it has at most this many characters.
LONGEST_MATCH = 10_000

# A row of a table begins with a number. It may also begin with ***, nan or inf, which a program
# writes in place of a number.
_ROW_START = (
    r"""[ \t|"]*(?:[-+]?\.?\d[-+.\dDdEe]*(?![^\s,;|"*])|\*{3,}[ \t]+[-+.\d]|[-+]?(?i:nan|inf)\b)"""
)
# The beginning of a line that is a row.
_TABLE_START = re.compile(rf"^{_ROW_START}", re.MULTILINE)
# A newline that is not followed by a row.
_TABLE_END = re.compile(rf"\n(?!{_ROW_START})")
# A row such as "1,5  2,25", whose commas are decimal points.
_DECIMAL_COMMAS = re.compile(r"\s*(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?:[ \t]+|$)){2,}")
# Two numbers with only spaces between them.
_SPACE_SEPARATED = re.compile(r"\d[ \t]+[-+.]?\d")
# A comma with no space after it.
_COMMA_SEPARATED = re.compile(r",\S")
# A minus sign that touches the number before it. Fortran leaves no space there if a field is full.
_TOUCHING_MINUS = re.compile(r"-(?<=\d-)(?=\d*\.)")

# Pieces of a file, each with the number of its first line.
Blocks = Iterator[tuple[int, str]]
# Rows of a table or matches of a pattern: their numbers, their line numbers, and a unit.
Batch = tuple[Array, Sequence[int], str | None]


@dataclass
class Reader:
    """A `Reader` takes one output from the matches of a pattern, or from the rows of a table.

    Attributes:
        value: The formula that is computed for each match or row.
        after: If it is given, the reader looks only below the last line that has this text.
        pattern: A regular expression whose groups are the columns, or None to read a table.
        take: How the rows give one value. It is one of `TAKES`.
    """

    value: Formula
    after: str | None = None
    pattern: re.Pattern[str] | None = None
    take: str = "last"

    @property
    def columns(self) -> list[str]:
        """These are the columns that `value` names, such as c2."""
        return [name for name in self.value.names if COLUMN.fullmatch(name)]

    def read(self, path: Path, values: Row) -> Found:
        """Return the output, or raise a `LookupError` that says what the file lacks.

        `values` are for the names in the formula that are not columns.
        """
        start, n_headings = self._find_start(path)
        best: Found | None = None
        total = 0.0
        n_rows = 0
        for cells, lines, unit in self._batches(_blocks_from(path, start)):
            numbers = self._evaluate(cells, values)
            is_unreadable = np.isnan(numbers)
            if is_unreadable.any() and self.take not in ("last", "first"):
                return Found(math.nan, lines[int(is_unreadable.argmax())])
            row = self._row_to_take(numbers)
            candidate = Found(float(numbers[row]), lines[row], unit)
            if best is None or self._replaces(candidate, best):
                best = candidate
            total += float(numbers.sum())
            n_rows += len(numbers)
            if self.take == "first":
                break

        if best is None:
            raise LookupError(f"has no {self._describe_target()}")
        if self.take == "sum":
            best = best._replace(value=total)
        elif self.take == "mean":
            best = best._replace(value=total / n_rows)
        if n_headings > 1:
            best = best._replace(remark=f", below the last of {n_headings:,} {self.after!r}")
        return best

    def _row_to_take(self, numbers: Array) -> int:
        """Return the index of the row that stands for its batch."""
        if self.take == "min":
            return int(numbers.argmin())
        if self.take == "max":
            return int(numbers.argmax())
        return -1

    def _replaces(self, later: Found, earlier: Found) -> bool:
        """Return whether the row from a later batch is taken in place of an earlier one."""
        if self.take == "min":
            return later.value < earlier.value
        if self.take == "max":
            return later.value > earlier.value
        return True

    def _describe_target(self) -> str:
        """Return what the reader looks for, in words for a message."""
        target = f"match for {self.pattern.pattern!r}" if self.pattern else "table"
        if self.after:
            target += f" below {self.after!r}"
        return target

    def _evaluate(self, cells: Array, values: Row) -> Array:
        """Return the formula's value for each row, or NaN where a cell could not be read."""

        def formula_of(columns: Array) -> Array:
            scope = values | dict(zip(self.columns, columns))
            return np.array(self.value(scope), dtype=float)

        try:
            numbers = np.broadcast_to(formula_of(cells.T), len(cells))
        except ValueError:  # a formula with a condition works on only one row at a time
            numbers = np.array([formula_of(row) for row in cells])
        return np.where(np.isnan(cells).any(axis=1), np.nan, numbers)

    def _find_start(self, path: Path) -> tuple[int, int]:
        """Return the number of the first line to read, and how many lines have the text `after`."""
        if self.after is None:
            return 1, 0
        # Programs align their headings with more spaces than anyone would copy.
        words = [re.escape(word) for word in self.after.split()]
        heading = re.compile(r"[ \t]+".join(words) + ".*")
        start = 1
        n_headings = 0
        for line, block in blocks_of(path):
            ends = [match.end() for match in heading.finditer(block)]
            if ends:
                start = line + block.count("\n", 0, ends[-1]) + 1
                n_headings += len(ends)
        if not n_headings:
            raise LookupError(f"has no line with {self.after!r}")
        return start, n_headings

    def _batches(self, blocks: Blocks) -> Iterator[Batch]:
        """Return the rows block by block. Only those that `take` can use are turned to numbers."""
        columns = [int(name[1:]) - 1 for name in self.columns]
        if self.take == "last":
            wanted = slice(-1, None)
        elif self.take == "first":
            wanted = slice(1)
        else:
            wanted = slice(None)
        if self.pattern is None:
            return _table_batches(blocks, columns, wanted)
        return _pattern_batches(self.pattern, blocks, columns, wanted)


def _table_batches(blocks: Blocks, columns: list[int], wanted: slice) -> Iterator[Batch]:
    """Yield the `wanted` rows of each piece of the first table."""
    for first_line, text in _first_table(blocks):
        rows = text.split("\n")
        lines = range(first_line, first_line + len(rows))
        yield _read_cells(rows[wanted], columns), lines[wanted], None


def _pattern_batches(
    pattern: re.Pattern[str], blocks: Blocks, columns: list[int], wanted: slice
) -> Iterator[Batch]:
    """Yield the `wanted` matches of each block, with the pattern's groups as columns."""
    # If the pattern has no groups, its only column is group 0, which is the whole match.
    first_group = 1 if pattern.groups else 0
    groups = [first_group + column for column in columns]
    for first_line, text, all_matches in _find_matches(pattern, blocks):
        matches = all_matches[wanted]
        by_group = [_read_numbers([match[group] for match in matches]) for group in groups]
        cells = np.array(by_group).T.reshape(len(matches), len(groups))
        unit = with_unit(matches[-1][first_group], 0).unit
        yield cells, _LineNumbers(text, first_line, matches), unit


class _LineNumbers(Sequence[int]):
    """This sequence has the line number of each match, and counts one only when it is needed."""

    def __init__(self, text: str, first_line: int, matches: list[re.Match[str]]) -> None:
        self._text = text
        self._first_line = first_line
        self._matches = matches

    def __len__(self) -> int:
        return len(self._matches)

    def __getitem__(self, index: int) -> int:  # type: ignore[override]
        return self._first_line + self._text.count("\n", 0, self._matches[index].end() - 1)


def _blocks_from(path: Path, start: int) -> Blocks:
    """Yield the blocks of a file from its line `start` on."""
    for line, block in blocks_of(path):
        if line >= start:
            yield line, block
        elif line + block.count("\n") > start or not block.endswith("\n"):
            n_skipped = start - line
            yield start, "".join(block.split("\n", n_skipped)[n_skipped:])


def _find_matches(
    pattern: re.Pattern[str], blocks: Blocks
) -> Iterator[tuple[int, str, list[re.Match[str]]]]:
    """Yield each piece of text that has matches, as (first line number, text, matches).

    The end of a block is searched again with the next block, in case a match continues there.
    """
    line, text = next(blocks, (1, ""))
    while text:
        _, next_block = next(blocks, (0, ""))
        # A match that starts at `end` or later is left for the next round.
        end = _start_of_overlap(text) if next_block else len(text)
        matches = [match for match in pattern.finditer(text) if match.start() < end]
        if matches:
            yield line, text, matches
            end = max(end, matches[-1].end())
        line += text.count("\n", 0, end)
        text = text[end:] + next_block


def _start_of_overlap(text: str) -> int:
    """Return where the part of `text` begins that is searched again with the next block."""
    line_start = text.rfind("\n", 0, -LONGEST_MATCH) + 1
    if line_start == 0 and len(text) > 100 * LONGEST_MATCH:
        return len(text)  # or a line without end would be kept and searched again and again
    return line_start


def _first_table(blocks: Blocks) -> Blocks:
    """Yield, in pieces, the first run of lines that begin with a number."""
    has_begun = False
    for line, block in blocks:
        # Once the table has begun, the next block must continue it in its first line.
        first_row = _TABLE_START.match(block) if has_begun else _TABLE_START.search(block)
        if first_row is None:
            if has_begun:
                return
            continue
        has_begun = True
        start = first_row.start()
        table_end = _TABLE_END.search(block, start)
        stop = table_end.start() if table_end else len(block)
        yield line + block.count("\n", 0, start), block[start:stop]
        if stop < len(block) - 1:
            return


def _read_cells(rows: list[str], columns: list[int]) -> Array:
    """Return the numbers in the `columns`, with NaN for any that is missing or cannot be read."""
    if not columns:
        return np.empty((len(rows), 0))
    text, delimiter = _normalise_table(rows)
    with suppress(ValueError):
        return _read_cells_with_numpy(text, delimiter, columns)
    text = _TOUCHING_MINUS.sub(f"{delimiter or ' '}-", text)
    with suppress(ValueError):
        return _read_cells_with_numpy(text, delimiter, columns)

    split_rows = [row.split(delimiter) for row in text.split("\n")]
    by_column = []
    for column in columns:
        texts = [row[column] if column < len(row) else "" for row in split_rows]
        by_column.append(_read_numbers(texts))
    return np.array(by_column).T


def _normalise_table(rows: list[str]) -> tuple[str, str | None]:
    """Return the rows as one text with decimal points, and its delimiter, or None for spaces."""
    text = "\n".join(rows).replace('"', "").replace("|", " ")
    if ";" in text:
        return text.replace(",", "."), ";"
    if _DECIMAL_COMMAS.fullmatch(rows[0]) and _DECIMAL_COMMAS.fullmatch(rows[-1]):
        return text.replace(",", "."), None
    if _SPACE_SEPARATED.search(rows[0]) and not _COMMA_SEPARATED.search(rows[0]):
        return text.replace(",", " "), None  # such a comma may stand inside a complex number
    delimiter = "," if "," in text else None
    return text, delimiter


def _read_cells_with_numpy(text: str, delimiter: str | None, columns: list[int]) -> Array:
    """Return the numbers in the `columns` quickly, or raise a `ValueError` if any is irregular.

    The columns before them are read too. Two numbers that touch there would shift all the others,
    and must not go unnoticed.
    """
    rows = text.replace("D", "E").split("\n")
    leading_columns = list(range(max(columns) + 1))
    table = np.loadtxt(rows, delimiter=delimiter, comments=None, usecols=leading_columns, ndmin=2)
    return table[:, columns]


def _read_numbers(texts: list[str]) -> list[float]:
    """Return the number in each text, or NaN where there is none."""
    with suppress(ValueError, TypeError):
        return list(map(float, texts))
    # A group that took no part in its match is None.
    numbers = (number_in(text or "") for text in texts)
    return [math.nan if isinstance(number, str) else number for number in numbers]
