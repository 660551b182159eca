"""Runs under fire: `python benchmarks/soak.py [RUNS]`, on Linux.

Each run is a script with a checkpoint, on local processes or on a local Dask cluster. Its function
starts programs, and some designs hang or crash their worker. Its disk fills up at random. It is
killed at a random moment, up to three times, and called again until it ends. It passes if it never
hangs, leaves no process behind, and ends with the front of a run that met none of this.
"""

import errno
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil

import cmboa_deap as cmboa

SIZES = {"max_evals": 48, "pop_size": 8}
TIME_LIMIT = 0.5
HANG = 120
MAX_KILLS = 3
SIGNALS = [signal.SIGKILL, signal.SIGTERM, signal.SIGINT]
ROUTES = ["fresh", "fresh", "fresh", "forked", "dask"]


def fate(x):
    """It depends on the design alone, so that there is one right front."""
    return {0: "hang", 1: "crash", 2: "raise"}.get(int(1e9 * x.sum()) % 25, "value")


def quiet(x):
    return ((x[0], 1 - x[0] + x[1]), 0.2 - x[0]) if fate(x) == "value" else np.nan


def troubled(x):
    program = subprocess.Popen(["sleep", "0.01" if fate(x) in ("value", "raise") else "600"])
    if fate(x) == "crash":
        os._exit(9)
    program.wait()
    return quiet(x) if fate(x) == "value" else 1 / 0


def problem(function):
    return cmboa.Problem(function, [(0, 1)] * 2, 2, 1)


def victim(route, seed):
    """The script under fire."""

    def fsync(file, real=os.fsync):
        if Path("begun").exists() and random.random() < 0.2:
            print("full disk", flush=True)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(file)

    warnings.simplefilter("ignore")
    with ExitStack() as stack:
        workers = 2
        if route == "dask":
            from distributed import Client, LocalCluster

            scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            loopback = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "scheduler_kwargs": scheduler,
            }
            cluster = LocalCluster(n_workers=2, threads_per_worker=1, **loopback)
            workers = stack.enter_context(Client(stack.enter_context(cluster)))
        lock = threading.Lock()  # it cannot be sent
        function = (lambda x: lock and troubled(x)) if route == "forked" else troubled
        os.fsync, real = fsync, os.fsync
        result = cmboa.minimize(
            problem(function),
            seed=seed,
            workers=workers,
            timeout=TIME_LIMIT,
            on_error="skip",
            checkpoint="run.ckpt",
            keep_history=True,
            callback=lambda _: Path("begun").touch(),
            **SIZES,
        )
        os.fsync = real
        result.save("result.cmboa")


def processes_in(folder):
    """Every process of a run works in its folder, whoever its parent is by now."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == folder and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def call(folder, route, seed, rng, may_kill):
    """Call the script once, and count what happened."""
    seen, begun = Counter(), Path(folder, "begun")
    begun.unlink(missing_ok=True)
    with open(Path(folder, "log"), "w+") as log:
        command = [sys.executable, os.path.abspath(__file__), "victim", route, str(seed)]
        script = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        deadline = time.monotonic() + HANG
        if may_kill:
            # From when it holds its checkpoint, or from its first whole generation.
            start = begun if rng.random() < 0.6 else Path(folder, "run.ckpt")
            while script.poll() is None and not start.exists() and time.monotonic() < deadline:
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 1.5))
            if script.poll() is None:
                script.send_signal(number := rng.choice(SIGNALS))
                seen[number.name] += 1
        try:
            script.wait(max(deadline - time.monotonic(), 1))
        except subprocess.TimeoutExpired:
            seen["FAULT: hung"] += 1
            script.kill()
            script.wait()
        log.seek(0)
        text = log.read()
    seen["writes to a full disk"] += text.count("full disk")
    if script.returncode and not any(number.name in seen for number in SIGNALS):
        seen["FAULT: an error"] += 1
        print(text)
    deadline = time.monotonic() + 10
    while (left := processes_in(folder)) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in left:
        seen["FAULT: a process was left"] += 1
        with suppress(psutil.Error):
            print(route, seed, "left", process.cmdline())
            process.kill()
    return seen


def one_run(seed):
    rng, route = random.Random(seed), ROUTES[seed % len(ROUTES)]
    seen = Counter({f"runs on {route}": 1})
    with tempfile.TemporaryDirectory() as folder:
        folder = os.path.realpath(folder)
        for _ in range(rng.randint(1, MAX_KILLS)):
            seen += call(folder, route, seed, rng, may_kill=True)
        seen += call(folder, route, seed, rng, may_kill=False)
        if not Path(folder, "result.cmboa").exists():
            return seen + Counter(["FAULT: no result"])
        result = cmboa.Result.load(Path(folder, "result.cmboa"))
    right = cmboa.minimize(problem(quiet), seed=seed, keep_history=True, **SIZES)
    for name, fate_ in (("time-outs", "hang"), ("crashes", "crash"), ("exceptions", "raise")):
        seen[name] += sum(fate(x) == fate_ for x in right.history.x)
    pairs = zip((result.x, result.f, *result.history), (right.x, right.f, *right.history))
    if not all(np.array_equal(a, b, equal_nan=True) for a, b in pairs):
        seen["FAULT: another front"] += 1
        print(route, seed, result.message)
    return seen


if __name__ == "__main__":
    if sys.argv[1:2] == ["victim"]:
        victim(sys.argv[2], int(sys.argv[3]))
    else:
        with ThreadPoolExecutor(3) as pool:
            total = sum(
                pool.map(one_run, range(int(sys.argv[1]) if sys.argv[1:] else 200)), Counter()
            )
        for what, count in sorted(total.items()):
            print(f"{count:>6,}  {what}")
        sys.exit(any(what.startswith("FAULT") for what in total))
