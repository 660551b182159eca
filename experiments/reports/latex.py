"""This module formats a table as LaTeX that fits an A4 page, and needs only booktabs.

A table that is too wide or too long is cut into parts, since shrinking it would make it unreadable.
All lengths are in TeX's points, and are estimated from the widths of the characters.
"""

from __future__ import annotations

import math
import re
import unicodedata
from itertools import groupby, product
from typing import Any, NamedTuple

from .page import Number, Table
from .table_formats import numeric_columns, one_line

# The class `article` has a text this wide, at its narrowest.
PAGE_WIDTH = 340.0
# A part has at most this many lines, which leaves room on the page for its caption.
MAX_LINES = 46
# LaTeX holds back only so many tables, so it is made to print them after this many parts.
MAX_WAITING = 8
# This is the space between two columns.
GAP = 6.0
# A column of text wraps its lines beyond this width, or a narrower one if the table then fits.
TEXT_WIDTHS = (250.0, 130.0, 95.0, 70.0)
# A heading wraps to its column, but to no less than this.
MIN_HEADING_WIDTH = 28.0
# A caption is set in a larger font, so a word in it is broken beyond this width in ours.
CAPTION_WORD_WIDTH = 70.0
# A cell is cut off after this many characters, so that its row fits on a page.
MAX_CHARACTERS = 350

# These characters have at most these widths. Any other has that of a capital or of an n.
_WIDTHS = {
    " \u00a0.,:;'!il[]": 2.9,
    "()fjrst": 3.3,
    "0123456789aceoz": 4.1,
    "+=<>%&#@mw": 6.7,
    "MW\u00c6\u0152\u2014": 8.3,
}
# These characters are special in LaTeX, or are missing from its usual fonts.
_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # These go in braces, or the \\ that ends the row before would take them for its own.
    **{character: f"{{{character}}}" for character in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\u00a0": "~",
    "\u2212": "$-$",
    "\u2248": r"$\approx$",
    "\u00b1": r"$\pm$",
    "\u00d7": r"$\times$",
    "\u00b5": r"$\mu$",
}
# The usual fonts have these letters and signs, and any letter with one of these accents.
_IN_FONTS = "ßæÆøØœŒłŁ°\u2013\u2014\u2018\u2019\u201c\u201d"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
# LaTeX has a command for these Greek capitals. The others look like Latin ones.
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


class _Column(NamedTuple):
    """A `_Column` is one column of a table, with the width that it is given."""

    group: str
    heading: str
    cells: list[Any]
    is_numeric: bool
    width: float


def latex(table: Table) -> str:
    """Return a table as one or more `table` environments. Each repeats the rows' keys."""
    all_columns = _columns(table)
    keys = all_columns[: table.n_keys]
    column_parts = _cut_evenly(all_columns[table.n_keys :], PAGE_WIDTH + GAP - _total_width(keys))
    row_parts = _cut_down(all_columns)
    lines = [r"% Needs \usepackage{booktabs}"]
    for number, (columns, rows) in enumerate(product(column_parts, row_parts)):
        caption = f"{table.title}. {table.caption}"
        if number:
            caption = f"{table.title}, continued."
            lines.append(r"\addtocounter{table}{-1}")
        lines += _environment(table, caption, keys + columns, rows, is_first=not number)
        if number % MAX_WAITING == MAX_WAITING - 1:
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"


def _columns(table: Table) -> list[_Column]:
    """Return the columns, with text as wide as lets the table fit, or else at its usual width."""
    groups = table.groups or [""] * len(table.header)
    cells = [list(map(_shortened, column)) for column in zip(*table.rows)]
    specs = list(zip(groups, table.header, cells, numeric_columns(table)))
    usual_width = TEXT_WIDTHS[2 if table.n_keys < 3 else 3]
    for text_width in (*TEXT_WIDTHS, usual_width):
        columns = [_Column(*spec, _column_width(spec[1], spec[2], text_width)) for spec in specs]
        if _total_width(columns) <= PAGE_WIDTH:
            break
    return columns


def _shortened(cell: Any) -> Any:
    is_long = isinstance(cell, str) and len(_text(cell)) > MAX_CHARACTERS
    return _text(cell)[:MAX_CHARACTERS] + "..." if is_long else cell


def _column_width(heading: str, cells: list[Any], text_width: float) -> float:
    numbers = [_width(cell) for cell in cells if isinstance(cell, Number)]
    widest_text = max((_width(cell) for cell in cells if not isinstance(cell, Number)), default=0)
    # A long heading gets the room for about three lines.
    for_heading = min(_width(heading), max(MIN_HEADING_WIDTH, _width(heading) / 2.5))
    widest_word = max(map(_width, _text(heading).split(" ")))
    return max([*numbers, min(max(widest_text, for_heading, widest_word), text_width)])


def _width(cell: Any) -> float:
    """Return a little more than the width of a cell on one line, in a font of 7 points."""
    width = sum(map(_character_width, _text(cell)))
    return width * (1.13 if getattr(cell, "bold", False) else 1.0)


def _character_width(character: str) -> float:
    for characters, width in _WIDTHS.items():
        if character in characters:
            return width
    return 6.7 if character.isupper() or not character.isascii() else 4.5


def _total_width(columns: list[_Column]) -> float:
    return sum(column.width + GAP for column in columns)


def _cut_evenly(columns: list[_Column], room: float) -> list[list[_Column]]:
    """Return the fewest runs of columns that fit in `room`, with no column stranded in the last."""
    parts = _cut_across(columns, room)
    if not any(column.group for column in columns):
        while room > 0 and len(_cut_across(columns, room - GAP)) == len(parts) > 1:
            room -= GAP
            parts = _cut_across(columns, room)
    return parts


def _cut_across(columns: list[_Column], room: float) -> list[list[_Column]]:
    """Return runs of columns that each fit in `room`. A group stays together if it can."""
    blocks = []
    for group, members in groupby(columns, key=lambda column: column.group):
        together = list(members)
        is_one_block = group and _total_width(together) <= room
        blocks += [together] if is_one_block else [[column] for column in together]
    parts: list[list[_Column]] = [[]]
    for block in blocks:
        if parts[-1] and _total_width(parts[-1] + block) > room:
            parts.append([])
        parts[-1] += block
    return parts


def _cut_down(columns: list[_Column]) -> list[list[int]]:
    """Return runs of rows, by their numbers, that each fit on a page."""
    parts: list[list[int]] = [[]]
    n_lines = 0
    for row in range(len(columns[0].cells)):
        height = max(_n_lines(column.cells[row], column.width) for column in columns)
        if parts[-1] and n_lines + height > MAX_LINES:
            parts.append([])
            n_lines = 0
        parts[-1].append(row)
        n_lines += height
    return parts


def _n_lines(cell: Any, width: float) -> int:
    # Ragged lines are not full, so wrapped text takes more lines than its width alone would.
    return 1 if _width(cell) <= width else int(1.4 * _width(cell) / width) + 1


def _environment(
    table: Table, caption: str, columns: list[_Column], rows: list[int], *, is_first: bool
) -> list[str]:
    """Return the lines of one part of a table."""
    alignments = "".join("r" if column.is_numeric else "l" for column in columns)
    label = rf"\label{{tab:{table.name}}}" if is_first else ""
    lines = [
        r"\begin{table}[htbp]\centering\emergencystretch=8em",
        rf"\caption{{{_escaped(caption, CAPTION_WORD_WIDTH)}}}{label}\smallskip",
        rf"\fontsize{{7}}{{8.5}}\selectfont\setlength{{\tabcolsep}}{{{GAP / 2}pt}}",
        rf"\begin{{tabular}}{{@{{}}{alignments}@{{}}}}",
        r"\toprule",
    ]
    if table.groups:
        lines.append(_row(_group_headings(columns)))
    lines.append(_row([_in_column(column.heading, column, "b") for column in columns]))
    lines.append(r"\midrule")
    for row in rows:
        if table.has_total and row == len(table.rows) - 1:
            lines.append(r"\midrule")
        lines.append(_row([_in_column(column.cells[row], column, "t") for column in columns]))
    return [*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}"]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _group_headings(columns: list[_Column]) -> list[str]:
    headings = []
    for group, members in groupby(columns, key=lambda column: column.group):
        together = list(members)
        heading = _wrapped(group, _total_width(together) - GAP, "b", r"\centering")
        headings.append(rf"\multicolumn{{{len(together)}}}{{@{{}}c@{{}}}}{{{heading}}}")
    return headings


def _in_column(cell: Any, column: _Column, baseline: str) -> str:
    """Return a cell as LaTeX. If it wraps, `baseline` says which line is level with its row."""
    if not isinstance(cell, Number):
        ragged = r"\raggedleft" if column.is_numeric else r"\raggedright"
        return _wrapped(cell, column.width, baseline, ragged)
    text = re.sub(r"^-", "$-$", _escaped(cell)).replace("inf", r"$\infty$")
    return rf"\textbf{{{text}}}" if cell.bold else text


def _wrapped(cell: Any, width: float, baseline: str, alignment: str) -> str:
    if _width(cell) <= width:
        return _escaped(cell)
    text = _escaped(cell, width)
    return rf"\parbox[{baseline}]{{{width:.1f}pt}}{{{alignment}\strut {text}\strut}}"


def _text(cell: Any) -> str:
    """Return a cell's text, with its code point in place of a character that LaTeX lacks."""
    text = unicodedata.normalize("NFC", one_line(cell))
    if not text.isascii():
        text = "".join(each if _command(each) else f"<U+{ord(each):04X}>" for each in text)
    return text


def _escaped(cell: Any, width: float = math.inf) -> str:
    """Return a cell's text as LaTeX, in which a line can end inside a word wider than `width`."""
    words = []
    for word in _text(cell).split(" "):
        pieces = ["".join(map(_command, piece)) for piece in _pieces(word, width)]
        words.append(r"\allowbreak{}".join(pieces))
    return " ".join(words)


def _pieces(word: str, width: float) -> list[str]:
    """Cut a word into pieces no wider than `width`, after its punctuation if that is enough."""
    if _width(word) <= width:
        return [word]
    pieces = []
    for part in re.split(r"(?<=[_=/,(])", word):
        pieces.append("")
        for character in part:
            if _width(pieces[-1] + character) > width:
                pieces.append("")
            pieces[-1] += character
    return [piece for piece in pieces if piece]


def _command(character: str) -> str:
    """Return the LaTeX for a character, or "" if there is none."""
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii() or character in _IN_FONTS:
        return character
    parts = unicodedata.normalize("NFD", character)
    is_accented = len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS
    if is_accented and character <= "\u017f":
        return character
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek is None or not "\u0391" <= character <= "\u03c9":
        return ""
    name = greek[2].replace("LAMDA", "LAMBDA")
    if greek[1] == "SMALL":
        return "o" if name == "OMICRON" else f"$\\{name.lower()}$"
    return f"$\\{name.title()}$" if name.title() in _GREEK_CAPITALS.split() else ""
