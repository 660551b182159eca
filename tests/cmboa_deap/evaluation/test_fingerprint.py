import math
import types

import numpy as np
import pytest

from cmboa_deap.evaluation.fingerprint import fingerprint
from tests.helpers import run_python


def in_module(value):
    module = types.ModuleType("settings")
    module.table = {"k": [value]}
    return module


def inherited(value):
    base = type("Base", (), {"__call__": lambda self, x: x * value})
    return type("Model", (base,), {})()


@pytest.mark.parametrize("hold", [lambda value: lambda: value, in_module, inherited])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (1, 2),
        (math.sin, math.exp),
        (np.sin, np.exp),
        (range(3), range(4)),
        (np.ones(2), np.zeros(2)),
    ],
)
def test_a_change_in_what_a_function_reads_shows(hold, first, second):
    assert fingerprint(hold(first)) == fingerprint(hold(first)) != fingerprint(hold(second))


def test_it_is_the_same_in_another_process():
    script = """if True:
        import threading, cmboa_deap as cmboa
        from cmboa_deap.evaluation.fingerprint import fingerprint
        lock, other = threading.Lock(), cmboa.problems.get("pymoo:mw3")
        def function(x): return lock, other, x in {"a", "b", "c", "d"}
        print(fingerprint(function))
    """
    assert run_python("-c", script) == run_python("-c", script)
