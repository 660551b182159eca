"""Variables that say what they are.

The search works on a number for each, its code: the value, its logarithm, its number of steps, or
an option's place.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real as Number
from typing import Any, TypeAlias

import numpy as np

# A logarithm costs the last digits. With this many, a value comes back from its code as it was.
LOG_DIGITS = 13
# What single precision, or a spreadsheet, does to an option that is a number.
OPTION_ROUNDING = 1e-7
# A value within this share of a step from one is on it.
STEP_ROUNDING = 1e-5
MAX_STEPS = 1e10


def _number(value: Any, what: str) -> float:
    if not isinstance(value, Number) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class _Labelled:
    unit: str | None = field(default=None, repr=False)
    when: Mapping[str, Any] | None = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str | None):
            raise ValueError(f"unit must be text, not {self.unit!r:.80}")
        if self.when is None:
            return
        if not isinstance(self.when, Mapping):
            raise ValueError(f"when must map a Choice's name to options, not {self.when!r:.80}")
        lists = {
            name: list(some) if isinstance(some, list | tuple | set | np.ndarray) else [some]
            for name, some in self.when.items()
        }
        when = {name: sorted(map(_plain, some), key=repr) for name, some in lists.items()}
        object.__setattr__(self, "when", when or None)


@dataclass(frozen=True)
class Real(_Labelled):
    """A number from `low` to `up`. With `log`, each decade is searched as much as the next.

    With `step`, it is only `low + k * step`. `unit` is a label. With `when={"coat": ["ceramic"]}`
    it matters only for those options of a `Choice`, and is otherwise held at `low`.
    """

    low: float
    up: float
    log: bool = False
    step: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("low", "up"):
            object.__setattr__(self, name, _number(getattr(self, name), f"a Real's {name}"))
        if not isinstance(self.log, bool):
            raise ValueError(f"log must be true or false, not {self.log!r}")
        if self.low > self.up or (self.log and self.low <= 0):
            cause = "are reversed" if self.low > self.up else "must be above 0 on a log scale"
            raise ValueError(f"the bounds ({self.low:g}, {self.up:g}) {cause}")
        if self.step is not None:
            if self.log:
                raise ValueError("step does not go with log: list the values in an ordered Choice")
            object.__setattr__(self, "step", _step(self))


@dataclass(frozen=True)
class Integer(_Labelled):
    """A whole number from `low` to `up`, both included. The keywords are those of `Real`."""

    low: int
    up: int
    step: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("low", "up"):
            if not _number(bound := getattr(self, name), f"an Integer's {name}").is_integer():
                raise ValueError(f"an Integer's {name} must be a whole number, not {bound!r}")
            object.__setattr__(self, name, int(bound))
        if self.low > self.up:
            raise ValueError(f"the bounds ({self.low}, {self.up}) are reversed")
        if self.step is not None:
            if not (step := _step(self)).is_integer():
                raise ValueError(f"an Integer's step must be a whole number, not {step!r}")
            object.__setattr__(self, "step", int(step) if step > 1 else None)


def _step(variable: Real | Integer) -> float:
    step, width = _number(variable.step, "step"), variable.up - variable.low
    if step <= 0 or width / step > MAX_STEPS:
        raise ValueError(f"step must be above 0, and give {MAX_STEPS:g} values at most: {step:g}")
    if 0 < width < step * (1 - STEP_ROUNDING):
        raise ValueError(f"a step of {step:g} is wider than the bounds")
    return step


def _plain(option: Any) -> Any:
    return option.item() if isinstance(option, np.generic) else option


@dataclass(frozen=True)
class Choice(_Labelled):
    """One of `options`: text, numbers, True, False or None.

    With `ordered`, neighbours in the list are taken to be alike, as the gauges of a catalogue are.
    Otherwise their order means nothing. `unit` and `when` are as for `Real`, and hold the first.
    """

    options: Iterable[Any]
    ordered: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.options, str | set | frozenset) or not isinstance(
            self.options, Iterable
        ):
            raise ValueError(f"a Choice needs a list of options, not {self.options!r:.80}")
        options = tuple(map(_plain, self.options))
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
    given = {name: value for name, value in fields.items() if value is not None}
    return {"kind": type(variable).__name__.lower(), **given}


def options_of(variable: Variable) -> list[Any]:
    return list(variable.options) if isinstance(variable, Choice) else []


def is_logarithmic(variable: Variable) -> bool:
    return isinstance(variable, Real) and variable.log


def step_of(variable: Variable) -> float | None:
    return None if isinstance(variable, Choice) else variable.step


def is_discrete(variable: Variable) -> bool:
    """Whether its codes are whole numbers."""
    return not isinstance(variable, Real) or variable.step is not None


def code_bounds(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Choice):
        return 0, len(options_of(variable)) - 1
    low, up = codes_of(variable, [variable.low, variable.up])
    return low, math.floor(up) if variable.step else up


def codes_of(variable: Variable, values: Iterable[Any]) -> list[float]:
    """NaN for a value that is no number, or no option."""
    if isinstance(variable, Choice):
        places = {option: float(place) for place, option in enumerate(variable.options)}
        return [
            places[v] if isinstance(v, Hashable) and v in places else _nearly(places, v)
            for v in values
        ]
    numbers = [float(v) if type(v) is float or isinstance(v, Number) else math.nan for v in values]
    if is_logarithmic(variable):
        return [-math.inf if v <= 0 else math.log10(v) for v in numbers]
    if variable.step:
        steps = (np.array(numbers) - variable.low) / variable.step
        with np.errstate(invalid="ignore"):
            is_on_step = np.abs(steps - np.rint(steps)) <= STEP_ROUNDING
        return (np.where(is_on_step, np.rint(steps), steps) + 0.0).tolist()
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
    if variable.step:
        return [_stepped(variable, code) for code in codes]
    if isinstance(variable, Integer):
        return [round(code) for code in codes]
    if not variable.log:
        return list(codes)
    low, up = code_bounds(variable)
    ends = {low: variable.low, up: variable.up}
    rounded = ((c, ends.get(c) or float(f"{10**c:.{LOG_DIGITS}g}")) for c in codes)
    return [min(max(v, variable.low), variable.up) if low <= c <= up else v for c, v in rounded]


def _stepped(variable: Real | Integer, code: float) -> float:
    """In decimal, as a person would: seven steps of 0.1 are 0.7."""
    low, step, n = (Decimal(repr(float(x or 0))) for x in (variable.low, variable.step, code))
    value = float(low + n * step)
    if code % 1:  # a reading from between two steps
        value = float(f"{value:.{LOG_DIGITS}g}")
    elif code * float(step) <= variable.up - variable.low + STEP_ROUNDING * float(step):
        value = min(value, float(variable.up))
    return int(value) if isinstance(variable, Integer) and value.is_integer() else value
