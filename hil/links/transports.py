"""Serial ports and UDP sockets, as carriers of frames."""

import collections
import contextlib
import errno
import os
import select
import socket
import time
from typing import Protocol

import serial

from hil.errors import BenchError, LinkLost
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


class Link(Protocol):
    byte_time: float  # s on the wire

    def send(self, frame: bytes) -> None: ...

    def receive(self, timeout: float) -> bytes | None:
        """The next frame, sound or not; None if none came in time."""

    def silence(self) -> str:
        """The likely cause and cure, when no sound frame has come."""

    def understood(self) -> None:
        """A sound frame has come, so what came before it explains nothing."""

    def reopen(self) -> None:
        """If it has gone.

        One that is only silent is left alone: opening a port can reset a board.
        """

    def close(self) -> None: ...


class SerialPort:
    """A byte stream. It needs nothing of POSIX, but waits more exactly where it has `select`."""

    def __init__(self, device: str, baud: int) -> None:
        self.device, self.baud = device, baud
        self._open()

    def reopen(self) -> None:
        if not self.port.is_open:
            self._open()

    def _gone(self) -> LinkLost:
        self.close()  # at once, so that the device can come back under the same name
        return LinkLost(GONE)

    def _open(self) -> None:
        try:
            self.port = serial.Serial(
                self.device, self.baud, timeout=READ_SLICE, write_timeout=2, exclusive=True
            )
        except (OSError, ValueError, OverflowError) as error:
            known = PORT_FAULTS.get(getattr(error, "errno", 0) or 0)
            raise LinkLost(
                known or f"it cannot be opened as a serial port at {self.baud} baud: {error}"
            ) from None
        self.descriptor = self.port.fileno() if os.name == "posix" else None

    def read(self, timeout: float) -> bytes:
        if not self.port.is_open:
            raise self._gone()
        try:
            if self.descriptor is None:
                return self.port.read(self.port.in_waiting or 1)
            if not select.select([self.descriptor], [], [], timeout)[0]:
                return b""
            if data := os.read(self.descriptor, 65536):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        raise self._gone()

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
    def __init__(self, device: str, baud: int, paced: bool = True) -> None:
        self.port, self.byte_time = SerialPort(device, baud), 10 / baud * paced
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
        if not self._heard:
            return f"Check its power, its cable and its firmware, and that it runs at {baud}."
        return (
            f"It sends bytes that are not frames, last {self._heard[-30:]!r}. The baud rate is "
            f"probably wrong: this end is at {baud}. Set it with ?baud=N, and check the firmware."
        )

    def understood(self) -> None:
        self._heard = b""

    def reopen(self) -> None:
        self.port.reopen()

    def close(self) -> None:
        self.port.close()


def udp_socket(host: str, port: int, listen: bool) -> socket.socket:
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        opened = socket.socket(family, kind)
        (opened.bind if listen else opened.connect)(address)
    except (OSError, UnicodeError) as error:
        cure = "Choose another address." if listen else "Check the address."
        raise BenchError(f"{getattr(error, 'strerror', None) or error}. {cure}") from None
    return opened


class UdpLink:
    byte_time = 0.0

    def __init__(self, host: str, port: int) -> None:
        self.socket, self._trouble = udp_socket(host, port, listen=False), ""
        self.socket.setblocking(False)

    def send(self, frame: bytes) -> None:
        try:
            self.socket.send(frame)
        except OSError as error:  # it may be starting up, so this is only remembered
            self._trouble = error.strerror or ""

    def receive(self, timeout: float) -> bytes | None:
        if not select.select([self.socket], [], [], timeout)[0]:
            return None
        try:
            return self.socket.recv(65536)
        except OSError as error:
            self._trouble = error.strerror or ""
            return None

    def silence(self) -> str:
        cause = f"{self._trouble}: nothing is listening there. " if self._trouble else ""
        return f"{cause}Check that the board is running, and its address and port."

    def understood(self) -> None:
        self._trouble = ""

    def reopen(self) -> None:
        """A datagram socket has nothing to reopen."""

    def close(self) -> None:
        self.socket.close()
