"""Finding a table in a file, whatever a spreadsheet and its user have done to it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, SupportsIndex

from ..problems.checks import optional
from ..problems.text_files import MAX_BYTES, decode_unicode, plain_newlines, read_bytes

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
MAX_TITLE_ROWS = 100
LONGEST_HEADING = 1000

_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # a zip file, and the older .xls
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]| / .*|, .*)$")
_END = "\uffff"  # no character

Row = tuple[int, list[Any]]


class UnclosedQuote(ValueError):
    """The rest of the file has become one cell."""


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


def read_table(path: Path, names: Sequence[str], *, spare: Sequence[str] = ()) -> Table:
    """The first table in the file whose header has all of `names`. It may have `spare` ones."""
    fewest_missing = list(names)
    # The limit is the whole process's, and one of our outputs may be a long text.
    field_limit = csv.field_size_limit(MAX_BYTES)
    try:
        for rows, delimiter, encoding in _readings(path):
            for _, cells in _title_rows(rows):
                header = [str(cell) for cell in cells]
                found = find_columns(header, names, encoding)
                if len(found) == len(names):
                    found = find_columns(header, [*names, *spare], encoding)
                    table = Table(header, found, [], delimiter, "line" if delimiter else "row")
                    _fill(table, rows, names, encoding)
                    return table
                fewest_missing = min(fewest_missing, [n for n in names if n not in found], key=len)
    except csv.Error as error:
        raise ValueError(error) from None
    finally:
        csv.field_size_limit(field_limit)
    raise ValueError(f"no header row has a column for {', '.join(map(repr, fewest_missing[:10]))}")


def _title_rows(rows: Iterator[Row]) -> Iterator[Row]:
    with suppress(UnclosedQuote):  # under another delimiter, it may be no quote
        for _, row in zip(range(MAX_TITLE_ROWS), rows):
            yield row


def _fill(table: Table, rows: Iterable[Row], names: Sequence[str], encoding: str) -> None:
    """Add the rows of data. Those under a later header are put into the order of the first."""
    order: list[int | None] | None = None
    for line, cells in rows:
        if _has_swallowed_rows(cells, table):
            raise ValueError(f"line {line} opens a quote, and the rows below it are lost in it")
        if not any(map(_is_number, cells)) and _has_data(cells):
            header = list(map(str, cells))
            found = find_columns(header, list(table.columns), encoding)
            if found.keys() >= set(names):
                order = _order_under(table, header, found)
                continue
            if sum(table.columns[name] != column for name, column in found.items()) > 1:
                lacking = next(name for name in names if name not in found)
                raise ValueError(f"{table.counts} {line} is another header, without {lacking!r}")
        if order is not None:
            cells = ["" if at is None or at >= len(cells) else cells[at] for at in order]
        if _has_data(cells):
            table.rows.append((line, cells))


def _order_under(table: Table, header: list[str], found: dict[str, int]) -> list[int | None] | None:
    """For each of the table's columns, its place under a later `header`, which may add some."""
    if header == table.header:
        return None
    spare = {heading: at for at, heading in enumerate(header) if at not in found.values()}
    table.header += [heading for heading in spare if heading and heading not in table.header]
    named = {column: found.get(name) for name, column in table.columns.items()}
    return [named.get(column, spare.get(heading)) for column, heading in enumerate(table.header)]


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or cell.lstrip("+-.")[:1].isdigit()


def _has_swallowed_rows(cells: list[Any], table: Table) -> bool:
    """Whether the further lines of a quoted cell are rows of the table, with their numbers."""
    if table.delimiter is None:
        return False
    below = (line.split(table.delimiter) for line in table.delimiter.join(cells).split("\n")[1:])
    return any(
        len(row) == len(table.header) and any(_is_number(row[i]) for i in table.columns.values())
        for row in below
    )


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
        visible = calamine.SheetVisibleEnum.Visible
        for sheet in sorted(book.sheets_metadata, key=lambda sheet: sheet.visible != visible):
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            trimmed = ([c.strip() if isinstance(c, str) else c for c in row] for row in rows)
            yield enumerate(trimmed, 1)
    except calamine.CalamineError as error:
        raise ValueError(f"it is neither CSV nor a workbook that can be read: {error}") from None


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Each with the line on which it begins."""
    # A mark after the last line ends up inside a cell only if a quote is still open.
    lines = io.StringIO(f"{text}\n{_END}")
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    for cells in reader:
        if cells and cells[-1].endswith(_END):
            if "\n" in cells[-1].removesuffix(_END).rstrip():
                raise UnclosedQuote(f"line {line} opens a quote that is never closed")
            cells[-1] = cells[-1].removesuffix(_END)
        yield line, [cell.strip("\0").strip() for cell in cells]
        line = reader.line_num + 1


def _texts(content: bytes) -> Iterator[tuple[str, str]]:
    try:
        yield decode_unicode(content), "utf-8"
    except UnicodeDecodeError:
        for page in CODE_PAGES:
            with suppress(UnicodeDecodeError):
                yield plain_newlines(content.decode(page)), page


def plain(text: str) -> str:
    """Text without what spreadsheets, numpy and our guard against formulas add to it."""
    return _tidy(text).casefold()


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("'", "").replace("_", " ").lstrip("#")
    return " ".join(text.split())


def find_columns(header: Sequence[str], names: Sequence[str], encoding: str) -> dict[str, int]:
    """The column of each name that is there: as it is, else tidied, else in another letter case.

    At each step a bare name comes before one with a unit, and a column serves one name only.
    """
    page = "cp1252" if encoding == "utf-8" else encoding
    found: dict[str, int] = {}
    spelt: Any
    for spelt, has_unit in ((str, False), *product((_tidy, plain), (False, True))):
        if not (lacking := [name for name in names if name not in found]):
            break
        columns: dict[str, list[int]] = {}
        for column in set(range(len(header))).difference(found.values()):
            cell = spelt(header[column][:LONGEST_HEADING])
            columns.setdefault(_UNIT.sub("", cell) if has_unit else cell, []).append(column)
        for name in lacking:
            # A code page turns the characters that it lacks into question marks.
            spellings = name, name.encode(page, "replace").decode(page)
            places = next(filter(None, (columns.get(spelt(each)) for each in spellings)), [])
            if len(places) > 1 or (places and places[0] in found.values()):
                raise ValueError(f"the header does not say which one column is {name!r}")
            if places:
                found[name] = places[0]
    return found
