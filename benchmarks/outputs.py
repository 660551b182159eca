"""Reading a solver's log of 200 MB: `python benchmarks/outputs.py`, on Linux."""

import resource
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from common import machine, markdown

import cmboa_deap as cmboa

SIZE = 200_000_000
JOB = """command = ["ln", "-s", "{here}/log.txt"]
output = "log.txt"
variables = { a = [0, 1] }
objectives = { y = "min" }
[outputs]
"""
# What stands first, each further line, the entry for y, and an awk program that finds the same.
CASES = {
    "`y = 3` on the first line": ("y = 3", "iter = {0}  res = {1:.6e}", "", '$1 == "y" {y = $3}'),
    "the largest of a column": (
        "displacements",
        "{0:10d} {1:13.6E} {2:13.6E}",
        'y = { after = "displacements", value = "c3", take = "max" }',
        "$3 > y {y = $3}",
    ),
    "the largest of a pattern": (
        "",
        "step {0} gain is {1:.6e} dB",
        r"y = { pattern = 'gain is (\S+) dB', take = 'max' }",
        "/gain is/ && $5 > y {y = $5}",
    ),
}


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


AT_FIRST = peak()


def timed(first, line, entry, awk, folder):
    numbers = np.random.default_rng(0).normal(size=(20_000, 2))
    block = "".join(line.format(i, *row) + "\n" for i, row in enumerate(numbers))
    with (folder / "log.txt").open("w") as log:
        log.writelines([f"{first}\n", *[block] * (SIZE // len(block))])
    (folder / "job.toml").write_text(JOB + entry)
    problem = cmboa.problems.get(folder / "job.toml")
    began = time.perf_counter()
    ours = problem.evaluate([0.5])[0].item()
    between, grown = time.perf_counter(), peak() - AT_FIRST
    theirs = subprocess.check_output(["awk", awk + " END {print y}", folder / "log.txt"])
    assert float(theirs) == ours
    return f"{between - began:.1f}", f"{grown:.0f}", f"{time.perf_counter() - between:.1f}"


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        rows = [[case, *timed(*parts, Path(name))] for case, parts in CASES.items()]
    markdown(["200 MB", "seconds", "peak MB more", "seconds for awk"], rows)
