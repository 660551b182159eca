"""What each of our operators' parameters may be, so that a mistake shows before a run starts."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

MOVES = ("near", "far", "exchange", "single", "momentum", "model")

Rule = tuple[str, Callable[[Any], bool]]


def _within(value: Any, low: float, up: float = math.inf) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and math.isfinite(value) and low <= value <= up


def _is_interval(value: Any) -> bool:
    is_pair = isinstance(value, tuple | list) and len(value) == 2
    return is_pair and _within(value[0], 0) and _within(value[1], value[0])


def _count(least: int) -> Rule:
    return f"a whole number from {least}", lambda v: isinstance(v, Integral) and _within(v, least)


_SHARE: Rule = ("a number from 0 to 1", lambda v: _within(v, 0, 1))
_SWITCH: Rule = ("true or false", lambda v: isinstance(v, bool))

# A name means the same in every operator that takes it.
RULES: dict[str, Rule] = {
    "crossover_rate": _SHARE,
    "donor": ("'emigration' or 'immigration'", lambda v: v in ("emigration", "immigration")),
    "eta": ("a number from 0", lambda v: _within(v, 0)),
    "helper_share": _SHARE,
    "max_emigration": ("a number above 0, up to 1", lambda v: _within(v, 0, 1) and v > 0),
    "max_immigration": _SHARE,
    "n_children": _count(0),
    "n_feasible": _count(1),
    "n_infeasible": _count(0),
    "omega": ("a number from 0, or a function", lambda v: callable(v) or _within(v, 0)),
    "rate": _SHARE,
    "scale": ("a pair (low, up) with 0 <= low <= up", _is_interval),
    "share": _SHARE,
    "niches": _SWITCH,
    "pace": _SWITCH,
    "relax": _SWITCH,
    "strides": _SWITCH,
    "thinning": _SWITCH,
    "top_up": _SWITCH,
    "without": (
        f"a list out of {', '.join(MOVES)}",
        lambda v: isinstance(v, tuple | list) and all(move in MOVES for move in v),
    ),
}
