"""All that needs a POSIX system: pseudo-terminals, and children that cannot outlive us.

Only the `emulated:` and `qemu:` places import this.
"""

import ctypes
import os
import pty
import select
import signal
import sys
import threading
import time
import tty


class Descriptor:
    """An open file descriptor as a byte stream."""

    def __init__(self, number: int) -> None:
        self.number = number

    def read(self, timeout: float) -> bytes:
        if not select.select([self.number], [], [], timeout)[0]:
            return b""
        if data := os.read(self.number, 65536):
            return data
        raise ConnectionError("the other end has closed")

    def write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self.number, data) :]


def open_terminal() -> tuple[int, int, str]:
    """A raw pseudo-terminal: the board's end, the serial port's end, and that port's name."""
    board, port = pty.openpty()
    tty.setraw(port)
    return board, port, os.ttyname(port)


_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def prepare_emulator(in_lockstep: bool) -> None:
    """For QEMU, between fork and exec. On Linux it then ends even if we are killed outright.

    In lockstep its threads hand over at every byte, which is three times as quick on one core.
    """
    if _PRCTL:
        _PRCTL(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    if _PRCTL and in_lockstep:
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, [cores[os.getpid() % len(cores)]])


def exit_with_parent() -> None:
    """Ends a child that is Python when its parent is gone."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(0)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()
