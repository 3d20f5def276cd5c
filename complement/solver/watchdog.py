"""Ending a solver with all that it started.

Run as a script, this waits for its input to close, as it does when the study's process dies,
and then ends the solver whose id it was sent. So it imports nothing of the package.
"""

import os
import sys
import time
from contextlib import suppress

GRACE_SECONDS = 2.0
"""Time to give back a licence, between the request to end and the kill."""


def end_tree(leader: int) -> None:
    """End the process `leader`, the members of the session that it leads, and their children."""
    import psutil

    def alive(known: set[psutil.Process]) -> set[psutil.Process]:
        found = set(known)
        for pid in psutil.pids() if hasattr(os, "getsid") else [leader]:
            with suppress(OSError, psutil.Error):
                if pid == leader or (pid and os.getsid(pid) == leader):
                    found.add(psutil.Process(pid))
        living = set()
        for process in found:
            with suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    living |= {process, *process.children(recursive=True)}
        return living

    processes = alive(set())
    try:
        for process in processes:
            with suppress(psutil.Error):
                process.terminate()
        end = time.monotonic() + GRACE_SECONDS
        while processes and (processes := alive(processes)) and time.monotonic() < end:
            time.sleep(0.02)
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()


if __name__ == "__main__" and (sent := sys.stdin.read()):
    end_tree(int(sent))
