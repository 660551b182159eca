"""The outputs in what a program has printed: one JSON object, or `name = value` lines."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

_LINE = re.compile(r"^[ \t]*([^\W\d][^=\n]{0,79}?)[ \t]*=[ \t]*(.*?)[ \t]*$", re.MULTILINE)
# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[ed]|(?<=\d)(?=[+-]\d{3}\b))(?P<power>[+-]?\d+))?"
    r"|(?P<word>[+-]?(?:nan|inf|infinity))",
    re.IGNORECASE,
)
# After a number: nothing, or a unit or a remark, but not the rest of a number such as 1,5 or 1 200.
_AFTER = re.compile(r"[,;]?|\s+[^\d\s+\-.,].*")


def outputs_in(text: str, needed: Collection[str]) -> dict[str, Any]:
    """The last of each. Those `needed` may be in another letter case, or have a unit."""
    found = {name: _value(value) for name, value in _LINE.findall(text)} | _last_object(text)
    for name in needed:
        spellings = [other for other in found if other.casefold() == name.casefold()]
        if name not in found and len(spellings) == 1 and spellings[0] not in needed:
            found[name] = found.pop(spellings[0])
        if isinstance(value := found.get(name), str):
            number = _NUMBER.match(value.strip())
            if number and _AFTER.fullmatch(value.strip()[number.end() :]):
                found[name] = _float(number)
    return found


def _last_object(text: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    end = 0
    for opening in re.finditer(r"^[ \t]*\{", text, re.MULTILINE):
        if opening.start() >= end:  # and not inside the one before
            with suppress(ValueError):
                found, end = json.JSONDecoder().raw_decode(text, opening.end() - 1)
    return found


def _value(text: str) -> Any:
    if re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text) if str(int(text)) == text.removeprefix("+") else text  # 007 is a label
    number = _NUMBER.fullmatch(text)
    return _float(number) if number else text


def _float(number: re.Match[str]) -> float:
    return float(number["word"] or f"{number['digits']}e{number['power'] or 0}")
