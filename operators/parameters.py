"""What an operator's parameters may be, so that a mistake shows before a run starts.

An operator states the rule in the parameter's annotation, as in `rate: Share = 0.2`.
"""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple


class Rule(NamedTuple):
    """`wanted` completes the sentence "rate must be ..."."""

    wanted: str
    accepts: Callable[[Any], bool]


def is_within(value: Any, low: float, up: float = math.inf) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and math.isfinite(value) and low <= value <= up


def _is_interval(value: Any) -> bool:
    is_pair = isinstance(value, tuple | list) and len(value) == 2
    return is_pair and is_within(value[0], 0) and is_within(value[1], value[0])


def whole_from(least: int) -> Rule:
    return Rule(
        f"a whole number from {least}", lambda v: isinstance(v, Integral) and is_within(v, least)
    )


def some_of(names: Sequence[str]) -> Rule:
    return Rule(
        f"a list out of {', '.join(names)}",
        lambda v: isinstance(v, tuple | list) and all(name in names for name in v),
    )


_SHARE = Rule("a number from 0 to 1", lambda v: is_within(v, 0, 1))

Share = Annotated[float, _SHARE]
OptionalShare = Annotated[float | None, _SHARE]
Count = Annotated[int | None, whole_from(0)]
Switch = Annotated[bool, Rule("true or false", lambda v: isinstance(v, bool))]
NotNegative = Annotated[float, Rule("a number from 0", lambda v: is_within(v, 0))]
Interval = Annotated[
    tuple[float, float], Rule("a pair (low, up) with 0 <= low <= up", _is_interval)
]
