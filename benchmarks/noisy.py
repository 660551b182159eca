"""Noisy problems: `python benchmarks/noisy.py`. It writes noisy.csv and noisy.png.

Finished runs are kept in results/benchmarks, and done again when the library's source changes.
"""

import argparse
import csv
import json
import time
from itertools import product
from pathlib import Path

import common
import noisy_problems
import numpy as np
import slow_problems
from noisy_problems import SUITES

import cmboa_deap as cmboa
from cmboa_deap.io.sources import own_digest

READINGS = {"plus": 3000, "thrifty": 150}
# The baseline averages this many readings of a design, with a population to suit the budget.
AVERAGED, POPULATIONS = 4, {3000: 30, 150: 8}
WAYS = "noisy=True", "not told", "nsga2, averaging"
# The suites, kinds of noise and ways that are run.
CASES = [
    *product(SUITES, ["even"], WAYS),
    *product(["our designs"], ["uneven", "relative"], WAYS[:2]),
    *product(["the public six"], ["none"], WAYS[:2]),
]
FIGURES = "true score", "truly feasible", "flattery", "within two errors", "seconds"


def solved(name, kind, preset, way, seed):
    readings = READINGS[preset]
    if way in WAYS[:2]:
        problem = noisy_problems.with_noise(name, kind, seed, noisy=way == WAYS[0])
        return cmboa.minimize(problem, preset=preset, max_evals=readings, seed=seed)
    problem = noisy_problems.with_noise(name, kind, seed, noisy=False, averaged=AVERAGED)
    sizes = {"max_evals": readings // AVERAGED, "pop_size": POPULATIONS[readings]}
    return cmboa.minimize(problem, preset="nsga2", seed=seed, **sizes)


def one_run(key):
    name, kind, *how, _ = json.loads(key)
    began = time.perf_counter()
    with np.errstate(all="ignore"):
        result = solved(name, kind, *how)
        seconds = time.perf_counter() - began
        return key, [*noisy_problems.judged(name, kind, result), seconds]


def mean(rows):
    """Of each column, over the runs that have that figure."""
    columns = [[value for value in column if value is not None] for column in zip(*rows)]
    return [float(np.mean(column)) if column else None for column in columns]


def measure(n_seeds):
    """By suite, kind of noise, preset and way, then by problem: the mean figures."""
    seeds, code = range(common.FIRST_SEED, common.FIRST_SEED + n_seeds), own_digest()
    keys = {
        (suite, kind, preset, way): {
            name: [json.dumps([name, kind, preset, way, seed, code]) for seed in seeds]
            for name in SUITES[suite]
        }
        for preset in READINGS
        for suite, kind, way in CASES
    }
    for name in SUITES["our designs"]:
        slow_problems.reference(name)  # once, before the workers are forked
    every = [key for table in keys.values() for group in table.values() for key in group]
    found = common.stored("noisy", one_run, every)
    return {
        case: {name: mean(map(found.get, group)) for name, group in table.items()}
        for case, table in keys.items()
    }


def report(figures):
    def shown(values):
        return ["" if value is None else round(value, 3) for value in values]

    heading = ["suite", "noise", "budget of", "way"]
    with Path(__file__).with_name("noisy.csv").open("w", newline="") as file:
        rows = [[*case, name, *shown(v)] for case, t in figures.items() for name, v in t.items()]
        without_seconds = (row[:-1] for row in ([*heading, "problem", *FIGURES], *rows))
        csv.writer(file, lineterminator="\n").writerows(without_seconds)
    rows = [[*case, *shown(mean(table.values()))] for case, table in figures.items()]
    common.markdown([*heading, *FIGURES], rows)


def plot(name="constr"):
    import matplotlib.pyplot as plt

    from cmboa_deap.results.plotting import COLOURS, GREY, STYLE

    true = slow_problems.problem(name)
    with plt.rc_context(STYLE):
        figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
        for ax, way in zip(axes, WAYS[1::-1]):
            result = solved(name, "even", "plus", way, common.FIRST_SEED)
            f, g = true.evaluate(result.x)
            is_feasible = (g <= 0).all(axis=1)
            ax.plot(*true.pareto_front().T, ".", color=GREY, markersize=2, label="true front")
            ax.plot(*np.stack((result.f, f)).transpose(2, 0, 1), color=GREY, linewidth=0.6)
            ax.plot(*result.f.T, "o", color=COLOURS[0], fillstyle="none", ms=5, label="promised")
            ax.plot(*f[is_feasible].T, ".", color="black", ms=4, label="true")
            ax.plot(*f[~is_feasible].T, "x", color=COLOURS[1], ms=5, label="true, and infeasible")
            ax.set(title="with noisy=True" if way == WAYS[0] else "without", xlabel="f1")
            ax.set_xlim(0.3, 1.05)
        axes[0].set_ylabel("f2")
        axes[1].legend()
        figure.savefig(common.OUT / "noisy.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    print(common.machine())
    report(measure(parser.parse_args().seeds))
    plot()
