"""This module finds the request that a user's row answers.

People round a design before they make it. The rounded design is another one, and it takes the place
of the design that was asked for.
"""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.schema import Schema

# A design may come back rounded by this share of each range at most.
SHARE_OF_RANGE = 1e-4
# Where the bounds keep it away from 0, it may also differ by no more than this share of its value.
SHARE_OF_VALUE = 0.05
# Rounding to three digits changes a logarithm by this much at most.
THREE_DIGITS = 0.0022


def find_request(schema: Schema, asked: Array, told: Array, rank: Array | float = 0) -> int | None:
    """Return the row of `asked` that `told` is a rounding of: the nearest of the lowest `rank`."""
    if not len(asked):
        return None
    width = np.where(schema.integrality, 0, schema.up - schema.low)
    slack = np.maximum(SHARE_OF_RANGE * width, np.where(schema.is_logarithmic, THREE_DIGITS, 1e-12))
    distance = (np.abs(asked - told) / slack).max(axis=1)
    cost = np.where(distance <= 1, distance + 2 * rank, np.inf)
    row = int(cost.argmin())
    if cost[row] < np.inf and _is_rounding(schema, asked[row], told):
        return row
    return None


def _is_rounding(schema: Schema, asked: Array, told: Array) -> bool:
    """On a range of many decades, a small share of the range can be quite another value."""
    error = np.abs(told - asked)
    is_slight = (error <= SHARE_OF_RANGE * np.abs(asked) + 1e-12) | schema.is_logarithmic
    last_digit = [10.0 ** int(Decimal(repr(value)).as_tuple().exponent) for value in told.tolist()]
    is_away_from_0 = (schema.low > 0) | (schema.up < 0)
    largest = np.where(is_away_from_0, SHARE_OF_VALUE * np.abs(asked), np.inf)
    return bool((is_slight | (error <= np.minimum(last_digit, largest))).all())
