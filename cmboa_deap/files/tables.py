"""Finding a table in a file, whatever a spreadsheet and its user have done to it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, SupportsIndex

from ..problems.checks import optional
from ..problems.text_files import decode_unicode, plain_newlines, read_bytes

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

_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # a zip file, and the older .xls
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]| / .*|, .*)$")

Row = tuple[int, list[Any]]


@dataclass
class Table:
    """The `rows` under a `header`, each with its line, and the column of each name asked for."""

    header: list[str]
    columns: dict[str, int]
    rows: list[Row]
    delimiter: str | None = None
    counts: str = "line"

    def place(self, row: SupportsIndex) -> str:
        return f"{self.counts} {self.rows[row][0]}"

    def column(self, index: int) -> list[Any]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


def read_table(path: Path, names: Sequence[str]) -> Table:
    """The first table in the file whose header has all of `names`."""
    fewest_missing = list(names)
    try:
        for rows, delimiter, encoding in _readings(path):
            for _, cells in islice(rows, MOST_TITLE_ROWS):
                header = [str(cell) for cell in cells]
                found = find_columns(header, names, encoding)
                if len(found) == len(names):
                    below = [row for row in rows if row[1] != cells and _has_data(row[1])]
                    return Table(header, found, below, delimiter, "line" if delimiter else "row")
                fewest_missing = min(fewest_missing, [n for n in names if n not in found], key=len)
    except csv.Error as error:
        raise ValueError(error) from None
    raise ValueError(f"no header row has a column for {', '.join(map(repr, fewest_missing[:10]))}")


def _has_data(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) > 1 or (len(filled) == 1 and not str(cells[0]).startswith("# "))


def _readings(path: Path) -> Iterator[tuple[Iterator[Row], str | None, str]]:
    """Each way to read the file as rows, the likeliest first, with its delimiter and encoding."""
    content = read_bytes(path)
    if content.startswith(_WORKBOOK_MARKS):
        yield from ((rows, None, "utf-8") for rows in _worksheets(content))
        return
    for text, encoding in _texts(content):
        for delimiter in sorted(DELIMITERS, key=text[:4000].count, reverse=True):
            yield _csv_rows(text, delimiter), delimiter, encoding


def _worksheets(content: bytes) -> Iterator[Iterator[Row]]:
    calamine = optional("python_calamine", "reading a workbook", "excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            trimmed = ([c.strip() if isinstance(c, str) else c for c in row] for row in rows)
            yield enumerate(trimmed, 1)
    except calamine.CalamineError as error:
        raise ValueError(f"it is neither CSV nor a workbook that can be read: {error}") from None


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, [cell.strip("\0").strip() for cell in cells]) for cells in reader)


def _texts(content: bytes) -> Iterator[tuple[str, str]]:
    try:
        yield decode_unicode(content), "utf-8"
    except UnicodeDecodeError:
        for page in CODE_PAGES:
            with suppress(UnicodeDecodeError):
                yield plain_newlines(content.decode(page)), page


def plain(text: str) -> str:
    """Text without what spreadsheets, numpy and our guard against formulas add to it."""
    text = unicodedata.normalize("NFKC", text).replace("'", "").replace("_", " ").lstrip("#")
    return " ".join(text.split()).casefold()


def find_columns(header: Iterable[str], names: Sequence[str], encoding: str) -> dict[str, int]:
    """The column of each name that is there: as it is, else loosely, else before a unit."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    before_unit: dict[str, list[int]] = {}
    wanted = set(names)
    for column, cell in enumerate(header):
        exact.setdefault(cell, []).append(column)
        if cell not in wanted:
            loose.setdefault(plain(cell), []).append(column)
            before_unit.setdefault(_UNIT.sub("", plain(cell)), []).append(column)
    found: dict[str, int] = {}
    page = "cp1252" if encoding == "utf-8" else encoding
    for name in names:
        # A code page turns the characters that it lacks into question marks.
        spellings = plain(name), plain(name.encode(page, "replace").decode(page))
        near = (table.get(spelling) for table in (loose, before_unit) for spelling in spellings)
        columns = exact.get(name) or next(filter(None, near), [])
        if len(columns) > 1 or (columns and columns[0] in found.values()):
            raise ValueError(f"the header does not say which one column is {name!r}")
        if columns:
            found[name] = columns[0]
    return found
