"""Serial ports, and pyserial's URLs for them, as carriers of frames."""

import collections
import contextlib
import errno
import os
import re
import select
import sys
import time
from pathlib import Path

import serial

from hil.errors import LinkLost
from hil.links.tcp import TcpServer
from hil.wire import frames

READ_SLICE = 0.001  # s that a serial port blocks for, where it cannot be selected on
GONE = "the port has gone: was the cable pulled, or the board switched off? Reconnect it."
FORBIDDEN = "permission denied. Add yourself to the port's group, often dialout, and log in again."
BUSY = "the port is busy. Close the program that has it open."
PORT_FAULTS = {
    errno.ENOENT: "there is no such port. Check the cable, and the name with `pyserial-ports`.",
    errno.EACCES: FORBIDDEN,
    errno.EPERM: FORBIDDEN,
    errno.EBUSY: BUSY,
    errno.EAGAIN: BUSY,
}
SHARED = "Close it: a terminal, a logger or ModemManager takes bytes that were meant for slewkit."


def _fault(error: Exception) -> str | None:
    """On Windows pyserial sets no errno, and only quotes the system's error. There a port that is
    in use is said to be forbidden."""
    if quoted := re.search(r"\b(?:[A-Z]\w+Error)\((\d+), ", str(error)):
        number = int(quoted[1])
        return BUSY if number == errno.EACCES else PORT_FAULTS.get(number)
    return PORT_FAULTS.get(getattr(error, "errno", 0) or 0)


def _holders(device: str) -> list[str]:
    """The other programs that have it open, where the system shows them."""
    found, real = {}, os.path.realpath(device)
    for process in Path("/proc").glob("[0-9]*") if sys.platform == "linux" else ():
        with contextlib.suppress(OSError):
            names = [os.readlink(each) for each in (process / "fd").iterdir() if each.is_symlink()]
            serves = any(name.endswith("/ptmx") for name in names)  # as the far end of a terminal
            if real in names and not serves and process.name != str(os.getpid()):
                found[process.name] = (process / "comm").read_text().strip()
    return [f"{name}, process {number}" for number, name in found.items()]


class SerialPort:
    """A byte stream. It needs nothing of POSIX, but waits more exactly where it has `select`."""

    def __init__(self, device: str, baud: int) -> None:
        self.device, self.baud = device, baud
        self.robbed = False  # bytes that had come were gone before they could be read
        self._open()

    @property
    def _remote(self) -> bool:
        return self.device.startswith(("socket://", "rfc2217://"))

    def reopen(self) -> None:
        if not self.port.is_open:
            self._open()

    def _gone(self) -> LinkLost:
        self.close()  # at once, so that the device can come back under the same name
        return LinkLost("the far end has closed the connection." if self._remote else GONE)

    def _open(self) -> None:
        timeout = None if self.device.startswith("rfc2217://") else 2  # which can have none
        try:
            self.port = serial.serial_for_url(
                self.device, self.baud, timeout=READ_SLICE, write_timeout=timeout, exclusive=True
            )
        except (OSError, ValueError, OverflowError, LookupError, TypeError) as error:
            cure = " Check the address, and that its server is running." * self._remote
            raise LinkLost(
                _fault(error)
                or f"it cannot be opened as a serial port at {self.baud} baud: {error}.{cure}"
            ) from None
        plain = "://" not in self.device or self.device.startswith("socket://")
        self.descriptor = self.port.fileno() if plain and os.name == "posix" else None

    def read(self, timeout: float) -> bytes:
        if not self.port.is_open:
            raise self._gone()
        try:
            if self.descriptor is None:
                return self.port.read(self.port.in_waiting or 1)
            if not select.select([self.descriptor], [], [], timeout)[0]:
                return b""
            with contextlib.suppress(BlockingIOError):
                if data := os.read(self.descriptor, 65536):
                    return data
                if not os.isatty(self.descriptor):  # a port that has gone no longer is one
                    raise self._gone()
        except OSError:
            raise self._gone() from None
        self.robbed |= not self._remote
        return b""

    def write(self, data: bytes) -> None:
        try:
            if (
                self.descriptor is not None and self.port.is_open
            ):  # nearly always all of it, and quickly
                with contextlib.suppress(BlockingIOError):
                    data = data[os.write(self.descriptor, data) :]
            if data:
                self.port.write(data)
        except serial.SerialTimeoutException:
            raise LinkLost(
                "the board takes no more bytes. Check that it is running, and reset it."
            ) from None
        except OSError:
            raise self._gone() from None

    def close(self) -> None:
        with contextlib.suppress(Exception):  # unsent bytes would hold up closing
            self.port.reset_output_buffer()
        with contextlib.suppress(OSError):
            self.port.close()


class SerialLink:
    def __init__(self, port: SerialPort | TcpServer, paced: bool = True) -> None:
        self.port, self.byte_time = port, 10 / port.baud if paced else 0.0
        self._unstuffer = frames.Unstuffer()
        self._frames: collections.deque[bytes] = collections.deque()
        self._heard = b""  # the last few bytes since the harness last understood any

    def send(self, frame: bytes) -> None:
        self.port.write(frames.stuff(frame))

    def receive(self, timeout: float) -> bytes | None:
        deadline = time.monotonic() + timeout
        while not self._frames:
            if data := self.port.read(timeout):
                self._heard = (self._heard + data[-60:])[-60:]
                self._frames += self._unstuffer.feed(data)
            if not self._frames and (timeout := deadline - time.monotonic()) <= 0:
                return None
        return self._frames.popleft()

    def silence(self) -> str:
        baud = f"{self.port.baud} baud"
        others = "; ".join(_holders(self.port.device) if self.port.device else ())
        if self.port.robbed or others:
            doing = "is reading this port" if self.port.robbed else "has this port open too"
            return f"Another program {doing}{f' ({others})' * bool(others)}. {SHARED}"
        if not self._heard:
            return f"Check its power, its cable and its firmware, and that it runs at {baud}."
        return (
            f"It sends bytes that are not frames, last {self._heard[-30:]!r}. The baud rate is "
            f"probably wrong: this end is at {baud}. Set it with ?baud=N, and check the firmware."
        )

    def understood(self) -> None:
        self._heard, self.port.robbed = b"", False

    def reopen(self) -> None:
        self.port.reopen()

    def close(self) -> None:
        self.port.close()
