"""Puts a loop that keeps time ahead of the machine's other work, where Linux allows that."""

import contextlib
import os


class Priority:
    """The lowest real-time one, which root has and `ulimit -r 1` grants. With no right to it, or
    with a policy that the user chose, nothing changes. Children do not inherit it."""

    def __init__(self) -> None:
        self._wanted = False
        self._threads: list[int] = []  # that have it

    def want(self, wanted: bool) -> None:
        if wanted == self._wanted or not hasattr(os, "SCHED_RESET_ON_FORK"):
            return
        self._wanted = wanted
        while self._threads:
            self._set(self._threads.pop(), os.SCHED_OTHER, 0)
        with contextlib.suppress(OSError):
            # Every thread, as the loop waits for whichever holds the interpreter's lock.
            for thread in map(int, os.listdir("/proc/self/task") if wanted else ()):
                usual = os.sched_getscheduler(thread) & ~os.SCHED_RESET_ON_FORK == os.SCHED_OTHER
                if usual and self._set(thread, os.SCHED_RR, 1):
                    self._threads.append(thread)

    @staticmethod
    def _set(thread: int, policy: int, level: int) -> bool:
        try:
            os.sched_setscheduler(thread, policy | os.SCHED_RESET_ON_FORK, os.sched_param(level))
        except OSError:
            return False
        return True
