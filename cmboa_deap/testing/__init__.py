"""This package tries an operator against the contract of its slot. It needs Hypothesis."""

from ..problems.checks import optional as _optional

_optional("hypothesis", "cmboa_deap.testing", "testing")

from .checking import check_operator
from .strategies import populations

__all__ = ["check_operator", "populations"]
