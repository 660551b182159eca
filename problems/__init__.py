"""This package has `Problem`, the built-in benchmarks, and access to other packages' problems.

Example:
    >>> import cmboa_deap as cmboa
    >>> cmboa.problems.get("tnk")
    <Problem tnk: n_var=2, n_obj=2, n_ineq=2, n_eq=0>
"""

from .catalogue.by_name import get, names
from .catalogue.pymoo_problems import from_pymoo
from .problem import Problem

__all__ = ["Problem", "from_pymoo", "get", "names"]
