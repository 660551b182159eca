"""This module reads the outputs that a program has printed, as JSON or as `name = value` lines."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..number_text import NUMBER, number_in, to_float
from ..text_files import blocks_of

# In a long log, outputs that the problem does not need are read only from the first block and from
# this many last blocks.
N_LAST_BLOCKS = 3
# Outputs that the problem does not need are kept until there are this many outputs.
MAX_OUTPUTS = 10_000
# A file that is one JSON object must be read as a whole. It may have this many blocks.
MAX_JSON_BLOCKS = 64
# A longer text between two equals signs is not split into a value and a name.
MAX_SPLIT_LENGTH = 500

# The name of an output.
_NAME = re.compile(r"[^\W\d][^=]{0,79}")
# The text after a number, with its unit as the group.
_UNIT = re.compile(r"\s+\[?([^\W\d][^\s,;\]]*|[%\u00b0]\w?)\]?(?:[,;\s].*)?")
# A value that begins like a number.
_NUMERIC_VALUE = r"\s*(?:[-+.]*\d|\*\*|[-+]?(?i:nan|inf)\b).*"
# Between two equals signs stand a value and the next name. This splits them at a comma or a
# semicolon.
_SPLIT_AT_COMMA = re.compile(r"(.*)[,;]\s*([^\W\d]\w*)\s*")
# This splits them at a wide gap after a number. The name may then have spaces in it.
_SPLIT_AT_GAP = re.compile(rf"({_NUMERIC_VALUE})(?:\s\s|\t|[,;|]\s)\s*([^\W\d](?:\S| (?=\S))*)\s*")
# This splits them before the last word after a number.
_SPLIT_AT_LAST_WORD = re.compile(rf"({_NUMERIC_VALUE})\s([^\W\d]\w*)\s*")


class Found(NamedTuple):
    """A `Found` is an output as it was found in a file.

    Attributes:
        value: The output's value.
        line: The number of the line that it came from.
        unit: The unit that stood after it, if any.
        remark: Words that are added after the line number when its place is shown.
    """

    value: Any
    line: int
    unit: str | None = None
    remark: str = ""


def read_printed(
    path: Path, needed: Collection[str], variables: Collection[str] = ()
) -> dict[str, Found]:
    """Return the last value that a file has for each name.

    An output that is `needed` may have a unit after it. If its exact name is not there, it may be
    in another letter case, unless that spelling is also needed or is one of the `variables`.
    """
    head, tail, tail_line = _head_and_tail(path)
    found = _last_values(tail, tail_line, needed)
    if tail_line > 1:
        missing = [name for name in needed if name not in found]
        found = _last_values(head, 1, needed) | _search_file(path, missing) | found

    for name in needed:
        if name not in found:
            spellings = [
                other
                for other in found
                if other.casefold() == name.casefold() and other not in (*needed, *variables)
            ]
            if not spellings:
                continue
            last_spelling = max(spellings, key=lambda other: found[other].line)
            found[name] = found.pop(last_spelling)
        found[name] = with_unit(found[name].value, found[name].line)
    return found


def with_unit(value: Any, line: int) -> Found:
    """Return `value` as a `Found`. A text such as "9.3 mm" is split into a number and a unit."""
    if not isinstance(value, str):
        return Found(value, line)
    number = number_in(value)
    if isinstance(number, str):
        return Found(value, line)
    after_number = NUMBER.sub("", value.strip(), count=1)
    match = _UNIT.fullmatch(after_number)
    unit = match[1].rstrip(".") if match else None
    return Found(number, line, unit)


def _head_and_tail(path: Path) -> tuple[str, str, int]:
    """Return a file's first block, the text of its last blocks, and the line where those begin."""
    head = ""
    last_blocks: deque[tuple[int, str]] = deque(maxlen=N_LAST_BLOCKS)
    for line, block in blocks_of(path):
        if not head:
            head = block
            if head.lstrip().startswith("{"):
                last_blocks = deque(maxlen=MAX_JSON_BLOCKS)
        last_blocks.append((line, block))
    tail = "".join(block for _, block in last_blocks)
    tail_line = last_blocks[0][0] if last_blocks else 1
    return head, tail, tail_line


def _last_values(text: str, first_line: int, needed: Collection[str]) -> dict[str, Found]:
    """Return the last value that `text` has for each name."""
    found: dict[str, Found] = {}
    needed_in_any_case = {name.casefold() for name in needed}
    for name, value, line in _assignments(text, first_line, needed_in_any_case):
        if len(found) < MAX_OUTPUTS or name in found or name.casefold() in needed_in_any_case:
            found[name] = Found(value, line)
    return found


def _search_file(path: Path, names: Collection[str]) -> dict[str, Found]:
    """Return the last value of each of `names` in the whole file, in every letter case.

    Only the lines that have one of the names are parsed, which is much faster than parsing all.
    """
    found: dict[str, Found] = {}
    if not names:
        return found
    for first_line, block in blocks_of(path):
        found |= _search_block(block, first_line, names)
    return found


def _search_block(block: str, first_line: int, names: Collection[str]) -> dict[str, Found]:
    """Return the last value of each of `names` in one block, in every letter case."""
    lowered = block.lower()
    if len(lowered) != len(block):  # a few letters get longer, which would shift the positions
        lowered = block
    found: dict[str, Found] = {}
    for name in names:
        word = re.escape(name.lower())
        matches = re.finditer(rf"{word}(?<!\w{word})(?:\":|[ \t]*=)", lowered)
        positions = [match.start() for match in matches]
        last: dict[str, Found] = {}
        for position in reversed(positions):
            spelling = block[position : position + len(name)]
            if spelling in last:
                continue
            in_line = _last_values(_line_at(block, position), 0, names)
            if spelling in in_line:
                line = first_line + block.count("\n", 0, position)
                last[spelling] = Found(in_line[spelling].value, line)
        found |= last
    return found


def _line_at(text: str, position: int) -> str:
    """Return the line of `text` that holds `position`."""
    start = text.rfind("\n", 0, position) + 1
    newline = text.find("\n", position)
    return text[start:] if newline < 0 else text[start : newline + 1]


def _assignments(text: str, line: int, needed: Collection[str]) -> Iterator[tuple[str, Any, int]]:
    """Yield each name with its value and its line number, in the order in which they were printed.

    `line` is the number of the first line, and the `needed` names are case-folded.
    """
    object_end = 0
    counted_up_to = 0
    for match in re.finditer(r"^[ \t]*(\{.*|[^=\n]*=.*)", text, re.MULTILINE):
        if match.start() < object_end:
            continue  # this line is part of a JSON object that has been read
        line += text.count("\n", counted_up_to, match.start())
        counted_up_to = match.start()
        if match[1].startswith("{"):
            with suppress(ValueError, RecursionError):
                members, object_end = json.JSONDecoder().raw_decode(text, match.start(1))
                for name, value in members.items():
                    yield name, value, line
        else:
            for name, value in _pairs_in_line(match[1], needed):
                yield name, _parse_value(value), line


def _pairs_in_line(line: str, needed: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield each name with the text of its value, from a line such as "a = 1, b = 2 mm"."""
    line = re.sub(r"^&\w+\s+", "", line)  # a Fortran namelist begins with its own name
    name, *middle_parts, last_part = line.split("=")
    if not _NAME.fullmatch(name.strip()):
        match = _SPLIT_AT_COMMA.fullmatch(name)
        if match:
            name = match[2]

    value = ""
    for part in middle_parts:
        value_and_name = _split_value_and_name(part, needed)
        if value_and_name is None:  # the equals sign is part of the value
            value += f"{part}="
            continue
        end_of_value, next_name = value_and_name
        if _NAME.fullmatch(name.strip()):
            yield name.strip(), (value + end_of_value).strip()
        name = next_name
        value = ""
    if _NAME.fullmatch(name.strip()):
        yield name.strip(), (value + last_part).strip()


def _split_value_and_name(text: str, needed: Collection[str]) -> tuple[str, str] | None:
    """Split the text between two equals signs into a value and the next name, or return None."""
    if len(text) > MAX_SPLIT_LENGTH:
        return None
    for pattern in (_SPLIT_AT_COMMA, _SPLIT_AT_GAP, _SPLIT_AT_LAST_WORD):
        match = pattern.fullmatch(text)
        if match:
            return match[1], match[2]
    value, _, last_word = text.rstrip().rpartition(" ")
    if value and last_word.casefold() in needed:
        return value, last_word
    return None


def _parse_value(text: str) -> Any:
    """Return `text` as an int or a float if it is nothing but a number, and otherwise as it is."""
    bare = text.rstrip(" \t,")  # a namelist has a comma after each value
    if re.fullmatch(r"[+-]?\d{1,18}", bare):
        is_label = str(int(bare)) != bare.removeprefix("+")  # such as 007
        return text if is_label else int(bare)
    number = NUMBER.fullmatch(bare)
    return to_float(number) if number else text
