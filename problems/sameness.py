"""This module decides when two designs are the same, and when two readings are.

There is one rule for designs: they are the same if they have the same key. A design that comes back
from a spreadsheet with fewer digits is first put back as it was stored, by `restore_digits`.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .outputs import Array, Row
from .readings import Readings, is_given, rows_to_columns
from .schema import Schema, as_numbers

# A spreadsheet keeps ten digits of most numbers, and six of those with an exponent.
TEN_DIGITS = 1e-9
SIX_DIGITS = 1e-5
FEWEST_DIGITS = 6
# It never rounds a whole number below this.
EXACT_INTEGERS = 1e11
LARGEST_SINGLE = float(np.finfo(np.float32).max)
# A design that differs in the sixth digit is a copy only within this share of the range.
SHARE_OF_RANGE = 1e-6

# A key ignores these last bits of each number, which scaling there and back may change.
_IGNORED_BITS = np.uint64(0xFF)
_HALF_OF_IGNORED = np.uint64(0x7F)
# Checkpoints hold keys, so the hash must never change.
_SALT = np.uint64(0x9E3779B97F4A7C15)
_MIXER = np.uint64(0xD6E8FEB86659FD93)
_SHIFT = np.uint64(32)


def design_keys(schema: Schema, x: Array, exact: bool = False) -> Array:
    """Return a 64-bit key for each design. Two designs are the same if their keys are.

    The published algorithms tell designs apart by the last bit, and so ask for `exact` keys.
    """
    if exact:
        return row_hashes(x)
    if np.count_nonzero(schema.is_logarithmic):
        x = schema.canonical(x)
    bits = (x - schema.low + 0.0).view(np.uint64)
    return _hashes((bits + _HALF_OF_IGNORED) & ~_IGNORED_BITS)


def row_hashes(table: Array) -> Array:
    """Return a 64-bit hash of each row of numbers."""
    return _hashes((table + 0.0).view(np.uint64))  # Adding 0 turns -0.0 into 0.0.


def _hashes(bits: Array) -> Array:
    bits = bits + _salts(bits.shape[1])
    for _ in range(2):
        bits ^= bits >> _SHIFT
        bits *= _MIXER
    return (bits ^ (bits >> _SHIFT)).sum(axis=1)


@cache
def _salts(n_var: int) -> Array:
    return np.arange(1, n_var + 1, dtype=np.uint64) * _SALT


def group_by_key(keys: Array) -> dict[int, list[int]]:
    """Return, for each key, the indices at which it stands."""
    groups: dict[int, list[int]] = {}
    for index, key in enumerate(keys.tolist()):
        groups.setdefault(key, []).append(index)
    return groups


def restore_digits(schema: Schema, new: Readings, stored: Readings) -> Readings:
    """Return `new`, with each design that is a shortened copy of a stored one put back."""
    originals = _find_originals(schema, new.x, stored.x)
    copies = (originals >= 0).nonzero()[0]
    if not len(copies):
        return new
    restored = new[np.arange(len(new))]
    restored.x[copies] = stored.x[originals[copies]]
    if schema.is_named and restored.rows and stored.rows:
        for index in copies:
            original = stored.rows[originals[index]]
            design = {name: original[name] for name in schema.variable_names}
            restored.rows[index] = restored.rows[index] | design
        # An objective may be a variable, or a formula of one.
        columns = rows_to_columns([restored.rows[index] for index in copies])
        restored.values[copies] = schema.from_columns(columns, len(copies)).values
    return restored


def _find_originals(schema: Schema, x: Array, stored: Array) -> Array:
    """Return the row of `stored` that each design is a shortened copy of, or -1."""
    originals = np.full(len(x), -1)
    candidates = np.flatnonzero(np.isfinite(stored).all(axis=1))
    others = (~np.isin(row_hashes(x), row_hashes(stored))).nonzero()[0]
    if not len(others) or not len(candidates):
        return originals
    from scipy.spatial import KDTree

    x = x[others]
    width = schema.up - schema.low
    size = np.where(schema.is_logarithmic, 1, np.abs(x)) * ~schema.integrality
    slack = np.maximum(TEN_DIGITS * size, np.minimum(SIX_DIGITS * size, SHARE_OF_RANGE * width))
    unit = np.maximum(slack.max(axis=0), np.maximum(TEN_DIGITS * width, 1e-100))
    tree = KDTree(np.clip(stored[candidates] / unit, -1e200, 1e200))
    _, nearest = tree.query(x / unit, p=np.inf, distance_upper_bound=2)
    nearest = candidates[np.minimum(nearest, len(candidates) - 1)]
    is_copy = (np.abs(stored[nearest] - x) <= slack).all(axis=1)
    originals[others[is_copy]] = nearest[is_copy]
    return originals


def is_same_value(first: Any, second: Any) -> bool:
    """Return whether two cells are equal, or one is the other with fewer digits.

    A spreadsheet may have dropped them, or an array of single precision.
    """
    if first == second:
        return True
    if isinstance(first, str) and isinstance(second, str):
        return False
    first, second = as_numbers([first, second]).tolist()
    if not math.isclose(first, second, rel_tol=SIX_DIGITS):
        return False
    if first.is_integer() and second.is_integer() and abs(first) < EXACT_INTEGERS:
        return first == second
    return first == second or _rounds_to(first, second) or _rounds_to(second, first)


def _rounds_to(number: float, rounded: float) -> bool:
    """Return whether `rounded` is `number` to as many digits as it has, which is six or more."""
    if abs(number) < LARGEST_SINGLE and float(np.float32(number)) == rounded:
        return True
    # Arithmetic may have spoilt the digits beyond the twelfth.
    mantissa, exponent = f"{abs(rounded):.11e}".split("e")
    n_digits = max(len(mantissa.replace(".", "").rstrip("0")), FEWEST_DIGITS)
    last_digit = 10.0 ** (int(exponent) + 1 - n_digits)
    return abs(number - rounded) <= 0.51 * last_digit


class Comparison(NamedTuple):
    """The names of the outputs in which a new reading is like a stored one, and is not."""

    equal: list[str]
    changed: list[str]
    added: list[str]
    missing: list[str]

    @property
    def has_news(self) -> bool:
        return bool(self.changed or self.added)


def compare_outputs(new: Row, stored: Row) -> Comparison:
    """Compare the outputs of two readings, cell by cell."""
    comparison = Comparison([], [], [], [])
    for name in new | stored:
        is_in_new = is_given(new.get(name))
        is_stored = is_given(stored.get(name))
        if is_in_new and is_stored:
            is_equal = is_same_value(new[name], stored[name])
            (comparison.equal if is_equal else comparison.changed).append(name)
        elif is_in_new:
            comparison.added.append(name)
        elif is_stored:
            comparison.missing.append(name)
    return comparison


def find_twins(schema: Schema, new: Readings, stored: Readings, may_complete: bool) -> Array:
    """Return, for each new reading, the index of its stored twin or -1. Each is used once.

    A twin has the same design, and the same values of the outputs that are needed. With
    `may_complete`, it may lack some of those if it shares another output.
    """
    twins = np.full(len(new), -1)
    new_designs = design_keys(schema, new.x)
    stored_designs = design_keys(schema, stored.x)
    if not np.isin(new_designs, stored_designs).any():
        return twins
    needed = {*schema.needed(), *schema.measured()}
    new_outputs = schema.outputs_by_name(new)
    stored_outputs = schema.outputs_by_name(stored)

    def is_twin(comparison: Comparison) -> bool:
        if needed.intersection(comparison.changed + comparison.missing):
            return False
        return needed.isdisjoint(comparison.added) or (may_complete and bool(comparison.equal))

    def match(new_keys: Array, stored_keys: Array, allows_news: bool) -> None:
        unmatched = np.setdiff1d(np.arange(len(stored)), twins)
        groups = group_by_key(stored_keys[unmatched])
        for index in (twins < 0).nonzero()[0]:
            group = groups.get(new_keys.item(index), [])
            for place in group:
                comparison = compare_outputs(new_outputs[index], stored_outputs[unmatched[place]])
                if is_twin(comparison) and (allows_news or not comparison.has_news):
                    twins[index] = unmatched[place]
                    group.remove(place)
                    break

    # Exact copies go first, which saves comparing all pairs of a design's repeats.
    match(new_designs ^ row_hashes(new.values), stored_designs ^ row_hashes(stored.values), False)
    # Repeats may differ only in a further output, so the rows that have no news choose next.
    match(new_designs, stored_designs, allows_news=False)
    match(new_designs, stored_designs, allows_news=True)
    return twins


def median_per_design(readings: Readings, keys: Array) -> Readings:
    """Return one reading for each design: the median, which one wild reading does not move."""
    if len(np.unique(keys)) == len(keys):
        return readings
    groups = list(group_by_key(keys).values())
    medians = readings[[group[0] for group in groups]]
    for index, group in enumerate(groups):
        if len(group) == 1:
            continue
        repeats = readings[group]
        medians.values[index] = [_median(column) for column in repeats.values.T.tolist()]
        if medians.rows and repeats.rows:
            columns = rows_to_columns(repeats.rows)
            medians.rows[index] = {name: _median(cells) for name, cells in columns.items()}
    return medians


def _median(cells: Iterable[Any]) -> Any:
    """Return the median of the cells that are given. For text it is the first in the alphabet."""
    cells = list(cells)
    given = list(filter(is_given, cells)) or cells
    differ = any(cell != given[0] for cell in given)
    if differ and all(isinstance(cell, int | float) for cell in given):
        return statistics.median(given)
    return min(given, key=repr)
