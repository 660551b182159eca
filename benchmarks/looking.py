"""What it costs to be able to look inside a run: `python benchmarks/looking.py COMMIT [PAIRS]`.

COMMIT is one from before the lineage, such as 6c7eeda. Its runs never have a history, and are the
yardstick. Both versions take turns on the same seeds. Use an otherwise idle machine.
"""

import sys
from collections import defaultdict
from itertools import product

import numpy as np
from against_commit import contestants, seconds
from scipy.stats import ttest_1samp

PRESETS = "paper", "plus"
SEEDS_PER_PAIR = 10
# For each case: the problem, and what the present version does.
CASES = {
    "CF6": ("cf6", "plain"),
    "OSY": ("osy", "plain"),
    "CF6 with `keep_history`": ("cf6", "history"),
    "OSY with `keep_history`": ("osy", "history"),
    "CF6, and then `result.lineage` is read": ("cf6", "lineage"),
    "`ea_cmboa`, with no attributes": ("deap", "plain"),
}
CONTESTANT = """
import gc, random, sys, time
from deap import base, creator
import cmboa_deap as cmboa

creator.create("Costs", base.Fitness, weights=(-1.0, -1.0))
creator.create("Point", list, fitness=creator.Costs)
PROBLEMS = {name: cmboa.problems.get(name) for name in ("cf6", "osy")}

def in_deap(preset, seed):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda x: (x[0], 1 - x[0] + x[1] ** 2 + x[2] ** 2))
    toolbox.register("constraints", lambda x: [0.2 - x[0]])
    cmboa.register_operators(toolbox, 0, 1, preset)
    random.seed(seed)
    population = [creator.Point(random.random() for _ in range(3)) for _ in range(100)]
    cmboa.ea_cmboa(population, toolbox, max_evals=1000)

for line in sys.stdin:
    name, kind, preset, seed = line.split()
    gc.collect()
    began = time.process_time()
    if name == "deap":
        in_deap(preset, int(seed))
    else:
        settings = {"preset": preset, "seed": int(seed), "keep_history": kind != "plain"}
        result = cmboa.minimize(PROBLEMS[name], max_evals=12_000, **settings)
        if kind == "lineage":
            result.lineage
    print(time.process_time() - began, flush=True)
"""


def ratios(earlier, present, name, kind, preset, seeds):
    """Return the present time as a share of the earlier one, for each seed."""
    kinds = {earlier: "plain", present: kind}
    found = []
    for seed in (0, *seeds):
        order = (earlier, present) if seed % 2 else (present, earlier)
        times = {process: seconds(process, name, kinds[process], preset, seed) for process in order}
        found.append(times[present] / times[earlier])
    return found[1:]  # The first round warms up.


def main(commit, pairs="16"):
    # One process may be a few percent slower than its twin, so there are several pairs of them.
    medians = defaultdict(list)
    for pair in range(int(pairs)):
        seeds = range(pair * SEEDS_PER_PAIR, (pair + 1) * SEEDS_PER_PAIR)
        with contestants(commit, CONTESTANT) as processes:
            for label, preset in product(CASES, PRESETS):
                found = ratios(*processes, *CASES[label], preset, seeds)
                medians[label, preset].append(np.median(found))

    print(f"| time as a share of {commit}'s (95% interval) | {' | '.join(PRESETS)} |")
    print("|---|---|---|")
    for label in CASES:
        cells = []
        for preset in PRESETS:
            low, high = ttest_1samp(medians[label, preset], 1).confidence_interval()
            cells.append(f"{np.mean(medians[label, preset]):.3f} ({low:.3f} to {high:.3f})")
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
