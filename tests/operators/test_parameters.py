import pytest

from cmboa_deap.experiments.studies.overrides import OPERATORS


@pytest.mark.parametrize(
    ("name", "parameter"), [(name, p) for name, op in OPERATORS.items() for p in op.defaults]
)
def test_every_parameter_has_a_rule(name, parameter):
    with pytest.raises(ValueError, match=f"{name}: {parameter} must be"):
        OPERATORS[name].check({parameter: "anything"})
