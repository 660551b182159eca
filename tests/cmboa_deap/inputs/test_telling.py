import pandas as pd
import pytest

from cmboa_deap import Optimizer, Problem
from tests.helpers import strut, strut_problem


@pytest.mark.parametrize(
    ("bounds", "asked", "told", "is_accepted"),
    [
        ((1e-3, 1e3), 0.05, 0.09, False),
        ((1e-3, 1e3), 0.05, 0.1, False),
        ((0, 1e3), 0.05, 0.09, False),
        ((0, 1), 0.54321, 0.54, False),
        ((1e-3, 1e3), 0.051234, 0.0512, True),
        ((0, 1), 0.000123, 0.0001, True),
        ((0, 1), 0.1, 0.10000000149011612, True),  # through single precision
    ],
)
def test_only_a_rounding_passes_for_the_design_that_was_asked(bounds, asked, told, is_accepted):
    optimizer = Optimizer(Problem(None, [bounds], 1), x0=[asked], pop_size=1, ngen=0)
    if is_accepted:
        optimizer.tell([told], [0])
        assert optimizer.result().x.tolist() == [[told]]
    else:
        with pytest.raises(ValueError, match="rounded too far"):
            optimizer.tell([told], [0])


def test_a_dataframe_is_told_by_its_columns_names():
    names = {"variable_names": ["a", "b"], "objective_names": ["mass", "cost"]}
    problem = Problem(None, [(0, 9)] * 2, 2, 1, **names)
    optimizer = Optimizer(problem, x0=[1, 2], pop_size=1, ngen=0)
    sheet = pd.DataFrame({"g1": [-5], "cost": [4], "mass": [3], "b": [2], "a": [1]})
    optimizer.tell(sheet, sheet, sheet)
    assert [part.tolist() for part in optimizer.result().pick()] == [[1, 2], [3, 4], [-5]]


def test_a_named_design_may_fail_alone_or_come_back_with_three_digits():
    optimizer = Optimizer(strut_problem(None), seed=1)
    optimizer.tell(optimizer.ask(1), [None])
    (design,) = optimizer.ask(1)
    design["damping"] = float(f"{design['damping']:.3g}")
    optimizer.tell(design, strut(design))
    assert (optimizer.result().n_evals, optimizer.result().n_failed) == (2, 1)
