"""One objective among many constraints: `python benchmarks/single.py [SEEDS]`.

A run solves one of pymoo's problems g1 to g24 if it ends feasible and within 1e-4 of the optimum,
relatively. g20 has no known feasible point, and g22 is left out as hardly any method finds one.
"""

import json
import sys

import common
import numpy as np
from common import FIRST_SEED, markdown
from pymoo.problems import get_problem

import cmboa_deap as cmboa
from cmboa_deap.io.sources import own_digest

NAMES = [f"g{number}" for number in range(1, 25) if number not in (20, 22)]
EVALS = 30_000
TOLERANCE = 1e-4


def one_run(key):
    preset, name, seed, _ = json.loads(key)
    problem, best = cmboa.problems.get(name), get_problem(name).pareto_front().item()
    with np.errstate(all="ignore"):
        f = cmboa.minimize(problem, preset=preset, max_evals=EVALS, seed=seed).f
    return key, bool(len(f) and f.min() - best <= TOLERANCE * abs(best))


def row(preset, seeds):
    keys = [json.dumps([preset, name, seed, own_digest()]) for name in NAMES for seed in seeds]
    known = common.stored("single", one_run, keys)
    solved = np.reshape([known[key] for key in keys], (len(NAMES), -1))
    missed = [f"{name} ({runs.sum()})" for name, runs in zip(NAMES, solved) if not runs.all()]
    return [preset, f"{solved.mean():.0%}", len(NAMES) - len(missed), ", ".join(missed)]


if __name__ == "__main__":
    print(common.machine())
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 7))
    header = ["preset", "runs that solve", "problems always solved", "the others (runs that solve)"]
    markdown(header, [row(preset, seeds) for preset in ("plus", "nsga2")])
