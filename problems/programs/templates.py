"""This module fills a design's values into a text with braces.

Braces hold a name or a formula, and may add a format: `{height}`, `{height/1000}`, `{height:8.3f}`.
"""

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

# CalculiX reads this many characters of a number, and drops the rest.
MAX_NUMBER_WIDTH = 20

# Single or double braces, and their content. `{{name}}` stands for the text `{name}` itself.
_BRACES = re.compile(r"\{(\{)?([^{}\n]+)\}(?(1)\})")
# A content that ends with a format. The groups are the name or formula, and the format.
_WITH_FORMAT = re.compile(r"(.+):((?=.)[<>]?\+?#?\d{0,3}(?:\.\d{1,2})?[deEfFgGs]?)")


def round_to_width(number: float) -> float:
    """Return `number` with as many digits as fit in `MAX_NUMBER_WIDTH` characters."""
    roundings = (float(f"{number:.{digits}g}") for digits in range(17, 0, -1))
    return next(rounded for rounded in roundings if len(repr(rounded)) <= MAX_NUMBER_WIDTH)


def format_value(value: Any, spec: str = "") -> str:
    """Return the text that a program gets for `value`, in the format `spec` if there is one."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"it is {value}")
        if spec.endswith("d") and value.is_integer():
            value = int(value)
        elif not spec.strip("<>+#0123456789"):  # the format does not limit the digits
            value = round_to_width(value)
    if spec or isinstance(value, str):
        return format(value, spec)
    return json.dumps(value)


class Field(NamedTuple):
    """A `Field` is a pair of braces that is filled in.

    Attributes:
        text: The braces with their content, as the user typed them.
        source: The name or the formula that gives the value.
        spec: The format, which may be empty.
    """

    text: str
    source: str | Formula
    spec: str

    @property
    def names(self) -> list[str]:
        """These are the names whose values the field needs."""
        return [self.source] if isinstance(self.source, str) else self.source.names

    def filled(self, values: Row) -> str:
        """Return the text that takes the place of the braces."""
        try:
            value = values[self.source] if isinstance(self.source, str) else self.source(values)
            return format_value(value, self.spec)
        except (ValueError, TypeError, LookupError) as error:
            raise ValueError(f"{self.text} cannot be filled in: {error}") from None


class Template:
    """A `Template` is a text whose braces are filled in, if every name in them is one of `names`.

    Attributes:
        text: The text as the user typed it.
        fields: The braces that are filled in.
        left_alone: The other braces.
        typos: Those other braces whose content is nearly a name, each with that name.
        suspects: The same for braces that have such a word in a formula or before a format.
    """

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text = text
        self.left_alone: list[str] = []
        self.typos: dict[str, str] = {}
        self.suspects: dict[str, str] = {}
        self._parts: list[str | Field] = []
        end = 0
        for match in _BRACES.finditer(text):
            self._parts.append(text[end : match.start()])
            self._parts.append(self._read_braces(match, names))
            end = match.end()
        self._parts.append(text[end:])
        self.fields = [part for part in self._parts if isinstance(part, Field)]

    def _read_braces(self, match: re.Match[str], names: Collection[str]) -> str | Field:
        """Return the field that a pair of braces is, or else the text that it stands for."""
        braces = match[0]
        content = match[2]
        field = _parse_field(braces, content, names)
        are_doubled = match[1] is not None
        if are_doubled:
            # Doubling is an escape only where single braces would be filled in or refused.
            if field or _similar_name(content, names):
                return braces[1:-1]
            return braces
        if field:
            return field
        self.left_alone.append(braces)
        self._note_misspelling(braces, content, names)
        return braces

    def _note_misspelling(self, braces: str, content: str, names: Collection[str]) -> None:
        """Add braces that are left alone to `typos` or `suspects`, if they look misspelt."""
        with_format = _WITH_FORMAT.fullmatch(content)
        try:
            words = Formula(with_format[1] if with_format else content).names
        except ValueError:
            words = []
        similar = _similar_name(content, names)
        if similar and words in ([], [content.strip()]):
            self.typos[braces] = similar
            return
        suggestions = [_similar_name(word, names) for word in words if word not in names]
        if suggestions and all(suggestions):
            self.suspects[braces] = str(suggestions[0])

    def filled(self, values: Row) -> str:
        """Return the text with its fields filled in. Braces inside a value stay as they are."""
        return "".join(
            part if isinstance(part, str) else part.filled(values) for part in self._parts
        )

    def filled_lines(self, values: Row) -> list[tuple[int, str]]:
        """Return the lines that have a field, filled in, each with its line number."""
        lines = self.filled(values).split("\n")
        lines_with_fields = {}
        index = 0
        for part in self._parts:
            if isinstance(part, Field):
                lines_with_fields[index + 1] = lines[index].rstrip()
                index += part.filled(values).count("\n")
            else:
                index += part.count("\n")
        return list(lines_with_fields.items())


def _parse_field(braces: str, content: str, names: Collection[str]) -> Field | None:
    """Return the field that the braces are, or None unless they hold only known names."""
    # A name may have a colon in it, so the content is first tried as a whole.
    candidates = [(content, "")]
    with_format = _WITH_FORMAT.fullmatch(content)
    if with_format:
        candidates.append((with_format[1], with_format[2]))
    for source, spec in candidates:
        for name in (source, source.strip()):
            if name in names:
                return Field(braces, name, spec)
        with suppress(ValueError):
            formula = Formula(source)
            if formula.names and all(name in names for name in formula.names):
                return Field(braces, formula, spec)
    return None


def _similar_name(word: str, names: Iterable[str]) -> str | None:
    """Return the name that a word in braces looks like, if there is one."""
    spellings = {name.casefold(): name for name in names}
    matches = get_close_matches(word.strip().casefold(), spellings, n=1, cutoff=0.75)
    return spellings[matches[0]] if matches else None
