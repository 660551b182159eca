"""Variables that say what they are.

The search works on a number for each, its code: the value, its logarithm, or an option's place.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any, TypeAlias

import numpy as np

# A logarithm costs the last digits. With this many, a value comes back from its code as it was.
LOG_DIGITS = 13
# What single precision, or a spreadsheet, does to an option that is a number.
OPTION_ROUNDING = 1e-7


def _number(value: Any, what: str) -> float:
    if not isinstance(value, Number) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return float(value)


@dataclass(frozen=True)
class Real:
    """A number from `low` to `up`. With `log`, each decade is searched as much as the next."""

    low: float
    up: float
    log: bool = False

    def __post_init__(self) -> None:
        for name in ("low", "up"):
            object.__setattr__(self, name, _number(getattr(self, name), f"a Real's {name}"))
        if not isinstance(self.log, bool):
            raise ValueError(f"log must be true or false, not {self.log!r}")
        if self.low > self.up or (self.log and self.low <= 0):
            cause = "are reversed" if self.low > self.up else "must be above 0 on a log scale"
            raise ValueError(f"the bounds ({self.low:g}, {self.up:g}) {cause}")


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `up`, both included."""

    low: int
    up: int

    def __post_init__(self) -> None:
        for name in ("low", "up"):
            if not _number(bound := getattr(self, name), f"an Integer's {name}").is_integer():
                raise ValueError(f"an Integer's {name} must be a whole number, not {bound!r}")
            object.__setattr__(self, name, int(bound))
        if self.low > self.up:
            raise ValueError(f"the bounds ({self.low}, {self.up}) are reversed")


@dataclass(frozen=True)
class Choice:
    """One of `options`: text, numbers, True, False or None.

    With `ordered`, neighbours in the list are taken to be alike, as the gauges of a catalogue are.
    Otherwise their order means nothing.
    """

    options: Iterable[Any]
    ordered: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.options, str | set | frozenset) or not isinstance(
            self.options, Iterable
        ):
            raise ValueError(f"a Choice needs a list of options, not {self.options!r:.80}")
        options = tuple(o.item() if isinstance(o, np.generic) else o for o in self.options)
        if not options:
            raise ValueError("a Choice needs at least one option")
        for option in options:
            if not isinstance(option, str | int | float | None) or option != option:
                raise ValueError(
                    f"an option must be text, a number, True, False or None, not {option!r:.80}: "
                    "list names, and look the objects up in your function"
                )
        if len(set(options)) < len(options):
            raise ValueError(f"a Choice lists an option twice: {list(options)!r:.200}")
        if not isinstance(self.ordered, bool):
            raise ValueError(f"ordered must be true or false, not {self.ordered!r}")
        object.__setattr__(self, "options", options)


Variable: TypeAlias = Real | Integer | Choice


def as_variable(given: Any) -> Variable:
    """A variable, from itself, from a pair (low, up), or from its `description`."""
    if isinstance(given, Real | Integer | Choice):
        return given
    if isinstance(given, Mapping):
        kinds: Any = {"real": Real, "integer": Integer, "choice": Choice}
        return kinds[given["kind"]](**{key: v for key, v in given.items() if key != "kind"})
    pair = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(bound, Number) for bound in pair):
        raise ValueError(f"it must be (low, up), a Real, an Integer or a Choice, not {given!r:.80}")
    return Real(*pair)


def description(variable: Variable) -> dict[str, Any]:
    """As JSON can hold it."""
    fields = {name: list(v) if name == "options" else v for name, v in vars(variable).items()}
    return {"kind": type(variable).__name__.lower(), **fields}


def options_of(variable: Variable) -> list[Any]:
    return list(variable.options) if isinstance(variable, Choice) else []


def is_logarithmic(variable: Variable) -> bool:
    return isinstance(variable, Real) and variable.log


def code_bounds(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Choice):
        return 0, len(options_of(variable)) - 1
    low, up = codes_of(variable, [variable.low, variable.up])
    return low, up


def codes_of(variable: Variable, values: Iterable[Any]) -> list[float]:
    """NaN for a value that is no number, or no option."""
    if isinstance(variable, Choice):
        places = {option: float(place) for place, option in enumerate(variable.options)}
        return [
            places[v] if isinstance(v, Hashable) and v in places else _nearly(places, v)
            for v in values
        ]
    numbers = [float(v) if isinstance(v, Number) else math.nan for v in values]
    if is_logarithmic(variable):
        return [-math.inf if v <= 0 else math.log10(v) for v in numbers]
    return numbers


def _nearly(places: dict[Any, float], value: Any) -> float:
    """The place of the option that a number stands for, as 0.7 for 7 * 0.1, or NaN for None."""
    if not isinstance(value, Number):
        return math.nan
    if value != value:
        return places.get(None, math.nan)
    fractions = [o for o in places if isinstance(o, float) and math.isfinite(o) and o % 1]
    nearest = min(fractions, key=lambda option: abs(option - float(value)), default=math.inf)
    # Where a range of steps should pass through 0, it leaves a speck.
    speck = 0 if value else 1e-12 * max(map(abs, fractions), default=0)
    is_close = math.isclose(nearest, value, rel_tol=OPTION_ROUNDING, abs_tol=speck)
    return places[nearest] if fractions and is_close else math.nan


def values_of(variable: Variable, codes: Iterable[float]) -> list[Any]:
    if isinstance(variable, Choice):
        options = options_of(variable)
        return [options[round(code)] for code in codes]
    if isinstance(variable, Integer):
        return [round(code) for code in codes]
    if not variable.log:
        return list(codes)
    low, up = code_bounds(variable)
    ends = {low: variable.low, up: variable.up}
    rounded = ((c, ends.get(c) or float(f"{10**c:.{LOG_DIGITS}g}")) for c in codes)
    return [min(max(v, variable.low), variable.up) if low <= c <= up else v for c, v in rounded]
