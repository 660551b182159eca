"""Front quality: `python benchmarks/quality.py peers|sizes|baselines|leaders|ablation`.

Finished runs are kept in results/benchmarks, so a benchmark that is stopped goes on. Ours are done
again when the library's source changes. `peers` stores each problem's scores in quality.csv, and
with --solvers or --suites it measures only those again.
"""

import argparse
import json
from functools import partial
from pathlib import Path

import charts
import common
import moocore
import numpy as np
from common import FIRST_SEED, OUT, SCALING, SUITES, markdown
from scipy import stats

import cmboa_deap as cmboa
from cmboa_deap.experiments.ablation import variants
from cmboa_deap.experiments.studies.algorithms import read_algorithm
from cmboa_deap.io.sources import own_digest

MAX_CTAEA_SEEDS = 3  # it takes several times as long as the others
PEERS = {
    "NSGA-II": "pymoo:nsga2",
    "GDE3": "pymoo:gde3",
    "C-TAEA": "pymoo:ctaea",
    "CCMO": "ccmo",
    "IMTCMO": "imtcmo",
    "RDEx": "rdex",
}
TITLES = {
    "paper": "the paper's 12",
    "mw": "MW",
    "lir": "LIR-CMOP",
    "hard": "the hard 22",
    "own": "our own 13",
    "coupled": "16, coupled",
    "rotated": "16, rotated",
    "designs": "our six designs",
}
# Quick ones, on which runs differ: each kind of trouble is here once.
ABLATED = [
    *("ctp3", "ctp4", "cf4", "lircmop3", "dascmop6", "needle", "blend", "dome", "crane", "grid"),
    *("cf4-coupled", "mw5-rotated", "mw9-rotated", "lircmop5-coupled", "lircmop11-coupled"),
]

# IMTCMO's mean hypervolumes at 100,000 evaluations, as reported for its authors' code.
REPORTED = {"cf2": 0.678, "cf4": 0.503, "lircmop1": 0.227}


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


def run_scores(solver, names, seeds, workers, budget=None):
    """By problem, each seed's score: of a preset, a table of overrides, or a solver of pymoo's."""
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
    return {name: np.array([known[key] for key in group]) for name, group in keys.items()}


def over(names, scores):
    return float(np.mean([scores[name] for name in names]))


def budgets(names):
    evals = [int(SCALING[name]["evals"]) for name in names]
    return " to ".join(f"{n:,}" for n in sorted({min(evals), max(evals)}))


def peers(measure, arguments):
    solvers, rows = PEERS | {"paper": "paper", "plus": "plus"}, []
    names = [name for suite in arguments.suites or TITLES for name in SUITES[suite]]
    for label in arguments.solvers or solvers:
        seeds = arguments.peer_seeds if label in PEERS else arguments.seeds
        seeds = min(seeds, MAX_CTAEA_SEEDS) if label == "C-TAEA" else seeds
        scores = measure(solvers[label], names, seeds)
        rows += [{"problem": name, label: f"{scores[name].mean():.3f}"} for name in names]
    table = common.updated_table("quality", rows)
    scores = {k: {n: float(row.get(k) or "nan") for n, row in table.items()} for k in solvers}
    panels = {t: {k: over(SUITES[s], v) for k, v in scores.items()} for s, t in TITLES.items()}
    rows = [[title, budgets(SUITES[s]), *panels[title].values()] for s, title in TITLES.items()]
    markdown(["suite", "evaluations", *scores], rows)
    lead = {n: scores["plus"][n] - np.nanmax([scores[peer][n] for peer in PEERS]) for n in table}
    print(f"\nOf {len(lead)} problems, plus is not ahead of the best peer on:")
    print(", ".join(f"{n} {lead[n]:+.3f}" for n in sorted(lead, key=lead.get) if lead[n] <= 0))
    charts.bars(panels, "mean hypervolume ratio, for the same evaluations", OUT / "quality.png")


def sizes(measure, arguments):
    """Many objectives beside NSGA-III, and many variables beside our NSGA-II."""
    panels = {}
    for suite, label, peer in ("many", "NSGA-III", "pymoo:nsga3"), ("large", "NSGA-II", "nsga2"):
        names = SUITES[suite]
        theirs = measure(peer, names, arguments.peer_seeds)
        ours = measure("plus", names, arguments.seeds)
        rows = [
            [
                n,
                budgets([n]),
                label,
                *(f"{v:.3f}" for v in (theirs[n].mean(), ours[n].mean(), ours[n].min())),
            ]
            for n in names
        ]
        header = ["problem", "evaluations", "peer", "its score", "plus", "the worst run of plus"]
        common.updated_table("sizes", [dict(zip(header, row)) for row in rows])
        markdown(header, rows)
        panels[suite] = names, {label: theirs, "plus": ours}
    charts.pairs(panels["many"], panels["large"], OUT / "sizes.png")


def baselines(measure, arguments):
    """The published algorithm's score, and our NSGA-II beside pymoo's."""
    twelve = SUITES["paper"]
    scores = {
        "paper, 100 generations, 10 seeds": measure("paper", twelve, 10, budget={"ngen": 100}),
        "our NSGA-II, 10,000 evaluations": measure("nsga2", twelve, arguments.seeds),
        "pymoo's NSGA-II, 10,000 evaluations": measure("pymoo:nsga2", twelve, arguments.seeds),
    }
    markdown(["on the paper's 12", "score"], [[k, over(twelve, s)] for k, s in scores.items()])


def leaders(measure, arguments):
    """Our IMTCMO in the reported measure: the share of the box from 0 to 1.1 times the nadir."""
    rows = []
    for name, reported in REPORTED.items():
        corner = 1.1 * np.array(SCALING[name]["nadir"].split(), float)
        runs = (
            cmboa.minimize(common.problem(name), preset="imtcmo", max_evals=100_000, seed=seed)
            for seed in range(FIRST_SEED, FIRST_SEED + arguments.seeds)
        )
        ours = [moocore.hypervolume(run.f / corner, ref=[1, 1]) for run in runs]
        rows.append([name, reported, f"{np.mean(ours):.3f} ± {stats.sem(ours):.3f}"])
    markdown(["problem", "reported", "our imtcmo"], rows)


def ablation(measure, arguments):
    """What is lost without each part, seed by seed, with the 95% interval of the mean."""
    names = [n for suite in TITLES for n in SUITES[suite]] if arguments.everywhere else ABLATED
    whole, rows, without = measure("plus", names, arguments.seeds), [], variants("plus")
    # Pace acts on small budgets only.
    parts = [label.removeprefix("without ") for label in without if label != "without pace"][1:]
    for part in arguments.parts or parts:
        scores = measure(without[f"without {part}"], names, arguments.seeds)
        loss = np.array([whole[name] - scores[name] for name in names])
        low, up = stats.ttest_1samp(loss.mean(axis=0), 0).confidence_interval()
        most = loss.mean(axis=1).argmax()
        there = stats.ttest_1samp(loss[most], 0).confidence_interval()
        cells = f"{low:+.3f} to {up:+.3f}", names[most], "{:+.3f} to {:+.3f}".format(*there)
        rows.append([part, round(loss.mean(), 3), *cells])
    header = ["part", "worth", "interval", "worth most on", "interval there"]
    common.updated_table("ablation", [dict(zip(header, row)) for row in rows])
    markdown(header, sorted(rows, key=lambda row: -row[1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["peers", "sizes", "baselines", "leaders", "ablation"])
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--peer-seeds", type=int, default=5)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--solvers", nargs="+", choices=[*PEERS, "paper", "plus"])
    parser.add_argument("--suites", nargs="+", choices=TITLES)
    parser.add_argument("--parts", nargs="+", help="ablate only these")
    parser.add_argument("--everywhere", action="store_true", help="ablate on every suite")
    arguments = parser.parse_args()
    print(common.machine())
    globals()[arguments.benchmark](partial(run_scores, workers=arguments.workers), arguments)
