"""This module rounds variables as their formats do, such as `{height:.2f}`.

The design that is reported is then the design that the program was given.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..variables import Real, Variable
from ..warnings import warn
from .templates import Field, format_value, round_to_width

# A format is tried on this many evenly spaced values of its variable.
N_SAMPLES = 23
# A format is coarse if it moves a value by more than this share of the range. If the variable is
# also written in full, a coarse format is taken to be for a title, and does not round it.
COARSE_SHARE = 0.01


def rounding_for(
    name: str, variable: Variable, fields: Sequence[Field]
) -> Callable[[float], float] | None:
    """Return a function that rounds a variable as the `fields` write it.

    It is None for a variable with separate values, such as an integer. A format that cannot write
    the variable's values raises a `ValueError`. If it only loses digits, and the variable is also
    written more exactly, it gives a warning.
    """
    uses = [field for field in fields if name in field.names]
    formatted_uses = [field for field in uses if field.source == name and field.spec]
    specs = sorted({field.spec for field in formatted_uses})
    samples = _sample_values(variable)
    errors = {spec: _largest_error(name, spec, samples) for spec in specs}

    # The empty format writes a value in full.
    finest = ""
    if len(formatted_uses) == len(uses):
        finest = min(errors, key=errors.__getitem__, default="")

    rounding = None
    tolerance = 0.0
    has_distinct_values = False  # whether rounding leaves the search anything to vary
    if isinstance(variable, Real) and not variable.step:
        largest_fine_error = COARSE_SHARE * (variable.up - variable.low)
        fine_specs = [spec for spec in specs if errors[spec] <= largest_fine_error]
        rounding_spec = max(fine_specs, key=errors.__getitem__, default=finest)
        rounding = partial(_round_within_bounds, variable, rounding_spec)
        tolerance = COARSE_SHARE * np.ptp(samples)
        has_distinct_values = len(set(map(rounding, samples))) > 1 or len(set(samples)) == 1

    for spec in specs:
        if errors[spec] <= tolerance:
            continue
        message = f"{{{name}:{spec}}} has too few digits for the values of {name}"
        if spec != finest:
            warn(message)
        elif not has_distinct_values:
            raise ValueError(message)
    return rounding


def _sample_values(variable: Variable) -> list[Any]:
    """Return values from the whole range of a variable, and its first values if it is discrete."""
    codes = np.linspace(*variable.code_bounds(), N_SAMPLES)
    if variable.is_discrete:
        first_codes = np.minimum(np.arange(N_SAMPLES), codes[-1])
        codes = np.rint(np.append(codes, first_codes))
    return variable.decode(codes.tolist())


def _largest_error(name: str, spec: str, samples: list[Any]) -> float:
    """Return how far a format moves any sample, or raise a `ValueError` if it cannot write one."""
    field = Field(f"{{{name}:{spec}}}", name, spec)
    texts = [field.filled({name: value}) for value in samples]
    errors = [
        abs(float(text) - value)
        for text, value in zip(texts, samples)
        if type(value) in (int, float)
    ]
    return max(errors, default=0)


def _round_within_bounds(variable: Real, spec: str, value: float) -> float:
    """Return the nearest value that the format can write and that is within the bounds."""
    centre = (variable.low + variable.up) / 2
    # If the value is rounded out of bounds, it is moved further and further towards the centre.
    for share in (0, *(2.0**-n for n in range(50, -1, -1))):
        moved = value + share * (centre - value)
        rounded = round_to_width(float(format_value(moved, spec)))
        if variable.low <= rounded <= variable.up:
            return rounded
    return centre
