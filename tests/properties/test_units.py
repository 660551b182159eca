import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import cmboa_deap as cmboa
from tests.properties.strategies import seeds


@settings(max_examples=25)
@given(st.sampled_from(["osy", "cf6", "welded_beam"]), st.data(), seeds)
def test_a_change_of_units_does_not_change_the_result_of_plus(name, data, seed):
    problem = cmboa.problems.get(name)
    # Powers of two rescale without rounding, so the two runs must agree to the last bit.
    of_x, of_f, of_g = (
        2.0 ** data.draw(arrays(int, n, elements=st.integers(-30, 30)))
        for n in (problem.n_var, problem.n_obj, problem.n_ineq)
    )

    def function(x):
        f, g = problem.evaluate(x / of_x)
        return f * of_f, g * of_g

    bounds = np.column_stack((problem.low * of_x, problem.up * of_x))
    rescaled = cmboa.Problem(function, bounds, problem.n_obj, problem.n_ineq, vectorized=True)
    first, second = (
        cmboa.minimize(p, ngen=12, pop_size=20, seed=seed, keep_history=True)
        for p in (problem, rescaled)
    )
    np.testing.assert_array_equal(second.history.x, first.history.x * of_x)
    np.testing.assert_array_equal(second.f, first.f * of_f)
