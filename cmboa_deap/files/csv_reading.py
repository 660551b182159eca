"""Reading designs from a CSV file, whatever a spreadsheet has done to it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from ..operators.kernels.arrays import Array
from .text_files import decode_unicode, plain_newlines, read_bytes

# Numbers read alike in all of them, so the right one is any in which the names appear.
CODE_PAGES = (
    *(
        f"cp{number}"
        for number in (1252, 1250, 1251, 1253, 1254, 1257, 850, 437, 932, 936, 949, 950)
    ),
    "mac_roman",
    "latin-1",
)
DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 100

Row = tuple[int, list[str]]


def read_columns(path: Path, names: Sequence[str]) -> tuple[Array, list[int]]:
    """The numbers under the headings `names`, and the line that each row of them is on."""
    try:
        delimiter, columns, header, rows = _find_table(read_bytes(path), names)
        rows = [(n, cells) for n, cells in rows if cells != header and _has_data(cells)]
        if not rows:
            raise ValueError("there are no designs under the header")
        width = max(i for i, cell in enumerate(header) if cell) + 1
        for line, cells in rows:
            if any(cells[max(width, len(header)) :]):
                cause = "; is a decimal comma unquoted?" if delimiter == "," else ""
                raise ValueError(f"line {line} has more cells than the header{cause}")
            cells += [""] * (width - len(cells))
        marks = _decimal_marks(rows, columns, delimiter)
        numbers = [
            [
                _number(cells[column], marks[column], line, name)
                for column, name in zip(columns, names)
            ]
            for line, cells in rows
        ]
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    return np.array(numbers), [line for line, _ in rows]


def _has_data(cells: list[str]) -> bool:
    return any(cells) and not (cells[0].startswith("#") and not any(cells[1:]))


def _texts(content: bytes) -> Iterator[tuple[str, str]]:
    if content.startswith(b"PK\x03\x04"):
        raise ValueError("this is a zip file, such as a workbook or a checkpoint, and not CSV")
    try:
        yield decode_unicode(content), "utf-8"
    except UnicodeDecodeError:
        for page in CODE_PAGES:
            with suppress(UnicodeDecodeError):
                yield plain_newlines(content.decode(page)), page


def _find_table(
    content: bytes, names: Sequence[str]
) -> tuple[str, list[int], list[str], list[Row]]:
    """The delimiter, the columns of `names`, the header and the rows below it."""
    fewest_missing = list(names)
    for text, encoding in _texts(content):
        for delimiter in sorted(DELIMITERS, key=text[:4000].count, reverse=True):
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
            for _, header in islice(rows, MOST_TITLE_ROWS):
                found = _columns(header, names, encoding)
                if len(found) == len(names):
                    return delimiter, list(found.values()), header, list(rows)
                fewest_missing = min(fewest_missing, [n for n in names if n not in found], key=len)
    raise ValueError(f"no header row has a column for {', '.join(map(repr, fewest_missing[:10]))}")


def _key(name: str) -> str:
    """A heading without what spreadsheets, numpy and our guard against formulas add to it."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("'", "").lstrip("#").split())


def _columns(header: list[str], names: Sequence[str], encoding: str) -> dict[str, int]:
    exact: dict[str, list[int]] = {}
    caseless: dict[str, list[int]] = {}
    for column, cell in enumerate(header):
        exact.setdefault(cell, []).append(column)
        caseless.setdefault(_key(cell).casefold(), []).append(column)
    found: dict[str, int] = {}
    for name in names:
        # A code page turns the characters that it lacks into question marks.
        lossy = name.encode("cp1252" if encoding == "utf-8" else encoding, "replace")
        spellings = name, lossy.decode("cp1252" if encoding == "utf-8" else encoding)
        loose = (caseless.get(_key(spelling).casefold()) for spelling in spellings)
        columns = exact.get(name) or next(filter(None, loose), [])
        if len(columns) > 1 or (columns and columns[0] in found.values()):
            raise ValueError(f"the header does not say which one column is {name!r}")
        if columns:
            found[name] = columns[0]
    return found


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _readings(cell: str) -> dict[str, float]:
    """The cell's value for each decimal mark under which it is a number."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removeprefix("'")
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(cell)
    }


def _decimal_marks(rows: list[Row], columns: list[int], delimiter: str) -> dict[int, set[str]]:
    """For each of `columns`, the marks that it is seen to use, or else that the file is."""
    seen: dict[int, set[str]] = defaultdict(set)
    for _, cells in rows:
        for column, readings in enumerate(map(_readings, cells)):
            if len(readings) == 1:
                seen[column].update(readings)
    has_commas = any("," in cells[column] for _, cells in rows for column in columns)
    possible = {"."} if delimiter == "," and not has_commas else set(_NUMBER)
    in_file = set().union(*seen.values()) or possible
    return {column: seen[column] or in_file for column in columns}


def _number(cell: str, marks: set[str], line: int, name: str) -> float:
    values = {value for mark, value in _readings(cell).items() if mark in marks}
    if not values:
        raise ValueError(f"line {line}: {name} is {f'{cell!r}, not a number' if cell else 'empty'}")
    if len(values) > 1:
        raise ValueError(
            f"line {line}: {name} is {cell!r}, which could be {min(values):g} or {max(values):g}; "
            "save the file with one decimal mark, more decimals and no thousands separator"
        )
    return values.pop()
