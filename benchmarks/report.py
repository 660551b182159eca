"""How long a large study's report takes, beyond its runs: `python benchmarks/report.py`.

Each algorithm runs once on each problem, at its usual budget. Each of the 30 seeds then stores a
slightly shifted copy of that run, so the fronts and their histories have their real sizes.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import common
import numpy as np

from cmboa_deap.experiments import Study
from cmboa_deap.experiments.studies.stored import RunStore
from cmboa_deap.experiments.study import run_studies

PROBLEMS = ["mw*", "lircmop*", "cf1", "cf2"]
ALGORITHMS = {name: name for name in ("plus", "paper", "nsga2", "ismoea", "ccmo", "imtcmo", "rdex")}
ALGORITHMS["plus without mutation"] = {"mutate": "off"}


def store_copies(study, records, out):
    rng = np.random.default_rng(0)
    store = RunStore(out / "runs")
    for pair, job in study._jobs.items():
        (run,) = records[pair]
        for seed in study.seeds:
            shift = 0.01 * rng.random(job.problem.n_obj)
            snapshots = [(count, f + shift) for count, f in run.snapshots]
            store.add(
                job.identity(), seed, replace(run, f=run.f + shift, snapshots=snapshots), "", set()
            )


if __name__ == "__main__":
    print(common.machine())
    once = Study(PROBLEMS, ALGORITHMS, runs=1, max_evals=30_000)
    (scores,) = run_studies([once], common.OUT.absolute() / "report", workers=-1, progress=True)
    study = Study(PROBLEMS, ALGORITHMS, runs=30, max_evals=30_000)
    out = Path(tempfile.mkdtemp())
    store_copies(study, scores.records, out)
    start = time.perf_counter()
    report = study.run(out, workers=1)
    seconds = time.perf_counter() - start
    megabytes = report.path.stat().st_size / 1e6
    print(f"{len(report.rows):,} stored runs were read and reported in {seconds:.0f} s.")
    print(f"The page has {megabytes:.1f} MB: {report.path}")
