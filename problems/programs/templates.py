"""Text with a design's values in braces: `{height}`, `{height:8.3f}` or `{height/1000}`."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, NamedTuple

from ..formulas import Formula
from ..outputs import Row

# `{{name}}` stands for `{name}` itself.
_BRACES = re.compile(r"\{(\{)?([^{}\n]+)\}(?(1)\})")
_FORMAT = re.compile(r"(.+):((?=.)[<>]?\+?#?\d{0,3}(?:\.\d{1,2})?[deEfFgGs]?)")
# CalculiX reads this many characters of a number, and drops the rest.
WIDEST_NUMBER = 20


def shortened(number: float) -> float:
    """With as many digits as fit in `WIDEST_NUMBER` characters."""
    roundings = (float(f"{number:.{digits}g}") for digits in range(17, 0, -1))
    return next(each for each in roundings if len(repr(each)) <= WIDEST_NUMBER)


def written(value: Any, spec: str = "") -> str:
    """The text that a program gets for `value`."""
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"it is {value}")
    if isinstance(value, float) and spec.endswith("d") and value.is_integer():
        value = int(value)
    if isinstance(value, float) and not spec.strip("<>+#0123456789"):
        value = shortened(value)
    return format(value, spec) if spec or isinstance(value, str) else json.dumps(value)


class Field(NamedTuple):
    """A pair of braces that we fill in, with the value of a name or of a formula."""

    text: str
    source: str | Formula
    spec: str

    @property
    def names(self) -> list[str]:
        return [self.source] if isinstance(self.source, str) else self.source.names

    def filled(self, values: Row) -> str:
        try:
            value = values[self.source] if isinstance(self.source, str) else self.source(values)
            return written(value, self.spec)
        except (ValueError, TypeError, LookupError) as error:
            raise ValueError(f"{self.text} cannot be filled in: {error}") from None


class Template:
    """Braces are filled in only if every name in them is one of `names`.

    The others are `left_alone`. Those that nearly are a name are `typos`, and those with such a
    word in a formula or before a format are `suspects`: each with the name that may be meant.
    """

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self._parts, end = text, list[str | Field](), 0
        self.left_alone, self.typos, self.suspects = list[str](), dict[str, str](), dict[str, str]()
        for match in _BRACES.finditer(text):
            field, part = _field(match[0], match[2], names), match[0]
            close = None if field else meant(match[2], names)
            if match[1]:
                part = part[1:-1] if field or close else part
            elif not field:
                self.left_alone.append(part)
                self._judge(part, match[2], close, names)
            self._parts += [text[end : match.start()], field if field and not match[1] else part]
            end = match.end()
        self._parts.append(text[end:])
        self.fields = [part for part in self._parts if isinstance(part, Field)]

    def _judge(self, part: str, content: str, close: str | None, names: Collection[str]) -> None:
        words, formatted = [], _FORMAT.fullmatch(content)
        with suppress(ValueError):
            words = Formula(formatted[1] if formatted else content).names
        if close and words in ([], [content.strip()]):
            self.typos[part] = close
        elif (near := [meant(word, names) for word in words if word not in names]) and all(near):
            self.suspects[part] = str(near[0])

    def filled(self, values: Row) -> str:
        """In one pass, so that braces in a value stay text."""
        return "".join(p if isinstance(p, str) else p.filled(values) for p in self._parts)

    def filled_lines(self, values: Row) -> list[tuple[int, str]]:
        """Those that have a value in them, with their numbers."""
        lines, numbers, number = self.filled(values).split("\n"), dict[int, None](), 0
        for part in self._parts:
            numbers |= {number: None} if isinstance(part, Field) else {}
            number += (part if isinstance(part, str) else part.filled(values)).count("\n")
        return [(number + 1, lines[number].rstrip()) for number in numbers]


def _field(text: str, content: str, names: Collection[str]) -> Field | None:
    formatted = _FORMAT.fullmatch(content)
    for source, spec in [(content, ""), *([formatted.groups()] if formatted else [])]:
        for name in (source, source.strip()):
            if name in names:
                return Field(text, name, spec)
        with suppress(ValueError):
            formula = Formula(source)
            if formula.names and all(name in names for name in formula.names):
                return Field(text, formula, spec)
    return None


def meant(word: str, names: Iterable[str]) -> str | None:
    """The name that a word in braces looks like."""
    known = {name.casefold(): name for name in names}
    close = get_close_matches(word.strip().casefold(), known, n=1, cutoff=0.75)
    return known[close[0]] if close else None
