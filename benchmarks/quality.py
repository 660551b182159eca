"""Front quality: `python benchmarks/quality.py peers|sizes|baselines|leaders|ablation`.

Each is a `Study`, with its runs and report in results/benchmarks, so one that is stopped goes on.
Its fronts are scored again in the scales of scaling.csv, which all the published figures share.
`peers` stores each problem's scores in quality.csv, and with --solvers or --suites it measures only
those again.
"""

import argparse
from functools import partial

import charts
import common
import moocore
import numpy as np
from common import FIRST_SEED, OUT, SCALING, SUITES, markdown
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.util.ref_dirs import get_reference_directions
from scipy import stats

import cmboa_deap as cmboa
from cmboa_deap.experiments import Study
from cmboa_deap.experiments.studies.parts import parts_of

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


def run_scores(title, solvers, names, seeds, workers, budget=None, score=common.score):
    """Each seed's score, by solver and problem. The problems that share a budget are one study."""
    names_by_budget = {}
    for name in names:
        own_budget = budget or ("max_evals", int(SCALING[name]["evals"]))
        names_by_budget.setdefault(own_budget, []).append(name)
    scores = {label: {name: [] for name in names} for label in solvers}
    for (unit, size), group in names_by_budget.items():
        problems = {name: common.problem(name) for name in group}
        all_seeds = range(FIRST_SEED, FIRST_SEED + seeds)
        study = Study(problems, solvers, seeds=all_seeds, title=title, **{unit: size})
        report = study.run(OUT / f"{title}-{size}", workers=workers, progress=True)
        if report.errors:
            raise RuntimeError(report.errors[0])
        for row, front in zip(report.rows, report.fronts):
            scores[row["algorithm"]][row["problem"]].append(score(row["problem"], front.f))
    return {label: {n: np.array(each[n]) for n in names} for label, each in scores.items()}


def nsga3(problem):
    """It has 100 directions, where a lattice would have too few with many objectives."""
    return NSGA3(get_reference_directions("energy", problem.n_obj, 100, seed=1))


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
        scores = measure(label, {label: solvers[label]}, names, seeds)[label]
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
    for suite, label, peer in ("many", "NSGA-III", nsga3), ("large", "NSGA-II", "nsga2"):
        names = SUITES[suite]
        theirs = measure(f"{suite}-peer", {label: peer}, names, arguments.peer_seeds)[label]
        ours = measure(suite, {"plus": "plus"}, names, arguments.seeds)["plus"]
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
    published = {"paper, 100 generations, 10 seeds": "paper"}
    both = {
        "our NSGA-II, 10,000 evaluations": "nsga2",
        "pymoo's NSGA-II, 10,000 evaluations": "pymoo:nsga2",
    }
    scores = measure("published", published, twelve, 10, budget=("ngen", 100))
    scores |= measure("baselines", both, twelve, arguments.seeds)
    markdown(["on the paper's 12", "score"], [[k, over(twelve, s)] for k, s in scores.items()])


def leaders(measure, arguments):
    """Our IMTCMO in the reported measure: the share of the box from 0 to 1.1 times the nadir."""

    def share_of_box(name, f):
        corner = 1.1 * np.array(SCALING[name]["nadir"].split(), float)
        return moocore.hypervolume(f / corner, ref=[1, 1])

    options = {"budget": ("max_evals", 100_000), "score": share_of_box}
    ours = measure("leaders", {"ours": "imtcmo"}, REPORTED, arguments.seeds, **options)["ours"]
    rows = [
        [name, reported, f"{ours[name].mean():.3f} ± {stats.sem(ours[name]):.3f}"]
        for name, reported in REPORTED.items()
    ]
    markdown(["problem", "reported", "our imtcmo"], rows)


def ablation(measure, arguments):
    """What is lost without each part, seed by seed, with the 95% interval of the mean."""
    names = [n for suite in TITLES for n in SUITES[suite]] if arguments.everywhere else ABLATED
    problem = common.problem(names[0])
    parts = parts_of(cmboa.make_toolbox(problem, "plus"), problem)
    del parts["pace"]  # It acts on small budgets only.
    without = {part: parts[part].overrides for part in arguments.parts or parts}
    scores = measure("ablation", {"plus": "plus"} | without, names, arguments.seeds)
    rows = []
    for part in without:
        loss = np.array([scores["plus"][name] - scores[part][name] for name in names])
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
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--solvers", nargs="+", choices=[*PEERS, "paper", "plus"])
    parser.add_argument("--suites", nargs="+", choices=TITLES)
    parser.add_argument("--parts", nargs="+", help="ablate only these")
    parser.add_argument("--everywhere", action="store_true", help="ablate on every suite")
    arguments = parser.parse_args()
    print(common.machine())
    globals()[arguments.benchmark](partial(run_scores, workers=arguments.workers), arguments)
