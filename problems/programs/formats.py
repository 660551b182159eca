"""Keeping the design that is reported the one that a program was given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..variables import Real, Variable, code_bounds, is_discrete, values_of
from ..warnings import warn
from .templates import Field, shortened, written

N_SAMPLES = 23
# A format that moves a value by more than this share of its range is for a title, if the variable
# is also written in full.
COARSE = 0.01


def rounding_for(
    name: str, variable: Variable, fields: Sequence[Field]
) -> Callable[[float], float] | None:
    """What the `fields` do to the variable's values. It refuses a format that cannot write them."""
    uses = [field for field in fields if name in field.names]
    specs = {field.spec for field in uses if field.source == name and field.spec}
    is_always_formatted = all(field.source == name and field.spec for field in uses)
    codes = np.linspace(*code_bounds(variable), N_SAMPLES)
    if is_discrete(variable):
        codes = np.rint(np.append(codes, np.minimum(np.arange(N_SAMPLES), codes[-1])))
    samples = values_of(variable, codes.tolist())
    for spec in specs:
        for value in samples:
            Field(f"{{{name}:{spec}}}", name, spec).filled({name: value})
    errors = {spec: max(_error(value, spec) for value in samples) for spec in sorted(specs)}
    finest = min(errors, key=errors.__getitem__, default="") if is_always_formatted else ""

    rounding = None
    if isinstance(variable, Real) and not variable.step:
        fine = [spec for spec in errors if errors[spec] <= COARSE * (variable.up - variable.low)]
        rounding = partial(_rounded, variable, max(fine, key=errors.__getitem__, default=finest))
    values = set(map(rounding, samples) if rounding else samples)
    for spec in errors:
        is_lossy = errors[spec] > COARSE * np.ptp(samples) if rounding else errors[spec] > 0
        said = f"{{{name}:{spec}}} has too few digits for the values of {name}"
        if is_lossy and spec != finest:
            warn(said)
        elif is_lossy and (not rounding or len(values) == 1 < len(set(samples))):
            raise ValueError(said)
    return rounding


def _error(value: Any, spec: str) -> float:
    return abs(float(written(value, spec)) - value) if type(value) in (int, float) else 0


def _rounded(variable: Real, spec: str, value: float) -> float:
    """To the nearest that the format can write, or the next inwards if that is out of bounds."""
    centre = (variable.low + variable.up) / 2
    for share in (0, *(2.0**-n for n in range(50, -1, -1))):
        rounded = shortened(float(written(value + share * (centre - value), spec)))
        if variable.low <= rounded <= variable.up:
            return rounded
    return centre
