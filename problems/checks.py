"""This module checks what users type, and helps to word errors that name the cause."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any
from unicodedata import normalize

# The most variables that a problem may have.
MAX_VARIABLES = 100_000
# The most objectives that it may have.
MAX_OBJECTIVES = 30
# The most inequalities that it may have, and also the most equalities.
MAX_CONSTRAINTS = 100_000


def choice(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return the valid name that equals `name`, in any letter case.

    If there is none, a `ValueError` says that this `kind` is unknown, and suggests the nearest.
    """
    spellings = {option.casefold(): option for option in valid}
    typed = normalize("NFKC", str(name)).strip().casefold()
    if typed in spellings:
        return spellings[typed]
    nearest = get_close_matches(typed, spellings, n=1, cutoff=0)
    hint = f"did you mean {spellings[nearest[0]]!r}?" if nearest else "there are none"
    raise ValueError(f"unknown {kind} {name!r}; {hint}")


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return `value` as an int from `least` to `most`. A float such as 1e4 is accepted."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise ValueError(f"{name} is {value:,}, and the limit is {most:,}")
    return int(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return `value` as a finite float above 0. With `or_zero`, it may also be 0."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or value < 0 or (value == 0 and not or_zero):
        condition = "of at least 0" if or_zero else "above 0"
        raise ValueError(f"{name} must be a number {condition}, not {value!r}")
    return float(value)


def known_keys(kind: str, table: Mapping[str, Any], valid: Any) -> dict[str, Any]:
    """Return `table` with its keys spelt as in `valid`. Any other key raises a `ValueError`."""
    respelt = {choice(kind, key, valid): value for key, value in table.items()}
    if len(respelt) < len(table):
        raise ValueError(f"a {kind} is given twice, in different letter case: {', '.join(table)}")
    return respelt


@contextmanager
def prefix_errors(place: str) -> Iterator[None]:
    """Put `place` before the message of an error in the block, to say where the bad input is."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from error


class MissingExtraError(ImportError, ValueError):
    """This error says that a package which only some users need is not installed."""


def optional(module: str, purpose: str, extra: str) -> Any:
    """Import and return an optional module, or raise an error that names the extra which has it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise MissingExtraError(
            f'{purpose} needs the extra "{extra}": pip install {package}'
        ) from None


def counted(n: int, noun: str) -> str:
    """Return a number with its noun, as in "1 design" or "2,000 losses"."""
    if n != 1:
        noun += "es" if noun.endswith("s") else "s"
    return f"{n:,} {noun}"


def listed(items: Any, most: int = 20) -> str:
    """Return the first `most` items with commas between them, and "..." if there are more."""
    text = ", ".join(map(str, items[:most]))
    if len(items) > most:
        text += ", ..."
    return text


def joined_by_and(items: Sequence[str], most: int = 4) -> str:
    """Return the items as in "a, b and c", or as in "a, b, c and 2 more" if there are too many."""
    if len(items) > most:
        n_shown = most - 1
        items = [*items[:n_shown], f"{len(items) - n_shown} more"]
    all_but_last = ", ".join(items[:-1])
    return " and ".join(part for part in (all_but_last, items[-1]) if part)
