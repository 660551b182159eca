"""Checks on what users type, with errors that name the cause."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any
from unicodedata import normalize

MAX_VARIABLES = 100_000
MAX_OBJECTIVES = 30
MAX_CONSTRAINTS = 100_000


def choice(kind: str, name: object, valid: Iterable[str]) -> str:
    """The valid name that `name` is, in any letter case; else an error with the nearest one."""
    known = {option.casefold(): option for option in valid}
    typed = normalize("NFKC", str(name)).strip().casefold()
    if typed in known:
        return known[typed]
    close = get_close_matches(typed, known, n=1, cutoff=0)
    hint = f"did you mean {known[close[0]]!r}?" if close else "there are none"
    raise ValueError(f"unknown {kind} {name!r}; {hint}")


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int. A float such as 1e4 will do."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise ValueError(f"{name} is {value:,}, and the limit is {most:,}")
    return int(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    """`value` as a finite float above 0."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or value < 0 or (value == 0 and not or_zero):
        least = "of at least 0" if or_zero else "above 0"
        raise ValueError(f"{name} must be a number {least}, not {value!r}")
    return float(value)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def listed(items: Any, most: int = 20) -> str:
    return ", ".join(map(str, items[:most])) + ", ..." * (len(items) > most)


def known_keys(kind: str, table: Mapping[str, Any], valid: Any) -> dict[str, Any]:
    """`table` with its keys spelled as in `valid`."""
    spelled = {choice(kind, key, valid): value for key, value in table.items()}
    if len(spelled) < len(table):
        raise ValueError(f"a {kind} is given twice, in different letter case: {', '.join(table)}")
    return spelled


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Say where bad input stands."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from error


class MissingExtraError(ImportError, ValueError):
    """A package that only some users need is not installed."""


def optional(module: str, purpose: str, extra: str) -> Any:
    """The module, or an error that names the extra which has it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise MissingExtraError(
            f'{purpose} needs the extra "{extra}": pip install {package}'
        ) from None


def joined_by_and(items: Sequence[str], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c and 2 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
