"""This module reads a user's table, whatever a spreadsheet and its user have done to it.

In a file, the sheet, the encoding, the delimiter and the row of the header are all unknown. So
each is tried in turn, until some row has all the names that were asked for.
"""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, SupportsIndex

import numpy as np

from ..problems.checks import optional
from ..problems.labels import as_dicts, is_frame, labelled
from ..problems.text_files import MAX_BYTES, decode_unicode, plain_newlines, read_bytes

# The encodings to try on a file that is not Unicode. Numbers read alike in all of them, so the
# right one is any in which the names appear.
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp850",
    "cp437",
    "cp932",
    "cp936",
    "cp949",
    "cp950",
    "mac_roman",
    "latin-1",
)
# The characters that may separate cells.
DELIMITERS = ",;\t|"
# The header must be among this many first rows.
MAX_TITLE_ROWS = 100
# Only this many characters of a heading are compared with a name.
MAX_HEADING_LENGTH = 1000

# The first bytes of a workbook: those of a zip file, and those of the older .xls.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# The unit at the end of a heading, as in "Load (N)", "Load [N]", "Load / N" or "Load, N".
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]| / .*|, .*)$")
# This marks the end of a file. Unicode reserves it, so no text has it.
_END_MARK = "\uffff"

# The number of a row's line, and its cells.
Row = tuple[int, list[Any]]


class UnclosedQuote(ValueError):
    """A quote is never closed, so the rest of the file has become one cell."""


@dataclass
class Table:
    """A `Table` holds the rows of data that stand under a header.

    Attributes:
        header: The heading of each column.
        columns: The index of the column of each name that was asked for.
        rows: The rows, each with its number in the source.
        delimiter: The character between cells, or None if the source is not a text file.
        row_word: What those numbers count, for messages: "line" or "row".
    """

    header: list[str]
    columns: dict[str, int]
    rows: list[Row]
    delimiter: str | None = None
    row_word: str = "line"

    def place(self, row: SupportsIndex) -> str:
        """Return where a row stands in the source, such as "line 7"."""
        return f"{self.row_word} {self.rows[row][0]}"

    def column(self, index: int) -> list[Any]:
        """Return the cells of a column, with "" for a row that is too short."""
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


def read_table(source: Any, names: Sequence[str], *, optional_names: Sequence[str] = ()) -> Table:
    """Return the table that has a column for each of `names`, and perhaps for `optional_names`.

    The source is a file's path, a frame, labelled rows, or rows that have those names in order.
    """
    if isinstance(source, str | os.PathLike):
        return _table_in_file(Path(source), names, optional_names)
    header, rows = _header_and_rows(source, names)
    columns = find_columns(header, [*names, *optional_names], "utf-8")
    missing = [name for name in names if name not in columns]
    if missing:
        raise ValueError(f"there is no column for {', '.join(map(repr, missing[:10]))}")
    return Table(header, columns, list(enumerate(map(list, rows))), row_word="row")


def _header_and_rows(source: Any, names: Sequence[str]) -> tuple[list[str], list[Any]]:
    """Return the contents of a table in memory."""
    if is_frame(source) or isinstance(source, Mapping):  # A mapping has columns, or is one row.
        pairs = labelled(source)
        columns = [_as_list(column) for _, column in pairs]
        return [str(label) for label, _ in pairs], list(zip(*columns))
    rows = list(source)
    if rows and _has_labels(rows[0], names):
        dicts = as_dicts(rows)
        labels = list({label: None for row in dicts for label in row})
        return list(map(str, labels)), [[row.get(label, "") for label in labels] for row in dicts]
    rows = list(map(_as_list, rows))
    if any(len(row) != len(names) for row in rows):
        raise ValueError(f"each row must be a dict, or have {', '.join(names):.200} in order")
    return list(names), rows


def _as_list(cells: Any) -> list[Any]:
    return cells if isinstance(cells, list) else list(np.atleast_1d(np.array(cells, dtype=object)))


def _has_labels(row: Any, names: Sequence[str]) -> bool:
    """Return whether to read a row by name. A namedtuple is, if that differs from its order."""
    if hasattr(row, "keys"):
        return True
    labels = [label for label, _ in labelled(row)]
    if not labels:
        return False
    columns = find_columns(labels, names, "utf-8")
    return len(labels) != len(names) or any(names[i] != name for name, i in columns.items())


def _table_in_file(path: Path, names: Sequence[str], optional_names: Sequence[str]) -> Table:
    """Return the first table in the file whose header has all of `names`."""
    fewest_missing = list(names)
    # One of our outputs may be a long text. The limit is the whole process's, so it is put back.
    previous_limit = csv.field_size_limit(MAX_BYTES)
    try:
        for rows, delimiter, encoding in _candidate_parses(path):
            for _, cells in _possible_headers(rows):
                header = [str(cell) for cell in cells]
                columns = find_columns(header, names, encoding)
                if len(columns) == len(names):
                    columns = find_columns(header, [*names, *optional_names], encoding)
                    table = Table(header, columns, [], delimiter, "line" if delimiter else "row")
                    _add_rows(table, rows, names, encoding)
                    return table
                missing = [name for name in names if name not in columns]
                fewest_missing = min(fewest_missing, missing, key=len)
    except csv.Error as error:
        raise ValueError(error) from None
    finally:
        csv.field_size_limit(previous_limit)
    raise ValueError(f"no header row has a column for {', '.join(map(repr, fewest_missing[:10]))}")


def _possible_headers(rows: Iterator[Row]) -> Iterator[Row]:
    """Yield the first rows one at a time, so that those below the header stay in `rows`."""
    with suppress(UnclosedQuote):  # under another delimiter, it may be no quote
        yield from islice(rows, MAX_TITLE_ROWS)


def _add_rows(table: Table, rows: Iterable[Row], names: Sequence[str], encoding: str) -> None:
    """Add the rows of data to the table. Those under a later header get the order of the first."""
    order: list[int | None] | None = None
    for line, cells in rows:
        if _has_swallowed_rows(cells, table):
            raise ValueError(f"line {line} opens a quote, and the rows below it are lost in it")
        may_be_header = not any(map(_looks_like_number, cells)) and _has_data(cells)
        if may_be_header:
            header = list(map(str, cells))
            columns = find_columns(header, list(table.columns), encoding)
            missing = [name for name in names if name not in columns]
            if not missing:
                order = _merge_header(table, header, columns)
                continue
            n_moved = sum(table.columns[name] != column for name, column in columns.items())
            if n_moved > 1:
                raise ValueError(
                    f"{table.row_word} {line} is another header, without {missing[0]!r}"
                )
        if order is not None:
            cells = [_cell_at(cells, index) for index in order]
        if _has_data(cells):
            table.rows.append((line, cells))


def _merge_header(
    table: Table, header: list[str], columns: dict[str, int]
) -> list[int | None] | None:
    """Add a later header's new headings to the table, and return where that header has each column.

    `columns` says where it has the names that were asked for. The place of a column that it lacks
    is None. The whole result is None if the header is the same as the table's.
    """
    if header == table.header:
        return None
    other_columns = {
        heading: index for index, heading in enumerate(header) if index not in columns.values()
    }
    for heading in other_columns:
        if heading and heading not in table.header:
            table.header.append(heading)

    order = [other_columns.get(heading) for heading in table.header]
    for name, column in table.columns.items():
        order[column] = columns.get(name)
    return order


def _cell_at(cells: list[Any], index: int | None) -> Any:
    """Return a cell of the row, or "" if it has no such cell."""
    if index is None or index >= len(cells):
        return ""
    return cells[index]


def _looks_like_number(cell: Any) -> bool:
    return not isinstance(cell, str) or cell.lstrip("+-.")[:1].isdigit()


def _has_swallowed_rows(cells: list[Any], table: Table) -> bool:
    """Return whether the further lines of a quoted cell look like rows of the table's numbers."""
    if table.delimiter is None:
        return False
    further_lines = table.delimiter.join(cells).split("\n")[1:]
    for line in further_lines:
        row = line.split(table.delimiter)
        if len(row) != len(table.header):
            continue
        if any(_looks_like_number(row[index]) for index in table.columns.values()):
            return True
    return False


def _has_data(cells: list[Any]) -> bool:
    """Return whether a row is neither empty nor only a comment that begins with "# "."""
    filled = [cell for cell in cells if cell != ""]
    if len(filled) == 1:
        return not str(cells[0]).startswith("# ")
    return len(filled) > 1


def _candidate_parses(path: Path) -> Iterator[tuple[Iterator[Row], str | None, str]]:
    """Yield each way to parse the file, the likeliest first, as (rows, delimiter, encoding)."""
    content = read_bytes(path)
    if content.startswith(_WORKBOOK_SIGNATURES):
        for rows in _worksheets(content):
            yield rows, None, "utf-8"
        return
    for text, encoding in _decodings(content):
        beginning = text[:4000]
        for delimiter in sorted(DELIMITERS, key=beginning.count, reverse=True):
            yield _csv_rows(text, delimiter), delimiter, encoding


def _worksheets(content: bytes) -> Iterator[Iterator[Row]]:
    """Yield the rows of each sheet of a workbook. The visible sheets come first."""
    calamine = optional("python_calamine", "reading a workbook", "excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = calamine.SheetVisibleEnum.Visible
        for sheet in sorted(book.sheets_metadata, key=lambda sheet: sheet.visible != visible):
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            yield enumerate(map(_stripped, rows), 1)
    except calamine.CalamineError as error:
        raise ValueError(f"it is neither CSV nor a workbook that can be read: {error}") from None


def _stripped(cells: list[Any]) -> list[Any]:
    return [cell.strip() if isinstance(cell, str) else cell for cell in cells]


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows of a CSV text, each with the line on which it begins."""
    # A mark after the last line joins an earlier cell only if a quote is still open.
    lines = io.StringIO(f"{text}\n{_END_MARK}")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        if cells and cells[-1].endswith(_END_MARK):
            cells[-1] = cells[-1].removesuffix(_END_MARK)
            if "\n" in cells[-1].rstrip():
                raise UnclosedQuote(f"line {line} opens a quote that is never closed")
        yield line, [cell.strip("\0").strip() for cell in cells]
        line = reader.line_num + 1


def _decodings(content: bytes) -> Iterator[tuple[str, str]]:
    """Yield the text and its encoding: as Unicode if it is that, or else in each code page."""
    try:
        yield decode_unicode(content), "utf-8"
    except UnicodeDecodeError:
        for code_page in CODE_PAGES:
            with suppress(UnicodeDecodeError):
                yield plain_newlines(content.decode(code_page)), code_page


def plain(text: str) -> str:
    """Return the text tidied and in lower case, for comparison with a name."""
    return _tidy(text).casefold()


def _tidy(text: str) -> str:
    """Return the text without what spreadsheets, numpy and our guard against formulas add to it."""
    text = unicodedata.normalize("NFKC", text)
    text = text.replace("'", "").replace("_", " ").lstrip("#")
    return " ".join(text.split())


# The ways to compare a heading with a name, strictest first: how both are normalised, and whether
# the heading's unit is dropped.
_COMPARISONS: list[tuple[Callable[[str], str], bool]] = [
    (str, False),
    (_tidy, False),
    (_tidy, True),
    (plain, False),
    (plain, True),
]


def find_columns(header: Sequence[str], names: Sequence[str], encoding: str) -> dict[str, int]:
    """Return the index of the column of each name that the header has.

    A name is looked for as it is, then tidied, and then in another letter case. At each step a
    bare name comes before one with a unit. A column serves only one name.
    """
    code_page = "cp1252" if encoding == "utf-8" else encoding
    found: dict[str, int] = {}
    for normalise, drop_unit in _COMPARISONS:
        missing = [name for name in names if name not in found]
        if not missing:
            break
        free_columns = _columns_by_heading(header, set(found.values()), normalise, drop_unit)
        for name in missing:
            matches = free_columns.get(normalise(name))
            if not matches:
                # A code page turns the characters that it lacks into question marks.
                damaged_name = name.encode(code_page, "replace").decode(code_page)
                matches = free_columns.get(normalise(damaged_name))
            if not matches:
                continue
            if len(matches) > 1 or matches[0] in found.values():
                raise ValueError(f"the header does not say which one column is {name!r}")
            found[name] = matches[0]
    return found


def _columns_by_heading(
    header: Sequence[str], taken: set[int], normalise: Callable[[str], str], drop_unit: bool
) -> dict[str, list[int]]:
    """Return the columns that are not yet `taken`, grouped by their normalised heading."""
    columns: dict[str, list[int]] = {}
    for column, heading in enumerate(header):
        if column in taken:
            continue
        heading = normalise(heading[:MAX_HEADING_LENGTH])
        if drop_unit:
            heading = _UNIT.sub("", heading)
        columns.setdefault(heading, []).append(column)
    return columns
