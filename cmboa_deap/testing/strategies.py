"""This module has the Hypothesis strategies for populations."""

from __future__ import annotations

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ..operators import Population
from ..operators.kernels.arrays import Array, row_keys
from ..problems.checks import whole_number

# A variable takes this many steps across its range, so that ties and both bounds are common.
N_STEPS = 16

_SHARES = st.integers(0, N_STEPS).map(lambda step: step / N_STEPS)
_OBJECTIVES = st.integers(-3, 3).map(float) | st.integers(-4000, 4000).map(lambda n: n / 64)
_MET = st.sampled_from([0.0, -0.5, -2.0])
_VIOLATED = st.sampled_from([1.0, 0.25, 3.0, 1e-6])


def populations(
    *,
    min_size: int = 1,
    max_size: int = 12,
    n_var: int | None = None,
    n_obj: int | None = None,
    n_ineq: int | None = None,
    feasible: bool | None = None,
) -> st.SearchStrategy[Population]:
    """Make a Hypothesis strategy for evaluated populations in the unit box.

    They are rich in what breaks operators: a single member, equal members, ties, and designs on
    the bounds. Equal designs have equal values.

    Args:
        min_size: The fewest members.
        max_size: The most members.
        n_var: The number of variables. By default it is from 2 to 4.
        n_obj: The number of objectives, which are minimised. By default it is 2 or 3.
        n_ineq: The number of constraints. By default it is up to 2.
        feasible: True or False makes all members so. By default they are mixed.

    Returns:
        A strategy for `Population`s.

    Example:
        >>> from hypothesis import given, settings
        >>> from cmboa_deap import operators
        >>> from cmboa_deap.testing import populations
        >>> @settings(max_examples=20, database=None, deadline=None)
        ... @given(populations(feasible=True))
        ... def test_a_plain_migration_makes_no_new_value(pool):
        ...     assert set(operators.migrate_original(pool).x.flat) <= set(pool.x.flat)
        >>> test_a_plain_migration_makes_no_new_value()
    """
    min_size = whole_number("min_size", min_size, 0)
    max_size = whole_number("max_size", max_size, min_size)
    fewest_constraints = 1 if feasible is False else 0
    shapes = st.tuples(
        st.integers(min_size, max_size),
        _size("n_var", n_var, least=1, usual=(2, 4)),
        _size("n_obj", n_obj, least=1, usual=(2, 3)),
        _size("n_ineq", n_ineq, least=fewest_constraints, usual=(fewest_constraints, 2)),
    )
    return shapes.flatmap(lambda shape: _populations(*shape, feasible))


def _size(
    name: str, given: int | None, least: int, usual: tuple[int, int]
) -> st.SearchStrategy[int]:
    if given is None:
        return st.integers(*usual)
    return st.just(whole_number(name, given, least))


@st.composite
def _populations(
    draw: st.DrawFn, n: int, n_var: int, n_obj: int, n_ineq: int, feasible: bool | None
) -> Population:
    # Without `fill`, Hypothesis would give most cells one and the same value.
    x = draw(arrays(float, (n, n_var), elements=_SHARES, fill=st.nothing()))
    f = draw(arrays(float, (n, n_obj), elements=_OBJECTIVES, fill=st.nothing()))
    g = draw(arrays(float, (n, n_ineq), elements=_MET if feasible else _MET | _VIOLATED))
    if feasible is False:
        g[:, 0] = draw(arrays(float, n, elements=_VIOLATED))
    population = Population(x, f, g)
    if n > 1 and draw(st.integers(0, 3)) == 3:
        n_distinct = draw(st.integers(1, n - 1))
        population = population[np.arange(n) % n_distinct]
    return with_designs(population, population.x)


def with_designs(population: Population, x: Array) -> Population:
    """Return the population at the designs `x`. Equal designs get the values of the first."""
    _, first_rows, copies = np.unique(row_keys(x), return_index=True, return_inverse=True)
    rows = first_rows[copies]
    return Population(x, population.f[rows], population.g[rows])
