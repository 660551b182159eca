"""Speed beside an earlier commit: `python benchmarks/against_commit.py COMMIT [ROUNDS]`.

Both versions stay loaded, each in its own process, and take turns on the same seeds. So a slow
spell of the machine hits them alike. Use an otherwise idle machine.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# For each case: the problem, and whether the run has a record and a checkpoint.
CASES = {
    "CF6, vectorised": ("cf6", False, False),
    "OSY, vectorised": ("osy", False, False),
    "one design a call": ("plain", False, False),
    "a named problem": ("named", False, False),
    "CF6 with a record": ("cf6", True, False),
    "a named problem with a record": ("named", True, False),
    "CF6 with a record and a checkpoint": ("cf6", True, True),
}
CONTESTANT = """
import sys, tempfile, time
import cmboa_deap as cmboa

def plain(x):
    return (x[0], 1 - x[0] + x[1] ** 2 + x[2] ** 2), 0.2 - x[0]

def beam(design):
    width, height = design["width"], design["height"]
    return {"mass": width * height, "sag": 1 / (width * height**3), "stress": 6 / width / height**2}

sizes = {"width": (0.5, 4), "height": (0.5, 4)}
PROBLEMS = {
    "cf6": (cmboa.problems.get("cf6"), 30_000),
    "osy": (cmboa.problems.get("osy"), 30_000),
    "plain": (cmboa.Problem(plain, [(0, 1)] * 3, 2, 1), 3000),
    "named": (
        cmboa.Problem.named(beam, sizes, {"mass": "min", "sag": "min"}, {"stress": (None, 2)}),
        3000,
    ),
}
for line in sys.stdin:
    name, has_record, has_checkpoint, preset, seed = line.split()
    problem, max_evals = PROBLEMS[name]
    with tempfile.TemporaryDirectory() as folder:
        record = f"{folder}/r" if has_record == "True" else None
        checkpoint = f"{folder}/c" if has_checkpoint == "True" else None
        began = time.perf_counter()
        cmboa.minimize(
            problem, preset=preset, max_evals=max_evals, seed=int(seed),
            record=record, checkpoint=checkpoint,
        )
        print(time.perf_counter() - began, flush=True)
"""


def start(checkout, script):
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, cwd=checkout, env=environment, **pipes)


def seconds(process, *request):
    print(*request, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def ratio(earlier, present, case, preset, rounds):
    """Return the quartiles of the present time as a share of the earlier one."""
    ratios = []
    for seed in range(rounds + 1):
        order = (earlier, present) if seed % 2 else (present, earlier)
        times = {process: seconds(process, *case, preset, seed) for process in order}
        ratios.append(times[present] / times[earlier])
    return statistics.quantiles(ratios[1:])  # The first round warms up.


@contextmanager
def contestants(commit, script):
    """Yield two processes that run the script: on the earlier commit, and on this checkout.

    Both get a new folder with no cached bytecode, so that they start alike.
    """
    with tempfile.TemporaryDirectory() as before, tempfile.TemporaryDirectory() as now:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", before], input=archive.stdout, check=True)
        for name in ("cmboa_deap", "operators", "problems", "experiments"):
            no_bytecode = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / name, Path(now, name), ignore=no_bytecode)
        shutil.copy(ROOT / "setup.py", now)
        with start(before, script) as earlier, start(now, script) as present:
            yield earlier, present


def main(commit, rounds="21"):
    with contestants(commit, CONTESTANT) as (earlier, present):
        print(f"| time as a share of {commit}'s: median (quartiles) | paper | plus |")
        print("|---|---|---|")
        for label, case in CASES.items():
            cells = []
            for preset in ("paper", "plus"):
                low, median, high = ratio(earlier, present, case, preset, int(rounds))
                cells.append(f"{median:.3f} ({low:.2f} to {high:.2f})")
            print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
