"""The outputs in what a program has printed: one JSON object, or `name = value` lines."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..text_files import blocks_of

# Of a long log, only the first block and these last ones are read for outputs that nobody needs.
LAST_BLOCKS, MAX_OTHERS = 3, 10_000
# A file that is one object must be read whole.
LONGEST_JSON_BLOCKS = 64

_NAME = re.compile(r"[^\W\d][^=]{0,79}")
# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[ed]|(?<=\d)(?=[+-]\d{3}\b))(?P<power>[+-]?\d+))?"
    r"|(?P<word>[+-]?(?:nan|infinity|inf))",
    re.IGNORECASE,
)
# After a number: nothing, or a unit or a remark; not the rest of 1,5 or 1 200 or 1.5 x 10^3.
_AFTER = re.compile(r"\s*[,;/]?|\s+(?![-+.,\d\s]|[edx*/^\u00d7]\s*[-+]?\d).*", re.IGNORECASE)
_UNIT = re.compile(r"\s+\[?([^\W\d][^\s,;\]]*|[%\u00b0]\w?)\]?(?:[,;\s].*)?")
# Between two equals signs stand a value and the next name. They part at a comma or a semicolon, or
# after a number at a wide gap, or else before the last word.
_VALUE = r"\s*(?:[-+.]*\d|\*\*|[-+]?(?i:nan|inf)\b).*"
_PARTINGS = [
    re.compile(r"(.*)[,;]\s*([^\W\d]\w*)\s*"),
    re.compile(rf"({_VALUE})(?:\s\s|\t|[,;|]\s)\s*([^\W\d](?:\S| (?=\S))*)\s*"),
    re.compile(rf"({_VALUE})\s([^\W\d]\w*)\s*"),
]


class Found(NamedTuple):
    """An output's value, the line that it came from, and the unit that stood after it."""

    value: Any
    line: int
    unit: str | None = None
    remark: str = ""


def read_printed(
    path: Path, needed: Collection[str], variables: Collection[str] = ()
) -> dict[str, Found]:
    """The last of each. One that is `needed` may have a unit, or failing that another case."""
    head, tail = "", deque[tuple[int, str]](maxlen=LAST_BLOCKS)
    for line, block in blocks_of(path):
        if not head and (head := block).lstrip().startswith("{"):
            tail = deque(maxlen=LONGEST_JSON_BLOCKS)
        tail.append((line, block))
    start = tail[0][0] if tail else 1
    found = _last_of_each("".join(block for _, block in tail), start, needed)
    if start > 1:
        missing = [name for name in needed if name not in found]
        found = _last_of_each(head, 1, needed) | _searched(path, missing) | found

    for name in needed:
        spellings = [
            other
            for other in found
            if other.casefold() == name.casefold() and other not in (*needed, *variables)
        ]
        if name not in found and spellings:
            found[name] = found.pop(max(spellings, key=lambda other: found[other].line))
        if name in found:
            found[name] = with_unit(*found[name][:2])
    return found


def with_unit(value: Any, line: int) -> Found:
    if not isinstance(value, str) or isinstance(number := number_in(value), str):
        return Found(value, line)
    unit = _UNIT.fullmatch(_NUMBER.sub("", value.strip(), count=1))
    return Found(number, line, unit[1].rstrip(".") if unit else None)


def number_in(text: str) -> float | str:
    """The number that stands before a unit or a remark, or else the text."""
    number = _NUMBER.match(text := text.strip())
    return _float(number) if number and _AFTER.fullmatch(text[number.end() :]) else text


def _last_of_each(text: str, first_line: int, needed: Collection[str]) -> dict[str, Found]:
    found, wanted = dict[str, Found](), {name.casefold() for name in needed}
    for name, value, line in _assignments(text, first_line, wanted):
        if len(found) < MAX_OTHERS or name in found or name.casefold() in wanted:
            found[name] = Found(value, line)
    return found


def _searched(path: Path, names: Collection[str]) -> dict[str, Found]:
    """The last of each of `names`, in any case. Only the lines that have one are parsed."""
    found: dict[str, Found] = {}
    for first_line, block in blocks_of(path) if names else ():
        lowered = block.lower()
        lowered = lowered if len(lowered) == len(block) else block
        for name in names:
            word = re.escape(name.lower())
            matches = re.finditer(rf"{word}(?<!\w{word})(?:\":|[ \t]*=)", lowered)
            last: dict[str, Found] = {}
            for at in reversed([match.start() for match in matches]):
                if (spelt := block[at : at + len(name)]) not in last:
                    start, end = block.rfind("\n", 0, at) + 1, block.find("\n", at) + 1
                    line = _last_of_each(block[start : end or None], 0, names)
                    if spelt in line:
                        last[spelt] = Found(
                            line[spelt].value, first_line + block.count("\n", 0, at)
                        )
            found |= last
    return found


def _assignments(text: str, line: int, wanted: Collection[str]) -> Iterator[tuple[str, Any, int]]:
    """Names, values and lines, in the order in which they were printed."""
    end = counted = 0
    for match in re.finditer(r"^[ \t]*(\{.*|[^=\n]*=.*)", text, re.MULTILINE):
        if match.start() < end:
            continue  # it is inside an object
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        if match[1].startswith("{"):
            with suppress(ValueError, RecursionError):
                members, end = json.JSONDecoder().raw_decode(text, match.start(1))
                yield from ((name, value, line) for name, value in members.items())
        else:
            yield from ((name, _value(value), line) for name, value in _pairs(match[1], wanted))


def _pairs(line: str, wanted: Collection[str]) -> Iterator[tuple[str, str]]:
    name, *parts = re.sub(r"^&\w+\s+", "", line).split("=")  # a namelist begins with its name
    if not _NAME.fullmatch(name.strip()) and (parting := _PARTINGS[0].fullmatch(name)):
        name = parting[2]
    value = ""
    for part in islice(parts, len(parts) - 1):
        parting = next(filter(None, (each.fullmatch(part[:500]) for each in _PARTINGS)), None)
        before, _, word = part.rstrip().rpartition(" ")
        if len(part) <= 500 and (parting or (before and word.casefold() in wanted)):
            before, word = parting.groups() if parting else (before, word)
            if _NAME.fullmatch(name.strip()):
                yield name.strip(), (value + before).strip()
            name, value = word, ""
        else:
            value += f"{part}="
    if _NAME.fullmatch(name.strip()):
        yield name.strip(), (value + parts[-1]).strip()


def _value(text: str) -> Any:
    bare = text.rstrip(" \t,")  # as in a namelist
    if re.fullmatch(r"[+-]?\d{1,18}", bare):
        return int(bare) if str(int(bare)) == bare.removeprefix("+") else text  # 007 is a label
    number = _NUMBER.fullmatch(bare)
    return _float(number) if number else text


def _float(number: re.Match[str]) -> float:
    return float(number["word"] or f"{number['digits']}e{number['power'] or 0}")
