"""Reading a table's cells as numbers, and telling its rows of data from the others."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.checks import counted
from ..problems.named import plain_value
from .tables import Table


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eEdD][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# Nearly every cell is such a number, in which no mark can be one between thousands.
_SIMPLE = re.compile(r"-?(?![1-9]\d{0,2}[.,]\d{3}(?!\d))\d+([.,]?)\d*(?:[eE][+-]?\d+)?")
_SURE_POINT = re.compile(r"\.(?!\d{3}(?!\d))")
_WITH_UNIT = re.compile(r"([-+.,\d]+(?:[eE][-+]?\d+)?)\s+([^\W\d]\S{0,9})")
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf}
_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|totale|sum|summe|somme|gesamt)\W*(\(.*\))?")
_STATISTIC = re.compile(
    r"(total .*|mean|average|avg|median|min(imum)?|max(imum)?|std|stdev|count|mittelwert)\W*"
)
MAX_LINES_NAMED = 5


@dataclass
class Skipped:
    """Rows that were left out: for each reason, the places where they stand."""

    places: dict[str, list[str]] = field(default_factory=dict)

    def add(self, reason: str, place: str) -> None:
        self.places.setdefault(reason, []).append(place)

    def __len__(self) -> int:
        return sum(map(len, self.places.values()))

    def __str__(self) -> str:
        reasons = [
            f"{len(places):,} where {reason} ({', '.join(places[:MAX_LINES_NAMED])}"
            f"{', ...' * (len(places) > MAX_LINES_NAMED)})"
            for reason, places in self.places.items()
        ]
        return f"{counted(len(self), 'row')} skipped: {'; '.join(reasons)}"


def numbers(table: Table, names: Sequence[str], labels: Collection[str] = ()) -> Array:
    """A column for each of `names`, with NaN where a cell is no number. `labels` may be text."""
    columns = [_without_unit(table.column(table.columns[name])) for name in names]
    plainly = [_plainly(column) for column in columns]
    readings = [[] if easy else list(map(_readings, c)) for c, easy in zip(columns, plainly)]
    marks = [
        easy[1] if easy else {mark for cell in column if len(cell) == 1 for mark in cell}
        for column, easy in zip(readings, plainly)
    ]
    # Only the columns that must be numbers say which mark the file has: 2.1 may be a version.
    numeric = [i for i, name in enumerate(names) if name not in labels]
    has_commas = any("," in cell for i in numeric for cell in columns[i] if isinstance(cell, str))
    possible = {"."} if table.delimiter in (",", None) and not has_commas else set(_NUMBER)
    in_file = possible if len(possible) == 1 else set().union(*(marks[i] for i in numeric))

    values = np.full((len(table.rows), len(names)), np.nan)
    for i, name in enumerate(names):
        if easy := plainly[i]:
            values[:, i] = easy[0]
        for row, cell in enumerate(readings[i]):
            allowed = marks[i] or in_file or possible
            if not marks[i] and table.delimiter == ";" and "," in str(columns[i][row]):
                allowed = allowed | {","}  # typed by hand, beside the points that we wrote
            meant = {value for mark, value in cell.items() if mark in allowed}
            if len(meant) > 1 and name not in labels:
                raise ValueError(
                    f"{table.place(row)}: {name} is {columns[i][row]!r}, which could be "
                    f"{min(meant):g} or {max(meant):g}; save the file with one decimal mark, more "
                    "decimals and no thousands separator"
                )
            values[row, i] = meant.pop() if len(meant) == 1 else math.nan
    for (line, cells), read in zip(table.rows, values):
        if table.delimiter and any(cells[len(table.header) :]) and not np.isnan(read).all():
            cause = "; is a decimal comma unquoted?" if table.delimiter == "," else ""
            raise ValueError(f"line {line} has more cells than the header{cause}")
    return values


def _without_unit(cells: list[Any]) -> list[Any]:
    """Without a unit that follows every number in the column. With two units, none is a number."""
    units, bare = set(), []
    for cell in cells:
        match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
        if match is None and _readings(cell):
            return cells
        units |= {match[2]} if match else set()
        bare.append(match[1] if match else cell)
    return bare if len(units) == 1 else cells


def _plainly(cells: list[Any]) -> tuple[Array, set[str]] | None:
    """The numbers and the decimal mark of a column that leaves no doubt, as most do, at speed."""
    try:
        if set(map(type, cells)) <= {float, int}:
            return np.array(cells, dtype=float), set()
        text = "\n".join(cells)
        if not re.search(r"[^\d.eE+\-\n]", text) and _SURE_POINT.search(text):
            return np.array(list(map(float, cells))), {"."}
    except (TypeError, ValueError, OverflowError):
        pass
    return None


def _readings(cell: Any) -> dict[str, float]:
    """The cell's value for each decimal mark under which it is a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBER, float(cell)) if isinstance(cell, Real | Decimal) else {}
    if simple := _SIMPLE.fullmatch(cell):
        return dict.fromkeys(simple[1] or _NUMBER, float(cell.replace(",", ".")))
    if (word := cell.lstrip("'").casefold()) in _WORDS:
        return dict.fromkeys(_NUMBER, _WORDS[word])
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removeprefix("'")
    digits = cell.upper().replace("D", "E")  # Fortran's exponent
    return {
        mark: float(re.sub(rf"[^\dE+\-{mark}]", "", digits).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(cell)
    }


def as_value(cell: Any, delimiter: str | None) -> Any:
    """A cell that is only kept: as a number if it can be no other, and None if it is empty."""
    if not isinstance(cell, str) or delimiter is None:
        return None if isinstance(cell, str) and not cell else plain_value(cell)
    if re.fullmatch(r"-?(0|[1-9]\d{0,17})", cell):
        return int(cell)
    if cell in ("True", "False"):
        return cell == "True"
    readings = {} if cell.isdigit() else _readings(cell)  # 007 is a label
    values = {readings["."]} if delimiter == "," and "." in readings else set(readings.values())
    return values.pop() if len(values) == 1 else re.sub(r"^'(?=\s*[=+\-@])", "", cell) or None


def summary_rows(table: Table, values: Array) -> set[int]:
    """Return the rows whose label says that they sum up others."""
    wanted = set(table.columns.values())
    labels = [
        [c.casefold() for i, c in enumerate(cells) if i not in wanted and _is_word(c)]
        for _, cells in table.rows
    ]
    # A word labels a summary only if the designs do not have it too; "max" also only at the foot.
    uses = Counter(word for words in labels for word in words)
    rare = [[word for word in words if uses[word] <= max(len(labels) / 3, 1)] for words in labels]
    found = {row for row, words in enumerate(rare) if row and _any_is(_TOTAL, words)}
    for row in reversed(range(1, len(labels))):
        if _any_is(_STATISTIC, (word for word in labels[row] if uses[word] == 1)):
            found.add(row)
        elif row not in found and not np.isnan(values[row]).all():
            break
    return found


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell[:1].isalpha()


def _any_is(pattern: re.Pattern[str], words: Iterable[str]) -> bool:
    return any(map(pattern.fullmatch, words))
