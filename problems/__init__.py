"""`Problem`, the built-in benchmarks, and other packages' problems."""

from .catalogue.by_name import get, names
from .catalogue.pymoo_problems import from_pymoo
from .problem import Problem

__all__ = ["Problem", "from_pymoo", "get", "names"]
