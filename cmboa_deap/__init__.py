"""Constrained multi-objective optimisation with CMBOA, as DEAP toolbox operators."""

import os as _os

# In a checkout this folder hides the installed package, whose subpackages lie beside it.
_root = _os.path.dirname(_os.path.dirname(__file__))
if all(_os.path.isfile(_os.path.join(_root, name)) for name in ("setup.py", "operators/run.py")):
    __path__.append(_root)

from . import operators, problems
from .deap_loop import ea_cmboa
from .evaluation.evaluator import EvaluationError
from .io.versions import __version__
from .minimization import minimize
from .optimizer import Optimizer
from .problems import Problem
from .problems.variables import Choice, Integer, Real
from .problems.warnings import CmboaWarning
from .results.result import Result
from .toolbox import make_toolbox, register_operators

__all__ = [
    "Choice",
    "CmboaWarning",
    "EvaluationError",
    "Integer",
    "Optimizer",
    "Problem",
    "Real",
    "Result",
    "__version__",
    "ea_cmboa",
    "make_toolbox",
    "minimize",
    "operators",
    "problems",
    "register_operators",
]
