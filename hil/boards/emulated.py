"""A board in a process of its own, which runs the firmware's C. It imports little, to start fast.

The harness runs this file with a role, and a link that is already open as its standard input.
"""

import contextlib
import math
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Protocol

from hil._native import ffi, lib
from hil.errors import BenchError
from hil.wire.frames import MAX_STUFFED, ROLES

MEMORY = 64 << 20
POLL = 0.02  # s between looks at the actuators' watchdog


class Stream(Protocol):
    def read(self, timeout: float) -> bytes:
        """Whatever has come, or nothing after `timeout`."""

    def write(self, data: bytes) -> None: ...


class Devices(Protocol):
    """Each is given the addresses of C's records, and must not raise."""

    interrupted: bool  # by Ctrl-C

    def sense(self, tick: int, readings: Any) -> None: ...

    def actuate(self, actuators: Any, commands: Any) -> None: ...


@ffi.def_extern()  # type: ignore[untyped-decorator]
def python_sense(own: Any, tick: int, readings: Any) -> None:
    ffi.from_handle(own).sense(tick, readings)


@ffi.def_extern()  # type: ignore[untyped-decorator]
def python_actuate(own: Any, actuators: Any, commands: Any) -> None:
    ffi.from_handle(own).actuate(actuators, commands)


class Board:
    def __init__(self, role: str, say: Callable[[str], None] = lambda text: None) -> None:
        self.say = say
        self._devices: Devices | None = None
        self._memory = ffi.new("double[]", MEMORY // 8)
        self._answer, self._used = ffi.new("char[]", MAX_STUFFED + 2), ffi.new("size_t *")
        self._tick, self._heard, self._driving = 0, time.monotonic(), False
        lib.host_start(self._memory, MEMORY, 1 << ROLES.index(role))

    def use(self, devices: Devices) -> None:
        """In place of the models."""
        self._devices, self._handle = devices, ffi.new_handle(devices)
        lib.host_own_devices(self._memory, self._handle, lib.python_sense, lib.python_actuate)

    def rest(self) -> None:
        """Zeroes the actuators, if they are driven."""
        lib.host_check_timeout(self._memory, math.inf)

    def datagram(self, frame: bytes) -> bytes:
        answer: bytes = ffi.unpack(
            self._answer, lib.host_datagram(self._memory, frame, len(frame), self._answer)
        )
        return answer

    def stream(self, data: bytes) -> bytes:
        answers = b""
        while data:
            answers += ffi.unpack(
                self._answer,
                lib.host_stream(self._memory, data, len(data), self._used, self._answer),
            )
            data = data[self._used[0] :]
        return answers

    def check_timeout(self) -> None:
        """Call often: it zeroes the actuators when commands have stopped."""
        if self._devices and self._devices.interrupted:
            raise KeyboardInterrupt
        tick, now = lib.host_last_tick(self._memory), time.monotonic()
        if tick != self._tick or not self._driving:
            self._tick, self._heard = tick, now
        was, timed_out = self._driving, lib.host_check_timeout(self._memory, now - self._heard)
        self._driving = lib.host_driving(self._memory)
        if was and not self._driving:
            self.say(f"Outputs are zero: {'commands stopped' if timed_out else 'the run ended'}.")

    def serve_stream(self, stream: Stream) -> None:
        while True:
            if answers := self.stream(stream.read(POLL)):
                stream.write(answers)
            self.check_timeout()

    def serve_socket(self, listening: socket.socket) -> None:
        listening.settimeout(POLL)
        while True:
            try:
                frame, sender = listening.recvfrom(65536)
                if answer := self.datagram(frame):
                    listening.sendto(answer, sender)
            except (TimeoutError, ConnectionError):
                pass
            self.check_timeout()


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def main(role: str, kind: str, number: str) -> None:
    """As the child of an emulated place. `number` is a descriptor, or a port."""
    from hil.links.children import LOOPBACK, Descriptor
    from hil.links.serial_line import SerialPort
    from hil.links.udp import udp_socket

    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(OSError, BenchError):  # the harness has closed its end
        if kind == "udp":
            listening = udp_socket(LOOPBACK, int(number), listen=True)
            print(listening.getsockname()[1], flush=True)
            Board(role).serve_socket(listening)
        elif kind == "socket":
            Board(role).serve_stream(SerialPort(f"socket://{LOOPBACK}:{number}", 115200))
        else:
            Board(role).serve_stream(Descriptor(int(number)))


if __name__ == "__main__":
    main(*sys.argv[1:])
