"""Generated input with ties, duplicates, flat objectives and tiny populations."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cmboa_deap.operators import Population

seeds = st.integers(0, 2**32 - 1)
values = st.one_of(st.integers(-2, 2).map(float), st.integers(-4000, 4000).map(lambda n: n / 64))


@st.composite
def objectives(draw, most=12):
    return draw(
        arrays(float, (draw(st.integers(1, most)), draw(st.integers(1, 4))), elements=values)
    )


@st.composite
def populations(draw, most=14):
    """Designs in the unit box, with up to two constraints."""
    f = draw(objectives(most))
    places = st.integers(0, 16).map(lambda n: n / 16)
    x = draw(arrays(float, (len(f), draw(st.integers(1, 4))), elements=places))
    signs = st.sampled_from([-np.inf, -1.0, -0.5, 0.0, 1e-200, 0.5, 3.0])
    return Population(x, f, draw(arrays(float, (len(f), draw(st.integers(0, 2))), elements=signs)))
