"""The outputs in what a program has printed: one JSON object, or `name = value` lines."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

_ASSIGNMENT = re.compile(r"([^\W\d][^=]{0,79}?)\s*=\s*(.*?)\s*")
_BETWEEN = re.compile(r"[,;]\s*(?=[^\W\d]\w*\s*=)")
# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[ed]|(?<=\d)(?=[+-]\d{3}\b))(?P<power>[+-]?\d+))?"
    r"|(?P<word>[+-]?(?:nan|inf|infinity))",
    re.IGNORECASE,
)
# After a number: nothing, or a unit or a remark; not the rest of 1,5 or 1 200 or 1.5 x 10^3.
_AFTER = re.compile(r"[,;]?|\s+(?![-+.,\d\s]|[edx*/^\u00d7]\s*[-+]?\d).*", re.IGNORECASE)


def outputs_in(text: str, needed: Collection[str]) -> dict[str, Any]:
    """The last of each. Those `needed` may be in another letter case, or have a unit."""
    spellings = {name.casefold(): name for name in needed}
    found = {}
    for name, value in _assignments(text):
        name = name if name in needed else spellings.get(name.casefold(), name)
        found[name] = number_in(value) if name in needed and isinstance(value, str) else value
    return found


def number_in(text: str) -> float | str:
    """The number that stands before a unit or a remark, or else the text."""
    number = _NUMBER.match(text := text.strip())
    return _float(number) if number and _AFTER.fullmatch(text[number.end() :]) else text


def _assignments(text: str) -> Iterator[tuple[str, Any]]:
    """In the order in which they were printed."""
    end = 0
    for line in re.finditer(r"^[ \t]*(\S.*)$", text, re.MULTILINE):
        if line.start() < end:
            continue  # it is inside an object
        if line[1].startswith("{"):
            with suppress(ValueError):
                members, end = json.JSONDecoder().raw_decode(text, line.start(1))
                yield from members.items()
        elif "=" in line[1]:
            parts = filter(None, map(_ASSIGNMENT.fullmatch, _BETWEEN.split(line[1])))
            yield from ((part[1], _value(part[2])) for part in parts)


def _value(text: str) -> Any:
    if re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text) if str(int(text)) == text.removeprefix("+") else text  # 007 is a label
    number = _NUMBER.fullmatch(text)
    return _float(number) if number else text


def _float(number: re.Match[str]) -> float:
    return float(number["word"] or f"{number['digits']}e{number['power'] or 0}")
