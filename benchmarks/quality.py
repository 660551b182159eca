"""Front quality beside the peers: `python benchmarks/quality.py peers|baselines|ablation`.

Finished runs are kept in results/benchmarks, so a benchmark that is stopped goes on. Ours are done
again when the library's source changes.
"""

import argparse
import json
from functools import partial
from pathlib import Path

import common
import numpy as np
from common import FIRST_SEED, OUT, SCALING, SUITES, markdown

import cmboa_deap as cmboa
from cmboa_deap.experiments.ablation import variants
from cmboa_deap.experiments.studies.algorithms import read_algorithm
from cmboa_deap.files.sources import own_digest

LEVEL = 0.005
MOST_CTAEA_SEEDS = 3  # it takes several times as long as the others
PEERS = {"NSGA-II": "pymoo:nsga2", "GDE3": "pymoo:gde3", "C-TAEA": "pymoo:ctaea", "CCMO": "ccmo"}
TITLES = {"paper": "the paper's 12", "mw": "MW", "lir": "LIR-CMOP", "own": "our own 13"}


def one_run(key):
    solver, name, budget, seed, _ = json.loads(key)
    problem = common.problem(name)
    if isinstance(solver, str) and solver.startswith("pymoo:"):
        f = common.run_pymoo(solver[6:], problem, budget["max_evals"], seed)
    else:
        toolbox = read_algorithm("", solver, Path()).toolbox(problem)
        with np.errstate(all="ignore"):
            f = cmboa.minimize(problem, toolbox=toolbox, seed=seed, **budget).f
    return key, common.score(name, f)


def mean_scores(solver, names, seeds, workers, budget=None):
    """By problem, the mean score of a preset, a table of overrides, or one of pymoo's solvers."""
    code = common.version("pymoo") if str(solver).startswith("pymoo:") else own_digest()
    keys = {
        name: [
            json.dumps(
                [solver, name, budget or {"max_evals": int(SCALING[name]["evals"])}, seed, code]
            )
            for seed in range(FIRST_SEED, FIRST_SEED + seeds)
        ]
        for name in names
    }
    known = common.stored("scores", one_run, [k for group in keys.values() for k in group], workers)
    return {name: float(np.mean([known[key] for key in group])) for name, group in keys.items()}


def over(names, scores):
    return float(np.mean([scores[name] for name in names]))


def budgets(names):
    evals = [int(SCALING[name]["evals"]) for name in names]
    return " to ".join(f"{n:,}" for n in sorted({min(evals), max(evals)}))


def peers(measure, arguments):
    scores = {}
    for label, solver in (PEERS | {"paper": "paper", "plus": "plus"}).items():
        seeds = arguments.peer_seeds if label in PEERS else arguments.seeds
        seeds = min(seeds, MOST_CTAEA_SEEDS) if label == "C-TAEA" else seeds
        scores[label] = measure(solver, SCALING, seeds)
    lead = {n: scores["plus"][n] - max(scores[peer][n] for peer in PEERS) for n in SCALING}
    rows = [
        [
            TITLES[suite],
            budgets(names),
            *(over(names, s) for s in scores.values()),
        ]
        for suite, names in SUITES.items()
    ]
    markdown(["suite", "evaluations", *scores], rows)
    rows = [[n, *(s[n] for s in scores.values()), f"{lead[n]:+.3f}"] for n in SCALING]
    markdown(["problem", *scores, "plus - best peer"], rows)
    public = [name for name in SCALING if name not in SUITES["own"]]
    print(f"\nOf the {len(public)} public problems, plus is ahead of the best peer on", end=" ")
    print(f"{sum(lead[n] > 0 for n in public)}, and ahead or within {LEVEL} on", end=" ")
    print(f"{sum(lead[n] >= -LEVEL for n in public)}.")
    behind = {n: scores["plus"][n] - scores["NSGA-II"][n] for n in public}
    print(
        f"Its worst against NSGA-II: {min(behind.values()):+.3f} on {min(behind, key=behind.get)}."
    )
    plot(scores)


def plot(scores):
    import matplotlib.pyplot as plt

    from cmboa_deap.results.plotting import COLOURS, GREY, STYLE

    with plt.rc_context(STYLE):
        figure, axes = plt.subplots(
            1, len(SUITES), figsize=(10, 2.6), sharey=True, layout="constrained"
        )
        for ax, (suite, names) in zip(axes, SUITES.items()):
            colours = [COLOURS[0] if label == "plus" else GREY for label in scores]
            bars = ax.barh(list(scores), [over(names, s) for s in scores.values()], color=colours)
            ax.bar_label(bars, fmt="%.3f", label_type="edge", padding=2, size=9)
            ax.set(title=TITLES[suite], xlim=(0, 1.22), xticks=[0, 0.5, 1])
        figure.supxlabel("mean hypervolume ratio, for the same evaluations", size=10)
        figure.savefig(OUT / "quality.png")


def baselines(measure, arguments):
    """The published algorithm's score, and our NSGA-II beside pymoo's."""
    twelve = SUITES["paper"]
    scores = {
        "paper, 100 generations, 10 seeds": measure("paper", twelve, 10, budget={"ngen": 100}),
        "our NSGA-II, 10,000 evaluations": measure("nsga2", twelve, arguments.seeds),
        "pymoo's NSGA-II, 10,000 evaluations": measure("pymoo:nsga2", twelve, arguments.seeds),
    }
    markdown(["on the paper's 12", "score"], [[k, over(twelve, s)] for k, s in scores.items()])


def ablation(measure, arguments):
    whole, rows = measure("plus", SCALING, arguments.seeds), []
    for label, overrides in list(variants("plus").items())[1:]:
        if label == "without pace":  # it acts on small budgets only
            continue
        scores = measure(overrides, SCALING, arguments.seeds)
        worth = {name: whole[name] - scores[name] for name in SCALING}
        most = max(worth, key=worth.get)
        cells = (f"{over(names, worth):+.3f}" for names in SUITES.values())
        rows.append([label.removeprefix("without "), *cells, f"{most} {worth[most]:+.2f}"])
    markdown(["part", *TITLES.values(), "most on"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["peers", "baselines", "ablation"])
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--peer-seeds", type=int, default=5)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    print(common.machine())
    globals()[arguments.benchmark](partial(mean_scores, workers=arguments.workers), arguments)
