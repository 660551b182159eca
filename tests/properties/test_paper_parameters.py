"""The paper's operators have its settings, and take the values for which its equations hold."""

import pytest

from cmboa_deap import operators

SETTINGS = {
    "update_archives": {"n_feasible": None, "n_infeasible": None, "top_up": False},
    "de_mutate": {"scale": (0.2, 0.8), "crossover_rate": 0.5, "n_children": None},
    "migrate_disturb": {
        "omega": None,
        "donor": "emigration",
        "max_immigration": 1,
        "max_emigration": 1,
    },
    "recombine_nearest_feasible": {"n_children": None},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_the_defaults_are_the_papers_settings(name):
    assert getattr(operators, name).defaults == SETTINGS[name]


@pytest.mark.parametrize(
    ("name", "parameter", "taken", "refused"),
    [
        ("update_archives", "n_feasible", [1, 500], [0, 1.5]),
        ("migrate_disturb", "omega", [0, 3.0, abs], [-0.001, "0.4"]),
        ("migrate_disturb", "donor", ["emigration", "immigration"], ["best"]),
        # With E = 0 the roulette would have no weights.
        ("migrate_disturb", "max_emigration", [0.001, 1], [-0.5, 0, 1.001]),
    ],
)
def test_a_parameter_is_taken_up_to_the_edge_of_its_range(name, parameter, taken, refused):
    operator = getattr(operators, name)
    for value in taken:
        operator.check({parameter: value})
    for value in refused:
        with pytest.raises(ValueError, match=f"{parameter} must be"):
            operator.check({parameter: value})
