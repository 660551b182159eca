import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import operators


def test_an_operator_sees_the_limit_on_evaluations_beside_one_on_generations():
    @operators.ArrayOperator
    def watching(run, children):
        seen.add(run.max_evals)
        return children

    problem, seen = cmboa.problems.get("constr"), set()
    toolbox = cmboa.make_toolbox(problem)
    toolbox.register("mutate", watching)
    cmboa.minimize(problem, toolbox=toolbox, max_evals=2500, ngen=2, seed=1)
    assert seen == {2500}


@pytest.mark.parametrize("preset", ["plus", "paper"])
def test_the_memory_is_the_users_alone_and_survives_a_checkpoint(tmp_path, preset):
    @operators.ArrayOperator
    def counting(run, children):
        run.memory["trail"] = run.memory.get("trail", 0) + np.ones(1)
        seen.append({name: value.tolist() for name, value in run.memory.items()})
        return children

    problem, seen = cmboa.problems.get("constr"), []
    toolbox = cmboa.make_toolbox(problem, preset)
    toolbox.register("mutate", counting)
    for ngen in (2, 4):
        cmboa.minimize(problem, toolbox=toolbox, ngen=ngen, seed=1, checkpoint=tmp_path / "c")
    assert seen == [{"trail": [count]} for count in (1, 2, 3, 4)]
