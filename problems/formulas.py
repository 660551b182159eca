"""Formulas in a problem file. They can compute, and do nothing else."""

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

from .checks import blaming, choice
from .outputs import Row

MAX_CHARACTERS = 2000
CONSTANTS = {"pi": math.pi}


def _whole(rounding: Callable[[Any], Any]) -> Callable[..., Any]:
    """So that a count of elements is written as 12, and not as 12.0."""

    def rounded(x: Any) -> Any:
        y = rounding(x)
        return int(y) if np.ndim(y) == 0 and abs(y) < 2**53 else y

    return rounded


def _exact(exact: Callable[[int, int], int], general: Any) -> Callable[[Any, Any], Any]:
    """Whole numbers stay whole, while they are small. Text is refused, as numpy refuses it."""

    def apply(a: Any, b: Any) -> Any:
        rough = general(np.multiply(a, 1.0), np.multiply(b, 1.0))
        is_whole = type(a) is type(b) is int and abs(rough) < 2**53
        return exact(a, b) if is_whole else rough

    return apply


def _fixed(function: Any) -> Callable[..., Any]:
    """numpy would take one more argument for an array to write into."""
    return (lambda x: function(x)) if function.nin == 1 else (lambda x, y: function(x, y))


# They are numpy's, so that one call serves a whole column, and a bad value gives NaN.
_AS_IN_NUMPY = "sqrt exp log log10 log2 sin cos tan sinh cosh tanh hypot sign radians degrees"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _fixed(getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    **{f"a{name}": _fixed(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan", "tan2")},
    "abs": abs,
    "ln": _fixed(np.log),
    "pow": _exact(operator.pow, np.power),
    "floor": _whole(np.floor),
    "ceil": _whole(np.ceil),
    "int": _whole(np.trunc),
    "round": lambda x, digits=None: _whole(np.rint)(x) if digits is None else np.round(x, digits),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: _exact(operator.add, np.add),
    ast.Sub: _exact(operator.sub, np.subtract),
    ast.Mult: _exact(operator.mul, np.multiply),
    ast.FloorDiv: _exact(operator.floordiv, np.floor_divide),
    ast.Mod: _exact(operator.mod, np.mod),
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
_PARTS = ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Call, ast.Name
_ALLOWED = (*_PARTS, ast.Constant, ast.Load, ast.And, ast.Or, *OPERATORS)


class Formula:
    """`names` are those that it needs values for. ^ is a power, as in a spreadsheet."""

    def __init__(self, text: str) -> None:
        self.text, self._tree = text, _parsed(text)
        nodes = list(ast.walk(self._tree))
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        used = (node.id for node in nodes if isinstance(node, ast.Name) and node not in called)
        self.names = [name for name in dict.fromkeys(used) if name not in CONSTANTS]

    def refuse_unknown_options(self, options: Mapping[str, list[Any]]) -> None:
        """A comparison with a misspelt option would just never hold."""
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq):
                sides = node.left, node.comparators[0]
                for name, other in (sides, sides[::-1]):
                    listed = options.get(ast.unparse(name))
                    if listed and isinstance(other, ast.Constant) and other.value not in listed:
                        raise ValueError(f"{self.text!r}: {other.value!r} is not one of {listed}")

    def __call__(self, values: Mapping[str, Any]) -> Any:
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
def _parsed(text: str) -> ast.expr:
    try:
        if len(text) > MAX_CHARACTERS:
            raise SyntaxError(f"it has over {MAX_CHARACTERS:,} characters")
        with warnings.catch_warnings(action="ignore"):  # a template's braces may hold anything
            tree = ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise ValueError(f"{text!r:.80} is no formula: {getattr(error, 'msg', error)}") from None
    for node in ast.walk(tree):
        value = node.value if isinstance(node, ast.Constant) else 0
        is_odd_call = isinstance(node, ast.Call) and not isinstance(node.func, ast.Name)
        if (
            not isinstance(node, _ALLOWED)
            or not isinstance(value, int | float | str)
            or is_odd_call
        ):
            raise ValueError(f"{text!r:.80} may only have arithmetic, comparisons and functions")
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) not in FUNCTIONS:
            meant = choice("function", name, FUNCTIONS)
            raise ValueError(f"unknown function {name!r}; did you mean {meant!r}?")
    return tree


class Derived:
    """The outputs that have `formulas`, and the `constants` of each option of a variable."""

    def __init__(
        self,
        formulas: Mapping[str, str] | None = None,
        constants: Mapping[str, Mapping[str, Row]] | None = None,
    ) -> None:
        self.constants, parsed = dict(constants or {}), dict[str, Formula]()
        # The variable that each constant comes with.
        self.owners = {
            name: variable
            for variable, options in self.constants.items()
            for option in options.values()
            for name in option
        }
        for name, text in (formulas or {}).items():
            with blaming(f"outputs.{name}"):
                parsed[name] = Formula(text)
        try:
            order = graphlib.TopologicalSorter({name: f.names for name, f in parsed.items()})
            self.formulas = {name: parsed[name] for name in order.static_order() if name in parsed}
        except graphlib.CycleError as error:
            circle, advice = ", ".join(error.args[1]), "give a formula a name of its own"
            raise ValueError(f"the formulas go in a circle ({circle}): {advice}") from None

    def describe(self) -> dict[str, Any]:
        formulas = {name: formula.text for name, formula in self.formulas.items()}
        return {"formulas": formulas, "constants": self.constants}

    def sources(self, name: str) -> list[str]:
        """The variables and measured outputs that the value of `name` comes from."""
        if name in self.formulas:
            names = self.formulas[name].names
            return list(dict.fromkeys(source for each in names for source in self.sources(each)))
        return [self.owners.get(name, name)]

    def scope(self, row: Row) -> Row:
        """`row` with its options' constants, and each formula for which it has the values."""
        values = dict(row)
        for variable, options in self.constants.items():
            values |= options.get(row.get(variable), {})  # type: ignore[arg-type]
        for name, formula in self.formulas.items():
            given = [values.get(each) for each in formula.names]
            if all(value is not None and value == value for value in given):
                values[name] = formula(values)
        return values

    def outputs(self, row: Row) -> Row:
        """The formulas' values, as far as `row` has them or they can be worked out."""
        values = self.scope(row) if self.formulas else {}
        return {name: values[name] for name in self.formulas if name in values}
