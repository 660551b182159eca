"""`Problem`, the built-in benchmarks, and other packages' problems."""

from .catalogue import get, names
from .problem import Problem
from .pymoo_adapter import from_pymoo

__all__ = ["Problem", "from_pymoo", "get", "names"]
