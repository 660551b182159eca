"""Small budgets: `python benchmarks/slow.py`. Optuna's samplers join where they are installed.

Finished runs are kept in results/benchmarks, so a benchmark that is stopped goes on. Ours are done
again when the library's source changes. With --ablation, it takes each part out of `thrifty`.
"""

import argparse
import json
import time
import warnings
from importlib.util import find_spec

import common
import numpy as np
import slow_problems
from slow_problems import SUITES

import cmboa_deap as cmboa
from cmboa_deap.io.sources import own_digest

# For each budget, the seeds of `thrifty` on each suite: its long runs take a minute each.
SEEDS = {30: (7, 3), 100: (7, 7), 300: (7, 1), 2000: (1, 1)}
PLUS_SEEDS, OPTUNA_SEEDS = (11, 11), (3, 3)
PARTS, ABLATION_SEEDS = ("warps", "chains", "doubt", "failures", "population"), 3
OPTUNA_BUDGETS = {"TPE": (30, 100), "GP": (100,)}


def by_optuna(sampler, problem, evals, seed):
    """The designs that it tried. It is given the constraints, and each variable as what it is."""
    import optuna

    def suggested(trial, name, kind):
        if isinstance(kind, cmboa.Choice):
            return trial.suggest_categorical(name, kind.options)
        if isinstance(kind, cmboa.Integer):
            return trial.suggest_int(name, kind.low, kind.up)
        return trial.suggest_float(name, kind.low, kind.up, log=kind.log)

    def objective(trial):
        design = {name: suggested(trial, name, kind) for name, kind in kinds.items()}
        f, g = problem.evaluate(design)
        trial.set_user_attr("g", np.nan_to_num(g[0], nan=1).tolist())
        return f[0].tolist()

    kinds = problem.schema.variables
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    make = getattr(optuna.samplers, f"{sampler}Sampler")
    sampler = make(seed=seed, constraints_func=lambda trial: trial.user_attrs["g"])
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    study.optimize(objective, n_trials=evals)
    return [trial.params for trial in study.best_trials]


def without(part, problem):
    toolbox = cmboa.make_toolbox(problem, "thrifty")
    if part == "population":
        toolbox.register("population", cmboa.operators.sample_uniform)
    else:
        toolbox.register("select", cmboa.operators.select_on_models, **{part: False})
    return toolbox


def one_run(key):
    solver, name, evals, seed, _ = json.loads(key)
    problem, began = slow_problems.as_solved(name, seed), time.perf_counter()
    with np.errstate(all="ignore"):
        if solver in OPTUNA_BUDGETS:
            x = by_optuna(solver, problem, evals, seed)
        elif solver in PARTS:
            x = cmboa.minimize(
                problem, toolbox=without(solver, problem), max_evals=evals, seed=seed
            ).x
        else:
            x = cmboa.minimize(problem, preset=solver, max_evals=evals, seed=seed).x
        seconds = time.perf_counter() - began
        return key, [slow_problems.score(name, x), seconds]


def seeds_for(budgets):
    """By solver and budget, the number of seeds on each suite."""
    samplers = ["TPE"] * bool(find_spec("optuna"))
    samplers += ["GP"] * bool(samplers and find_spec("torch"))
    seeds = {("thrifty", evals): SEEDS[evals] for evals in budgets}
    seeds |= {("plus", evals): PLUS_SEEDS for evals in budgets}
    seeds |= {(s, n): OPTUNA_SEEDS for s in samplers for n in OPTUNA_BUDGETS[s] if n in budgets}
    return seeds


def measure(seeds):
    """By solver and budget, then by problem: a row of score and seconds for each seed."""
    names = [name for suite in SUITES.values() for name in suite]
    for name in names:
        if name not in common.SCALING:
            slow_problems.reference(name)  # once, before the workers are forked

    def key(solver, evals, name, seed):
        code = common.version("optuna") if solver in OPTUNA_BUDGETS else own_digest()
        return json.dumps([solver, name, evals, common.FIRST_SEED + seed, code])

    keys = {
        pair: {
            name: [key(*pair, name, seed) for seed in range(n)]
            for suite, n in zip(SUITES.values(), counts)
            for name in suite
        }
        for pair, counts in seeds.items()
    }
    found = common.stored(
        "slow", one_run, [k for t in keys.values() for g in t.values() for k in g]
    )
    return {
        pair: {name: np.array([found[k] for k in group]) for name, group in table.items()}
        for pair, table in keys.items()
    }


def label(solver):
    return f"Optuna's {solver}" if solver in OPTUNA_BUDGETS else solver


def plot(means):
    import matplotlib.pyplot as plt

    from cmboa_deap.results.plotting import COLOURS, MARKERS, STYLE

    with plt.rc_context(STYLE):
        figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
        for ax, (suite, curves) in zip(axes, means.items()):
            for (solver, curve), colour, marker in zip(curves.items(), COLOURS, MARKERS):
                ax.plot(*zip(*curve.items()), marker=marker, color=colour, label=label(solver))
            ax.set(title=suite, xscale="log", xlabel="evaluations", ylim=(0, 1.03))
            ax.set_xticks(list(SEEDS), [f"{evals:,}" for evals in SEEDS])
            ax.minorticks_off()
        axes[0].set_ylabel("mean score")
        axes[1].legend(loc="lower right")
        figure.savefig(common.OUT / "slow.png")


def report(runs, budgets):
    solvers = list(dict.fromkeys(solver for solver, _ in runs))
    means = {
        suite: {
            solver: {
                evals: float(np.mean([runs[solver, evals][name][:, 0].mean() for name in names]))
                for evals in budgets
                if (solver, evals) in runs
            }
            for solver in solvers
        }
        for suite, names in SUITES.items()
    }
    for suite, curves in means.items():
        rows = [[label(s), *(curve.get(n, "") for n in budgets)] for s, curve in curves.items()]
        common.markdown([suite, *(f"{n:,}" for n in budgets)], rows)
    seconds = [np.vstack(list(runs["thrifty", n].values()))[:, 1] for n in budgets]
    row = [f"{np.median(s):.1f} ({s.max():.1f})" for s in seconds]
    common.markdown(["seconds: median (most)", *(f"{n:,}" for n in budgets)], [["thrifty", *row]])
    if 100 in budgets:
        at_100 = {label(s): runs[s, 100] for s in solvers if (s, 100) in runs}
        cells = [(n, s, t[n][:, 0].mean()) for s, t in at_100.items() for n in t]
        common.updated_table("slow", [{"problem": n, s: f"{score:.3f}"} for n, s, score in cells])
    plot(means)


def ablate():
    runs = measure({(solver, 100): [ABLATION_SEEDS] * 2 for solver in ("thrifty", *PARTS)})
    rows = []
    for part in PARTS:
        losses = {n: (runs["thrifty", 100][n] - t)[:, 0] for n, t in runs[part, 100].items()}
        by_suite = [np.concatenate([losses[n] for n in names]) for names in SUITES.values()]
        cells = [f"{loss.mean():.3f} ± {loss.std() / len(loss) ** 0.5:.3f}" for loss in by_suite]
        most = max(losses, key=lambda name: losses[name].mean())
        rows.append([part, *cells, f"{most}, {losses[most].mean():.2f}"])
    common.markdown(["score lost without", *SUITES, "most on"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, nargs="+", choices=SEEDS, default=list(SEEDS))
    parser.add_argument("--ablation", action="store_true")
    arguments = parser.parse_args()
    print(common.machine())
    if arguments.ablation:
        ablate()
    else:
        report(measure(seeds_for(arguments.evals)), arguments.evals)
