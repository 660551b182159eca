"""Keeping workers busy: `python benchmarks/busy.py`.

Evaluations take log-normal times (sigma 1) on a simulated clock, to which the optimiser's own time
is added as it is really spent. The last table has real processes that sleep.
"""

import heapq
import time
from multiprocessing import Pool

import common
import numpy as np
import slow_problems

import cmboa_deap as cmboa

MEDIAN_SECONDS = 60
PROBLEMS = slow_problems.SUITES["the public ten"]
# The preset, the workers, the budget and the seeds.
CASES = [("plus", 32, 3000, 5), ("plus", 1000, 30_000, 1), ("thrifty", 32, 300, 1)]


def simulated(preset, n_workers, evals, name, seed):
    """The score, the workers' busy share until the last design is out, and the optimiser's own."""
    problem, rng = common.problem(name), np.random.default_rng(seed)
    optimizer = cmboa.Optimizer(problem, preset=preset, max_evals=evals, seed=seed)
    clock = own = 0.0
    running, spans = [], []
    while not optimizer.done:
        began = time.perf_counter()
        x = optimizer.ask(n_workers - len(running))
        thinking = time.perf_counter() - began
        clock, own = clock + thinking, own + thinking
        for design, f, g in zip(x, *problem.evaluate(x)):
            spans.append((clock, clock + MEDIAN_SECONDS * rng.lognormal()))
            heapq.heappush(running, (spans[-1][1], len(spans), design, f, g))
        clock = max(clock, running[0][0])
        ended = [heapq.heappop(running)[2:] for _ in range(sum(run[0] <= clock for run in running))]
        began = time.perf_counter()
        optimizer.tell(*map(np.array, zip(*ended)))
        thinking = time.perf_counter() - began
        clock, own = clock + thinking, own + thinking
    return common.score(name, optimizer.result().f), *busy(spans, n_workers), own / clock


def busy(spans, n_workers):
    """The share of the workers' time in use: until the last design is out, and to the very end."""
    starts, ends = np.array(spans).T
    used = [
        (np.minimum(ends, end) - starts).sum() / (end - starts.min())
        for end in (starts.max(), ends.max())
    ]
    return [share / n_workers for share in used]


def in_step(preset, n_workers, evals, name, seed):
    result = cmboa.minimize(common.problem(name), preset=preset, max_evals=evals, seed=seed)
    return common.score(name, result.f)


def sleeping(design):
    began = time.time()
    time.sleep(0.1 * np.random.lognormal())  # noqa: NPY002
    a, b = design["a"], design["b"]
    return {"f1": a, "f2": 1 - a + b, "began": began, "ended": time.time()}


def really(asynchronous):
    problem = cmboa.Problem.named(sleeping, {"a": (0, 1), "b": (0, 1)}, {"f1": "min", "f2": "min"})
    settings = {"preset": "plus", "workers": 32, "keep_history": True, "max_evals": 2000}
    rows = cmboa.minimize(problem, asynchronous=asynchronous, **settings).rows(history=True)
    return busy([(row["began"], row["ended"]) for row in rows], 32)


if __name__ == "__main__":
    print(common.machine())
    rows = []
    with Pool() as pool:
        for *case, n_seeds in CASES:
            runs = [
                (*case, name, common.FIRST_SEED + s) for name in PROBLEMS for s in range(n_seeds)
            ]
            score, *shares = np.mean(pool.starmap(simulated, runs, 1), axis=0).tolist()
            step = float(np.mean(pool.starmap(in_step, runs, 1)))
            rows.append(
                [case[0], *(f"{n:,}" for n in case[1:]), *(f"{s:.1%}" for s in shares), score, step]
            )
    shares = ["busy until the last design is out", "busy to the end"]
    header = [
        "preset",
        "workers",
        "evaluations",
        *shares,
        "optimiser's share of the time",
        "score",
        "in step",
    ]
    common.markdown(header, rows)
    rows = [[flag, *(f"{share:.1%}" for share in really(flag))] for flag in (False, True)]
    common.markdown(["plus on 32 processes: asynchronous", *shares], rows)
