"""The processes behind emulated places, and the serial lines to them."""

import contextlib
import ctypes
import functools
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any

from hil.links.tcp import TcpServer

LOOPBACK = "127.0.0.1"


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


def open_terminal() -> tuple[int, int, str] | None:
    """A raw pseudo-terminal: the board's end, the serial port's end, and that port's name. None
    where there is none, as on Windows and in some containers."""
    try:
        import tty

        board, port = os.openpty()
    except (ImportError, AttributeError, OSError):
        return None
    tty.setraw(port)
    return board, port, os.ttyname(port)


def open_socket() -> TcpServer:
    """What stands in for one."""
    return TcpServer(socket.create_server((LOOPBACK, 0)))


def _prepare_emulator(prctl: Any, in_lockstep: bool) -> None:
    """For QEMU on Linux, between fork and exec. It then ends even if we are killed outright.

    In lockstep its threads hand over at every byte, which is three times as quick on one core.
    """
    prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    if in_lockstep:
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, [cores[os.getpid() % len(cores)]])


class Child:
    """Ctrl-C does not reach it, so that we can command zero first. One that is Python ends when
    its standard input closes, as it does however we end."""

    def __init__(self, command: list[str], terminal: int | None, errors: IO[bytes]) -> None:
        self.errors, emulator = errors, "qemu" in os.path.basename(command[0])
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        if terminal is not None:
            options |= (
                {"stdin": terminal, "stdout": terminal} if emulator else {"pass_fds": [terminal]}
            )
        if sys.platform == "win32":
            options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        elif sys.platform == "linux" and emulator:
            prctl = ctypes.CDLL(None).prctl
            options["preexec_fn"] = functools.partial(
                _prepare_emulator, prctl, "-icount" in command
            )
        self.process = subprocess.Popen(command, stderr=errors, start_new_session=True, **options)

    def first_line(self) -> str:
        """That it prints; empty if it ends first."""
        assert self.process.stdout
        return str(self.process.stdout.readline().decode(errors="replace").strip())

    def obituary(self) -> str:
        """Why it has ended; empty if it has not."""
        try:
            status = self.process.wait(0.2)
        except subprocess.TimeoutExpired:
            return ""
        self.errors.seek(0)
        last = self.errors.read()[-300:].decode(errors="replace").strip().rpartition("\n")[2]
        return f"Its process ended with status {status}. {last}".strip()


@contextlib.contextmanager
def started(command: list[str], terminal: int | None = None) -> Iterator[Child]:
    with tempfile.TemporaryFile() as errors, (child := Child(command, terminal, errors)).process:
        try:
            yield child
        finally:
            child.process.kill()
