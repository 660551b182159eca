"""This module reads a front from a file, as jMetal, PlatEMO, numpy or a spreadsheet saves one."""

from __future__ import annotations

import csv
import re
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .checks import counted, prefix_errors
from .number_text import NUMBER, to_float
from .outputs import Array
from .text_files import decode, read_bytes
from .warnings import warn

# The cells of each line, by the line's number.
Lines = dict[int, list[str]]

# This matches a comment, and the line with which Excel is told the separator. It does not match a
# spreadsheet's error, such as #DIV/0! or #N/A, which stands for a lost value.
_REMARK = re.compile(r'"?(#(?![A-Z/0]+[!?]|N/A)|%)|sep=.$')
# In such a number the comma may be a decimal one, or may mark the thousands.
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# Web pages and word processors put a minus sign of their own in numbers, and invisible marks.
_PLAIN_CHARACTERS = str.maketrans("\u2212\u2013", "--", "\u200b\u2060\ufeff")
# PlatEMO's own files hold MATLAB objects, which only MATLAB reads.
_PLATEMO_ADVICE = 'from PlatEMO, save it with writematrix(result{end,2}.best.objs, "front.csv")'


def read_front(path: Path, objective_names: Sequence[str]) -> Array:
    """Return the rows of objectives in a file of text, a .npy file or a .mat file.

    A file with no rows gives an empty front. Any fault raises a `ValueError` that names the file.
    """
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    with prefix_errors(str(path)):
        if path.suffix.lower() in (".npy", ".mat"):
            return _checked_matrix(_read_matrix(path), len(objective_names))
        try:
            text = decode(read_bytes(path))
        except OSError as error:
            raise ValueError(error.strerror) from error
        return _read_text(path, text, objective_names)


def _read_matrix(path: Path) -> Any:
    """Return the only matrix of numbers in a file of numpy's or MATLAB's."""
    is_matlab = path.suffix.lower() == ".mat"
    try:
        if is_matlab:
            from scipy.io import loadmat

            contents = [value for name, value in loadmat(path).items() if name[:2] != "__"]
        else:
            contents = [np.load(path, allow_pickle=False)]
    except Exception as error:  # A damaged file can raise almost anything.
        raise ValueError(f"it cannot be read: {error}") from error
    if len(contents) != 1 or np.asarray(contents[0]).dtype.kind not in "iuf":
        advice = f"; {_PLATEMO_ADVICE}" if is_matlab else ""
        raise ValueError(f"it must hold one matrix of numbers, and nothing else{advice}")
    return contents[0]


def _checked_matrix(matrix: Array, n_obj: int) -> Array:
    if not matrix.size:
        return np.empty((0, n_obj))
    if matrix.ndim != 2 or matrix.shape[1] != n_obj:
        raise ValueError(f"it must have rows of {n_obj} objectives, not the shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ValueError("it has a value that is not finite")
    return matrix.astype(float)


def _read_text(path: Path, text: str, objective_names: Sequence[str]) -> Array:
    """Return the rows of a table, which may have headings."""
    if "\0" in text:
        raise ValueError("it is not text: save it as CSV")
    n_obj = len(objective_names)
    lines = _split(text.translate(_PLAIN_CHARACTERS), n_obj)
    n_cells, columns = _take_headings(path, lines, objective_names)
    for number, cells in lines.items():
        if len(cells) != n_cells:
            found = counted(len(cells), "value")
            raise ValueError(f"line {number} has {found}, and needs {n_cells}: {cells!r:.100}")
    lines = {number: [cells[i] for i in columns] for number, cells in lines.items()}
    _use_decimal_points(path, lines)
    rows = [[_number(cell, number) for cell in cells] for number, cells in lines.items()]
    return np.array(rows, dtype=float).reshape(-1, n_obj)


def _split(text: str, n_obj: int) -> Lines:
    """Return the cells of the lines that are neither blank nor remarks."""
    stripped = {number: line.strip() for number, line in enumerate(text.split("\n"), 1)}
    lines = {number: line for number, line in stripped.items() if line and not _REMARK.match(line)}
    separator = _separator(list(lines.values()), n_obj)
    table = {}
    for number, line in lines.items():
        if separator == " ":
            line = " ".join(line.split())
        try:
            (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
        except csv.Error as error:
            raise ValueError(f"line {number} cannot be read: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:  # jMetal ends each line with a separator.
            cells.pop()
        if cells:
            table[number] = cells
    return table


def _separator(lines: list[str], n_obj: int) -> str:
    """Return what stands between the cells. A space stands for any white space."""
    if lines and "\t" in lines[0] and " " in lines[0] and not NUMBER.match(lines[0]):
        return "\t"  # A heading has a space in it.
    # Most lines decide, so that a damaged one is the one that gets the blame.
    return statistics.mode([_separator_of_line(line, n_obj) for line in lines] or " ")


def _separator_of_line(line: str, n_obj: int) -> str:
    if ";" in line:
        return ";"
    words = line.split()
    has_comma_between = any(word[0] == "," or word[-1] == "," for word in words)
    has_enough_words = len(words) >= max(n_obj, 2)
    if "," in line and (has_comma_between or not has_enough_words):
        return ","
    return " "


def _take_headings(path: Path, lines: Lines, names: Sequence[str]) -> tuple[int, Sequence[int]]:
    """Remove any line of headings. Return the cells in a row, and the places of the objectives."""
    in_order = len(names), range(len(names))
    if not lines:
        return in_order
    number, cells = next(iter(lines.items()))
    if any(NUMBER.match(cell) for cell in cells):
        has_fractions = any("." in cell for row in lines.values() for cell in row)
        if cells == [str(i) for i in range(len(names))] and has_fractions:
            warn(f"{path}: line {number} is read as a point, though pandas writes such headings")
        return in_order

    headings = [cell.casefold() for cell in cells]
    has_names = all(headings.count(name.casefold()) == 1 for name in names)
    if not has_names and (len(headings) != len(names) or len(lines) == 1):
        raise ValueError(
            f"line {number} holds neither numbers nor the headings {', '.join(names)}: "
            f"{cells!r:.100}"
        )
    del lines[number]
    if has_names:
        return len(headings), [headings.index(name.casefold()) for name in names]
    return in_order


def _use_decimal_points(path: Path, lines: Lines) -> None:
    """Replace decimal commas with points, unless the file has points too."""
    all_cells = [cell for cells in lines.values() for cell in cells]
    with_comma = [cell for cell in all_cells if "," in cell]
    if not with_comma or any("." in cell for cell in all_cells):
        return
    if all(map(_THOUSANDS.fullmatch, with_comma)):
        warn(f"{path}: the comma in {with_comma[0]} is read as a decimal comma")
    for cells in lines.values():
        cells[:] = [cell.replace(",", ".") for cell in cells]


def _number(cell: str, line: int) -> float:
    match = NUMBER.fullmatch(cell)
    value = to_float(match) if match else np.nan
    if not np.isfinite(value):
        raise ValueError(f"line {line} has {cell!r:.40}, which is not a finite number")
    return value
