"""Mixed variables, beside pymoo's NSGA-II for them: `python benchmarks/mixed.py [SEEDS]`."""

import sys
from multiprocessing import Pool

import common
import numpy as np
from common import FIRST_SEED
from mixed_problems import PROBLEMS
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize as pymoo_minimize

import cmboa_deap as cmboa
from cmboa_deap.experiments import hypervolume_ratio

EVALS = 3000


class ForPymoo(ElementwiseProblem):
    """It is given logarithms and ordered options' places, as a careful user would give them."""

    def __init__(self, ours):
        self.ours, kinds = ours, {}
        for (name, kind), low, up in zip(ours.schema.variables.items(), ours.low, ours.up):
            if isinstance(kind, cmboa.Real):
                kinds[name] = variable.Real(bounds=(low, up))
            elif isinstance(kind, cmboa.Choice) and not kind.ordered:
                kinds[name] = variable.Choice(options=list(range(int(up) + 1)))
            else:
                kinds[name] = variable.Integer(bounds=(int(low), int(up)))
        super().__init__(vars=kinds, n_obj=ours.n_obj, n_ieq_constr=ours.n_ineq)

    def _evaluate(self, x, out):
        codes = np.array([[x[name] for name in self.ours.variable_names]], dtype=float)
        f, g = self.ours.evaluate(self.ours.schema.for_user(codes))
        out["F"], out["G"] = f[0], g[0]


def score(solver, name, listing, seed):
    problem = PROBLEMS[name](listing)
    if solver == "pymoo":
        algorithm = MixedVariableGA(pop_size=100, survival=RankAndCrowding())
        final = pymoo_minimize(ForPymoo(problem), algorithm, ("n_eval", EVALS), seed=seed).pop
        f = final.get("F")[(final.get("G") <= 0).all(axis=1)]
    else:
        f = cmboa.minimize(problem, max_evals=EVALS, seed=seed).f
    return hypervolume_ratio(f, problem.pareto_front())


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 11))
    columns = {"pymoo": ("pymoo", 0), "plus": ("plus", 0)}
    columns |= {f"plus, options in order {n + 1}": ("plus", n) for n in (1, 2)}
    rows = []
    with Pool() as pool:
        for name in PROBLEMS:
            scores = [
                pool.starmap(score, [(solver, name, listing, seed) for seed in seeds])
                for solver, listing in columns.values()
            ]
            errors = np.std(scores, axis=1, ddof=1) / len(seeds) ** 0.5
            rows.append([name, *(f"{np.mean(s):.3f} ± {e:.3f}" for s, e in zip(scores, errors))])
    print(common.machine())
    common.markdown(["problem", *columns], rows)
