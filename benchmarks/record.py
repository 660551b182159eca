"""What a record survives and costs: `python benchmarks/record.py [PART ...]`, on Linux or macOS.

The parts are kills, opening and restarts.
"""

import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import common
import numpy as np
from common import markdown

import cmboa_deap as cmboa

KILLS, KILLS_OF_A_RUN, BUDGET = 200, 5, 40
# The function notes its design just before it returns. Nothing can store a value sooner than it
# takes to come back from a worker and be committed, so younger ones are counted apart.
IN_TRANSIT = 0.05
ROUTES = {
    "no workers": {},
    "with a checkpoint": {"checkpoint": "run.ckpt"},
    "two workers": {"workers": 2, "checkpoint": "run.ckpt"},
    "asynchronous": {"workers": 2, "asynchronous": True},
}
VICTIM = """
import json, random, sys, time
import cmboa_deap as cmboa

def slow(x):
    time.sleep(random.uniform(0.1, 0.5))
    with open(sys.argv[2], "a") as log:
        print(json.dumps([x[0], x[1], time.time()]), file=log)
    return x[0], 1 - x[0] + x[1]

if __name__ == "__main__":
    problem = cmboa.Problem(slow, [(0, 1)] * 2, 2, variable_names=["a", "b"])
    cmboa.minimize(problem, preset="plus", pop_size=8, record="run.db", **json.loads(sys.argv[1]))
"""


def ended(log):
    """When each design's evaluation last ended, by the function's own account."""
    lines = log.read_text().split("\n")[:-1]
    return {(a, b): when for a, b, when in map(json.loads, lines)}


def recorded(folder):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return db.execute("SELECT a, b FROM evaluations WHERE status = 'done'").fetchall()


def run_under_fire(seed):
    rng, route, seen = random.Random(seed), list(ROUTES)[seed % len(ROUTES)], Counter()
    arguments = json.dumps({"seed": seed, "max_evals": BUDGET, **ROUTES[route]})
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), [sys.executable, "victim.py", arguments]
        (folder / "victim.py").write_text(VICTIM)
        for call in range(KILLS_OF_A_RUN):
            # A log for each call, since a worker outlives the kill by a moment.
            (log := folder / f"ended-{call}").touch()
            script = subprocess.Popen([*command, log], cwd=folder)
            while script.poll() is None and not ended(log):
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 1))
            seen["kills"] += script.poll() is None
            killed = time.time()
            script.kill()
            script.wait()
            ages = {design: killed - when for design, when in ended(log).items() if when < killed}
            lost = [ages[design] for design in ages.keys() - set(recorded(folder))]
            seen["ended"] += len(ages)
            seen["in transit"] += sum(age < IN_TRANSIT for age in lost)
            seen["lost"] += sum(age >= IN_TRANSIT for age in lost)
        subprocess.run([*command, "ended"], cwd=folder, check=True)
        designs = recorded(folder)
        seen["runs that end wrong"] += not len(designs) == len(set(designs)) == BUDGET
    return route, seen


def kills():
    """Each run is killed five times, and then left to end with one row for each of its budget."""
    totals = {route: Counter() for route in ROUTES}
    with ThreadPoolExecutor(2) as pool:
        for route, seen in pool.map(run_under_fire, range(KILLS // KILLS_OF_A_RUN)):
            totals[route].update(seen)
    columns = ["kills", "ended", "lost", "in transit", "runs that end wrong"]
    markdown(["run", *columns], [[r, *(seen[c] for c in columns)] for r, seen in totals.items()])


def beam(design):
    width, height = design["width"], design["height"]
    density = {"steel": 7.8, "aluminium": 2.7}[design["material"]]
    mass, stress = density * width * height, 6 / (width * height**2)
    return {"mass": mass, "sag": 1 / (mass * height**2), "stress": stress, "job": f"{mass:.0f}"}


def named(limit):
    material = cmboa.Choice(["steel", "aluminium"])
    variables = {"width": (0.5, 4), "height": (0.5, 4), "material": material}
    objectives = {"mass": "min", "sag": "min"}
    return cmboa.Problem.named(beam, variables, objectives, {"stress": (None, limit)})


def opening():
    """Seconds until an `Optimizer` has read the record and given a design, beside a bare read."""
    cf6, rows = cmboa.problems.get("cf6"), []
    cases = {"CF6": (cf6, cf6), "a named beam, with another limit": (named(2), named(1.9))}
    for n in (100_000, 1_000_000):
        for case, (then, now) in cases.items():
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                path = Path(folder, "run.db")
                cmboa.minimize(then, preset="nsga2", max_evals=n, pop_size=1000, record=path)
                began = time.perf_counter()
                optimizer = cmboa.Optimizer(now, max_evals=n + 100, record=path)
                optimizer.ask(1)
                opened = time.perf_counter()
                with closing(sqlite3.connect(path)) as db:
                    db.execute("SELECT * FROM evaluations").fetchall()
                times = f"{opened - began:.1f}", f"{time.perf_counter() - opened:.1f}"
                size = f"{os.path.getsize(path) / 1e6:.0f}"
                rows.append([case, f"{optimizer.result().n_evals:,}", size, *times])
    markdown(["problem", "rows", "MB", "seconds to open", "seconds for sqlite3 to read"], rows)


def restarts(seeds=3):
    """The mean score of a run that goes on from its record alone at half of its budget."""
    rows, names = [], common.SUITES["paper"]
    for preset, budget in (("plus", 10_000), ("thrifty", 100)):
        scores = []
        for name in names:
            for seed in range(common.FIRST_SEED, common.FIRST_SEED + seeds):
                problem = common.problem(name)
                call = {"preset": preset, "max_evals": budget, "seed": seed}
                with tempfile.TemporaryDirectory() as folder:
                    kept = call | {"record": Path(folder, "run.db")}
                    cmboa.minimize(problem, callback=lambda r, n=budget: r.n_evals >= n / 2, **kept)
                    results = cmboa.minimize(problem, **call), cmboa.minimize(problem, **kept)
                scores.append([common.score(name, result.f) for result in results])
        rows.append([preset, f"{budget:,}", *np.mean(scores, axis=0).tolist()])
    markdown(["preset", "evaluations", "unbroken", "from the record, half way"], rows)


if __name__ == "__main__":
    print(common.machine())
    for part in sys.argv[1:] or ("kills", "opening", "restarts"):
        globals()[part]()
