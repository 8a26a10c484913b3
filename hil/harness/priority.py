"""Puts a loop that keeps time ahead of the machine's other work, where Linux allows that."""

import contextlib
import os
from pathlib import Path


class Priority:
    """The lowest real-time one, which root has and `ulimit -r 1` grants. With no right to it, or
    with a policy that the user chose, nothing changes. Children do not inherit it."""

    def __init__(self) -> None:
        self._wanted = False
        self._raised: set[int] = set()

    def want(self, wanted: bool) -> None:
        if wanted == self._wanted or not hasattr(os, "SCHED_RESET_ON_FORK"):
            return
        self._wanted = wanted
        # Every thread, as the loop waits for whichever holds the interpreter's lock.
        for thread in Path("/proc/self/task").glob("*"):
            with contextlib.suppress(OSError):
                self._set(int(thread.name), wanted)

    def _set(self, thread: int, wanted: bool) -> None:
        unshared = os.SCHED_RESET_ON_FORK
        if wanted and os.sched_getscheduler(thread) & ~unshared == os.SCHED_OTHER:
            os.sched_setscheduler(thread, os.SCHED_RR | unshared, os.sched_param(1))
            self._raised.add(thread)
        elif not wanted and thread in self._raised:
            os.sched_setscheduler(thread, os.SCHED_OTHER | unshared, os.sched_param(0))
