"""This module finds processes and ends them from outside, whether or not they cooperate.

The guard runs this file by its path, so it must import nothing from this package.
"""

from __future__ import annotations

import os
import signal
import subprocess
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

# The environment variable by which a program is recognised, even after its parent has died.
MARK = "CMBOA_RUN"
# The seconds from SIGTERM to SIGKILL, in which a program can hand back its licence. After as many
# seconds again, we give up.
GRACE = 3.0
# The seconds by which a process's start time may be off: it is only as exact as the boot time.
CLOCK_SLACK = 2
# A scheduler signals every process of a job. Our signal comes within these seconds of the first.
SIGNAL_DELAY = 0.7


def apart() -> dict[str, Any]:
    """Return the arguments of `Popen` that keep signals to our group away from the new process."""
    windows_flag = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", None)
    if windows_flag is not None:  # Windows has no sessions
        return {"creationflags": windows_flag}
    return {"start_new_session": True}


def await_our_signal(code: int | None) -> None:
    """Wait a moment if a process's exit `code` says that a scheduler may have ended it.

    Our own signal then arrives first, so that the exit is not taken for a failed evaluation.
    """
    if not code:
        return
    names = ("SIGHUP", "SIGINT", "SIGKILL", "SIGTERM")
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Python reports a signal as its negative, and a shell as 128 plus the signal.
    if -code in signals or code - 128 in signals:
        time.sleep(SIGNAL_DELAY)


def end_processes(mark: str, pids: Collection[int] = (), sessions: Collection[int] = ()) -> None:
    """End the processes that have `mark`, are in `pids` or are in `sessions`, with their children.

    A mark also covers the marks that add a hyphen and more to it, as a worker's and a program's do.
    """
    import psutil

    start_time = time.monotonic()
    seen: set[Any] = set()
    while True:
        running = _find_running(mark, pids, sessions, seen)
        waited = time.monotonic() - start_time
        if not running or waited >= 2 * GRACE:
            return
        # Parents come first, or a script would go on to its next command.
        oldest_first = sorted(running, key=lambda process: (process.create_time(), process.pid))
        # A process that starts during the grace gets no SIGTERM, since it may be cleaning up.
        is_first_round = not seen
        for process in oldest_first:
            with suppress(psutil.Error):
                if is_first_round:
                    process.terminate()
                elif waited > GRACE:
                    process.kill()
        seen |= running
        time.sleep(0.005 + waited / 20)


def _find_running(
    mark: str, pids: Collection[int], sessions: Collection[int], seen: set[Any]
) -> set[Any]:
    """Return the living processes that are to be ended, including those `seen` before."""
    import psutil

    def is_target(process: Any) -> bool:
        if process.pid in pids or process in seen:
            return True
        if sessions and hasattr(os, "getsid") and os.getsid(process.pid) in sessions:
            return True
        is_marked = f"{process.environ().get(MARK)}-".startswith(f"{mark}-")
        # Python's resource tracker may be started during an evaluation, and ends by itself.
        return is_marked and "resource_tracker" not in " ".join(process.cmdline())

    running = set()
    # `psutil.process_iter` is not used, because it remembers the earlier owner of a reused id.
    for pid in set(psutil.pids()) - {os.getpid()}:
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if is_target(process) and process.status() != psutil.STATUS_ZOMBIE:
                running |= {process, *process.children(recursive=True)}
    return running


def after_death(mark: str, notes: str) -> None:
    """End the processes that a dead run has left behind.

    Each line of `notes` has a word ("process", "worker" or "ended"), a process id and the time.
    """
    note_times: dict[str, dict[int, float]] = {"process": {}, "worker": {}}
    for line in notes.splitlines():
        word, pid, note_time = line.split()
        if word == "ended":
            for times in note_times.values():
                times.pop(int(pid), None)
        else:
            note_times[word][int(pid)] = float(note_time)

    processes = _without_reused_ids(note_times["process"])
    workers = _without_reused_ids(note_times["worker"])
    end_processes(mark, pids=processes | workers, sessions=workers)


def _without_reused_ids(note_times: dict[int, float]) -> set[int]:
    """Return the noted process ids, except those that now belong to a newer process."""
    import psutil

    pids = set(note_times)
    for pid, note_time in note_times.items():
        with suppress(psutil.Error):
            if psutil.Process(pid).create_time() > note_time + CLOCK_SLACK:
                pids.remove(pid)
    return pids
