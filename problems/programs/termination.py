"""Finding and ending processes from outside, which needs no goodwill of theirs.

The guard runs this file by its path, so it imports nothing of ours.
"""

from __future__ import annotations

import os
import signal
import subprocess
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

# The environment variable by which a program is known even after its parent has died.
MARK = "CMBOA_RUN"
# Seconds from SIGTERM to SIGKILL, for a program to hand back its licence; and then to give up.
GRACE = 3.0
# In seconds. The system's record of when a process began is only as exact as that of its boot.
CLOCK_SLACK = 2
# Seconds. A scheduler signals every process of a job, and ours comes this soon after the first.
SIGNAL_DELAY = 0.7


def apart() -> dict[str, Any]:
    """The arguments that put a new process out of reach of a signal to our group."""
    flag = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", None)  # Windows has no sessions
    return {"start_new_session": True} if flag is None else {"creationflags": flag}


def await_our_signal(code: int | None) -> None:
    """After an exit that a scheduler may have caused, so that it is not taken for a failure."""
    signals = [getattr(signal, name, 0) for name in ("SIGHUP", "SIGINT", "SIGKILL", "SIGTERM")]
    if code and (-code in signals or code - 128 in filter(None, signals)):
        time.sleep(SIGNAL_DELAY)


def end_processes(mark: str, pids: Collection[int] = (), sessions: Collection[int] = ()) -> None:
    """End those that bear `mark`, are in `pids` or are in `sessions`, and all that they started.

    A mark also covers those that add a hyphen and more to it, as a worker's and a program's do.
    """
    import psutil

    def is_wanted(process: Any) -> bool:
        if process.pid in pids or process in seen:
            return True
        if sessions and hasattr(os, "getsid") and os.getsid(process.pid) in sessions:
            return True
        # Python's own helper may be started during an evaluation, and ends by itself.
        is_marked = f"{process.environ().get(MARK)}-".startswith(f"{mark}-")
        return is_marked and "resource_tracker" not in " ".join(process.cmdline())

    def running() -> set[Any]:
        found = set()
        for pid in set(psutil.pids()) - {os.getpid()}:  # process_iter has old owners of an id
            with suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                if is_wanted(process) and process.status() != psutil.STATUS_ZOMBIE:
                    found |= {process, *process.children(recursive=True)}
        return found

    began, seen = time.monotonic(), set[Any]()
    while (found := running()) and (waited := time.monotonic() - began) < 2 * GRACE:
        # Parents first, or a script would go on. Those that start in the grace are left to tidy up.
        oldest_first = sorted(found, key=lambda process: (process.create_time(), process.pid))
        for process in oldest_first if not seen or waited > GRACE else ():
            with suppress(psutil.Error):
                process.kill() if seen else process.terminate()
        seen |= found
        time.sleep(0.005 + waited / 20)


def after_death(mark: str, notes: str) -> None:
    """End what a run has left. Each line of its `notes` is a word, a process id and the time."""
    import psutil

    noted: dict[str, dict[int, float]] = {"process": {}, "worker": {}}
    for word, pid, moment in map(str.split, notes.splitlines()):
        if word == "ended":
            for table in noted.values():
                table.pop(int(pid), None)
        else:
            noted[word][int(pid)] = float(moment)

    def is_not_reused(pid: int, moment: float) -> bool:
        with suppress(psutil.Error):
            return psutil.Process(pid).create_time() <= moment + CLOCK_SLACK
        return True

    others, workers = (
        {pid for pid, moment in table.items() if is_not_reused(pid, moment)}
        for table in noted.values()
    )
    end_processes(mark, others | workers, workers)
