"""This module has the kinds of variable: `Real`, `Integer` and `Choice`.

The search works on one number for each variable, which is called its code. The code is the value
itself, its logarithm, its number of steps, or the place of an option in its list.

To add a kind, write a subclass of `Variable`. To offer it in a problem file too,
add it to `VARIABLE_KINDS` in programs/job_tables.py.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real as Number
from typing import Any

import numpy as np

# A logarithm loses the last digits. With this many, a value comes back from its code as it was.
LOG_DIGITS = 13
# Single precision, or a spreadsheet, changes an option that is a number by this share at most.
OPTION_ROUNDING = 1e-7
# A value that is within this share of a step from a step is on it.
STEP_ROUNDING = 1e-5
MAX_STEPS = 1e10

# Each subclass of `Variable` enters itself here, by the name under which it is stored.
_KINDS: dict[str, type[Variable]] = {}


@dataclass(frozen=True, kw_only=True)
class Variable(ABC):
    """A kind of variable says how its values become codes, and which codes are searched.

    A subclass is a frozen dataclass. Files store its name and its fields, from which it is rebuilt.
    """

    unit: str | None = field(default=None, repr=False)
    when: Mapping[str, Any] | None = field(default=None, repr=False, hash=False)

    def __init_subclass__(cls) -> None:
        _KINDS.setdefault(cls.__name__.lower(), cls)

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str | None):
            raise ValueError(f"unit must be text, not {self.unit!r:.80}")
        if self.when is not None:
            object.__setattr__(self, "when", _checked_when(self.when))

    @abstractmethod
    def encode(self, values: Iterable[Any]) -> list[float]:
        """Return the code of each value, or NaN for a value that has none."""

    @abstractmethod
    def decode(self, codes: Iterable[float]) -> list[Any]:
        """Return the value of each code. A stored design may have any code, even a fraction."""

    @abstractmethod
    def code_bounds(self) -> tuple[float, float]:
        """Return the lowest and the highest code that the search may ask for."""

    @abstractmethod
    def range_text(self) -> str:
        """Return the values that the variable may take, in a few words for a message."""

    @property
    @abstractmethod
    def is_discrete(self) -> bool:
        """Whether the search asks only for codes that are whole numbers."""

    @property
    def has_steps(self) -> bool:
        """Whether it is discrete by steps, so that a value between two codes is still valid."""
        return False

    @property
    def is_unordered(self) -> bool:
        """Whether the order of its codes means nothing."""
        return False

    @property
    def is_logarithmic(self) -> bool:
        """Whether its code is a real logarithm, whose last digits are lost in `decode`."""
        return False

    def bounds(self) -> tuple[Any, Any]:
        """Return the lowest and the highest value, for messages and plots."""
        low, up = self.decode(self.code_bounds())
        return low, up

    def highest_valid_code(self) -> float:
        """Return the highest code of a design that may be on the front."""
        return self.code_bounds()[1]

    def describe(self) -> dict[str, Any]:
        """Return what `as_variable` rebuilds the variable from, in a form that JSON can hold."""
        description = {"kind": type(self).__name__.lower()}
        for name, value in vars(self).items():
            if isinstance(value, tuple):
                value = list(value)
            if value is not None:
                description[name] = value
        return description


@dataclass(frozen=True)
class _Numeric(Variable):
    """A number between two bounds, which may go in steps."""

    low: float
    up: float
    step: float | None = field(default=None, kw_only=True)

    @property
    def has_steps(self) -> bool:
        return self.step is not None

    def encode(self, values: Iterable[Any]) -> list[float]:
        numbers = [_as_float(value) for value in values]
        if self.step is None:
            return numbers
        steps = (np.array(numbers) - self.low) / self.step
        with np.errstate(invalid="ignore"):
            is_on_step = np.abs(steps - np.rint(steps)) <= STEP_ROUNDING
        codes = np.where(is_on_step, np.rint(steps), steps)
        return (codes + 0.0).tolist()  # Adding 0 turns -0.0 into 0.0.

    def decode(self, codes: Iterable[float]) -> list[Any]:
        if self.step is None:
            return list(codes)
        return [self._value_at_step(code, self.step) for code in codes]

    def code_bounds(self) -> tuple[float, float]:
        low, up = self.encode([self.low, self.up])
        if self.has_steps:
            up = math.floor(up)
        return low, up

    def bounds(self) -> tuple[Any, Any]:
        return self.low, self.up

    def highest_valid_code(self) -> float:
        return self.encode([self.up])[0]

    def _range_text(self, scale: str) -> str:
        text = f"({self.low:.15g}, {self.up:.15g}){scale}"
        if self.step is not None:
            text += f" by {self.step:.15g}"
        return text

    def _value_at_step(self, code: float, step: float) -> float:
        """Count the steps in decimal, as a person would: seven steps of 0.1 are 0.7."""
        value = float(_decimal(self.low) + _decimal(code) * _decimal(step))
        is_between_steps = code % 1 != 0
        if is_between_steps:
            return float(f"{value:.{LOG_DIGITS}g}")
        if code * float(step) <= self.up - self.low + STEP_ROUNDING * float(step):
            return min(value, float(self.up))
        return value

    def _checked_step(self) -> float:
        step = _finite_number(self.step, "step")
        width = self.up - self.low
        if step <= 0 or width / step > MAX_STEPS:
            raise ValueError(
                f"step must be above 0, and give {MAX_STEPS:g} values at most: {step:g}"
            )
        if 0 < width < step * (1 - STEP_ROUNDING):
            raise ValueError(f"a step of {step:g} is wider than the bounds")
        return step


@dataclass(frozen=True)
class Real(_Numeric):
    """A variable that is a real number.

    Args:
        low: The lowest value.
        up: The highest value.
        log: Whether each decade is searched as much as the next.
        step: If given, the search asks only for the values `low + k * step`. A design that you
            have made between two steps still counts.
        unit: A label for plots and tables. Nothing is converted.
        when: The options of a `Choice` for which this variable matters, as in
            `{"coat": ["ceramic"]}`. For other options it is held at `low`.

    Example:
        >>> import cmboa_deap as cmboa
        >>> variables = {"dose": cmboa.Real(0, 3, step=0.5, unit="g")}
        >>> problem = cmboa.Problem.named(None, variables, {"cost": "min"})
        >>> sorted(design["dose"] for design in cmboa.Optimizer(problem, seed=1).ask())
        [0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
    """

    log: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("low", "up"):
            bound = _finite_number(getattr(self, name), f"a Real's {name}")
            object.__setattr__(self, name, bound)
        if not isinstance(self.log, bool):
            raise ValueError(f"log must be true or false, not {self.log!r}")
        bounds = f"the bounds ({self.low:g}, {self.up:g})"
        if self.low > self.up:
            raise ValueError(f"{bounds} are reversed")
        if self.log and self.low <= 0:
            raise ValueError(f"{bounds} must be above 0 on a log scale")
        if self.log and self.step is not None:
            raise ValueError("step does not go with log: list the values in an ordered Choice")
        if self.step is not None:
            object.__setattr__(self, "step", self._checked_step())

    @property
    def is_discrete(self) -> bool:
        return self.has_steps

    @property
    def is_logarithmic(self) -> bool:
        return self.log

    def encode(self, values: Iterable[Any]) -> list[float]:
        codes = super().encode(values)
        if not self.log:
            return codes
        return [-math.inf if number <= 0 else math.log10(number) for number in codes]

    def decode(self, codes: Iterable[float]) -> list[Any]:
        if not self.log:
            return super().decode(codes)
        lowest, highest = self.code_bounds()
        exact_bounds = {lowest: self.low, highest: self.up}
        values = []
        for code in codes:
            value = exact_bounds.get(code) or float(f"{10**code:.{LOG_DIGITS}g}")
            if lowest <= code <= highest:
                value = min(max(value, self.low), self.up)
            values.append(value)
        return values

    def range_text(self) -> str:
        return self._range_text(" log" if self.log else "")


@dataclass(frozen=True)
class Integer(_Numeric):
    """A variable that is a whole number.

    Args:
        low: The lowest value.
        up: The highest value, which is included.
        step: If given, the search asks only for the values `low + k * step`.
        unit: As for `Real`.
        when: As for `Real`.

    Example:
        >>> import cmboa_deap as cmboa
        >>> problem = cmboa.Problem.named(None, {"ribs": cmboa.Integer(1, 4)}, {"mass": "min"})
        >>> sorted(design["ribs"] for design in cmboa.Optimizer(problem, seed=1).ask())
        [1, 2, 3, 4]
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("low", "up"):
            bound = getattr(self, name)
            if not _finite_number(bound, f"an Integer's {name}").is_integer():
                raise ValueError(f"an Integer's {name} must be a whole number, not {bound!r}")
            object.__setattr__(self, name, int(bound))
        if self.low > self.up:
            raise ValueError(f"the bounds ({self.low}, {self.up}) are reversed")
        if self.step is not None:
            step = self._checked_step()
            if not step.is_integer():
                raise ValueError(f"an Integer's step must be a whole number, not {step!r}")
            object.__setattr__(self, "step", int(step) if step > 1 else None)

    @property
    def is_discrete(self) -> bool:
        return True

    def decode(self, codes: Iterable[float]) -> list[Any]:
        # A stored design may be from before the variable was whole.
        values = map(float, super().decode(codes))
        return [int(value) if value.is_integer() else value for value in values]

    def range_text(self) -> str:
        return self._range_text(" whole")


@dataclass(frozen=True)
class Choice(Variable):
    """A variable that is one of a list of options.

    Args:
        options: Text, numbers, True, False or None.
        ordered: Whether neighbours in the list are alike, as the gauges of a catalogue are.
            Otherwise their order means nothing.
        unit: As for `Real`.
        when: As for `Real`. Where it does not matter, it is held at its first option.

    Example:
        >>> import cmboa_deap as cmboa
        >>> variables = {"metal": cmboa.Choice(["steel", "brass"])}
        >>> problem = cmboa.Problem.named(None, variables, {"mass": "min"})
        >>> sorted(design["metal"] for design in cmboa.Optimizer(problem, seed=1).ask())
        ['brass', 'steel']
    """

    options: Iterable[Any]
    ordered: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        is_unordered_or_text = isinstance(self.options, str | set | frozenset)
        if is_unordered_or_text or not isinstance(self.options, Iterable):
            raise ValueError(f"a Choice needs a list of options, not {self.options!r:.80}")
        options = tuple(map(_without_numpy, self.options))
        if not options:
            raise ValueError("a Choice needs at least one option")
        for option in options:
            if not can_be_option(option):
                raise ValueError(
                    f"an option must be text, a number, True, False or None, not {option!r:.80}: "
                    "list names, and look the objects up in your function"
                )
        if len(set(options)) < len(options):
            raise ValueError(f"a Choice lists an option twice: {list(options)!r:.200}")
        if not isinstance(self.ordered, bool):
            raise ValueError(f"ordered must be true or false, not {self.ordered!r}")
        object.__setattr__(self, "options", options)

    @property
    def is_discrete(self) -> bool:
        return True

    @property
    def is_unordered(self) -> bool:
        return not self.ordered

    def encode(self, values: Iterable[Any]) -> list[float]:
        places = {option: float(place) for place, option in enumerate(self.options)}
        return [_place_of(value, places) for value in values]

    def decode(self, codes: Iterable[float]) -> list[Any]:
        options = list(self.options)
        return [options[round(code)] for code in codes]

    def code_bounds(self) -> tuple[float, float]:
        return 0, len(list(self.options)) - 1

    def range_text(self) -> str:
        text = f"({', '.join(map(str, self.options))})"
        return f"{text} in order" if self.ordered else text


def as_variable(given: Any) -> Variable:
    """Return a variable, from a pair (low, up), from its description, or from itself."""
    if isinstance(given, Variable):
        return given
    if isinstance(given, Mapping):
        arguments = dict(given)
        kind = arguments.pop("kind")
        if kind not in _KINDS:
            raise ValueError(f"there is no kind of variable called {kind!r}")
        return _KINDS[kind](**arguments)
    pair = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(bound, Number) for bound in pair):
        raise ValueError(f"it must be (low, up), a Real, an Integer or a Choice, not {given!r:.80}")
    return Real(*pair)


def options_of(variable: Variable) -> list[Any]:
    """Return the options of a `Choice`. Any other variable has none."""
    return list(variable.options) if isinstance(variable, Choice) else []


def can_be_option(value: Any) -> bool:
    """Return whether a `Choice` could list the value. NaN is not equal to itself, and cannot."""
    return isinstance(value, str | int | float | None) and value == value


def _place_of(value: Any, places: dict[Any, float]) -> float:
    """Return the place of the option that `value` stands for, as 7 * 0.1 does for 0.7."""
    if isinstance(value, Hashable) and value in places:
        return places[value]
    if not isinstance(value, Number):
        return math.nan
    if value != value:  # Tables hold None as NaN.
        return places.get(None, math.nan)
    fractions = [option for option in places if _is_fraction(option)]
    if not fractions:
        return math.nan
    nearest = min(fractions, key=lambda option: abs(option - float(value)))
    # Where a range of steps should pass through 0, it leaves a tiny remainder.
    remainder = 0 if value else 1e-12 * max(map(abs, fractions))
    is_close = math.isclose(nearest, value, rel_tol=OPTION_ROUNDING, abs_tol=remainder)
    return places[nearest] if is_close else math.nan


def _is_fraction(option: Any) -> bool:
    return isinstance(option, float) and math.isfinite(option) and option % 1 != 0


def _checked_when(when: Any) -> dict[str, list[Any]] | None:
    """Return `when` with a sorted list of options for each name."""
    if not isinstance(when, Mapping):
        raise ValueError(f"when must map a Choice's name to options, not {when!r:.80}")
    lists = {}
    for name, options in when.items():
        if not isinstance(options, list | tuple | set | np.ndarray):
            options = [options]
        lists[name] = sorted(map(_without_numpy, options), key=repr)
    return lists or None


def _finite_number(value: Any, what: str) -> float:
    if not isinstance(value, Number) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return float(value)


def _as_float(value: Any) -> float:
    is_number = type(value) is float or isinstance(value, Number)
    return float(value) if is_number else math.nan


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number or 0)))


def _without_numpy(option: Any) -> Any:
    return option.item() if isinstance(option, np.generic) else option
