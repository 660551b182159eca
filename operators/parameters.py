"""These rules say what an operator's parameters may be, so that a mistake shows before a run.

An operator states the rule in the parameter's annotation, as in `rate: Share = 0.2`.
"""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple


class Rule(NamedTuple):
    """A `Rule` says which values it `accepts`. `wanted` completes the words "rate must be ..."."""

    wanted: str
    accepts: Callable[[Any], bool]


def is_within(value: Any, low: float, up: float = math.inf) -> bool:
    """Return whether `value` is a finite number from `low` to `up`. True and False are not."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and math.isfinite(value) and low <= value <= up


def _is_interval(value: Any) -> bool:
    is_pair = isinstance(value, tuple | list) and len(value) == 2
    return is_pair and is_within(value[0], 0) and is_within(value[1], value[0])


def whole_from(least: int) -> Rule:
    """Return the rule for a whole number that is `least` or more."""

    def accepts(value: Any) -> bool:
        return isinstance(value, Integral) and is_within(value, least)

    return Rule(f"a whole number from {least}", accepts)


def some_of(names: Sequence[str]) -> Rule:
    """Return the rule for a list or a tuple that holds only some of `names`."""

    def accepts(value: Any) -> bool:
        return isinstance(value, tuple | list) and all(name in names for name in value)

    return Rule(f"a list out of {', '.join(names)}", accepts)


_SHARE = Rule("a number from 0 to 1", lambda value: is_within(value, 0, 1))

Share = Annotated[float, _SHARE]
OptionalShare = Annotated[float | None, _SHARE]
Count = Annotated[int | None, whole_from(0)]
Switch = Annotated[bool, Rule("true or false", lambda value: isinstance(value, bool))]
NotNegative = Annotated[float, Rule("a number from 0", lambda value: is_within(value, 0))]
Interval = Annotated[
    tuple[float, float], Rule("a pair (low, up) with 0 <= low <= up", _is_interval)
]
