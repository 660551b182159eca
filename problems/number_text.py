"""This module reads a number from text, as programs print it."""

from __future__ import annotations

import re

# A number. Fortran writes D for E, and leaves the letter out before an exponent of three digits.
NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[ed]|(?<=\d)(?=[+-]\d{3}\b))(?P<power>[+-]?\d+))?"
    r"|(?P<word>[+-]?(?:nan|infinity|inf))",
    re.IGNORECASE,
)
# What may follow a number: nothing, a unit or a remark. The rest of a number that we would misread
# may not, as in "1,5", "1 200" or "1.5 x 10^3".
_AFTER_NUMBER = re.compile(r"\s*[,;/]?|\s+(?![-+.,\d\s]|[edx*/^\u00d7]\s*[-+]?\d).*", re.IGNORECASE)


def number_in(text: str) -> float | str:
    """Return the number in `text`, which a unit or a remark may follow, or else the text."""
    text = text.strip()
    number = NUMBER.match(text)
    if number and _AFTER_NUMBER.fullmatch(text[number.end() :]):
        return to_float(number)
    return text


def to_float(number: re.Match[str]) -> float:
    """Return the value of a match of `NUMBER`."""
    if number["word"]:
        return float(number["word"])
    return float(f"{number['digits']}e{number['power'] or 0}")
