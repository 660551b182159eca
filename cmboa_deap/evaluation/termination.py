"""Finding and ending processes from outside, which needs no goodwill of theirs.

The guard runs this file by its path, so it imports nothing of ours.
"""

from __future__ import annotations

import os
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

# The environment variable by which a program is known even after its parent has died.
MARK = "CMBOA_RUN"
# A process may start another between being found and being ended, so we look again.
MOST_ROUNDS = 20
# In seconds. The system's record of when a process began is only as exact as that of its boot.
CLOCK_SLACK = 2


def end_processes(mark: str, pids: Collection[int] = (), sessions: Collection[int] = ()) -> None:
    """End those that bear `mark`, are in `pids` or are in `sessions`, and all that they started.

    A worker's programs bear the run's mark, a hyphen and the worker's id, and so match both.
    """
    import psutil

    def is_wanted(process: Any) -> bool:
        with suppress(psutil.Error, OSError):
            if process.pid in pids:
                return True
            if sessions and hasattr(os, "getsid") and os.getsid(process.pid) in sessions:
                return True
            # Python's own helper may be started during an evaluation, and ends by itself.
            borne = process.environ().get(MARK, "")
            is_marked = " " not in borne and mark in (borne, borne.partition("-")[0])
            return is_marked and "resource_tracker" not in " ".join(process.cmdline())
        return False

    for _ in range(MOST_ROUNDS):
        found = []
        for process in filter(is_wanted, psutil.process_iter()):
            with suppress(psutil.Error):
                if process.pid != os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
                    found += [process, *process.children(recursive=True)]
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        if not found:
            return
        time.sleep(0.005)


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
