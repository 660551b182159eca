"""This module evaluates the formulas of a problem file. They can compute, and do nothing else."""

from __future__ import annotations

import ast
import graphlib
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np

from .checks import choice, prefix_errors
from .outputs import Row

# A formula may have this many characters.
MAX_CHARACTERS = 2000
# Below this size, a float holds every whole number exactly.
MAX_EXACT_INTEGER = 2**53
# The names that have a value in every formula.
CONSTANTS = {"pi": math.pi}


def _returning_int(rounding: Callable[[Any], Any]) -> Callable[..., Any]:
    """Make a rounding function return an int, so that a count is written as 12 and not as 12.0."""

    def rounded(x: Any) -> Any:
        y = rounding(x)
        if np.ndim(y) == 0 and abs(y) < MAX_EXACT_INTEGER:
            return int(y)
        return y

    return rounded


def _keeping_ints(on_ints: Callable[[int, int], int], on_floats: Any) -> Callable[[Any, Any], Any]:
    """Return an operation in which ints stay ints, as long as the result is small.

    The operation is always tried on floats first, so numpy refuses an operand that is text.
    """

    def apply(a: Any, b: Any) -> Any:
        as_float = on_floats(np.multiply(a, 1.0), np.multiply(b, 1.0))
        if type(a) is int and type(b) is int and abs(as_float) < MAX_EXACT_INTEGER:
            return on_ints(a, b)
        return as_float

    return apply


def _inputs_only(ufunc: Any) -> Callable[..., Any]:
    """Make a numpy function refuse an extra argument, which it would take as an array to write."""
    if ufunc.nin == 1:
        return lambda x: ufunc(x)
    return lambda x, y: ufunc(x, y)


def _round(x: Any, digits: int | None = None) -> Any:
    if digits is None:
        return _returning_int(np.rint)(x)
    return np.round(x, digits)


# These functions have the same name in a formula as in numpy.
_NAMED_AS_IN_NUMPY = "sqrt exp log log10 log2 sin cos tan sinh cosh tanh hypot sign radians degrees"
# The functions that a formula may call. They are numpy's, so that one call serves a whole column,
# and a bad value gives NaN.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _inputs_only(getattr(np, name)) for name in _NAMED_AS_IN_NUMPY.split()},
    "asin": _inputs_only(np.arcsin),
    "acos": _inputs_only(np.arccos),
    "atan": _inputs_only(np.arctan),
    "atan2": _inputs_only(np.arctan2),
    "abs": abs,
    "ln": _inputs_only(np.log),
    "pow": _keeping_ints(operator.pow, np.power),
    "floor": _returning_int(np.floor),
    "ceil": _returning_int(np.ceil),
    "int": _returning_int(np.trunc),
    "round": _round,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
# The operators that a formula may use.
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: _keeping_ints(operator.add, np.add),
    ast.Sub: _keeping_ints(operator.sub, np.subtract),
    ast.Mult: _keeping_ints(operator.mul, np.multiply),
    ast.FloorDiv: _keeping_ints(operator.floordiv, np.floor_divide),
    ast.Mod: _keeping_ints(operator.mod, np.mod),
    ast.Div: np.divide,
    ast.Pow: FUNCTIONS["pow"],
    ast.Not: operator.not_,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# The kinds of node that the syntax tree of a formula may have.
_ALLOWED_NODES = (
    ast.BinOp,
    ast.UnaryOp,
    ast.BoolOp,
    ast.Compare,
    ast.IfExp,
    ast.Call,
    ast.Name,
    ast.Constant,
    ast.Load,
    ast.And,
    ast.Or,
    *OPERATORS,
)


class Formula:
    """A `Formula` is an arithmetic expression. In it, ^ is a power, as in a spreadsheet.

    Attributes:
        text: The formula as the user typed it.
        names: The names that it needs values for.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self._tree = _parse(text)
        nodes = list(ast.walk(self._tree))
        functions = [node.func for node in nodes if isinstance(node, ast.Call)]
        names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in functions]
        self.names = [name for name in dict.fromkeys(names) if name not in CONSTANTS]

    def check_compared_options(self, options: Mapping[str, list[Any]]) -> None:
        """Raise a `ValueError` if a variable is compared with a value that is not in its `options`.

        A comparison with a misspelt option would never hold, and nobody would notice.
        """
        for node in ast.walk(self._tree):
            if not isinstance(node, ast.Compare) or not isinstance(node.ops[0], ast.Eq | ast.NotEq):
                continue
            left = node.left
            right = node.comparators[0]
            for variable, other in ((left, right), (right, left)):
                valid = options.get(ast.unparse(variable))
                if valid and isinstance(other, ast.Constant) and other.value not in valid:
                    raise ValueError(f"{self.text!r}: {other.value!r} is not one of {valid}")

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Return the formula's value. Each of the `values` may be one value or a whole column."""
        from simpleeval import SimpleEval

        evaluator = SimpleEval(OPERATORS, FUNCTIONS, CONSTANTS | dict(values))
        try:
            with np.errstate(all="ignore"):
                value = evaluator.eval(self.text, self._tree)
        except Exception as error:
            given = ", ".join(f"{name} = {values.get(name)!r:.40}" for name in self.names)
            raise ValueError(f"{self.text!r:.200} cannot be worked out for {given}") from error
        return value.item() if isinstance(value, np.generic) else value


@cache
def _parse(text: str) -> ast.expr:
    """Return the syntax tree of a formula, or raise a `ValueError` if it does more than compute."""
    try:
        if len(text) > MAX_CHARACTERS:
            raise SyntaxError(f"it has over {MAX_CHARACTERS:,} characters")
        source = " ".join(text.replace("^", "**").split())
        with warnings.catch_warnings(action="ignore"):  # a template's braces may hold anything
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise ValueError(f"{text!r:.80} is no formula: {getattr(error, 'msg', error)}") from None

    for node in ast.walk(tree):
        if not _is_allowed(node):
            raise ValueError(f"{text!r:.80} may only have arithmetic, comparisons and functions")
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func)
            if name not in FUNCTIONS:
                # `choice` raises the error itself, unless only the letter case is wrong.
                suggestion = choice("function", name, FUNCTIONS)
                raise ValueError(f"unknown function {name!r}; did you mean {suggestion!r}?")
    return tree


def _is_allowed(node: ast.AST) -> bool:
    """Return whether a formula may have this node in its syntax tree."""
    if isinstance(node, ast.Constant):
        return isinstance(node.value, int | float | str)
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name)
    return isinstance(node, _ALLOWED_NODES)


class Derived:
    """`Derived` holds the values of a problem that follow from other values.

    Attributes:
        formulas: The formula of each output that has one. Each comes after those that it needs.
        constants: For a variable whose options have constants, the constants of each option.
        owners: For each constant, the variable that it comes with.
    """

    def __init__(
        self,
        formulas: Mapping[str, str] | None = None,
        constants: Mapping[str, Mapping[str, Row]] | None = None,
    ) -> None:
        self.constants = dict(constants or {})
        self.owners: dict[str, str] = {}
        for variable, options in self.constants.items():
            for option_constants in options.values():
                self.owners |= dict.fromkeys(option_constants, variable)

        parsed = {}
        for name, text in (formulas or {}).items():
            with prefix_errors(f"outputs.{name}"):
                parsed[name] = Formula(text)
        self.formulas = _sort_by_dependence(parsed)

    def describe(self) -> dict[str, Any]:
        """Return the formulas and the constants in a form that JSON can hold."""
        formulas = {name: formula.text for name, formula in self.formulas.items()}
        return {"formulas": formulas, "constants": self.constants}

    def sources(self, name: str) -> list[str]:
        """Return the variables and the measured outputs that the value of `name` comes from."""
        if name not in self.formulas:
            return [self.owners.get(name, name)]
        sources = []
        for operand in self.formulas[name].names:
            sources += self.sources(operand)
        return list(dict.fromkeys(sources))

    def scope(self, row: Row) -> Row:
        """Return `row` with its options' constants, and with each formula that can be computed."""
        values = dict(row)
        for variable, options in self.constants.items():
            values |= options.get(row.get(variable), {})  # type: ignore[arg-type]
        for name, formula in self.formulas.items():
            operands = [values.get(operand) for operand in formula.names]
            # Only NaN differs from itself. `math.isnan` would refuse a text.
            if all(value is not None and value == value for value in operands):
                values[name] = formula(values)
        return values

    def outputs(self, row: Row) -> Row:
        """Return the value of each formula that can be computed, or that `row` already has."""
        if not self.formulas:
            return {}
        values = self.scope(row)
        return {name: values[name] for name in self.formulas if name in values}


def _sort_by_dependence(formulas: dict[str, Formula]) -> dict[str, Formula]:
    """Return the formulas in an order in which each comes after those that it needs."""
    graph = {name: formula.names for name, formula in formulas.items()}
    try:
        order = list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = ", ".join(error.args[1])
        raise ValueError(
            f"the formulas go in a circle ({circle}): give a formula a name of its own"
        ) from None
    return {name: formulas[name] for name in order if name in formulas}
