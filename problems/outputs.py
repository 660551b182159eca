"""This module reads what a user's function returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import checks
from .labels import in_order, is_frame, labelled

Array: TypeAlias = NDArray[Any]
Row: TypeAlias = dict[str, Any]
Headings: TypeAlias = tuple[tuple[str, ...], ...]


class ShapeError(ValueError):
    """The function returned something other than what the problem declares."""


class DesignError(Exception):
    """A design got no value, for a reason that is no fault in the user's code. The run goes on."""

    # Whether it looks like a mistake in the problem, which every design would meet.
    is_mistake = False


class Outputs(dict[str, Any]):
    """A program's outputs, with the `places` that they came from and any `units` after them."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, str] = {}
        self.units: dict[str, str] = {}

    def take(self, name: str, file: str, found: tuple[Any, int, str | None, str]) -> None:
        """Add an output that was found in `file`."""
        value, line, unit, remark = found
        self[name] = value
        self.places[name] = f"{file}, line {line}{remark}"
        if unit:
            self.units[name] = unit


class Layout(NamedTuple):
    """A layout says how many objectives, inequalities and equalities a function returns."""

    n_obj: int
    n_ineq: int
    n_eq: int

    def read(self, output: Any, rows: int | None, names: Headings = ((), (), ())) -> Array:
        """Return `output` as a table of f, g and h side by side. `rows` is None for one design."""
        if output is None:
            raise ValueError("the function returned None")
        output = without_tensors(output)
        if isinstance(output, float) and not np.isfinite(output):
            return np.full((rows or 1, sum(self)), np.nan)
        f, g, h = self._parts(output)
        if (self.n_ineq or self.n_eq) and _is_empty(f):
            f = np.nan  # The function skipped its simulation, since a constraint is violated.
        parts = zip((f, g, h), self, self._fields, names)
        tables = [as_table(part, rows, n, kind, labels) for part, n, kind, labels in parts]
        return np.concatenate(tables, axis=1)

    def split(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the f, g and h of such a table."""
        end = self.n_obj + self.n_ineq
        return values[:, : self.n_obj], values[:, self.n_obj : end], values[:, end:]

    def _parts(self, output: Any) -> tuple[Any, Any, Any]:
        n_parts = len(output) if isinstance(output, tuple | list) else 0
        if not self.n_ineq and not self.n_eq:
            is_padded = n_parts in (2, 3) and all(map(_is_empty, output[1:]))
            f = output[0] if is_padded else output
            return f, None, None
        if n_parts == 3:
            return output[0], output[1], output[2]
        if n_parts == 2 and not self.n_eq:
            return output[0], output[1], None
        if n_parts == 2 and not self.n_ineq:
            return output[0], None, output[1]
        wanted = "(f, g, h)" if self.n_eq else "(f, g)"
        got = f"{n_parts} items" if n_parts else type(output).__name__
        raise ShapeError(
            f"with n_ineq={self.n_ineq} and n_eq={self.n_eq} the function must return {wanted}, "
            f"but it returned {got}"
        )


def checked_layout(n_obj: Any, n_ineq: Any, n_eq: Any) -> Layout:
    """Return the layout of these sizes, if they are within our limits."""
    return Layout(
        checks.whole_number("n_obj", n_obj, 1, checks.MAX_OBJECTIVES),
        checks.whole_number("n_ineq", n_ineq, 0, checks.MAX_CONSTRAINTS),
        checks.whole_number("n_eq", n_eq, 0, checks.MAX_CONSTRAINTS),
    )


def without_tensors(output: Any) -> Any:
    """Return the output with arrays for PyTorch's tensors, which numpy may refuse to read."""
    if type(output) in (tuple, list):
        return type(output)(map(without_tensors, output))
    if type(output) is dict:
        return {name: without_tensors(value) for name, value in output.items()}
    return np.array(output.tolist()) if hasattr(output, "detach") else output


def plain_value(value: Any) -> Any:
    """Return an output in a form that files and other processes can hold."""
    if type(value) is float:
        return value
    value = without_tensors(value)
    if hasattr(value, "tolist"):
        value = value.tolist() if np.size(value) != 1 else np.ravel(value).tolist()[0]
    if isinstance(value, complex):  # It comes from a root of a negative number.
        return value.real if value.imag == 0 else math.nan
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): plain_value(item) for name, item in value.items()}
    if type(value) in (bool, int, float, str, type(None)):
        return value
    return float(value) if hasattr(value, "__float__") else str(value)


def holds_bools(part: Any) -> bool:
    """Return whether True or False is among the values. numpy would turn them into 1 and 0."""
    if isinstance(part, tuple | list):
        return any(map(holds_bools, part))
    if isinstance(part, float) or getattr(part, "dtype", None) == np.float64:
        return False
    if is_frame(part):
        return any(holds_bools(column) for _, column in labelled(part))
    values = np.asarray(part)
    if values.dtype == object:
        return any(isinstance(value, bool | np.bool_) for value in values.flat)
    return values.dtype == bool


def as_table(part: Any, rows: int | None, n: int, kind: str, names: Sequence[str] = ()) -> Array:
    """Return `part` as `rows` by `n` numbers. A tuple lists the columns. `kind` is n's name."""
    if not n and _is_empty(part):
        return np.empty((1 if rows is None else rows, 0))
    if type(part) is tuple and [_float_shape(column) for column in part] == [(rows,)] * n:
        return np.array(part).T  # This is the usual vectorised answer, and it needs no checks.

    expected = f"expected {kind}={n} values"
    if names and type(part) is not tuple:
        try:
            part = in_order(part, names, "it")
        except ValueError as error:
            raise ShapeError(f"{expected}, but {error}") from None
    try:
        values = _numbers(part, rows)
    except (TypeError, ValueError):
        raise ShapeError(f"{expected} as numbers, but got {part!r:.80}") from None
    if kind != "n_obj" and holds_bools(part):
        raise ShapeError(f"{expected} as numbers, <= 0 if feasible, and not as True or False")

    if values.ndim == 0 and np.isnan(values):
        return np.full((rows or 1, n), np.nan)
    if rows is None:
        if values.size == n:
            return values.reshape(1, n)
        raise ShapeError(f"{expected}, but got {values.size}")
    if isinstance(part, tuple) and values.shape == (n, rows):
        return values.T
    is_one_line = 1 in (n, rows) and values.ndim < 2 and values.size == rows * n
    if values.shape == (rows, n) or is_one_line:
        return values.reshape(rows, n)
    raise ShapeError(f"{expected} in shape {(rows, n)}, one row per point, but got {values.shape}")


def _is_empty(part: Any) -> bool:
    if part is None or getattr(part, "size", 1) == 0:
        return True
    return type(part) in (tuple, list) and not part


def _float_shape(part: Any) -> tuple[int, ...] | None:
    return part.shape if type(part) is np.ndarray and part.dtype == float else None


def _numbers(part: Any, rows: int | None) -> Array:
    """Return `part` as floats, with NaN where a design has no real value."""
    if part is None:
        raise TypeError
    if _float_shape(part) is not None:
        return part
    if isinstance(part, tuple | list) and any(isinstance(item, np.ndarray) for item in part):
        items = [_numbers(np.nan if item is None else item, None) for item in part]
        if rows is None:
            return np.concatenate([item.ravel() for item in items])
        if isinstance(part, tuple) and any(item.ndim == 2 for item in items):
            return np.column_stack(items).T  # They are columns of shape (rows, 1), or blocks.
        return np.array(items)
    values = np.asarray(part)
    if values.dtype.kind == "c":  # They come from a root of a negative number.
        values = np.where(values.imag == 0, values.real, np.nan)
    values = values.astype(float, copy=False)
    mask = getattr(part, "mask", None) if isinstance(part, np.ndarray) else None
    return values if mask is None else np.where(mask, np.nan, values)
