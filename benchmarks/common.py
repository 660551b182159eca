"""The suites and the score that the benchmarks share."""

import csv
import json
import os
import platform
from functools import cache
from importlib.metadata import version
from multiprocessing import Pool
from pathlib import Path

# Before numpy loads: one core each, for us and for the peers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import coupled_problems
import large_problems
import moocore
import numpy as np
import own_problems
from tqdm import tqdm

import cmboa_deap as cmboa

OUT = Path("results/benchmarks")
FIRST_SEED = 1001  # the presets were developed on seeds below 100

with Path(__file__).with_name("scaling.csv").open() as file:
    SCALING = {row["problem"]: row for row in csv.DictReader(file)}
for suite in coupled_problems.MAPS:
    for name in coupled_problems.PUBLIC:
        SCALING[f"{name}-{suite}"] = SCALING[name] | {"suite": suite, "problem": f"{name}-{suite}"}
SUITES = {}
for row in SCALING.values():
    SUITES.setdefault(row["suite"], []).append(row["problem"])


@cache
def problem(name):
    suite = SCALING[name]["suite"]
    if suite == "own":
        return getattr(own_problems, name)
    if suite == "designs":
        return getattr(coupled_problems, name)
    if suite in coupled_problems.MAPS:
        return coupled_problems.coupled(name.split("-")[0], coupled_problems.MAPS[suite])
    if suite in ("many", "large"):
        return large_problems.MAKERS[name]()
    return cmboa.problems.get(name)


def score(name, f):
    """The hypervolume of feasible points `f`, over the best that is known."""
    if not len(f):
        return 0.0
    ideal, nadir = (np.array(SCALING[name][end].split(), float) for end in ("ideal", "nadir"))
    volume = moocore.hypervolume((f - ideal) / (nadir - ideal), ref=[1.1] * len(ideal))
    return volume / float(SCALING[name]["best_known_hv"])


def stored(name, one_run, keys, workers=None):
    """Each key's outcome. `one_run` returns a key with its outcome, for those not stored."""
    OUT.mkdir(parents=True, exist_ok=True)
    with (OUT / f"{name}.jsonl").open("a+") as store, Pool(workers) as pool:
        store.seek(0)
        known = dict(json.loads(line) for line in store)
        missing = [key for key in keys if key not in known]
        for key, outcome in tqdm(
            pool.imap_unordered(one_run, missing), total=len(missing), disable=None
        ):
            known[key] = outcome
            print(json.dumps([key, outcome]), file=store, flush=True)
    return known


def updated_table(name, rows):
    """The rows of `name`.csv by their first cell, once the cells of `rows` are stored in it."""
    path, table = Path(__file__).with_name(f"{name}.csv"), {}
    with path.open() as file:
        old = list(csv.DictReader(file))
    for row in old + rows:
        table.setdefault(next(iter(row.values())), {}).update(row)
    header = list({column: None for row in table.values() for column in row})
    with path.open("w") as file:
        writer = csv.DictWriter(file, header, lineterminator="\n")
        writer.writeheader()
        writer.writerows(table.values())
    return table


def markdown(header, rows):
    def line(cells):
        return (
            "| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    print("", line(header), "|" + "---|" * len(header), *map(line, rows), sep="\n", flush=True)


def machine():
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pymoo", "deap"))
    return f"{os.cpu_count()} cores, Python {platform.python_version()}, {packages}"
