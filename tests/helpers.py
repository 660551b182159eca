"""What many tests need, and brute-force versions to compare with."""

import csv
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from cmboa_deap import Choice, Integer, Problem, Real
from cmboa_deap.operators import Population

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PRESETS = ["plus", "paper", "nsga2", "ismoea", "ccmo", "imtcmo", "rdex"]
SMALL = {"pop_size": 12, "seed": 1}


def dominates(a, b):
    return all(p <= q for p, q in zip(a, b)) and any(p < q for p, q in zip(a, b))


def brute_ranks(f):
    rank, left, level = {}, set(range(len(f))), 0
    while left:
        best = {i for i in left if not any(dominates(f[j], f[i]) for j in left)}
        rank |= dict.fromkeys(best, level)
        left, level = left - best, level + 1
    return [rank[i] for i in range(len(f))]


def population(x, f=None, g=None):
    def rows(values):
        return None if values is None else np.array(values, dtype=float).reshape(len(x), -1)

    return Population(rows(x), rows(f), rows(g))


def as_set(rows):
    return set(map(tuple, np.asarray(rows).tolist()))


def slope(x):
    """Its front is f2 = 1 - f1 for f1 from 0.2 to 1."""
    return (x[0], 1 - x[0] + x[1]), (0.2 - x[0],)


def slope_problem(function=slope, **options):
    return Problem(function, [(0, 1), (0, 1)], 2, 1, **options)


class Counted:
    """`function`, with a list of the designs that it was called on."""

    def __init__(self, function=slope, before=None):
        self.function, self.before, self.calls = function, before, []

    def __call__(self, x):
        if self.before:
            self.before(len(self.calls))
        self.calls.append(dict(x) if isinstance(x, dict) else tuple(x))
        return self.function(x)


def assert_same(first, second):
    for name in "xfg":
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    assert first.n_evals == second.n_evals
    assert list(first.logbook) == list(second.logbook)


def python(*arguments, **options):
    """Start Python on the package under test."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": "Agg"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)], env=environment, **pipes, **options
    )


def run_python(*arguments, **options):
    process = python(*arguments, **options)
    output, errors = process.communicate(timeout=200)
    assert process.returncode == 0, errors
    return output


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def dask_cluster(**options):
    import dask
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    # Without an address the scheduler would still serve HTTP on every interface.
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # Otherwise a slow machine's cluster drops the workers that tests kill.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(threads_per_worker=1, **loopback, **options) as cluster,
        Client(cluster, timeout=3) as client,
    ):
        yield client


DENSITY = {"steel": 7.8, "titanium": 4.4, "oak": 0.7}


def strut(design):
    mass = DENSITY[design["material"]] * design["sheet"] * design["radius"] + design["ribs"]
    stiffness = design["sheet"] * design["radius"] ** 2 * design["ribs"] - abs(
        np.log10(design["damping"])
    )
    return {
        "mass": mass,
        "stiffness": stiffness,
        "stress": 100 / mass,
        "job": f"run-{design['ribs']}",
    }


def strut_problem(function=strut, **changes):
    arguments = {
        "variables": {
            "radius": (0.2, 2),
            "ribs": Integer(1, 6),
            "damping": Real(1e-4, 1e3, log=True),
            "sheet": Choice([0.5, 1, 2, 3], ordered=True),
            "material": Choice(list(DENSITY)),
        },
        "objectives": {"mass": "min", "stiffness": "max"},
        "limits": {"stress": (None, 25)},
    }
    return Problem.named(function, **arguments | changes)


def query(path, sql="SELECT * FROM evaluations"):
    """Read a record as another program would."""
    with closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        return list(map(dict, db.execute(sql)))


def brute_front(rows, objectives):
    """The `rows` that no other dominates, for a function that gives each one's minimised values."""
    return [a for a in rows if not any(dominates(objectives(b), objectives(a)) for b in rows)]


def read_csv(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def blocks(page, language):
    return [text for kind, _, text in all_blocks(page) if kind == language]


def all_blocks(page):
    """Each one's language, the file name after that, and its text."""
    return re.findall(r"^```(\w+) ?(.*?)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def untimed(rows):
    """The rows of a study, without the one column that differs each time."""
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def assert_tables_fit_a4(folder):
    """Compile every LaTeX table in a folder, on the narrowest page that `article` has."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")
    tables = [rf"\input{{{path.name}}}\clearpage" for path in sorted(folder.glob("*.tex"))]
    start = r"\documentclass[a4paper]{article}\usepackage{booktabs}\begin{document}"
    (folder / "all.ltx").write_text("\n".join([start, *tables, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.ltx"]
    process = subprocess.run(command, cwd=folder, capture_output=True, timeout=100)
    log = (folder / "all.log").read_text(errors="replace")
    assert tables
    assert process.returncode == 0, log[-1500:]
    faults = re.findall(r"Overfull.*\n.*|Float too large.*|Missing character.*", log)
    assert not faults, faults[:5]
