"""This module reads a table's cells as numbers, and finds the rows that only sum up others.

The difficulty is the decimal mark: "1,234" is 1.234 if the mark is a comma, and 1234 if it is a
point. So a cell is first parsed under both marks, and the other cells then decide between them.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.checks import counted, listed
from ..problems.outputs import plain_value
from .tables import Table


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Return the pattern of a number. A space or an apostrophe may also separate thousands."""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands_mark} '\u2019]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eEdD][+-]?\d+)?")


# A warning names at most this many lines for each reason.
MAX_LINES_NAMED = 5

# The pattern of a number under each decimal mark.
_NUMBER_BY_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
# A number whose mark, if it has one, cannot separate thousands. Nearly every cell is one.
_SIMPLE_NUMBER = re.compile(r"-?(?![1-9]\d{0,2}[.,]\d{3}(?!\d))\d+([.,]?)\d*(?:[eE][+-]?\d+)?")
# A point that must be a decimal mark, since it is not followed by exactly three digits.
_CERTAIN_DECIMAL_POINT = re.compile(r"\.(?!\d{3}(?!\d))")
# A number and its unit, such as "2.5 kg".
_NUMBER_WITH_UNIT = re.compile(r"([-+.,\d]+(?:[eE][-+]?\d+)?)\s+([^\W\d]\S{0,9})")
# The words that count as numbers.
_NUMBER_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf}
# The label of a row of totals, which may stand anywhere below the first row.
_TOTAL_LABEL = re.compile(r"((grand|sub)[ -]?)?(totals?|totale|sum|summe|somme|gesamt)\W*(\(.*\))?")
# The label of a row of statistics, which counts only at the foot of the table.
_STATISTIC_LABEL = re.compile(
    r"(total .*|mean|average|avg|median|min(imum)?|max(imum)?|std|stdev|count|mittelwert)\W*"
)


@dataclass
class Skipped:
    """`Skipped` lists the rows that were left out: for each reason, the places where they stand."""

    places: dict[str, list[str]] = field(default_factory=dict)

    def add(self, reason: str, place: str) -> None:
        self.places.setdefault(reason, []).append(place)

    def __len__(self) -> int:
        return sum(map(len, self.places.values()))

    def __str__(self) -> str:
        reasons = []
        for reason, places in self.places.items():
            examples = listed(places, MAX_LINES_NAMED)
            reasons.append(f"{len(places):,} where {reason} ({examples})")
        return f"{counted(len(self), 'row')} skipped: {'; '.join(reasons)}"


class _Column:
    """A `_Column` holds one column of a table, parsed as far as its own cells allow.

    Attributes:
        is_label: Whether the column may hold text.
        values: Its numbers, if they leave no doubt, and otherwise None.
        candidates: If `values` is None, each cell's value under each decimal mark.
        marks: The decimal marks that some cell of the column certainly has.
    """

    def __init__(self, table: Table, name: str, is_label: bool) -> None:
        self.name = name
        self.is_label = is_label
        self.cells = _without_unit(table.column(table.columns[name]))
        self.values: Array | None = None
        self.candidates: list[dict[str, float]] = []
        self.marks: set[str] = set()

        parsed = _parse_simple_column(self.cells)
        if parsed is not None:
            self.values, self.marks = parsed
            return
        self.candidates = [_values_by_mark(cell) for cell in self.cells]
        for by_mark in self.candidates:
            if len(by_mark) == 1:
                self.marks.update(by_mark)

    def has_comma(self) -> bool:
        return any("," in cell for cell in self.cells if isinstance(cell, str))


def numbers(table: Table, names: Sequence[str], labels: Collection[str] = ()) -> Array:
    """Return an array with a column for each of `names`, and NaN where a cell is no number.

    A cell that could be either of two numbers is refused, except in the columns named in `labels`,
    which may hold text.
    """
    columns = [_Column(table, name, is_label=name in labels) for name in names]
    file_marks = _decimal_marks_of_file(table, columns)
    values = np.full((len(table.rows), len(names)), np.nan)
    for index, column in enumerate(columns):
        values[:, index] = _column_values(table, column, file_marks)
    _refuse_extra_cells(table, values)
    return values


def _decimal_marks_of_file(table: Table, columns: list[_Column]) -> set[str]:
    """Return the decimal marks that a column may have if its own cells do not show one."""
    # Only the columns that must be numbers count: in a label, 2.1 may be a version.
    numeric = [column for column in columns if not column.is_label]
    if table.delimiter in (",", None) and not any(column.has_comma() for column in numeric):
        return {"."}
    marks_seen = {mark for column in numeric for mark in column.marks}
    return marks_seen or set(_NUMBER_BY_MARK)


def _column_values(table: Table, column: _Column, file_marks: set[str]) -> Array:
    """Return a column's numbers, under its own decimal mark or else under that of the file."""
    if column.values is not None:
        return column.values
    values = np.full(len(column.cells), np.nan)
    for row, by_mark in enumerate(column.candidates):
        cell = column.cells[row]
        marks = column.marks or file_marks
        if not column.marks and table.delimiter == ";" and "," in str(cell):
            # The user may have typed a decimal comma beside the points that we wrote.
            marks = marks | {","}
        possible = {value for mark, value in by_mark.items() if mark in marks}
        if len(possible) == 1:
            values[row] = possible.pop()
        elif len(possible) > 1 and not column.is_label:
            raise ValueError(
                f"{table.place(row)}: {column.name} is {cell!r}, which could be "
                f"{min(possible):g} or {max(possible):g}; save the file with one decimal mark, "
                "more decimals and no thousands separator"
            )
    return values


def _refuse_extra_cells(table: Table, values: Array) -> None:
    """Raise if a row of numbers in a text file is longer than the header: it may have shifted."""
    if not table.delimiter:
        return
    for (line, cells), row_values in zip(table.rows, values):
        extra_cells = cells[len(table.header) :]
        if any(extra_cells) and not np.isnan(row_values).all():
            hint = "; is a decimal comma unquoted?" if table.delimiter == "," else ""
            raise ValueError(f"line {line} has more cells than the header{hint}")


def _without_unit(cells: list[Any]) -> list[Any]:
    """Return a column's cells without their unit, if the same one follows every number.

    Otherwise the cells stay as they are, so that none with a unit is read as a number.
    """
    units = set()
    bare_cells = []
    for cell in cells:
        match = _NUMBER_WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
        if match:
            bare_cells.append(match[1])
            units.add(match[2])
        elif _values_by_mark(cell):  # a number with no unit
            return cells
        else:
            bare_cells.append(cell)
    return bare_cells if len(units) == 1 else cells


def _parse_simple_column(cells: list[Any]) -> tuple[Array, set[str]] | None:
    """Return the numbers and the decimal marks of a column that leaves no doubt, or else None.

    Most columns are like that, and this is much faster than parsing them cell by cell.
    """
    try:
        if set(map(type, cells)) <= {float, int}:
            return np.array(cells, dtype=float), set()
        text = "\n".join(cells)
        has_other_characters = re.search(r"[^\d.eE+\-\n]", text)
        if not has_other_characters and _CERTAIN_DECIMAL_POINT.search(text):
            return np.array(list(map(float, cells))), {"."}
    except (TypeError, ValueError, OverflowError):
        pass
    return None


def _values_by_mark(cell: Any) -> dict[str, float]:
    """Return the cell's value for each decimal mark under which it is a number."""
    if not isinstance(cell, str):
        if isinstance(cell, Real | Decimal):
            return dict.fromkeys(_NUMBER_BY_MARK, float(cell))
        return {}

    simple = _SIMPLE_NUMBER.fullmatch(cell)
    if simple:
        mark = simple[1]
        value = float(cell.replace(",", "."))
        return {mark: value} if mark else dict.fromkeys(_NUMBER_BY_MARK, value)

    word = cell.lstrip("'").casefold()
    if word in _NUMBER_WORDS:
        return dict.fromkeys(_NUMBER_BY_MARK, _NUMBER_WORDS[word])

    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removeprefix("'")
    with_exponent = text.upper().replace("D", "E")  # Fortran writes its exponent with a D
    values = {}
    for mark, pattern in _NUMBER_BY_MARK.items():
        if pattern.fullmatch(text):
            ungrouped = re.sub(rf"[^\dE+\-{mark}]", "", with_exponent)
            values[mark] = float(ungrouped.replace(",", "."))
    return values


def as_value(cell: Any, delimiter: str | None) -> Any:
    """Return the value of a cell that is only kept, and that the search does not need.

    It is None if the cell is empty. In a text file, which has a `delimiter`, it is a number if the
    cell can mean only one.
    """
    if not isinstance(cell, str):
        return plain_value(cell)
    if not cell:
        return None
    if delimiter is None:
        return plain_value(cell)
    if re.fullmatch(r"-?(0|[1-9]\d{0,17})", cell):
        return int(cell)
    if cell in ("True", "False"):
        return cell == "True"
    if cell.isdigit():  # such as 007, which is a label
        return cell

    by_mark = _values_by_mark(cell)
    if delimiter == "," and "." in by_mark:
        return by_mark["."]
    possible = set(by_mark.values())
    if len(possible) == 1:
        return possible.pop()
    # Remove the apostrophe that we write before text that looks like a formula.
    return re.sub(r"^'(?=\s*[=+\-@])", "", cell)


def summary_rows(table: Table, values: Array) -> set[int]:
    """Return the rows whose label, such as "Total" or "Mean", says that they sum up others.

    A word is such a label only if the designs do not have it too. `values`, which are the table's
    numbers, serve only to find the foot of the table: a design may equal a sum by chance.
    """
    labels = _row_labels(table)
    uses = Counter(word for words in labels for word in words)
    rows_below_first = range(1, len(labels))
    summaries = set()

    max_uses_of_total = max(len(labels) / 3, 1)
    for row in rows_below_first:
        if any(uses[w] <= max_uses_of_total and _TOTAL_LABEL.fullmatch(w) for w in labels[row]):
            summaries.add(row)

    # A design may be called "max", so such a word counts only below the last design.
    for row in reversed(rows_below_first):
        if any(uses[w] == 1 and _STATISTIC_LABEL.fullmatch(w) for w in labels[row]):
            summaries.add(row)
        elif row not in summaries and not np.isnan(values[row]).all():
            break
    return summaries


def _row_labels(table: Table) -> list[list[str]]:
    """Return each row's words, in lower case, from the columns that were not asked for."""
    named_columns = set(table.columns.values())
    labels = []
    for _, cells in table.rows:
        other_cells = (cell for index, cell in enumerate(cells) if index not in named_columns)
        labels.append([cell.casefold() for cell in other_cells if _is_word(cell)])
    return labels


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell[:1].isalpha()
